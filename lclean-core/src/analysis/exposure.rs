//! Which functions unseen code may call, and which variables it may touch.

use lclean_config::World;
use rustc_hash::FxHashSet;

use super::linking::Definitions;
use super::{Linked, Program, Target};
use crate::tree::{SymbolKey, Unit};

impl Program<'_> {
    pub(super) fn find_exposed(&mut self, units: &[Unit], definitions: &Definitions) {
        let world = self.options.world;
        let mut exposed: FxHashSet<SymbolKey> = units.iter().flat_map(|unit| &unit.exposed).copied().collect();
        exposed.extend(&self.irregular);
        let mut address_taken = FxHashSet::default();
        for Linked { definition, usage, .. } in &self.functions {
            address_taken.extend(usage.escaping.iter().map(|&symbol| definition.function[symbol].key));
        }
        let is_named_outside = |key: SymbolKey, external: bool| {
            world == World::Unit
                || exposed.contains(&key)
                || definitions.of(key).len() != 1
                || external && world == World::Open
        };
        let mut reentered = Vec::new();
        for (index, linked) in self.functions.iter_mut().enumerate() {
            let function = &linked.definition.function;
            // The compiler, the linker and the C library call functions with reserved names.
            let called_by_name = function.external && function.name.starts_with('_')
                || function.name != "main" && self.options.entry_points.contains(&function.name)
                || self.library.find(&function.name, true, true).is_some();
            let called_any_time = is_named_outside(function.key, function.external)
                || address_taken.contains(&function.key)
                || called_by_name
                || function.replaceable
                || function.in_header && world != World::Closed;
            linked.open = called_any_time || function.name == "main";
            reentered.extend((called_any_time || function.calls_returns_twice()).then_some(index));
        }
        self.mark_reentrant(reentered);

        let (mut written, unsheltered) = (self.written_by(|_| true), self.written_by(|linked| linked.reentrant));
        written.extend(&self.options.elsewhere.written);
        let is_sheltered = |key| world == World::Closed && !unsheltered.contains(&key);
        for linked in &mut self.variables {
            linked.classify(
                is_named_outside,
                |key| address_taken.contains(&key),
                |key| written.contains(&key),
                is_sheltered,
                [&self.defined, &self.irregular],
            );
        }
    }

    /// Marks the functions and all that they call.
    fn mark_reentrant(&mut self, mut pending: Vec<usize>) {
        while let Some(index) = pending.pop() {
            let linked = &mut self.functions[index];
            if !std::mem::replace(&mut linked.reentrant, true) {
                pending.extend(linked.usage.calls.iter().filter_map(|call| match linked.targets[call.index()] {
                    Target::Function(callee) => Some(callee.0),
                    _ => None,
                }));
            }
        }
    }

    fn written_by(&self, is_wanted: impl Fn(&Linked) -> bool) -> FxHashSet<SymbolKey> {
        let wanted = self.functions.iter().filter(|linked| is_wanted(linked));
        wanted
            .flat_map(|linked| linked.usage.written.iter().map(|&symbol| linked.definition.function[symbol].key))
            .collect()
    }
}
