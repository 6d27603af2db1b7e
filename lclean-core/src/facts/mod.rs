//! What the rest of the program guarantees to each function: summaries of callees, promises of callers, and the
//! values of globals. All of it is computed before any label is looked at.

mod effects;
mod library;
mod usage;
mod values;
mod variables;
mod view;

use std::collections::BTreeMap;

use lclean_config::{Assumption, FunctionModel, World};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

pub use effects::Effects;
pub use library::Intrinsic;
pub use usage::Usage;
pub use variables::VariableFacts;
pub use view::View;

use crate::Digest;
use crate::ir::Body;
use crate::term::Range;
use crate::tree::{Definition, LocalId, StmtId, Symbol, SymbolKey, Unit};
use library::Library;

#[derive(Clone, Debug)]
pub struct ProgramOptions {
    pub world: World,
    pub entry_points: Vec<String>,
    pub assume: Vec<Assumption>,
    pub library: BTreeMap<String, FunctionModel>,
    pub inline_size: usize,
}

/// A function of one unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FunctionId(pub usize);

pub struct Program<'a> {
    options: ProgramOptions,
    functions: Vec<FunctionFacts<'a>>,
    variables: Vec<VariableFacts<'a>>,
    irregular: FxHashSet<SymbolKey>,
    library: Library,
    unknown_function: Summary,
    unknown_variable: VariableFacts<'a>,
}

struct FunctionFacts<'a> {
    unit: usize,
    definition: &'a Definition,
    usage: Usage,
    /// What each of its symbols stands for.
    targets: Vec<Target>,
    /// Code that lclean cannot see may call it.
    open: bool,
    recursive: bool,
    /// One entry for each call to it.
    callers: Vec<FunctionId>,
    summary: Summary,
    /// What all callers guarantee, by parameter. `None` if nothing ever calls it.
    parameters: Option<Vec<Option<Range>>>,
    invariants: Vec<(StmtId, LocalId, Range)>,
    /// The body, if it is inlined into its callers, and a hash of all that it depends on.
    inline: Option<(Body, Digest)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Target {
    Unknown,
    Function(FunctionId),
    Library(usize),
    Variable(usize),
}

/// What a call can do.
#[derive(Clone, Debug, Hash)]
pub struct Summary {
    pub effects: Effects,
    /// False if no call returns.
    pub returns: bool,
    result: Returned,
    pub intrinsic: Option<Intrinsic>,
}

#[derive(Clone, Debug, Hash)]
enum Returned {
    Anything,
    Within(Range),
    Between(Option<i64>, Option<i64>),
    NonNull,
}

impl Summary {
    fn unknown() -> Summary {
        Summary { effects: Effects::unknown(), returns: true, result: Returned::Anything, intrinsic: None }
    }

    pub fn result(&self, width: u8) -> Option<Range> {
        let full = Range::full(width);
        match self.result {
            Returned::Anything => None,
            Returned::Within(range) => Some(range).filter(|range| range.width == width),
            // A bound that does not fit the declared type shows that the model is of another function.
            Returned::Between(low, high) => {
                let (low, high) = (low.unwrap_or(full.smin), high.unwrap_or(full.smax));
                (full.smin <= low && high <= full.smax).then(|| Range::between(width, low.into(), high.into()))
            }
            Returned::NonNull => Some(Range::non_zero(width)),
        }
    }
}

/// The definitions of each symbol, with their units.
struct Definitions(FxHashMap<SymbolKey, Vec<(usize, Target)>>);

impl<'a> Program<'a> {
    pub fn new(units: &'a [Unit], options: ProgramOptions, jobs: usize) -> Program<'a> {
        let mut program = Program {
            library: Library::new(&options.library),
            options,
            functions: vec![],
            variables: vec![],
            irregular: units.iter().flat_map(|unit| &unit.irregular).copied().collect(),
            unknown_function: Summary::unknown(),
            unknown_variable: VariableFacts::unknown(),
        };
        let definitions = program.collect(units);
        program.resolve(units, &definitions);
        program.find_exposed(units, &definitions);
        let order = program.callees_first();
        program.infer_effects(&order);
        program.infer_values(&order.concat(), jobs);
        program
    }

    pub fn functions(&self) -> impl Iterator<Item = View<'_>> {
        (0..self.functions.len()).map(|index| self.view(FunctionId(index)))
    }

    pub fn view(&self, id: FunctionId) -> View<'_> {
        View { program: self, id }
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
                self.functions.push(FunctionFacts {
                    unit: index,
                    definition,
                    usage: Usage::of(function),
                    targets: vec![],
                    open: true,
                    recursive: false,
                    callers: vec![],
                    summary: Summary::unknown(),
                    parameters: Some(vec![]),
                    invariants: vec![],
                    inline: None,
                });
            }
            for variable in &unit.variables {
                definitions.0.entry(variable.key).or_default().push((index, Target::Variable(self.variables.len())));
                self.variables.push(VariableFacts::defined(variable));
            }
            // A definition that was skipped still competes with others of its name.
            let modelled: FxHashSet<_> = unit.functions.iter().map(|each| &each.function.name).collect();
            for name in unit.defined_names.iter().filter(|name| !modelled.contains(name)) {
                definitions.0.entry(SymbolKey::external(name)).or_default().push((index, Target::Unknown));
            }
        }
        definitions
    }

    fn resolve(&mut self, units: &[Unit], definitions: &Definitions) {
        let own_names: FxHashSet<&str> =
            units.iter().flat_map(|unit| &unit.defined_names).map(String::as_str).collect();
        // Almost any function of the C library may allocate, and would then run the project's code.
        let has_allocator = ["malloc", "calloc", "realloc", "free"].iter().any(|name| own_names.contains(name));
        for index in 0..self.functions.len() {
            let (unit, function) = (self.functions[index].unit, &self.functions[index].definition.function);
            let resolve = |symbol: &Symbol| {
                let known = definitions.0.get(&symbol.key).map_or(&[][..], Vec::as_slice);
                let local = known.iter().find(|(home, _)| *home == unit);
                let linked = known.first().filter(|_| known.len() == 1 && self.options.world == World::Closed);
                match local.or(linked) {
                    _ if self.irregular.contains(&symbol.key) => None,
                    Some((_, Target::Function(_))) if self.options.world == World::Unit => None,
                    Some(&(_, target)) => Some(target),
                    None if own_names.contains(symbol.name.as_str())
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

    /// Decides which functions unseen code may call, and which variables it may touch.
    fn find_exposed(&mut self, units: &[Unit], definitions: &Definitions) {
        let world = self.options.world;
        let mut exposed: FxHashSet<SymbolKey> = units.iter().flat_map(|unit| &unit.exposed).copied().collect();
        exposed.extend(&self.irregular);
        let mut written = FxHashSet::default();
        for FunctionFacts { definition, usage, .. } in &self.functions {
            exposed.extend(usage.escaping.iter().map(|&symbol| definition.function[symbol].key));
            written.extend(usage.written.iter().map(|&symbol| definition.function[symbol].key));
        }
        let is_exposed = |key: SymbolKey, external: bool| {
            let ambiguous = definitions.0.get(&key).is_none_or(|known| known.len() != 1);
            world == World::Unit || exposed.contains(&key) || ambiguous || external && world == World::Open
        };
        for facts in &mut self.functions {
            let function = &facts.definition.function;
            let called_by_name = function.name == "main"
                || self.options.entry_points.contains(&function.name)
                || function.external && self.library.find(&function.name, true, true).is_some();
            facts.open = is_exposed(function.key, function.external)
                || called_by_name
                || function.replaceable
                || function.in_header && world != World::Closed;
        }
        for facts in &mut self.variables {
            facts.classify(is_exposed, |key| written.contains(&key), &self.irregular);
        }
    }

    /// The groups of mutually recursive functions, callees before callers.
    fn callees_first(&mut self) -> Vec<Vec<FunctionId>> {
        let mut graph = DiGraph::<(), ()>::new();
        let nodes: Vec<NodeIndex> = self.functions.iter().map(|_| graph.add_node(())).collect();
        for (callee, facts) in self.functions.iter().enumerate() {
            graph.extend_with_edges(facts.callers.iter().map(|caller| (nodes[caller.0], nodes[callee])));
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
