//! What follows from knowing where each pointer may lead:
//!
//! - A field holds only what it started with and what the program writes there, if no unknown code can reach it.
//! - A call through a pointer returns what one of its targets does, if they are all known.
//! - An object is *private* if no path of pointers leads to it from a global or from outside. A call that is given no
//!   pointer to a private object cannot write one.

mod allocators;
mod classes;
mod constructors;
mod fields;
mod flow;

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{Hash, Hasher};

use lclean_config::World;
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) use fields::Field;

use super::counters::{Counter, Guesses};
use super::linking::Definitions;
use super::ranges::Ranges;
use super::{FunctionId, Program, Target};
use crate::term::Range;
use crate::tree::{ExprId, ExprKind, Unit, Variable};
use classes::{OUTSIDE, Pointer};
use flow::{Flow, Use};

/// A call with more targets than this gets no bound.
const MOST_TARGETS: usize = 256;

/// What one function is told.
#[derive(Default)]
pub(super) struct PointerFacts {
    /// By place that it reads or writes, the index of the field.
    fields: BTreeMap<ExprId, usize>,
    /// By call through a pointer.
    targets: BTreeMap<ExprId, Vec<FunctionId>>,
    /// By place that it reads, and by call through a pointer.
    pub bounds: BTreeMap<ExprId, Range>,
    pub private_places: BTreeSet<ExprId>,
    /// The calls that are given no pointer to a private object.
    pub public_calls: BTreeSet<ExprId>,
}

impl PointerFacts {
    pub fn is_followed(&self, expr: ExprId) -> bool {
        self.fields.contains_key(&expr) || self.targets.contains_key(&expr)
    }

    pub fn field_at(&self, place: ExprId) -> Option<usize> {
        self.fields.get(&place).copied()
    }

    pub fn is_empty(&self) -> bool {
        self.bounds.is_empty() && self.private_places.is_empty()
    }

    /// The functions whose writes and results make the bounds.
    pub fn sources<'s>(&'s self, fields: &'s [Field]) -> impl Iterator<Item = FunctionId> {
        let of = |expr| self.targets.get(expr).or_else(|| Some(&fields[*self.fields.get(expr)?].writers));
        self.bounds.keys().filter_map(of).flatten().copied()
    }
}

/// Without the indices, which an edit elsewhere may change.
impl Hash for PointerFacts {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let followed: Vec<_> = self.fields.keys().chain(self.targets.keys()).collect();
        (followed, &self.bounds, &self.private_places, &self.public_calls).hash(state);
    }
}

impl Program<'_> {
    pub(super) fn follow_pointers(&mut self, units: &[Unit], definitions: &Definitions) {
        // Where address 0 holds an object, a null pointer leads to memory that no class stands for.
        if self.options.world == World::Unit || self.functions().any(|view| view.function().dialect.null_is_valid) {
            return;
        }
        let mut flow = Flow::of(self);
        let variables =
            || units.iter().enumerate().flat_map(|(unit, own)| own.variables.iter().map(move |each| (unit, each)));
        for (index, (unit, variable)) in variables().enumerate() {
            self.add_initial_pointers(&mut flow, index, (unit, variable), definitions);
        }
        // All classes are known now, and giving one up makes no new ones.
        for (index, (_, variable)) in variables().enumerate() {
            check_initial_bytes(&mut flow, index, variable);
        }
        self.note_fields(&mut flow);
        self.note_targets(&mut flow);
        self.note_private(&mut flow);
    }

    fn add_initial_pointers(
        &self,
        flow: &mut Flow,
        index: usize,
        (unit, variable): (usize, &Variable),
        definitions: &Definitions,
    ) {
        let (object, summary) = (flow.variables[index], &self.variables[index]);
        // A constant starts with no pointer to data that is followed, so others may read it.
        if summary.is_named_outside && !summary.is_constant() || variable.contents.is_none() || variable.size.is_none()
        {
            flow.classes.escape(object);
        }
        for pointer in &variable.pointers {
            let function = pointer.function.filter(|key| !self.irregular.contains(key));
            let value = match function.map_or(&[][..], |key| definitions.of(key)) {
                &[(home, Target::Function(id))] if home == unit || self.options.world == World::Closed => {
                    flow.address_of_function(id)
                }
                _ => OUTSIDE,
            };
            let target = flow.classes.target(object.plus(pointer.offset as i64), pointer.size.into());
            flow.classes.merge(target, value);
        }
    }

    fn note_fields(&mut self, flow: &mut Flow) {
        let mut known = fields::known_fields(flow, &self.variables);
        let mut indices: FxHashMap<Pointer, usize> = FxHashMap::default();
        for &Use { function, expr, pointer } in &flow.reads {
            let place = flow.classes.find(pointer);
            // Any other place may be padding.
            if !matches!(self.view(function).function()[expr].kind, ExprKind::Member { .. }) {
                continue;
            }
            if let Some(field) = known.remove(&place) {
                indices.insert(place, self.fields.len());
                self.fields.push(field);
            }
            self.functions[function.0].pointers.fields.extend(indices.get(&place).map(|&index| (expr, index)));
        }
        for &Use { function, expr, pointer } in &flow.writes {
            if let Some(&index) = indices.get(&flow.classes.find(pointer)) {
                self.functions[function.0].pointers.fields.insert(expr, index);
                self.fields[index].writers.push(function);
            }
        }
    }

    fn note_targets(&mut self, flow: &mut Flow) {
        let mut targets: FxHashMap<usize, Vec<(Pointer, FunctionId)>> = FxHashMap::default();
        for &(address, id) in &flow.code {
            let address = flow.classes.find(address);
            targets.entry(address.class).or_default().push((address, id));
        }
        // Data may be run as code.
        let allocated = flow.uninitialised.iter().map(|allocation| &allocation.0).chain(&flow.zeroed);
        for &object in flow.automatic().iter().chain(&flow.variables).chain(allocated).chain([&OUTSIDE]) {
            targets.remove(&flow.classes.find(object).class);
        }
        for call in &flow.indirect_calls {
            let pointer = flow.classes.find(call.pointer);
            if let Some(known) = targets.get(&pointer.class).filter(|known| known.len() <= MOST_TARGETS)
                && !flow.classes.is_array(pointer)
                && known.iter().all(|target| target.0 == pointer)
            {
                let ids = known.iter().map(|target| target.1).collect();
                self.functions[call.function.0].pointers.targets.insert(call.expr, ids);
            }
        }
    }

    fn note_private(&mut self, flow: &mut Flow) {
        let is_public = flow.classes.reachable(flow.variables.iter().copied().chain([OUTSIDE]).collect());
        for read in &flow.reads {
            if !is_public[flow.classes.find(read.pointer).class] {
                self.functions[read.function.0].pointers.private_places.insert(read.expr);
            }
        }
        let mut given_private = FxHashSet::default();
        for argument in &flow.arguments {
            if !is_public[flow.classes.find(argument.pointer).class] {
                given_private.insert((argument.function, argument.expr));
            }
        }
        for call in flow.arguments.iter().filter(|call| !given_private.contains(&(call.function, call.expr))) {
            self.functions[call.function.0].pointers.public_calls.insert(call.expr);
        }
    }

    /// `ranges` hold every write that a run can reach, and the summaries every result.
    pub(super) fn bound_pointers(&mut self, ranges: &[Ranges], guesses: &Guesses) {
        let join = |known: Option<Range>, new: Range| Some(known.map_or(new, |known| known.join(&new)));
        let mut values: Vec<Option<Range>> = self.fields.iter().map(|field| field.initial).collect();
        for (linked, found) in self.functions.iter().zip(ranges) {
            for &(place, value) in &found.field_writes {
                let field = linked.pointers.fields[&place];
                values[field] = join(values[field], guesses.limit(Counter::Field(field), value));
            }
        }
        for index in 0..self.functions.len() {
            let (facts, function) = (&self.functions[index].pointers, &self.functions[index].definition.function);
            let mut bounds: BTreeMap<ExprId, Range> =
                facts.fields.iter().filter_map(|(&place, &field)| Some((place, values[field]?))).collect();
            for (&call, targets) in &facts.targets {
                let returning =
                    targets.iter().map(|id| &self.functions[id.0].summary).filter(|summary| summary.returns);
                let results: Option<Vec<Range>> = returning.map(|summary| summary.result(function[call].ty)).collect();
                bounds.extend(results.and_then(|all| all.into_iter().fold(None, join)).map(|range| (call, range)));
            }
            bounds.retain(|_, range| !range.is_full());
            self.functions[index].pointers.bounds = bounds;
        }
    }
}

/// A number that is read as a pointer may lead anywhere.
fn check_initial_bytes(flow: &mut Flow, index: usize, variable: &Variable) {
    let object = flow.variables[index];
    let mut bytes = variable.contents.clone().unwrap_or_default();
    for pointer in &variable.pointers {
        bytes[pointer.offset as usize..][..pointer.size.into()].fill(Some(0));
    }
    for (offset, _) in bytes.iter().enumerate().filter(|&(_, &byte)| byte != Some(0)) {
        if flow.classes.cell_around(object.plus(offset as i64)).is_some_and(|(_, cell)| cell.target.is_some()) {
            return flow.classes.escape(object);
        }
    }
}
