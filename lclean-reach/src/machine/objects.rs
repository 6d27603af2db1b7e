//! The objects of a run, and the addresses that lead into them.

use lclean_core::term::Op;
use lclean_core::tree::declarations::{Address, Shape, TypeId};

use super::memory::Cell;
use super::{Fault, Machine, Runs, Value};
use crate::program::Meaning;

/// An address is this tag, the object's number, and its offset from the middle of 32 bits.
pub(super) const TAG: u64 = 0x5a5 << 52;
const MIDDLE: u64 = 1 << 31;
const MOST_OBJECTS: usize = 1 << 20;
/// How far an object that the test provides may stretch around the first pointer to it.
const STRETCH: (i64, i64) = (-(1 << 16), 1 << 22);
const UNKNOWN_LENGTH: i64 = 1 << 16;
/// Real code forms addresses a little outside an object, and does not use them.
const SLACK: i64 = 4096;
/// The addresses that a process can map even under AddressSanitizer.
const DEVICES: std::ops::Range<u64> = 0x1_0000..0x7fff_0000;
pub const DEVICE_SIZE: u64 = 1 << 16;
/// That of `SUPPORT_ALIGNED` in `support.h`.
pub const BEST_ALIGNMENT: u32 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(pub u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// The test provides it, as large as the run needs. The type is that of the first pointer to it.
    MadeUp(Option<TypeId>),
    Global(usize),
    /// A stub for function pointers of this type.
    Callback(TypeId),
    /// Registers at this fixed address.
    Device(u64),
    Errno,
    Local,
    Heap,
    Constant,
    /// It is no part of the program, and only holds inputs on their way in.
    Source(Role),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Of a call of the function under test.
    Argument { call: usize, position: usize },
    /// What the call of this index writes through an argument. Argument 0 is its result.
    Written { call: usize, argument: usize },
    /// What the test writes to a variable before the call.
    Initial(ObjectId),
}

/// What an object holds where the run has not written.
#[derive(Clone, Copy)]
pub(super) enum Fill<'p> {
    Inputs,
    Zeros,
    Bytes(&'p [Option<u8>]),
    Uninitialised,
}

/// From its `time` on, a stub or the test may have put inputs into part of an object.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    pub time: u16,
    pub start: i32,
    /// Only uninitialised bytes are open beyond it.
    pub end: i32,
    pub source: ObjectId,
}

pub struct Object<'p> {
    pub origin: Origin,
    /// The offsets that the run has touched.
    pub extent: (i32, i32),
    /// The largest type that it was used as, and where.
    pub view: Option<(TypeId, i32)>,
    /// The largest that the run relied on.
    pub alignment: u32,
    pub is_freed: bool,
    pub is_written: bool,
    /// The source in the keys of its inputs.
    pub(super) key: u64,
    /// The object that held the first pointer to it.
    pub(super) parent: Option<ObjectId>,
    pub(super) bounds: (i64, i64),
    pub(super) fill: Fill<'p>,
    pub(super) is_constant: bool,
    pub(super) openings: Vec<Opening>,
}

impl ObjectId {
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub(super) fn at(self, offset: i64) -> u64 {
        (TAG | u64::from(self.0) << 32 | MIDDLE).wrapping_add_signed(offset)
    }
}

impl Object<'_> {
    /// Whether a test can name it.
    pub fn is_the_tests(&self) -> bool {
        matches!(self.origin, Origin::MadeUp(_) | Origin::Global(_) | Origin::Device(_) | Origin::Errno)
    }

    /// Whether a stub may write to it from this source.
    pub fn is_opened_by(&self, source: ObjectId) -> bool {
        self.openings.iter().any(|opening| opening.source == source)
    }

    pub(super) fn stretch(&mut self, start: i32, size: u64) {
        self.extent = (self.extent.0.min(start), self.extent.1.max(start.saturating_add(size as i32)));
    }
}

impl<'p> Machine<'p> {
    pub(super) fn new_object(&mut self, origin: Origin, size: Option<u64>, fill: Fill<'p>) -> Runs<ObjectId> {
        if self.objects.len() >= MOST_OBJECTS || size > Some(1 << 28) {
            return Err(Fault::TooLong.into());
        }
        self.spend(3)?;
        self.objects.push(Object {
            origin,
            extent: (0, 0),
            view: None,
            alignment: 1,
            is_freed: false,
            is_written: false,
            key: 0,
            parent: None,
            bounds: size.map_or(STRETCH, |size| (0, size as i64)),
            fill,
            is_constant: origin == Origin::Constant,
            openings: vec![],
        });
        Ok(ObjectId(self.objects.len() as u32 - 1))
    }

    /// The one object of this key.
    pub(super) fn keyed_object(
        &mut self,
        key: u64,
        origin: Origin,
        size: Option<u64>,
        fill: Fill<'p>,
    ) -> Runs<ObjectId> {
        if let Some(&known) = self.objects_by_key.get(&key) {
            return Ok(known);
        }
        let id = self.new_object(origin, size, fill)?;
        self.objects[id.index()].key = key;
        self.objects_by_key.insert(key, id);
        Ok(id)
    }

    pub(super) fn source(&mut self, key: u64, role: Role) -> Runs<ObjectId> {
        let id = self.new_object(Origin::Source(role), None, Fill::Inputs)?;
        self.objects[id.index()].key = key;
        Ok(id)
    }

    pub(super) fn text(&mut self, bytes: &'p Option<Vec<Option<u8>>>) -> Runs<ObjectId> {
        let key = crate::input::hash(std::ptr::from_ref(bytes));
        match bytes {
            Some(bytes) => self.keyed_object(key, Origin::Constant, Some(bytes.len() as u64), Fill::Bytes(bytes)),
            None => self.keyed_object(key, Origin::Constant, Some(UNKNOWN_LENGTH as u64), Fill::Uninitialised),
        }
    }

    pub(super) fn global(&mut self, index: usize) -> Runs<ObjectId> {
        let (program, global) = (self.program, &self.program.globals[index]);
        if let Some(&known) = self.objects_by_key.get(&global.key.0) {
            return Ok(known);
        }
        let size = program.declarations.size(global.declared.ty);
        let (size, fill) = match global.meaning {
            Meaning::Variable { contents: Some(bytes), .. } => (bytes.len() as u64, Fill::Bytes(bytes)),
            Meaning::Variable { .. } if !global.declared.has_initialiser => (size.unwrap_or(0), Fill::Zeros),
            Meaning::Variable { .. } => (size.unwrap_or(0), Fill::Uninitialised),
            Meaning::Undefined => {
                let is_array = matches!(program.declarations[global.declared.ty].shape, Shape::Array { .. });
                (size.unwrap_or(if is_array { UNKNOWN_LENGTH as u64 } else { 0 }), Fill::Inputs)
            }
            _ => (0, Fill::Uninitialised),
        };
        let id = self.keyed_object(global.key.0, Origin::Global(index), Some(size), fill)?;
        for (offset, address) in &global.declared.addresses {
            let value = self.initial_address(address)?;
            self.put(id, *offset as i32, 8, value, 0);
        }
        self.objects[id.index()].is_constant = global.declared.is_const;
        if let Meaning::Variable { is_input: true, .. } = global.meaning {
            let source = self.source(global.key.0, Role::Initial(id))?;
            self.objects[id.index()].openings.push(Opening { time: 1, start: 0, end: size as i32, source });
        }
        Ok(id)
    }

    fn initial_address(&mut self, address: &'p Address) -> Runs<Value> {
        Ok(match address {
            Address::Symbol(key, offset) => match self.program.by_key.get(&key.0) {
                Some(&global) => Value::of(self.global(global)?.at(*offset)),
                None => Value::VAGUE,
            },
            Address::Text(bytes) => Value::of(self.text(bytes)?.at(0)),
            Address::Label(offset) => {
                let labels = &self.program.declarations.bodies[&self.frame.routine.function.key].labels;
                labels.iter().find(|(at, _)| at == offset).map_or(Value::VAGUE, |&(_, id)| Value::of_label(id))
            }
        })
    }

    /// The object and the offset of an address.
    pub fn split(&self, address: u64) -> Option<(ObjectId, i32)> {
        let id = ObjectId((address >> 32) as u32 & (MOST_OBJECTS as u32 - 1));
        (super::is_address(address) && id.index() < self.objects.len())
            .then_some((id, (address as u32 ^ MIDDLE as u32) as i32))
    }

    /// The object of a pointer that must lead to one, with the address of its offset 0.
    pub(super) fn object_of(&mut self, pointer: &mut Value) -> Runs<(ObjectId, u64)> {
        if pointer.is_vague {
            return Err(Fault::Vague.into());
        }
        self.require_not_null(pointer)?;
        if let Some((id, _)) = self.split(pointer.bits) {
            return Ok((id, id.at(0)));
        }
        let base = pointer.bits & !(DEVICE_SIZE - 1);
        if !self.objects_by_key.contains_key(&base) && self.is_input(pointer.bits) {
            return Err(Fault::Memory.into());
        }
        if !DEVICES.contains(&pointer.bits) {
            return Err(Fault::Unsupported.into());
        }
        Ok((self.keyed_object(base, Origin::Device(base), Some(DEVICE_SIZE), Fill::Inputs)?, base))
    }

    /// A number that the test made up is no address of a device.
    fn is_input(&self, bits: u64) -> bool {
        self.drawn.iter().any(|drawn| drawn.bits != 0 && drawn.bits.abs_diff(bits) < DEVICE_SIZE)
    }

    /// From here on the pointer's term need not ask whether it is null.
    pub(super) fn require_not_null(&mut self, pointer: &mut Value) -> Runs<()> {
        let mut holds = None;
        if let (Some(trace), Some(term)) = (&mut self.trace, pointer.term)
            && let (Op::Ite, [condition, then, otherwise]) = (trace.terms[term].op, trace.terms[term].args)
            && let Some(null_side) = [then, otherwise].iter().position(|&side| trace.terms.value(side) == Some(0))
        {
            holds = Some((trace.terms.literal(condition, null_side == 1), trace.kept([otherwise, then][null_side])));
        }
        let Some((condition, rest)) = holds else {
            return if pointer.bits == 0 { Err(Fault::Memory.into()) } else { Ok(()) };
        };
        self.require(pointer.bits != 0, Fault::Memory, &[*pointer], |_| condition)?;
        pointer.term = rest;
        Ok(())
    }

    /// Requires that so many bytes lie within the bounds, and returns their offset.
    fn require_within(&mut self, address: Value, base: u64, (low, high): (i64, i64), size: u64) -> Runs<i32> {
        let (first, room) = (base.wrapping_add_signed(low), ((high - low) as u64 + 1).saturating_sub(size));
        self.require(address.bits.wrapping_sub(first) < room, Fault::Memory, &[address], |terms| {
            let address = address.term(terms, 64);
            let distance = terms.with_constant(Op::Sub, address, first);
            terms.with_constant(Op::Ult, distance, room)
        })?;
        Ok(address.bits.wrapping_sub(base) as i32)
    }

    /// Checks an access, and lets the object grow to take it.
    pub(super) fn locate(&mut self, mut address: Value, size: u64, cell: Cell) -> Runs<(ObjectId, i32)> {
        let (id, base) = self.object_of(&mut address)?;
        let offset = self.require_within(address, base, self.objects[id.index()].bounds, size)?;
        let (declarations, object) = (self.program.declarations, &mut self.objects[id.index()]);
        if object.is_freed {
            return Err(Fault::Memory.into());
        }
        object.stretch(offset, size);
        if let Some((view, distance)) = cell.view {
            let (start, alignment) = (offset - distance, declarations[view].alignment);
            if start & (alignment as i32 - 1) != 0 {
                return Err(Fault::Memory.into());
            }
            object.alignment = object.alignment.max(alignment);
            if object.is_the_tests()
                && object.view.is_none_or(|(known, _)| declarations.size(known) < declarations.size(view))
            {
                object.view = Some((view, start));
            }
        }
        Ok((id, offset))
    }

    /// Adds a signed number of 64 bits, times the scale.
    pub(super) fn pointer_add(&mut self, mut pointer: Value, index: Value, scale: i64) -> Runs<Value> {
        let distance = (index.bits as i64).saturating_mul(scale).clamp(i32::MIN.into(), i32::MAX.into());
        let object = if self.is_copying { None } else { Some(self.object_of(&mut pointer)?) };
        let moved = self.derive(pointer.bits.wrapping_add_signed(distance), &[pointer, index], |terms| {
            let (pointer, index) = (pointer.term(terms, 64), index.term(terms, 64));
            let distance = terms.with_constant(Op::Mul, index, scale as u64);
            terms.binary(Op::Add, pointer, distance)
        });
        let Some((id, base)) = object else { return Ok(moved) };
        if moved.is_vague {
            return Err(Fault::Vague.into());
        }
        let Object { bounds: (low, high), origin, .. } = self.objects[id.index()];
        let slack = if matches!(origin, Origin::MadeUp(_)) { 0 } else { SLACK };
        let offset = self.require_within(moved, base, (low - slack, high + slack), 0)?;
        if slack == 0 {
            self.objects[id.index()].stretch(offset, 0);
        }
        Ok(moved)
    }
}
