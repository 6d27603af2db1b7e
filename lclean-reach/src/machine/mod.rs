//! Interprets a function on an input. It touches nothing outside itself, so any input is safe to try.
//!
//! A run ends with a [`Fault`] where the real one would crash, be undefined, or depend on chance. With a [`Trace`], it
//! also gives each value a term over the inputs: an exact unrolling of the path that it took.

mod arithmetic;
mod calls;
mod driver;
mod expressions;
mod inputs;
mod library;
mod memory;
mod objects;
mod places;
mod probes;
mod statements;
mod strings;
mod trace;
mod waiting;

use fixedbitset::FixedBitSet;
use lclean_core::term::{TermId, Terms};
use lclean_core::tree::{StmtId, SymbolKey};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

pub use arithmetic::evaluate;
pub use calls::{Call, Stub};
pub use driver::{DISTINCT_CALLS, argument_source};
pub use inputs::Drawn;
pub use memory::{Cell, is_address};
pub use objects::{BEST_ALIGNMENT, DEVICE_SIZE, Object, ObjectId, Origin, Role};
pub use trace::{Change, Part, Trace, Turn};

use crate::input::{Choice, Entry, Input, Key, Merge, USUAL_STEPS};
use crate::program::{Program, Routine};
use memory::Memory;

#[derive(Clone, Copy, Default)]
pub struct Value {
    /// For a struct, the address of a copy.
    pub bits: u64,
    term: Option<TermId>,
    /// A real run may have other bits, as when they are uninitialised or made from an address.
    pub is_vague: bool,
}

/// Why a run is no test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Fault {
    Memory,
    Arithmetic,
    Vague,
    Assertion,
    Callers,
    /// The host's types give another run than the target's would.
    Target,
    Unsupported,
    TooLong,
}

#[derive(Clone, Copy)]
pub enum End {
    Returned(Value),
    /// Through a stub that does not return.
    Left(Stub),
    Failed(Fault),
}

/// What takes a run away from the next step.
#[derive(Clone, Copy)]
enum Jump {
    Break,
    Continue,
    Goto(StmtId),
    Return,
    Leave(Stub),
    Fail(Fault),
}

type Runs<T> = Result<T, Jump>;

pub struct Machine<'p> {
    pub program: &'p Program<'p>,
    /// The labels whose coverage is worked out.
    pub watched: FixedBitSet,
    /// The features of the last run, in the order in which they first came.
    pub features: Vec<usize>,
    /// By feature, how often.
    pub counts: Vec<u8>,
    pub steps: u64,
    pub trace: Option<Trace>,
    /// What has to change for two pointers to be comparable, if the run failed on that.
    pub needed_merge: Option<Merge>,
    /// The library gave the run a 1 or a -1 where a real one may give any number of that sign, as `strcmp` may.
    pub has_loose_result: bool,
    /// How often the run has called the function under test.
    pub outer_calls: usize,
    /// The next call of a stub ends the run, as the function itself never would.
    pub is_stopping: bool,
    pub entries: Vec<Entry>,
    pub drawn: Vec<Drawn>,
    pub objects: Vec<Object<'p>>,
    pub calls: Vec<Call>,
    /// Where it wrote to the objects of the test, if that is asked for.
    pub written: Option<Vec<(ObjectId, i32, Cell)>>,
    /// The function under test.
    subject: SymbolKey,
    keeps_state: bool,
    most_steps: u64,
    chosen: FxHashMap<Key, Choice>,
    objects_by_key: FxHashMap<u64, ObjectId>,
    /// By the place of a call, how often it has called a stub.
    visits: FxHashMap<u64, u32>,
    memory: Memory,
    /// The locals and captures of all frames.
    slots: Vec<Value>,
    frame: Frame<'p>,
    /// The arguments that `va_arg` has yet to take, last first. `None` if they are inputs.
    variable_arguments: Option<Vec<Value>>,
    inputs_for_variable_arguments: usize,
    /// It evaluates an expression that only a label needs.
    is_copying: bool,
    /// To memory.
    writes: u64,
    /// How many loops have waited, and whether one does now.
    waits: u16,
    is_waiting: bool,
    /// By term of the objectives, for the probe at hand.
    scratch: Vec<u64>,
}

#[derive(Clone, Copy)]
struct Frame<'p> {
    routine: &'p Routine<'p>,
    /// Where its locals start among the slots. Its captures follow them.
    base: usize,
    depth: usize,
    result: Value,
}

impl Value {
    const VAGUE: Value = Value { bits: 0, term: None, is_vague: true };

    fn of(bits: u64) -> Value {
        Value { bits, ..Value::default() }
    }

    fn term(self, terms: &mut Terms, width: u8) -> TermId {
        match self.term {
            Some(term) => terms.resize(term, width, false),
            None => terms.constant(width, self.bits),
        }
    }
}

impl From<Fault> for Jump {
    fn from(fault: Fault) -> Jump {
        Jump::Fail(fault)
    }
}

impl End {
    pub fn fault(self) -> Option<Fault> {
        if let End::Failed(fault) = self { Some(fault) } else { None }
    }
}

impl<'p> Machine<'p> {
    pub fn new(program: &'p Program<'p>, routine: usize, watched: FixedBitSet) -> Self {
        Machine {
            program,
            watched,
            features: vec![],
            counts: vec![0; program.features],
            steps: 0,
            trace: None,
            needed_merge: None,
            has_loose_result: false,
            outer_calls: 0,
            is_stopping: false,
            entries: vec![],
            drawn: vec![],
            objects: vec![],
            calls: vec![],
            written: None,
            subject: program.routines[routine].function.key,
            keeps_state: program.keeps_state(&program.routines[routine]),
            most_steps: 0,
            chosen: FxHashMap::default(),
            objects_by_key: FxHashMap::default(),
            visits: FxHashMap::default(),
            memory: Memory::default(),
            slots: vec![],
            frame: Frame { routine: &program.routines[routine], base: 0, depth: 0, result: Value::VAGUE },
            variable_arguments: None,
            inputs_for_variable_arguments: 0,
            is_copying: false,
            writes: 0,
            waits: 0,
            is_waiting: false,
            scratch: vec![],
        }
    }

    /// The function under test.
    pub fn routine(&self) -> &'p Routine<'p> {
        self.frame.routine
    }

    pub fn run(&mut self, input: &Input) -> End {
        self.reset(input);
        let outermost = self.frame;
        let result = self.call_with_inputs();
        self.frame = outermost;
        match result {
            Ok(value) => End::Returned(value),
            Err(Jump::Leave(stub)) => End::Left(stub),
            Err(Jump::Fail(fault)) => End::Failed(fault),
            Err(_) => End::Failed(Fault::Unsupported),
        }
    }

    /// The input of the last run, with all that the run asked for and nothing else.
    pub fn input_used(&self, end: End) -> Input {
        let enough = USUAL_STEPS.max(self.steps + self.steps / 2);
        let most_steps = if end.fault() == Some(Fault::TooLong) { self.most_steps } else { enough };
        Input { entries: self.entries.clone(), most_steps }
    }

    /// The watched labels that the last run covered.
    pub fn labels(&self) -> impl Iterator<Item = usize> {
        self.features.iter().copied().filter(|&feature| feature < self.program.stances.len())
    }

    fn reset(&mut self, input: &Input) {
        for feature in self.features.drain(..) {
            self.counts[feature] = 0;
        }
        self.chosen.clear();
        self.chosen.extend(input.entries.iter().filter(|entry| entry.is_set).map(|entry| (entry.key, entry.choice)));
        (self.steps, self.most_steps) = (0, input.most_steps);
        (self.needed_merge, self.has_loose_result, self.is_copying) = (None, false, false);
        (self.variable_arguments, self.inputs_for_variable_arguments) = (None, 0);
        (self.outer_calls, self.is_stopping, self.waits, self.is_waiting) = (0, false, 0, false);
        self.entries.clear();
        self.drawn.clear();
        self.objects.clear();
        self.objects_by_key.clear();
        self.calls.clear();
        self.visits.clear();
        self.slots.clear();
        self.memory.clear();
    }

    fn spend(&mut self, steps: u64) -> Runs<()> {
        self.steps += steps;
        if self.steps > self.most_steps { Err(Fault::TooLong.into()) } else { Ok(()) }
    }

    fn note(&mut self, feature: usize) {
        if self.counts[feature] == 0 {
            self.features.push(feature);
            if let Some(trace) = &mut self.trace {
                trace.turns_before.push(trace.turns.len());
            }
        }
        self.counts[feature] = self.counts[feature].saturating_add(1);
    }
}
