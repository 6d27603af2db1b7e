//! What each symbol stands for, and who calls whom.

use std::sync::OnceLock;

use lclean_config::World;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use super::pointers::PointerFacts;
use super::{FunctionId, Linked, Program, Summary, Target, VariableSummary};
use crate::analysis::ranges::Knowledge;
use crate::ir::Usage;
use crate::tree::{Symbol, SymbolKey, Unit};

/// Almost any function of the C library may allocate. If the project has one of these, that runs its code.
const ALLOCATOR: &str = "malloc calloc realloc free sbrk _sbrk _sbrk_r _malloc_r _calloc_r _realloc_r _free_r \
    __malloc_lock __malloc_unlock";
const ALLOCATOR_HOOKS: [&str; 4] = ["__malloc_hook", "__realloc_hook", "__memalign_hook", "__free_hook"];
/// With these a program gives `printf` conversions of its own.
const PRINTF_HOOKS: [&str; 4] =
    ["register_printf_function", "register_printf_specifier", "register_printf_modifier", "register_printf_type"];
/// The linker's `--wrap=NAME` sends calls of `NAME` to the function with this prefix.
pub(super) const WRAPPER: &str = "__wrap_";

/// What any unit does with one of these bears on all the others.
pub(super) fn names_that_matter_everywhere() -> impl Iterator<Item = &'static str> {
    ALLOCATOR.split(' ').chain(ALLOCATOR_HOOKS).chain(PRINTF_HOOKS)
}

/// The definitions of each symbol, with their units.
pub(super) struct Definitions(FxHashMap<SymbolKey, Vec<(usize, Target)>>);

impl Definitions {
    pub fn of(&self, key: SymbolKey) -> &[(usize, Target)] {
        self.0.get(&key).map_or(&[], Vec::as_slice)
    }
}

impl<'a> Program<'a> {
    pub(super) fn link(&mut self, units: &'a [Unit]) {
        let definitions = self.collect(units);
        self.defined = definitions.0.keys().chain(&self.options.elsewhere.defined).copied().collect();
        let used = self.functions.iter().flat_map(|linked| &linked.definition.function.symbols).map(|each| &each.name);
        let defined = units.iter().flat_map(|unit| &unit.defined_names);
        let names: FxHashSet<&str> = used.chain(defined).map(String::as_str).chain(ALLOCATOR.split(' ')).collect();
        let elsewhere = &self.options.elsewhere.named;
        if PRINTF_HOOKS.iter().any(|name| names.contains(name) || elsewhere.contains(&SymbolKey::external(name))) {
            self.library.distrust_formats();
        }
        let wrapped = names.iter().filter(|name| self.is_own(&format!("{WRAPPER}{name}")));
        self.irregular.extend(wrapped.map(|name| SymbolKey::external(name)).collect::<Vec<_>>());
        let taken = units.iter().flat_map(|unit| &unit.detours).filter(|detour| self.may_define(detour.if_defined));
        self.irregular.extend(taken.map(|detour| detour.function).collect::<Vec<_>>());
        let has_allocator = self.has_allocator(units);
        self.resolve(has_allocator, &definitions);
        self.find_exposed(units, &definitions);
        self.follow_pointers(units, &definitions);
    }

    fn is_own(&self, name: &str) -> bool {
        self.may_define(SymbolKey::external(name))
    }

    /// Be it by an alias or under another name.
    fn may_define(&self, key: SymbolKey) -> bool {
        self.defined.contains(&key) || self.irregular.contains(&key)
    }

    fn has_allocator(&self, units: &[Unit]) -> bool {
        let used = self.functions.iter().flat_map(|linked| &linked.definition.function.symbols).map(|each| &each.key);
        let hooks = ALLOCATOR_HOOKS.map(SymbolKey::external);
        ALLOCATOR.split(' ').chain(ALLOCATOR_HOOKS).any(|name| self.is_own(name))
            || hooks.iter().any(|key| self.options.elsewhere.named.contains(key))
            || used.chain(units.iter().flat_map(|unit| &unit.exposed)).any(|key| hooks.contains(key))
    }

    fn collect(&mut self, units: &'a [Unit]) -> Definitions {
        let mut definitions = Definitions(FxHashMap::default());
        for (index, unit) in units.iter().enumerate() {
            for definition in &unit.functions {
                let function = &definition.function;
                let target = if function.replaceable {
                    Target::Unknown
                } else {
                    Target::Function(FunctionId(self.functions.len()))
                };
                definitions.0.entry(function.key).or_default().push((index, target));
                self.function_names.insert(function.key, &function.name);
                self.functions.push(Linked {
                    unit: index,
                    definition,
                    usage: Usage::of(function),
                    targets: vec![],
                    open: true,
                    reentrant: false,
                    recursive: false,
                    callers: vec![],
                    summary: Summary::unknown(),
                    given: Some(Knowledge::default()),
                    pointers: PointerFacts::default(),
                    body: None,
                    size: 0,
                    inline: None,
                    invariants: OnceLock::new(),
                    fingerprint: OnceLock::new(),
                });
            }
            for variable in &unit.variables {
                definitions.0.entry(variable.key).or_default().push((index, Target::Variable(self.variables.len())));
                self.variables.push(VariableSummary::defined(variable));
            }
            // A definition that was skipped still competes with others of its name.
            let modelled: FxHashSet<_> = unit.functions.iter().map(|each| &each.function.name).collect();
            for name in unit.defined_names.iter().filter(|name| !modelled.contains(name)) {
                definitions.0.entry(SymbolKey::external(name)).or_default().push((index, Target::Unknown));
            }
        }
        definitions
    }

    fn resolve(&mut self, has_allocator: bool, definitions: &Definitions) {
        for index in 0..self.functions.len() {
            let (unit, function) = (self.functions[index].unit, &self.functions[index].definition.function);
            let resolve = |symbol: &Symbol| {
                let known = definitions.of(symbol.key);
                let local = known.iter().find(|(home, _)| *home == unit);
                let linked = known.first().filter(|_| known.len() == 1 && self.options.world == World::Closed);
                match local.or(linked) {
                    _ if self.irregular.contains(&symbol.key) => None,
                    Some((_, Target::Function(_))) if self.options.world == World::Unit => None,
                    Some(&(_, target)) => Some(target),
                    None if self.is_own(self.library.callee_of(&symbol.name))
                        || symbol.key != SymbolKey::external(&symbol.name) =>
                    {
                        None
                    }
                    None => {
                        let hosted =
                            self.options.world != World::Unit && !function.dialect.freestanding && !has_allocator;
                        self.library.find(&symbol.name, hosted, symbol.system).map(Target::Library)
                    }
                }
            };
            let targets: Vec<Target> =
                function.symbols.iter().map(|symbol| resolve(symbol).unwrap_or(Target::Unknown)).collect();
            for call in self.functions[index].usage.calls.clone() {
                if let Target::Function(callee) = targets[call.index()] {
                    self.functions[callee.0].callers.push(FunctionId(index));
                }
            }
            self.functions[index].targets = targets;
        }
    }

    /// The groups of mutually recursive functions, callees before callers.
    pub(super) fn callees_first(&mut self) -> Vec<Vec<FunctionId>> {
        let mut graph = DiGraph::<(), ()>::new();
        let nodes: Vec<NodeIndex> = self.functions.iter().map(|_| graph.add_node(())).collect();
        for (callee, linked) in self.functions.iter().enumerate() {
            graph.extend_with_edges(linked.callers.iter().map(|caller| (nodes[caller.0], nodes[callee])));
        }
        let ids = |group: Vec<NodeIndex>| group.into_iter().map(|node| FunctionId(node.index())).collect();
        let mut groups: Vec<Vec<FunctionId>> = kosaraju_scc(&graph).into_iter().map(ids).collect();
        for group in &mut groups {
            // An order that edits elsewhere leave alone keeps the cache valid.
            group.sort_by_key(|id| id.0);
            for id in group.iter() {
                self.functions[id.0].recursive = group.len() > 1 || self.functions[id.0].callers.contains(id);
            }
        }
        groups
    }
}
