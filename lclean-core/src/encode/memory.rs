//! Memory as a history of writes. A load looks back for the same place, skips what is provably apart, and is
//! otherwise arbitrary. The solver never sees an array.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::objects::{Objects, Origin};
use super::select;
use super::tables::{Table, first_and_stride, offset_in_object};
use crate::analysis::{VariableSummary, View};
use crate::ir::Effects;
use crate::ir::{Cell, Class};
use crate::term::{Op, TermId, Terms, signed};
use crate::tree::{Dialect, Padding};

/// A load that has looked at this many writes gives up and is arbitrary.
const LOOK_BACK: usize = 400;
/// A constant table with more runs of equal entries than this is known only by the range of its values.
const MOST_RUNS: usize = 16;
/// The same in a chain, where fewer questions are asked.
const MOST_RUNS_IN_CHAIN: usize = 128;
/// In a chain, an array of up to this many elements that was just filled is read exactly at a variable index.
const MOST_ELEMENTS_IN_CHAIN: usize = 24;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct MemoryId(usize);

pub(super) struct History<'a> {
    pub objects: Objects<'a>,
    dialect: Dialect,
    most_runs: usize,
    most_elements: usize,
    events: Vec<Event<'a>>,
    read: FxHashMap<(MemoryId, TermId, u8, Class), TermId>,
}

enum Event<'a> {
    Start,
    Write { before: MemoryId, place: Place, content: Content },
    Call { before: MemoryId, effects: Cow<'a, Effects>, public: bool },
    Merge { selectors: Vec<TermId>, states: Vec<MemoryId> },
}

/// The progress of one load.
struct Lookup {
    budget: usize,
    /// The values that it has taken for the cell where no write explains it.
    made_up: FxHashSet<TermId>,
}

#[derive(Clone, Copy)]
struct Place {
    origin: Origin,
    base: TermId,
    offset: i64,
    /// `None` for an unknown part of the object.
    size: Option<u64>,
    class: Class,
}

#[derive(Clone, Copy)]
enum Content {
    Arbitrary,
    Value(TermId),
    /// Without a source, zeros.
    Copy {
        from: Option<TermId>,
        padding: Padding,
    },
}

impl<'a> History<'a> {
    pub fn new(subject: View<'a>, outermost: View) -> Self {
        let objects = Objects::new(subject, outermost.is_reentrant());
        History {
            objects,
            dialect: subject.function().dialect,
            most_runs: MOST_RUNS,
            most_elements: 0,
            events: vec![Event::Start],
            read: FxHashMap::default(),
        }
    }

    pub fn spell_out_more_tables(&mut self) {
        (self.most_runs, self.most_elements) = (MOST_RUNS_IN_CHAIN, MOST_ELEMENTS_IN_CHAIN);
    }

    pub fn store(&mut self, terms: &Terms, before: MemoryId, cell: Cell, value: TermId) -> MemoryId {
        let place = self.place(terms, cell.address, Some(cell.size.into()), cell.class);
        self.push(Event::Write { before, place, content: Content::Value(value) })
    }

    pub fn copy(
        &mut self,
        terms: &Terms,
        before: MemoryId,
        to: TermId,
        from: Option<TermId>,
        size: u64,
        padding: Padding,
    ) -> MemoryId {
        let place = self.place(terms, to, Some(size), Class::Any);
        self.push(Event::Write { before, place, content: Content::Copy { from, padding } })
    }

    pub fn forget(&mut self, terms: &Terms, before: MemoryId, address: TermId, size: Option<u64>) -> MemoryId {
        self.push(Event::Write {
            before,
            place: self.place(terms, address, size, Class::Any),
            content: Content::Arbitrary,
        })
    }

    /// Applies all of the effects but those on arguments.
    pub fn clobber(&mut self, before: MemoryId, effects: Cow<'a, Effects>) -> MemoryId {
        self.call(before, effects, false)
    }

    /// Like `clobber`, but a `public` call leaves private cells alone.
    pub fn call(&mut self, before: MemoryId, effects: Cow<'a, Effects>, public: bool) -> MemoryId {
        if effects.writes_something() { self.push(Event::Call { before, effects, public }) } else { before }
    }

    pub fn clobber_exposed(&mut self, before: MemoryId) -> MemoryId {
        self.clobber(before, Cow::Owned(Effects::on_exposed()))
    }

    pub fn merge(&mut self, selectors: &[TermId], states: Vec<MemoryId>) -> MemoryId {
        if states.iter().all(|&state| state == states[0]) {
            return states[0];
        }
        self.push(Event::Merge { selectors: selectors.to_vec(), states })
    }

    pub fn load(&mut self, terms: &mut Terms, state: MemoryId, cell: Cell) -> TermId {
        self.look_up(terms, state, cell, &mut Lookup { budget: LOOK_BACK, made_up: FxHashSet::default() })
    }

    fn push(&mut self, event: Event<'a>) -> MemoryId {
        self.events.push(event);
        MemoryId(self.events.len() - 1)
    }

    fn place(&self, terms: &Terms, address: TermId, size: Option<u64>, class: Class) -> Place {
        let (base, offset) = terms.split_constant(address);
        Place {
            origin: self.objects.origin(terms, address),
            base,
            offset: signed(terms.width(address), offset),
            size,
            class,
        }
    }

    fn look_up(&mut self, terms: &mut Terms, from: MemoryId, cell: Cell, lookup: &mut Lookup) -> TermId {
        let wanted = self.place(terms, cell.address, Some(cell.size.into()), cell.class);
        let is_constant = self.objects.summary(wanted.origin).is_some_and(VariableSummary::is_constant);
        let start = if is_constant { MemoryId(0) } else { from };
        let mut state = start;
        let value = loop {
            let read_as = |class| self.read.get(&(state, cell.address, cell.size, class));
            if let Some(&known) =
                read_as(cell.class).or_else(|| read_as(Class::Any).filter(|_| cell.class != Class::Any))
            {
                break Some(known);
            }
            let Some(left) = lookup.budget.checked_sub(1) else {
                state = start;
                break None;
            };
            lookup.budget = left;
            state = match self.events[state.0] {
                Event::Write { before, place, .. } if self.apart(terms, wanted, place) => before,
                Event::Write { before, place, content } => {
                    break self.read_write(terms, (state, before), cell, (wanted, place), content, lookup);
                }
                Event::Call { before, public: true, .. } if cell.private => before,
                Event::Call { before, ref effects, .. }
                    if !self.objects.may_be_written(wanted.origin, cell.size.into(), effects) =>
                {
                    before
                }
                Event::Start | Event::Call { .. } => break None,
                Event::Merge { ref selectors, ref states } => {
                    if states.len() > lookup.budget {
                        break None;
                    }
                    let (selectors, states) = (selectors.clone(), states.clone());
                    let values: Vec<TermId> =
                        states.into_iter().map(|state| self.look_up(terms, state, cell, lookup)).collect();
                    // A choice among unknown values is just an unknown value.
                    let is_informed = values.iter().any(|value| !lookup.made_up.contains(value));
                    break is_informed.then(|| select(terms, &selectors, values.into_iter()));
                }
            };
        };
        let value = value.unwrap_or_else(|| {
            let unexplained = match self.objects.summary(wanted.origin) {
                Some(summary) => Table { summary, most_runs: self.most_runs, dialect: self.dialect }.read(terms, cell),
                None => terms.fresh(cell.size * 8),
            };
            lookup.made_up.insert(unexplained);
            self.read_elements(terms, state, cell, lookup, unexplained)
        });
        self.read.extend([start, state].map(|state| ((state, cell.address, cell.size, cell.class), value)));
        value
    }

    fn apart(&self, terms: &Terms, a: Place, b: Place) -> bool {
        if !self.objects.may_share((a.origin, a.size.unwrap_or(0)), (b.origin, b.size.unwrap_or(0))) {
            return true;
        }
        let (Some(a_size), Some(b_size)) = (a.size, b.size) else { return false };
        if a.base != b.base {
            return a.class != b.class && a.class != Class::Any && b.class != Class::Any;
        }
        let all = crate::term::mask(terms.width(a.base));
        let distance = |from: Place, to: Place| to.offset.wrapping_sub(from.offset) as u64 & all;
        distance(a, b) >= a_size && distance(b, a) >= b_size
    }

    /// The value of a cell right after a write that may overlap it.
    fn read_write(
        &mut self,
        terms: &mut Terms,
        (after, before): (MemoryId, MemoryId),
        cell: Cell,
        (wanted, written): (Place, Place),
        content: Content,
        lookup: &mut Lookup,
    ) -> Option<TermId> {
        let size = written.size.filter(|_| wanted.base == written.base)?;
        let start = u64::try_from(wanted.offset.checked_sub(written.offset)?).ok();
        let Some(start) = start.filter(|start| start + u64::from(cell.size) <= size) else {
            return (cell.size > 1).then(|| self.read_bytes(terms, after, cell, lookup));
        };
        match content {
            Content::Value(value) => {
                let low = if self.dialect.big_endian { size - start - u64::from(cell.size) } else { start };
                Some(terms.extract(value, low as u8 * 8, cell.size * 8))
            }
            Content::Copy { padding, .. } if padding.meets(start..start + u64::from(cell.size)) => None,
            Content::Copy { from: None, .. } => Some(terms.constant(cell.size * 8, 0)),
            Content::Copy { from: Some(from), .. } => {
                let address = terms.with_constant(Op::Offset, from, start);
                let source = Cell { address, class: Class::Any, private: false, ..cell };
                let value = self.look_up(terms, before, source, lookup);
                // Even an unknown value is now known to be that of the source.
                lookup.made_up.remove(&value);
                Some(value)
            }
            _ => None,
        }
    }

    /// The value at a variable index, right after a write at a fixed one: a case for each element that a write explains.
    /// Any other offset gives `otherwise`, so the elements are only a guess.
    fn read_elements(
        &mut self,
        terms: &mut Terms,
        state: MemoryId,
        cell: Cell,
        lookup: &mut Lookup,
        otherwise: TermId,
    ) -> TermId {
        let array = terms.origin(cell.address);
        let is_filled = matches!(self.events[state.0], Event::Write { place, .. } if place.base == array);
        let applies = self.most_elements > 0 && is_filled && terms.split_constant(cell.address).0 != array;
        let Some(size) = self.objects.size_at(terms, array).filter(|_| applies) else { return otherwise };
        let offset = offset_in_object(terms, cell.address);
        let (first, stride) = first_and_stride(terms, offset).unwrap_or((0, cell.size.into()));
        let elements = (first..(size + 1).saturating_sub(cell.size.into())).step_by(stride as usize);
        if elements.clone().nth(self.most_elements).is_some() {
            return otherwise;
        }
        let mut content = otherwise;
        for at in elements {
            let address = terms.with_constant(Op::Offset, array, at);
            let element = self.look_up(terms, state, Cell { address, ..cell }, lookup);
            if !lookup.made_up.contains(&element) {
                let is_here = terms.with_constant(Op::Eq, offset, at);
                content = terms.ite(is_here, element, content);
            }
        }
        content
    }

    fn read_bytes(&mut self, terms: &mut Terms, state: MemoryId, cell: Cell, lookup: &mut Lookup) -> TermId {
        let mut whole = terms.constant(cell.size * 8, 0);
        for index in 0..cell.size {
            let address = terms.with_constant(Op::Offset, cell.address, index.into());
            let byte = self.look_up(terms, state, Cell { address, size: 1, class: Class::Any, ..cell }, lookup);
            let wide = terms.resize(byte, cell.size * 8, false);
            let moved = terms.with_constant(
                Op::Shl,
                wide,
                u64::from(if self.dialect.big_endian { cell.size - 1 - index } else { index }) * 8,
            );
            whole = terms.or(whole, moved);
        }
        whole
    }
}
