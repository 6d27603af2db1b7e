//! The ranges of scalars in memory, each at a constant offset from a variable or a pointer. A write forgets all that
//! it may overlap.

use super::knowledge::{Base, Content};
use super::registers::Registers;
use crate::analysis::View;
use crate::ir::{Body, Cell, Object, Surroundings};
use crate::ir::{Effects, Exposure};
use crate::term::{Op, Range, TermId, mask};

/// Beyond this many, the oldest are forgotten.
const MOST_CONTENTS: usize = 32;

pub(super) struct MemoryRanges<'a> {
    view: View<'a>,
    body: &'a Body,
    contents: Vec<Content>,
    /// What becomes known if the block goes on to narrow a register.
    pending: Vec<(Content, Link)>,
}

#[derive(Clone, Copy)]
pub(super) enum Link {
    /// The cell has the register's value.
    Equals(TermId),
    /// The content holds if the register's truth value is this.
    If(TermId, bool),
}

impl<'a> MemoryRanges<'a> {
    pub fn new(view: View<'a>, body: &'a Body) -> Self {
        MemoryRanges { view, body, contents: vec![], pending: vec![] }
    }

    pub fn enter(&mut self, contents: Vec<Content>) {
        self.contents = contents;
        self.pending.clear();
    }

    /// All that is known, given the registers as they are now.
    pub fn contents(&self, registers: &Registers) -> Vec<Content> {
        let mut contents = self.contents.clone();
        for &(content, link) in &self.pending {
            match link {
                Link::Equals(register) => learn(&mut contents, Content { range: registers.range(register), ..content }),
                Link::If(register, truth) if registers.truth(register) == Some(truth) => learn(&mut contents, content),
                Link::If(..) => {}
            }
        }
        contents
    }

    /// The base of a pointer, and its offset from there.
    pub fn locate(&self, pointer: TermId) -> Option<(Base, u64)> {
        let terms = &self.body.terms;
        let (base, offset) = terms.split_constant(pointer);
        self.base(base).filter(|_| terms.width(pointer) == self.pointer_bits()).map(|base| (base, offset))
    }

    pub fn base(&self, term: TermId) -> Option<Base> {
        let (view, body) = (self.view, self.body);
        Some(match body.terms[term].op {
            Op::Address(object) => match body.objects[object as usize] {
                Object::Local { exposed, .. } => Base::Local { object, exposure: Exposure::of_local(exposed) },
                Object::Text(_) => Base::Local { object, exposure: Exposure::Named },
                Object::Global(id) => {
                    Base::Global { key: view.function()[id].key, exposure: view.variable(id).exposure }
                }
            },
            Op::Var(_) => {
                let parameter = body.parameters.iter().position(|&each| each == Some(term));
                let is_given_pointer =
                    |&index: &usize| view.usage().fixed[index] && view.function().locals[index].ty.is_pointer();
                parameter.filter(is_given_pointer).map_or(Base::Register(term), Base::Argument)
            }
            _ => return None,
        })
    }

    /// The content as seen from another base. `by` is added to its offset.
    pub fn moved(&self, content: Content, base: Base, by: u64) -> Content {
        Content { base, offset: content.offset.wrapping_add(by) & mask(self.pointer_bits()), ..content }
    }

    /// A narrower read gets the first bytes, as in a test of the byte order.
    pub fn load(&self, cell: Cell, registers: &Registers) -> Option<Range> {
        let (place, width) = (self.locate(cell.address)?, cell.size * 8);
        let mut contents = self.contents(registers).into_iter();
        let whole = contents.find(|each| (each.base, each.offset) == place && width <= each.range.width)?.range;
        let low = if self.view.function().dialect.big_endian { whole.width - width } else { 0 };
        let shifted = Range::of(Op::Lshr, whole.width, [&whole, &Range::constant(whole.width, low.into()), &whole]);
        Some(if width == whole.width { whole } else { Range::of(Op::Truncate, width, [&shifted; 3]) })
    }

    /// Notes that the cell has the term's value.
    pub fn holds(&mut self, cell: Cell, value: TermId, registers: &Registers) {
        let Some((base, offset)) = self.locate(cell.address) else { return };
        let content = Content { base, offset, range: registers.range(value) };
        self.learn(content);
        if self.body.terms.variable(value).is_some() {
            self.link(content, Link::Equals(value));
        }
    }

    pub fn learn(&mut self, content: Content) {
        learn(&mut self.contents, content);
    }

    pub fn link(&mut self, content: Content, link: Link) {
        self.pending.drain(..self.pending.len().saturating_sub(MOST_CONTENTS));
        self.pending.push((content, link));
    }

    /// Like `write`, at one of these `offsets` from the origin of the address.
    pub fn write_within(&mut self, address: TermId, offsets: &Range, size: u64) {
        let (origin, all) = (self.base(self.body.terms.origin(address)), mask(self.pointer_bits()));
        let end = |start: u64, size: u64| start.checked_add(size).filter(|&end| end <= all);
        let is_apart = |content: &Content| match (end(offsets.umax, size), end(content.offset, content.size().into())) {
            (Some(written), Some(held)) => written <= content.offset || held <= offsets.umin,
            _ => false,
        };
        self.forget(|content| may_share(content.base, origin) && !(origin == Some(content.base) && is_apart(content)));
    }

    /// The register changes. If it becomes a `copy` of a pointer, what is known behind that is known behind it too.
    pub fn redefine(&mut self, register: TermId, copy: Option<TermId>) {
        let own = Base::Register(register);
        let inherited: Vec<Content> = copy.and_then(|pointer| self.locate(pointer)).map_or(vec![], |(base, offset)| {
            let behind = self.contents.iter().filter(|content| content.base == base);
            behind.map(|&content| self.moved(content, own, offset.wrapping_neg())).collect()
        });
        self.forget(|content| content.base == own);
        self.pending.retain(|&(_, Link::Equals(linked) | Link::If(linked, _))| linked != register);
        for content in inherited {
            self.learn(content);
        }
    }

    /// Without a size, any of the object may change.
    pub fn write(&mut self, address: TermId, size: Option<u64>) {
        let (place, all) = (self.locate(address), mask(self.pointer_bits()));
        let origin = self.base(self.body.terms.origin(address));
        self.forget(|content| match (place, size) {
            (Some((base, offset)), Some(size)) if base == content.base => {
                let distance = |from: u64, to: u64| to.wrapping_sub(from) & all;
                distance(offset, content.offset) < size || distance(content.offset, offset) < content.size().into()
            }
            _ => may_share(content.base, origin),
        });
    }

    /// Applies all of the effects but those on arguments.
    pub fn clobber(&mut self, effects: &Effects) {
        let reentrant = self.view.is_reentrant();
        self.forget(|content| match content.base {
            Base::Global { key, exposure } => effects.may_write_object(Some(key), exposure.seen_from(reentrant)),
            Base::Local { exposure, .. } => effects.may_write_object(None, exposure),
            Base::Argument(_) | Base::Register(_) => effects.may_write_behind_pointer(content.size().into()),
        });
    }

    fn forget(&mut self, is_lost: impl Fn(&Content) -> bool) {
        self.contents.retain(|content| !is_lost(content));
        self.pending.retain(|(content, _)| !is_lost(content));
    }

    fn pointer_bits(&self) -> u8 {
        self.view.function().dialect.pointer_bits
    }
}

fn learn(contents: &mut Vec<Content>, new: Content) {
    match contents.iter_mut().find(|known| known.is_same_cell(&new)) {
        // With no value in common no run gets here, and either range will do.
        Some(known) => known.range = known.range.meet(&new.range).unwrap_or(new.range),
        None if new.range.is_full() => {}
        None => {
            contents.drain(..(contents.len() + 1).saturating_sub(MOST_CONTENTS));
            contents.push(new);
        }
    }
}

/// `None` stands for a pointer of unknown origin.
fn may_share(a: Base, b: Option<Base>) -> bool {
    use Base::*;
    match (a, b) {
        (Global { key, .. }, Some(Global { key: other, .. })) => key == other,
        (Global { .. } | Local { .. }, Some(Global { .. } | Local { .. })) => Some(a) == b,
        // A pointer that the function was given is older than the function's locals.
        (Argument(_), Some(Local { .. })) | (Local { .. }, Some(Argument(_))) => false,
        (Global { exposure, .. } | Local { exposure, .. }, _)
        | (_, Some(Global { exposure, .. } | Local { exposure, .. })) => exposure == Exposure::Exposed,
        _ => true,
    }
}
