//! What the rest of the program guarantees to each function: summaries of callees, promises of callers, and the
//! values of globals. All of it is computed before any label is looked at.

mod counters;
mod dependencies;
mod effects;
mod exposure;
mod library;
mod linking;
mod links;
mod pointers;
pub(crate) mod ranges;
mod scope;
mod values;
mod variables;
mod view;

use std::collections::BTreeMap;
use std::sync::OnceLock;

use lclean_config::{Assumption, FunctionModel, World};
use rustc_hash::{FxHashMap, FxHashSet};

pub use dependencies::Dependency;
pub(crate) use library::{Contract, Intrinsic};
pub use links::Links;
pub(crate) use scope::{CallSite, Chain, MOST_LEVELS};
pub(crate) use variables::{Store, VariableSummary};
pub use view::View;

use crate::Digest;
use crate::analysis::ranges::{Invariants, Knowledge, Outcomes};
use crate::ir::{Body, Effects, Usage};
use crate::term::Range;
use crate::tree::{Definition, SymbolKey, Type, Unit};
use library::Library;
use pointers::{Field, PointerFacts};

#[derive(Clone, Debug)]
pub struct ProgramOptions {
    pub world: World,
    pub entry_points: Vec<String>,
    pub assume: Vec<Assumption>,
    pub library: BTreeMap<String, FunctionModel>,
    pub inline_size: usize,
    /// What the project's other units do, if the program is only a part of it.
    pub elsewhere: Links,
}

/// A function of one unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FunctionId(pub usize);

pub struct Program<'a> {
    options: ProgramOptions,
    functions: Vec<Linked<'a>>,
    variables: Vec<VariableSummary<'a>>,
    fields: Vec<Field>,
    irregular: FxHashSet<SymbolKey>,
    /// The external symbols that some unit defines.
    defined: FxHashSet<SymbolKey>,
    function_names: FxHashMap<SymbolKey, &'a str>,
    library: Library,
    unknown_function: Summary,
    /// Unlike unknown code, it stands for the project's own functions too.
    any_function: Summary,
    unknown_variable: VariableSummary<'a>,
    nothing_known: Knowledge,
}

/// A function with its place in the program.
struct Linked<'a> {
    unit: usize,
    definition: &'a Definition,
    usage: Usage,
    /// What each of its symbols stands for.
    targets: Vec<Target>,
    /// Code that lclean cannot see may call it.
    open: bool,
    /// It may run while unknown code does: it is called from there, directly or not, or it returns to a `setjmp`.
    reentrant: bool,
    recursive: bool,
    /// One entry for each call to it.
    callers: Vec<FunctionId>,
    summary: Summary,
    /// What all callers guarantee. `None` if nothing ever calls it.
    given: Option<Knowledge>,
    pointers: PointerFacts,
    body: Option<Body>,
    /// The number of instructions in the body.
    size: usize,
    /// If it is inlined into its callers, a hash of all that its body depends on.
    inline: Option<Digest>,
    /// Those that hold whoever calls it.
    invariants: OnceLock<Invariants>,
    fingerprint: OnceLock<Digest>,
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
    pub outcomes: Outcomes,
    pub intrinsic: Option<Intrinsic>,
    pub contract: Option<Contract>,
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
        Summary::new(Effects::unknown(), true, Returned::Anything)
    }

    fn new(effects: Effects, returns: bool, result: Returned) -> Summary {
        Summary { effects, returns, result, outcomes: Outcomes::default(), intrinsic: None, contract: None }
    }

    /// Whether a caller that declares this result type gets the very bits that the function returns.
    pub fn fits(&self, ty: Type) -> bool {
        matches!(self.result, Returned::Within(range) if Some(range.width) == ty.width())
    }

    pub fn result(&self, ty: Type) -> Option<Range> {
        let (width, full) = (ty.width()?, Range::full(ty.width()?));
        match self.result {
            Returned::Anything => None,
            Returned::Within(range) => Some(range).filter(|range| range.width == width),
            // A bound that does not fit the declared type shows that the model is of another function.
            Returned::Between(low, high) => {
                let (least, most): (i128, i128) =
                    if ty.is_signed() { (full.smin.into(), full.smax.into()) } else { (0, full.umax.into()) };
                let (low, high) = (low.map_or(least, i128::from), high.map_or(most, i128::from));
                (least <= low && low <= high && high <= most && !ty.is_float())
                    .then(|| Range::between(width, low, high))
            }
            Returned::NonNull => Some(Range::non_zero(width)),
        }
    }
}

impl<'a> Program<'a> {
    pub fn new(units: &'a [Unit], options: ProgramOptions, jobs: usize) -> Program<'a> {
        let irregular = units.iter().flat_map(|unit| &unit.irregular).chain(&options.elsewhere.irregular);
        let mut program = Program {
            irregular: irregular.copied().collect(),
            library: Library::new(&options.library),
            options,
            functions: vec![],
            variables: vec![],
            fields: vec![],
            defined: FxHashSet::default(),
            function_names: FxHashMap::default(),
            unknown_function: Summary::unknown(),
            any_function: Summary::new(Effects::anything(), true, Returned::Anything),
            unknown_variable: VariableSummary::unknown(),
            nothing_known: Knowledge::default(),
        };
        program.link(units);
        let order = program.callees_first();
        program.infer_effects(&order);
        program.infer_values(&order.concat(), jobs);
        program
    }

    pub fn functions(&self) -> impl Iterator<Item = View<'_>> {
        (0..self.functions.len()).map(|index| self.view(FunctionId(index)))
    }

    pub fn view(&self, id: FunctionId) -> View<'_> {
        View { program: self, id, doubted: &[] }
    }
}
