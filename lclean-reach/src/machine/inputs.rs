//! Gives a run the values that it asks for.

use lclean_core::term::{Op, Range, TermId, mask};
use lclean_core::tree::Type;
use lclean_core::tree::declarations::TypeId;

use super::objects::{Fill, ObjectId, Origin, Role};
use super::trace::Part;
use super::{Cell, Fault, Machine, Runs, Value};
use crate::input::{Choice, Entry, Key, Kind, hash};
use crate::program::{Global, Meaning};

/// Further numbers are zero, unless they were set.
const MOST_ENTRIES: usize = 600;
const MOST_DRAWS: usize = 100_000;
const LARGEST_COUNT: u64 = 1 << 12;
/// Unless it is set, a pointer is null this far from the arguments.
const DEEPEST: usize = 8;

/// An input that a test has to provide.
#[derive(Clone, Copy)]
pub struct Drawn {
    /// An object of the test, or the source for an argument or a stub.
    pub object: ObjectId,
    pub offset: i32,
    pub cell: Cell,
    pub bits: u64,
    pub is_rewrite: bool,
    /// It is written only while the loop of this number waits.
    pub wait: Option<u16>,
}

impl Machine<'_> {
    /// The source of what an object held at the start.
    pub(super) fn first_contents(&mut self, id: ObjectId) -> Runs<ObjectId> {
        let key = self.objects[id.index()].key;
        let source = self.keyed_object(hash((key, "first")), Origin::Source(Role::Initial(id)), None, Fill::Inputs)?;
        self.objects[source.index()].key = key;
        Ok(source)
    }

    /// The object whose first contents a source holds.
    pub(super) fn owner(&self, source: ObjectId) -> Option<ObjectId> {
        if let Origin::Source(Role::Initial(id)) = self.objects[source.index()].origin { Some(id) } else { None }
    }

    /// With `held`, the memory has a value already, which stays unless the input sets another.
    pub(super) fn draw(&mut self, source: ObjectId, offset: i32, cell: Cell, held: Option<Value>) -> Runs<Value> {
        self.draw_within(source, offset, cell, held, None)
    }

    pub(super) fn draw_within(
        &mut self,
        source: ObjectId,
        offset: i32,
        cell: Cell,
        held: Option<Value>,
        range: Option<Range>,
    ) -> Runs<Value> {
        self.spend(6)?;
        if self.drawn.len() > MOST_DRAWS {
            return Err(Fault::TooLong.into());
        }
        let kind = if cell.value.is_pointer() { Kind::Pointer(cell.ty) } else { Kind::Number(cell.value) };
        let key = Key { source: self.objects[source.index()].key, offset, kind };
        let (set, object) = (self.chosen.get(&key).copied(), self.owner(source).unwrap_or(source));
        // The test sets a variable once, whereas each call of a stub is another chance to write.
        let is_traced = held.is_none()
            || set.is_some()
            || object != source
            || self.trace.as_ref().is_some_and(|trace| trace.allows_rewrites);
        let is_listed = set.is_some() || self.entries.len() < MOST_ENTRIES;
        let range = range.filter(|range| Some(range.width) == cell.value.width());
        let (choice, mut value) = match kind {
            Kind::Number(ty) => {
                let bits = number(ty, set.or(held.map(|held| Choice::Number(held.bits))), range);
                (Choice::Number(bits), Value::of(bits))
            }
            _ => self.pointer(key, object, set, held, range)?,
        };
        if set.is_some() || held.is_none() {
            self.objects[object.index()].stretch(offset, cell.size().into());
            self.drawn.push(Drawn { object, offset, cell, bits: value.bits, is_rewrite: held.is_some(), wait: None });
        }
        if !is_listed {
            return Ok(held.unwrap_or(value));
        }
        self.entries.push(Entry { key, choice, is_set: set.is_some(), is_rewrite: held.is_some() });
        if !is_traced {
            return Ok(held.unwrap_or(value));
        }
        if self.trace.as_ref().is_some_and(|trace| !trace.is_full()) {
            value.term = self.input_term(object, value.bits, range)?;
        }
        Ok(value)
    }

    /// A number that tells how the test goes, and that the code does not see.
    pub(super) fn count(&mut self, what: &str) -> u64 {
        let ty = Type::Int { bits: 16, signed: false };
        let key = Key { source: hash(what), offset: 0, kind: Kind::Number(ty) };
        let set = self.chosen.get(&key).copied();
        let count = number(ty, set, None).min(LARGEST_COUNT);
        self.entries.push(Entry { key, choice: Choice::Number(count), is_set: set.is_some(), is_rewrite: false });
        count
    }

    /// The function under test, and one that does not return, always run for real.
    pub(super) fn is_stubbed_out(&mut self, global: usize) -> bool {
        let Global { key, meaning: Meaning::Routine { can_be_stubbed: true, .. }, .. } = self.program.globals[global]
        else {
            return false;
        };
        let key = Key { source: key.0, offset: 0, kind: Kind::Stubbed };
        let is_set = key.source != self.subject.0 && self.chosen.contains_key(&key);
        if key.source != self.subject.0
            && (is_set || self.frame.depth <= 2)
            && self.visits.insert(key.source, 0).is_none()
        {
            self.entries.push(Entry { key, choice: Choice::Number(1), is_set, is_rewrite: false });
        }
        is_set
    }

    fn pointer(
        &mut self,
        key: Key,
        holder: ObjectId,
        set: Option<Choice>,
        held: Option<Value>,
        range: Option<Range>,
    ) -> Runs<(Choice, Value)> {
        let may_be_null = range.is_none_or(|range| range.contains(0));
        let choice = match (set, held) {
            _ if range.and_then(|range| range.value()) == Some(0) => Choice::Number(0),
            (Some(Choice::Number(_)), _) if may_be_null => Choice::Number(0),
            (Some(pointer @ Choice::Pointer { .. }), _) => pointer,
            (None, Some(held)) => {
                let named = self
                    .split(held.bits)
                    .filter(|&(id, _)| matches!(self.objects[id.index()].origin, Origin::MadeUp(_)));
                let choice = named.map(|(id, offset)| Choice::Pointer { object: self.objects[id.index()].key, offset });
                return Ok((choice.unwrap_or(Choice::Number(held.bits.min(1))), Value::of(held.bits)));
            }
            (None, None) if may_be_null && self.leads_on_for_ever(holder, self.pointee(key)) => Choice::Number(0),
            _ => self.fresh(key),
        };
        Ok((choice, Value::of(self.address_for(choice, key, holder)?)))
    }

    fn pointee(&self, key: Key) -> Option<TypeId> {
        if let Kind::Pointer(ty) = key.kind { self.program.declarations.pointee(ty?) } else { None }
    }

    /// All pointers to one type of function share a stub.
    fn fresh(&self, key: Key) -> Choice {
        match self.pointee(key).filter(|&pointee| self.program.declarations.signature(pointee).is_some()) {
            Some(function) => Choice::Pointer { object: hash(("callback", function)), offset: 0 },
            None => key.own_object(),
        }
    }

    /// Whether an object of this type is on the way here already, as in a list.
    fn leads_on_for_ever(&self, holder: ObjectId, pointee: Option<TypeId>) -> bool {
        let way = std::iter::successors(Some(holder), |id| self.objects[id.index()].parent).take(DEEPEST + 1);
        let is_sized = pointee.is_some_and(|pointee| self.program.declarations.size(pointee).is_some());
        let is_same = |id: ObjectId| is_sized && self.objects[id.index()].origin == Origin::MadeUp(pointee);
        way.enumerate().any(|(depth, id)| depth == DEEPEST || is_same(id))
    }

    fn address_for(&mut self, choice: Choice, key: Key, holder: ObjectId) -> Runs<u64> {
        let Choice::Pointer { object, offset } = choice else { return Ok(0) };
        if let Some(&global) = self.program.by_key.get(&object) {
            return Ok(self.global(global)?.at(offset.into()));
        }
        let pointee = self.pointee(key);
        if let Some(function) = pointee.filter(|&pointee| self.program.declarations.signature(pointee).is_some()) {
            let key = hash(("callback", function));
            return Ok(self.keyed_object(key, Origin::Callback(function), Some(0), Fill::Uninitialised)?.at(0));
        }
        let count = self.objects.len();
        let id = self.keyed_object(object, Origin::MadeUp(pointee), None, Fill::Inputs)?;
        let made = &mut self.objects[id.index()];
        if id.index() == count {
            made.parent = Some(holder);
        }
        if !matches!(made.origin, Origin::MadeUp(_)) || !(made.bounds.0..made.bounds.1).contains(&offset.into()) {
            return Err(Fault::Memory.into());
        }
        made.stretch(offset, 0);
        Ok(id.at(offset.into()))
    }

    /// The term of the last entry.
    fn input_term(&mut self, holder: ObjectId, bits: u64, range: Option<Range>) -> Runs<Option<TermId>> {
        let index = self.entries.len() - 1;
        let Entry { key, choice, .. } = self.entries[index];
        let otherwise = if matches!(choice, Choice::Pointer { .. }) { choice } else { self.fresh(key) };
        let address = match key.kind {
            Kind::Pointer(_) if bits == 0 => self.address_for(otherwise, key, holder)?,
            _ => bits,
        };
        let stride = self.pointee(key).and_then(|pointee| self.program.declarations.size(pointee)).unwrap_or(1) as i32;
        let is_in_other = otherwise != self.fresh(key)
            && self.split(address).is_some_and(|(id, _)| matches!(self.objects[id.index()].origin, Origin::MadeUp(_)));
        let Some(trace) = &mut self.trace else { return Ok(None) };
        let term = match key.kind {
            Kind::Number(Type::Bool) => {
                let bit = trace.variable(index, Part::Number, 1, bits);
                trace.terms.resize(bit, 8, false)
            }
            Kind::Number(ty) => trace.variable(index, Part::Number, ty.width().unwrap_or(8), bits),
            _ => {
                let mut target = trace.terms.constant(64, address);
                if let Choice::Pointer { offset, .. } = otherwise
                    && is_in_other
                {
                    let elements = offset.div_euclid(stride);
                    let position = trace.variable(index, Part::Index(stride), 24, elements as u64);
                    let wide = trace.terms.resize(position, 64, true);
                    let distance = trace.terms.with_constant(Op::Mul, wide, stride as u64);
                    target =
                        trace.terms.with_constant(Op::Add, distance, address.wrapping_sub((elements * stride) as u64));
                }
                if range.is_some_and(|range| !range.contains(0) || range.value().is_some()) {
                    return Ok(trace.kept(target).filter(|_| bits != 0));
                }
                let (is_null, null) = (
                    trace.variable(index, Part::IsNull(otherwise), 1, (bits == 0).into()),
                    trace.terms.constant(64, 0),
                );
                return Ok(Some(trace.terms.ite(is_null, null, target)));
            }
        };
        if let Some(range) = range {
            let within = trace.terms.within(term, &range);
            trace.assume(within);
        }
        Ok(Some(term))
    }
}

/// The chosen number, or else the plainest that is allowed.
fn number(ty: Type, choice: Option<Choice>, range: Option<Range>) -> u64 {
    let chosen = if let Some(Choice::Number(bits)) = choice { bits } else { 0 };
    let bits = match ty {
        Type::Bool => chosen & 1,
        // A test can spell only one NaN.
        Type::Float { bits: 32 } if f32::from_bits(chosen as u32).is_nan() => f32::NAN.to_bits().into(),
        Type::Float { bits: 64 } if f64::from_bits(chosen).is_nan() => f64::NAN.to_bits(),
        _ => chosen & mask(ty.width().unwrap_or(8)),
    };
    let Some(range) = range else { return bits };
    [bits, 0].into_iter().find(|&each| range.contains(each)).or(range.some_member()).unwrap_or(bits)
}
