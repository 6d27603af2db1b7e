//! The objects that addresses point into, and which of them can overlap.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::{Intrinsic, VariableSummary, View};
use crate::ir;
use crate::ir::{Effects, Exposure};
use crate::term::{Op, Range, TermId, Terms};
use crate::tree::SymbolKey;

pub(super) struct Objects<'a> {
    /// The function whose labels are asked about.
    subject: View<'a>,
    /// Of the outermost function.
    reentrant: bool,
    objects: Vec<Object<'a>>,
    globals: FxHashMap<SymbolKey, TermId>,
    arguments: FxHashSet<TermId>,
}

struct Object<'a> {
    size: Option<u64>,
    exposure: Exposure,
    key: Option<SymbolKey>,
    summary: Option<Cow<'a, VariableSummary<'a>>>,
}

/// Where an address comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Object(usize),
    /// A pointer that the function was given, which is older than all its locals.
    Argument,
    Unknown,
}

impl<'a> Objects<'a> {
    pub fn new(subject: View<'a>, reentrant: bool) -> Self {
        Objects { subject, reentrant, objects: vec![], globals: FxHashMap::default(), arguments: FxHashSet::default() }
    }

    pub fn note_argument(&mut self, value: TermId) {
        self.arguments.insert(value);
    }

    /// A local gets a new object; a global has one for all its users.
    pub fn address(&mut self, terms: &mut Terms, view: View<'a>, object: ir::Object, range: Range) -> TermId {
        let object = match object {
            ir::Object::Local { size, exposed } => {
                Object { size, exposure: Exposure::of_local(exposed), key: None, summary: None }
            }
            ir::Object::Text(text) => {
                let summary = VariableSummary::literal(view.function(), text).map(Cow::Owned);
                Object { size: None, exposure: Exposure::Named, key: None, summary }
            }
            ir::Object::Global(id) => {
                let (symbol, summary) = (&view.function()[id], self.subject.variable_in(view, id));
                Object {
                    size: summary.size(),
                    exposure: summary.exposure.seen_from(self.reentrant),
                    key: Some(symbol.key),
                    summary: Some(Cow::Borrowed(summary)),
                }
            }
        };
        self.add(terms, object, range)
    }

    pub fn errno(&mut self, terms: &mut Terms, width: u8) -> TermId {
        let (key, size) = Intrinsic::errno();
        self.add(
            terms,
            Object { size: Some(size), exposure: Exposure::Exposed, key: Some(key), summary: None },
            Range::non_zero(width),
        )
    }

    fn add(&mut self, terms: &mut Terms, object: Object<'a>, range: Range) -> TermId {
        if let Some(&known) = object.key.and_then(|key| self.globals.get(&key)) {
            return known;
        }
        let address = terms.address(self.objects.len() as u32, range);
        self.globals.extend(object.key.map(|key| (key, address)));
        self.objects.push(object);
        address
    }

    pub fn origin(&self, terms: &Terms, address: TermId) -> Origin {
        let origin = terms.origin(address);
        match terms[origin].op {
            Op::Address(object) => Origin::Object(object as usize),
            _ if self.arguments.contains(&origin) => Origin::Argument,
            _ => Origin::Unknown,
        }
    }

    pub fn summary(&self, origin: Origin) -> Option<&VariableSummary<'a>> {
        if let Origin::Object(index) = origin { self.objects[index].summary.as_deref() } else { None }
    }

    /// The constant string that the address points to, without its terminator.
    pub fn string_at(&self, terms: &Terms, address: TermId) -> Option<Vec<u8>> {
        let (base, offset) = terms.split_constant(address);
        let Op::Address(index) = terms[base].op else { return None };
        self.objects[index as usize].summary.as_ref()?.string_at(offset)
    }

    /// That of the whole object that the address points into.
    pub fn size_at(&self, terms: &Terms, address: TermId) -> Option<u64> {
        if let Origin::Object(index) = self.origin(terms, address) { self.objects[index].size } else { None }
    }

    /// Whether two accesses, each with its origin and the least number of bytes that it touches, can be in one object.
    pub fn may_share(&self, a: (Origin, u64), b: (Origin, u64)) -> bool {
        match (a, b) {
            ((Origin::Object(a), _), (Origin::Object(b), _)) => a == b,
            ((Origin::Object(index), _), (pointer, size)) | ((pointer, size), (Origin::Object(index), _)) => {
                let object = &self.objects[index];
                let too_young = pointer == Origin::Argument && object.key.is_none();
                object.exposure == Exposure::Exposed && !too_young && object.size.is_none_or(|whole| size <= whole)
            }
            _ => true,
        }
    }

    pub fn may_be_written(&self, origin: Origin, size: u64, effects: &Effects) -> bool {
        let Origin::Object(index) = origin else { return effects.may_write_behind_pointer(size) };
        effects.may_write_object(self.objects[index].key, self.objects[index].exposure)
    }
}
