//! One unit, laid out for the interpreter.
//!
//! A *feature* is something that a run can do, and that guides the search. The first features are the unit's labels, in
//! the order of their functions. Then each function has three for each expression and one for each statement.

use std::ops::Range as Indices;

use lclean_core::labels::{Objectives, Point, Probe};
use lclean_core::term::{Range, TermId};
use lclean_core::tree::declarations::{Declarations, Declared, Signature, TypeId};
use lclean_core::tree::{Definition, ExprId, ExprKind, Function, GotoId, Stmt, StmtId, SymbolKey, Type, Unit};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::library::Model;

/// What the search is to do about a label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stance {
    Kept,
    /// It is wanted too, though covering the kept ones covers it.
    Pruned,
    /// It serves a pair of MC/DC.
    Auxiliary,
    Ignored,
    /// The rest of the program rules it out, so no test may cover it.
    Forbidden,
    /// Its own function rules it out, so a test that covers it shows a wrong verdict.
    Impossible,
}

/// What the target has in place of an expression of the host.
#[derive(Clone, Copy, Hash)]
pub enum OnTarget {
    /// Its value must fit this type.
    Narrower(Type),
    /// A constant with another value, so no run may use it.
    Differs,
}

/// What the runs of one function keep to.
#[derive(Default, Hash)]
pub struct Rules {
    /// By label.
    pub stances: Vec<Stance>,
    /// Each condition with the value that fails it.
    pub assertions: Vec<(ExprId, bool)>,
    pub arguments: Vec<Option<Range>>,
    /// By the name of a callee.
    pub results: Vec<(String, Range)>,
    /// For code of another target than the host.
    pub on_target: Vec<(ExprId, OnTarget)>,
}

pub struct Program<'a> {
    pub(crate) declarations: &'a Declarations,
    pub(crate) routines: Vec<Routine<'a>>,
    pub(crate) globals: Vec<Global<'a>>,
    pub(crate) by_key: FxHashMap<u64, usize>,
    /// By label.
    pub(crate) stances: Vec<Stance>,
    pub(crate) features: usize,
    /// The compiler evaluates the last argument first.
    pub(crate) is_right_to_left: bool,
}

pub(crate) struct Global<'a> {
    pub key: SymbolKey,
    pub declared: &'a Declared,
    pub meaning: Meaning<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Meaning<'a> {
    Routine {
        index: usize,
        can_be_stubbed: bool,
        result: Option<Range>,
    },
    Library(Model),
    Stub {
        result: Option<Range>,
        returns: bool,
    },
    /// A builtin, or a function without a tree.
    Unreadable,
    /// `is_input` says that a test may give it another value than its `contents`.
    Variable {
        contents: Option<&'a [Option<u8>]>,
        is_input: bool,
    },
    Undefined,
}

/// A function with what the interpreter looks up about it.
pub(crate) struct Routine<'a> {
    pub definition: &'a Definition,
    pub function: &'a Function,
    pub objectives: &'a Objectives,
    pub rules: &'a Rules,
    pub labels: Indices<usize>,
    pub features: Indices<usize>,
    pub parameters: &'a [TypeId],
    /// By symbol, the index of the global.
    pub globals: Vec<Option<usize>>,
    /// By local: its address is taken, or it is no scalar.
    pub in_memory: Vec<bool>,
    pub exprs: Vec<ExprNotes<'a>>,
    /// By statement, the first of those inside it. The others have the ids between the two.
    pub first_inside: Vec<StmtId>,
    pub targets: FxHashMap<GotoId, StmtId>,
    pub probes: FxHashMap<Point, Site<'a>>,
    pub has_statement_labels: bool,
    /// The tree does not show the calls that the attribute `cleanup` makes.
    pub has_cleanups: bool,
    /// A loop that nothing leaves, as the `main` of firmware has.
    pub endless_loop: Option<StmtId>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct ExprNotes<'a> {
    pub ty: Option<TypeId>,
    /// A label has a capture or a probe here, or the target differs.
    pub is_observed: bool,
    pub captures: &'a [usize],
    /// For the condition of an assertion.
    pub failing: Option<bool>,
    pub on_target: Option<OnTarget>,
}

pub(crate) struct Site<'a> {
    pub probe: &'a Probe,
    /// The terms of its labels, arguments first.
    pub cone: Vec<TermId>,
}

impl<'a> Program<'a> {
    /// `objectives` and `rules` are by function.
    pub fn new(
        unit: &'a Unit,
        declarations: &'a Declarations,
        (objectives, rules): (&'a [Objectives], &'a [Rules]),
        is_right_to_left: bool,
    ) -> Program<'a> {
        let symbols = Symbols::of(unit, rules);
        let global = |(&key, declared)| Global { key, declared, meaning: symbols.meaning(key, declared, declarations) };
        let globals: Vec<Global> = declarations.symbols.iter().map(global).collect();
        let stances: Vec<Stance> = rules.iter().flat_map(|rules| rules.stances.iter().copied()).collect();
        let mut program = Program {
            declarations,
            routines: vec![],
            by_key: globals.iter().enumerate().map(|(index, global)| (global.key.0, index)).collect(),
            globals,
            features: stances.len(),
            stances,
            is_right_to_left,
        };
        for ((definition, objectives), rules) in unit.functions.iter().zip(objectives).zip(rules) {
            program.add_routine(definition, objectives, rules);
        }
        program
    }

    fn add_routine(&mut self, definition: &'a Definition, objectives: &'a Objectives, rules: &'a Rules) {
        let function = &definition.function;
        let types = &self.declarations.bodies[&function.key];
        let mut exprs = vec![ExprNotes::default(); function.exprs.len()];
        for &(id, ty) in &types.exprs {
            exprs[id.index()].ty = Some(ty);
        }
        for &(id, failing) in &rules.assertions {
            exprs[id.index()].failing = Some(failing);
        }
        for &(id, on_target) in &rules.on_target {
            (exprs[id.index()].on_target, exprs[id.index()].is_observed) = (Some(on_target), true);
        }
        for (id, captures) in &objectives.in_place {
            (exprs[id.index()].captures, exprs[id.index()].is_observed) = (captures, true);
        }
        let mut probes = FxHashMap::default();
        for (&point, probe) in &objectives.probes {
            if let Point::Before(id) | Point::After(id) = point {
                exprs[id.index()].is_observed = true;
            }
            let cone = objectives.terms.cone(probe.labels.iter().map(|&label| objectives.labels[label].predicate));
            probes.insert(point, Site { probe, cone });
        }
        let (mut first_inside, mut targets) = (Vec::<StmtId>::new(), FxHashMap::default());
        for id in function.stmt_ids() {
            let mut first = id;
            function[id].for_each_child(|child| first = first.min(first_inside[child.index()]));
            first_inside.push(first);
            if let Stmt::Label { id: label, .. } = function[id] {
                targets.insert(label, id);
            }
        }
        let first_label = self.routines.last().map_or(0, |last| last.labels.end);
        let features = self.features..self.features + 3 * function.exprs.len() + function.stmts.len();
        self.features = features.end;
        self.routines.push(Routine {
            definition,
            function,
            objectives,
            rules,
            labels: first_label..first_label + objectives.labels.len(),
            features,
            parameters: &types.parameters,
            globals: function.symbols.iter().map(|symbol| self.by_key.get(&symbol.key.0).copied()).collect(),
            in_memory: in_memory(function),
            has_cleanups: function.locals.iter().any(|local| local.cleanup),
            endless_loop: endless_loop(function),
            exprs,
            first_inside,
            targets,
            has_statement_labels: probes.keys().any(|point| matches!(point, Point::Statement(_))),
            probes,
        });
    }

    /// The function that has a label, and the label's index there.
    pub fn home_of(&self, label: usize) -> (usize, usize) {
        let routine = self.routines.partition_point(|routine| routine.labels.end <= label);
        (routine, label - self.routines[routine].labels.start)
    }

    /// The functions of the unit that a function names.
    pub(crate) fn callees(&self, routine: &Routine) -> impl Iterator<Item = &Routine<'a>> {
        routine.globals.iter().flatten().filter_map(|&global| match self.globals[global].meaning {
            Meaning::Routine { index, .. } => Some(&self.routines[index]),
            _ => None,
        })
    }

    /// Whether one call can leave something for the next that no test can set.
    pub(crate) fn keeps_state(&self, routine: &Routine) -> bool {
        let is_state = |&global: &usize| {
            let Global { declared, meaning, .. } = &self.globals[global];
            declared.is_local && !declared.is_const && matches!(meaning, Meaning::Variable { .. })
        };
        self.callees(routine).chain([routine]).any(|each| each.globals.iter().flatten().any(is_state))
    }

    pub(crate) fn signature_of(&self, routine: &Routine) -> Option<&Signature> {
        self.declarations.signature(self.declarations.symbols.get(&routine.function.key)?.ty)
    }
}

impl Routine<'_> {
    pub fn outcome_feature(&self, id: ExprId, outcome: bool) -> usize {
        self.features.start + 3 * id.index() + usize::from(outcome)
    }

    /// A stub takes a call that a function of the unit would take.
    pub fn stub_feature(&self, call: ExprId) -> usize {
        self.features.start + 3 * call.index() + 2
    }

    pub fn statement_feature(&self, id: StmtId) -> usize {
        self.features.start + 3 * self.function.exprs.len() + id.index()
    }
}

fn endless_loop(function: &Function) -> Option<StmtId> {
    fn leaves(function: &Function, id: StmtId, is_nested: bool) -> bool {
        let is_nested = is_nested || matches!(function[id], Stmt::Loop { .. } | Stmt::Switch { .. });
        let mut found = matches!(function[id], Stmt::Return(_) | Stmt::Goto(_))
            || matches!(function[id], Stmt::Break) && !is_nested;
        function[id].for_each_child(|child| found |= leaves(function, child, is_nested));
        found
    }
    let Stmt::Block(parts) = &function[function.body] else { return None };
    parts.iter().copied().find(|&id| {
        let Stmt::Loop { condition, body, .. } = function[id] else { return false };
        condition.is_none_or(|condition| function.constant_value(condition) > Some(0)) && !leaves(function, body, false)
    })
}

fn in_memory(function: &Function) -> Vec<bool> {
    let mut in_memory: Vec<bool> = function.locals.iter().map(|local| local.ty.width().is_none()).collect();
    for expr in &function.exprs {
        match expr.kind {
            ExprKind::AddressOf(place) => {
                if let ExprKind::Local(local) = function[place].kind {
                    in_memory[local.index()] = true;
                }
            }
            ExprKind::CompoundLiteral { local, .. } => in_memory[local.index()] = true,
            _ => {}
        }
    }
    in_memory
}

/// What the unit's functions tell about its symbols.
struct Symbols<'a> {
    routines: FxHashMap<SymbolKey, usize>,
    contents: FxHashMap<SymbolKey, &'a [Option<u8>]>,
    results: FxHashMap<&'a str, Range>,
    no_return: FxHashSet<SymbolKey>,
    /// Some code assigns to these, or lets their address go.
    changing: FxHashSet<SymbolKey>,
}

impl<'a> Symbols<'a> {
    fn of(unit: &'a Unit, rules: &'a [Rules]) -> Self {
        let functions = || unit.functions.iter().map(|each| &each.function);
        let used = functions().flat_map(|function| &function.symbols);
        Symbols {
            routines: functions().enumerate().map(|(index, function)| (function.key, index)).collect(),
            contents: unit.variables.iter().filter_map(|each| Some((each.key, each.contents.as_deref()?))).collect(),
            results: rules
                .iter()
                .flat_map(|rules| &rules.results)
                .map(|(name, range)| (name.as_str(), *range))
                .collect(),
            no_return: used.filter(|symbol| symbol.no_return).map(|symbol| symbol.key).collect(),
            changing: functions().flat_map(changed_by).chain(unit.exposed.iter().copied()).collect(),
        }
    }

    fn meaning(&self, key: SymbolKey, declared: &Declared, declarations: &Declarations) -> Meaning<'a> {
        if declarations.signature(declared.ty).is_none() {
            let is_input =
                !declared.is_const && !declared.is_local && (key.is_external() || self.changing.contains(&key));
            let defined = Meaning::Variable { contents: self.contents.get(&key).copied(), is_input };
            return if declared.is_defined { defined } else { Meaning::Undefined };
        }
        let result = self.results.get(declared.name.as_str()).copied();
        let returns = !self.no_return.contains(&key) && !ENDING.contains(&declared.name.as_str());
        // The support code knows how to divert a function on one architecture only.
        let can_be_stubbed = returns && declared.name != "main" && cfg!(target_arch = "x86_64");
        match (self.routines.get(&key), Model::of(&declared.name).filter(|_| !declared.is_defined)) {
            (Some(&index), _) => Meaning::Routine { index, can_be_stubbed, result },
            (_, Some(model)) => Meaning::Library(model),
            _ if declared.is_needed => Meaning::Stub { result, returns },
            _ => Meaning::Unreadable,
        }
    }
}

/// These do not return even where no header says so.
const ENDING: [&str; 5] = ["exit", "_exit", "_Exit", "abort", "longjmp"];

/// The globals that the function names other than to read them.
fn changed_by(function: &Function) -> Vec<SymbolKey> {
    let mut is_read = vec![false; function.exprs.len()];
    for expr in &function.exprs {
        if let ExprKind::Load { place, .. } = expr.kind
            && let Some(root) = function.root_variable(place)
        {
            is_read[root.index()] = true;
        }
    }
    let changed = |id: ExprId| match function[id].kind {
        ExprKind::Global(symbol) if !is_read[id.index()] => Some(function[symbol].key),
        _ => None,
    };
    function.expr_ids().filter_map(changed).collect()
}
