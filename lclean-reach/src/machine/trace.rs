//! The path of one run as conditions on its inputs, and the places where it could have gone another way.

use lclean_core::term::{FALSE, Op, TRUE, TermId, Terms};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Fault, Machine, Runs, Value};
use crate::input::{Choice, Merge};

/// Beyond these, values and branches count as given.
const MOST_TERMS: usize = 30_000;
const DEEPEST_TERM: u8 = 48;
const MOST_CONDITIONS: usize = 1500;
const MOST_REPEATS: u8 = 20;

#[derive(Default)]
pub struct Trace {
    pub terms: Terms,
    /// By the number of the term's variable.
    pub variables: Vec<Variable>,
    /// Each held in the run.
    pub conditions: Vec<TermId>,
    pub turns: Vec<Turn>,
    /// What the run lacked, if it failed on a condition.
    pub unmet: Option<TermId>,
    /// For each of the run's features, the number of turns before it.
    pub turns_before: Vec<usize>,
    /// Whether what a stub could overwrite counts as a new input.
    pub(super) allows_rewrites: bool,
    /// By label, how often the run came to its point without covering it.
    pub(super) offers: FxHashMap<usize, usize>,
    depths: Vec<u8>,
    known: FxHashSet<TermId>,
}

#[derive(Clone, Copy)]
pub struct Variable {
    /// Its index among the run's entries.
    pub entry: usize,
    pub part: Part,
    pub term: TermId,
    pub value: u64,
}

/// What of an entry a variable stands for.
#[derive(Clone, Copy)]
pub enum Part {
    Number,
    /// With what the pointer is otherwise.
    IsNull(Choice),
    /// The pointer's offset, in elements of this size.
    Index(i32),
}

#[derive(Clone, Copy)]
pub struct Turn {
    /// The number of conditions before it.
    pub after: usize,
    /// What the other way leads to.
    pub feature: usize,
    pub change: Change,
}

#[derive(Clone, Copy)]
pub enum Change {
    Satisfy(TermId),
    Merge(Merge),
}

impl Trace {
    pub fn new(allows_rewrites: bool) -> Trace {
        Trace { allows_rewrites, ..Trace::default() }
    }

    pub(super) fn is_full(&self) -> bool {
        self.terms.nodes().len() > MOST_TERMS || self.conditions.len() > MOST_CONDITIONS
    }

    pub(super) fn variable(&mut self, entry: usize, part: Part, width: u8, value: u64) -> TermId {
        let term = self.terms.fresh(width);
        self.variables.push(Variable { entry, part, term, value: value & lclean_core::term::mask(width) });
        term
    }

    /// `None` if the term is a constant, or too deep to be worth solving.
    pub(super) fn kept(&mut self, term: TermId) -> Option<TermId> {
        for node in &self.terms.nodes()[self.depths.len()..] {
            let deepest = node.arguments().iter().map(|argument| self.depths[argument.index()]).max();
            self.depths.push(deepest.map_or(0, |depth| depth.saturating_add(1)));
        }
        let is_constant = matches!(self.terms[term].op, Op::Const(_));
        (!is_constant && self.depths[term.index()] <= DEEPEST_TERM).then_some(term)
    }

    pub(super) fn assume(&mut self, condition: TermId) {
        if condition != TRUE && condition != FALSE && self.known.insert(condition) {
            self.conditions.push(condition);
        }
    }

    pub(super) fn offer(&mut self, feature: usize, change: Change) {
        let is_hopeless = matches!(change, Change::Satisfy(goal) if goal == FALSE || {
            let opposite = self.terms.not(goal);
            self.known.contains(&opposite)
        });
        if !is_hopeless {
            self.turns.push(Turn { after: self.conditions.len(), feature, change });
        }
    }
}

impl Machine<'_> {
    /// The trace, if it takes more and one of the values depends on the inputs.
    pub(super) fn tracing(&mut self, values: &[Value]) -> Option<&mut Trace> {
        self.trace.as_mut().filter(|trace| values.iter().any(|value| value.term.is_some()) && !trace.is_full())
    }

    /// A value that is worked out from others.
    pub(super) fn derive(&mut self, bits: u64, from: &[Value], term: impl FnOnce(&mut Terms) -> TermId) -> Value {
        let term = self.tracing(from).and_then(|trace| {
            let term = term(&mut trace.terms);
            trace.kept(term)
        });
        Value { bits, term, is_vague: from.iter().any(|value| value.is_vague) }
    }

    /// Fails unless the condition `holds`. Its term is over the values.
    pub(super) fn require(
        &mut self,
        holds: bool,
        fault: Fault,
        about: &[Value],
        condition: impl FnOnce(&mut Terms) -> TermId,
    ) -> Runs<()> {
        if let Some(trace) = self.tracing(about) {
            let condition = condition(&mut trace.terms);
            if holds { trace.assume(condition) } else { trace.unmet = Some(condition) }
        }
        if holds { Ok(()) } else { Err(fault.into()) }
    }

    /// Follows a truth value. The features are those of its being false and true.
    pub(super) fn branch(&mut self, truth: Value, features: [usize; 2]) -> Runs<bool> {
        let outcome = truth.bits != 0;
        if self.is_copying {
            return Ok(outcome);
        }
        if truth.is_vague {
            return Err(Fault::Vague.into());
        }
        let [taken, other] = if outcome { [features[1], features[0]] } else { features };
        if self.is_rare(taken)
            && let Some(trace) = self.tracing(&[truth])
        {
            let term = truth.term(&mut trace.terms, 1);
            let (held, opposite) = (trace.terms.literal(term, outcome), trace.terms.literal(term, !outcome));
            trace.offer(other, Change::Satisfy(opposite));
            trace.assume(held);
        }
        self.note(taken);
        Ok(outcome)
    }

    /// A long loop must not fill the trace.
    pub(super) fn is_rare(&self, feature: usize) -> bool {
        self.counts[feature] < MOST_REPEATS
    }
}
