//! What the search knows of one function, and how a run adds to that.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::SearchOptions;
use crate::input::Input;
use crate::machine::{End, Fault, Machine, Trace};
use crate::program::{Program, Stance};

/// What setting up a run costs, and how much slower a traced step is.
const STEPS_FOR_A_RUN: u64 = 60;
const TRACED_STEP: u64 = 8;

#[derive(Default, Serialize, Deserialize)]
pub struct Hunt {
    /// Each input did something new. With how often it was worked on.
    pub corpus: Vec<(Input, usize)>,
    /// Since the last new label.
    pub idle_steps: u64,
    pub allows_stubs: bool,
    seen: FxHashMap<usize, Seen>,
}

/// What runs have done with one feature.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Seen {
    /// A bit for each order of magnitude of how often a run without a fault had it.
    counts: u8,
    fault: Option<Fault>,
}

/// One function's part of a round.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Share {
    pub routine: usize,
    pub round: u32,
    pub steps: u64,
    pub options: SearchOptions,
}

/// A hunt at work.
pub struct Hunter<'p, 'h> {
    pub machine: Machine<'p>,
    pub hunt: &'h mut Hunt,
    pub share: Share,
    pub spent: u64,
    pub last_end: End,
    /// By feature, how often the solver was asked for it in this round.
    pub attempts: FxHashMap<usize, u32>,
    /// The labels of the function that are still open.
    left: usize,
}

impl Hunt {
    /// The labels that a run without a fault has covered.
    pub fn passed(&self, labels: usize) -> impl Iterator<Item = usize> {
        self.seen.iter().filter(move |&(&feature, seen)| feature < labels && seen.counts != 0).map(|(&label, _)| label)
    }

    pub fn has_passed(&self, feature: usize) -> bool {
        self.seen.get(&feature).is_some_and(|seen| seen.counts != 0)
    }

    /// If only runs with a fault have had the feature, the last of those faults.
    pub fn fault_at(&self, feature: usize) -> Option<Fault> {
        self.seen.get(&feature).filter(|seen| seen.counts == 0)?.fault
    }
}

impl<'p, 'h> Hunter<'p, 'h> {
    pub fn new(program: &'p Program<'p>, hunt: &'h mut Hunt, watched: FixedBitSet, share: Share) -> Self {
        let mut targets = super::targets(program, &program.routines[share.routine], &watched);
        targets.retain(|&label| !program.is_ruled_out(label));
        let machine = Machine::new(program, share.routine, watched);
        let last_end = End::Failed(Fault::TooLong);
        Hunter { machine, hunt, share, spent: 0, last_end, attempts: FxHashMap::default(), left: targets.len() }
    }

    pub fn spend(&mut self, steps: u64) {
        self.spent += steps;
        self.hunt.idle_steps += steps;
    }

    /// Work that has begun goes on until it `must_stop`.
    pub fn is_spent(&self) -> bool {
        self.spent >= self.share.steps || self.left == 0
    }

    pub fn must_stop(&self) -> bool {
        self.spent >= 8 * self.share.steps || self.left == 0
    }

    /// Runs an input, and says whether it did something new.
    pub fn try_input(&mut self, input: &Input) -> bool {
        self.last_end = self.machine.run(input);
        self.spend(self.machine.steps + STEPS_FOR_A_RUN + input.entries.len() as u64);
        let (routine, stances, mut is_new) = (self.machine.routine(), &self.machine.program.stances, false);
        for &feature in &self.machine.features {
            let seen = self.hunt.seen.entry(feature).or_default();
            if let Some(fault) = self.last_end.fault() {
                is_new |= seen.counts == 0 && seen.fault.replace(fault).is_none();
                continue;
            }
            if seen.counts == 0 && stances.get(feature).is_some_and(|&stance| stance != Stance::Impossible) {
                self.hunt.idle_steps = 0;
                self.left -= usize::from(routine.labels.contains(&feature) && self.left > 0);
            }
            let count = if routine.features.contains(&feature) { self.machine.counts[feature] } else { 1 };
            let magnitude = 1 << [1, 2, 3, 4, 8, 16, 64].partition_point(|&most| most < count);
            is_new |= seen.counts & magnitude == 0;
            seen.counts |= magnitude;
        }
        is_new
    }

    pub fn trace(&mut self, input: &Input, allows_rewrites: bool) -> (Trace, Input) {
        self.machine.trace = Some(Trace::new(allows_rewrites));
        self.last_end = self.machine.run(input);
        let trace = self.machine.trace.take().unwrap_or_default();
        self.spend(2 * self.machine.steps + TRACED_STEP * trace.terms.nodes().len() as u64 + STEPS_FOR_A_RUN);
        (trace, self.machine.input_used(self.last_end))
    }

    /// The position among the last run's features of the last one that is worth a run without a fault.
    pub fn frontier(&self) -> Option<usize> {
        let (routine, labels) = (self.machine.routine(), self.machine.program.stances.len());
        let matters = |feature: usize| feature < labels || routine.features.contains(&feature);
        self.machine.features.iter().rposition(|&feature| matters(feature) && !self.hunt.has_passed(feature))
    }
}
