//! Looks for inputs, in rounds. In each, every function with open labels gets a share of steps.
//!
//! Steps are counted, not timed, and a function's share depends only on earlier rounds. So the same seed gives the same
//! inputs on any number of workers, also if the search was stopped and taken up again.

mod fuzzer;
mod hunt;
mod mutators;
mod selection;
mod solving;
mod steering;

use std::cmp::Reverse;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use fixedbitset::FixedBitSet;
use lclean_core::threads;
use lclean_core::verdict::Pairing;
use serde::{Deserialize, Serialize};

use crate::machine::Fault;
use crate::program::{Program, Routine, Stance};
use hunt::{Hunt, Share};

const FIRST_SHARE: u64 = 40_000;
const MOST_DOUBLINGS: u32 = 6;
/// Functions of the unit are stubbed out only once this part of the effort has brought nothing.
const PART_BEFORE_STUBS: u64 = 4;

#[derive(Clone, Copy, Hash, Serialize, Deserialize)]
pub struct SearchOptions {
    pub seed: u64,
    /// A function is given up after this many steps without a new label, times the root of the number of its open ones.
    pub effort: u64,
    /// Mutation alone, which is the reference for what the solver adds.
    pub is_plain: bool,
}

/// The state of the search in one unit.
#[derive(Default, Serialize, Deserialize)]
pub struct Campaign {
    /// By function.
    hunts: Vec<Hunt>,
    round: u32,
    /// What is left of the round at hand.
    shares: Vec<Share>,
    open_before_round: Vec<usize>,
}

/// Why no input was found for a label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// No test can make up its function's arguments.
    Arguments,
    /// Each run that came to it failed, or all runs of its function did.
    Fault(Fault),
    NotFound,
    OutOfTime,
}

impl SearchOptions {
    fn goes_on(self, hunt: &Hunt, open_labels: usize) -> bool {
        hunt.idle_steps < self.effort.saturating_mul((open_labels as u64).isqrt())
    }
}

impl Campaign {
    /// Goes on with the round at hand, or begins the next. No share begins after the deadline. Returns whether there was
    /// anything left to do.
    pub fn work(&mut self, program: &Program, options: SearchOptions, jobs: usize, deadline: Instant) -> bool {
        if self.shares.is_empty() {
            self.plan_round(program, options);
        }
        let mut watched = FixedBitSet::with_capacity(program.stances.len());
        watched.extend(self.open_before_round.iter().copied());
        watched.extend((0..program.stances.len()).filter(|&label| program.is_ruled_out(label)));
        let hunts: Vec<Mutex<&mut Hunt>> = self.hunts.iter_mut().map(Mutex::new).collect();
        let spend = |(): &mut (), share: &Share| {
            if Instant::now() >= deadline {
                return Some(*share);
            }
            let hunt = &mut hunts[share.routine].lock().unwrap_or_else(PoisonError::into_inner);
            fuzzer::run(program, hunt, watched.clone(), *share);
            None
        };
        let had_work = !self.shares.is_empty();
        self.shares = threads::map(jobs, &self.shares, spend).into_iter().flatten().collect();
        had_work
    }

    /// Functions with kept labels go first, and then those with the most steps.
    fn plan_round(&mut self, program: &Program, options: SearchOptions) {
        self.hunts.resize_with(program.routines.len(), Hunt::default);
        let (open, mut ranked) = (self.open(program), Vec::new());
        for (routine, hunt) in self.hunts.iter_mut().enumerate() {
            let labels = targets(program, &program.routines[routine], &open);
            if options.goes_on(hunt, labels.len()) {
                let weight = (labels.len() as u64).isqrt();
                hunt.allows_stubs |= hunt.idle_steps >= options.effort / PART_BEFORE_STUBS * weight;
                let has_kept = labels.iter().any(|&label| program.stances[label] == Stance::Kept);
                let steps = (FIRST_SHARE << self.round.min(MOST_DOUBLINGS)) * weight;
                ranked.push((has_kept, Share { routine, round: self.round, steps, options }));
            }
        }
        ranked.sort_by_key(|(has_kept, share)| Reverse((*has_kept, share.steps)));
        self.shares = ranked.into_iter().map(|(_, share)| share).collect();
        self.open_before_round = open.ones().collect();
        self.round += u32::from(!self.shares.is_empty());
    }

    fn found(&self, program: &Program) -> FixedBitSet {
        let mut found = FixedBitSet::with_capacity(program.stances.len());
        found.extend(self.hunts.iter().flat_map(|hunt| hunt.passed(program.stances.len())));
        found
    }

    /// The wanted labels without an input. In place of a pair stand the halves that could still complete it.
    pub fn open(&self, program: &Program) -> FixedBitSet {
        let (found, mut open) = (self.found(program), FixedBitSet::with_capacity(program.stances.len()));
        open.extend(program.wanted().filter(|&label| !found[label] && !program.is_pair(label)));
        let can_serve = |label: &&usize| program.stances[**label] == Stance::Auxiliary;
        for pairing in program.pairings().filter(|pairing| halves(pairing, &found, &found).is_none()) {
            for way in
                pairing.ways.iter().filter(|way| way.iter().all(|side| side.iter().any(|label| can_serve(&label))))
            {
                let lacking = way.iter().filter(|side| !side.iter().any(|&label| found[label]));
                open.extend(lacking.flatten().filter(can_serve).copied());
            }
        }
        open
    }

    /// Each wanted label, with what has kept the search from it, if anything has.
    pub fn obstacles(&self, program: &Program, options: SearchOptions) -> Vec<(usize, Option<Obstacle>)> {
        let (mut found, open) = (self.found(program), self.open(program));
        let pairs: Vec<Pairing> =
            program.pairings().filter(|pairing| halves(pairing, &found, &found).is_some()).collect();
        found.extend(pairs.iter().map(|pairing| pairing.label));
        let goes_on =
            |(hunt, routine): (&Hunt, &Routine)| options.goes_on(hunt, targets(program, routine, &open).len());
        let is_unfinished: Vec<bool> = self.hunts.iter().zip(&program.routines).map(goes_on).collect();
        let obstacle = |label: usize| {
            let index = program.home_of(label).0;
            let routine = &program.routines[index];
            match is_unfinished.get(index) {
                _ if !program.can_call(routine) => Obstacle::Arguments,
                None | Some(true) => Obstacle::OutOfTime,
                Some(false) => {
                    let (hunt, entry) = (&self.hunts[index], routine.statement_feature(routine.function.body));
                    hunt.fault_at(label).or_else(|| hunt.fault_at(entry)).map_or(Obstacle::NotFound, Obstacle::Fault)
                }
            }
        };
        program.wanted().map(|label| (label, (!found[label]).then(|| obstacle(label)))).collect()
    }
}

/// The open labels that runs of this function are for: its own, and those of callees that no test can call.
fn targets(program: &Program, routine: &Routine, open: &FixedBitSet) -> Vec<usize> {
    let inner = program.callees(routine).filter(|callee| !program.can_call(callee));
    let homes = inner.chain([routine]).filter(|_| program.can_call(routine));
    homes.flat_map(|home| home.labels.clone()).filter(|&label| open[label]).collect()
}

/// Two found labels that make the pair, and if possible such as are `chosen` already.
fn halves(pairing: &Pairing, found: &FixedBitSet, chosen: &FixedBitSet) -> Option<[usize; 2]> {
    let best = |side: &[usize]| side.iter().copied().filter(|&label| found[label]).min_by_key(|&label| !chosen[label]);
    let complete = pairing.ways.iter().filter_map(|[first, second]| Some([best(first)?, best(second)?]));
    complete.min_by_key(|pair| pair.iter().filter(|&&label| !chosen[label]).count())
}

impl Program<'_> {
    pub fn wanted(&self) -> impl Iterator<Item = usize> {
        (0..self.stances.len()).filter(|&label| matches!(self.stances[label], Stance::Kept | Stance::Pruned))
    }

    pub fn is_ruled_out(&self, label: usize) -> bool {
        matches!(self.stances[label], Stance::Forbidden | Stance::Impossible)
    }

    fn is_pair(&self, label: usize) -> bool {
        let (routine, own) = self.home_of(label);
        self.routines[routine].objectives.labels[own].is_pair()
    }

    /// Of the wanted pairs.
    fn pairings(&self) -> impl Iterator<Item = Pairing> {
        let tables = self.routines.iter().flat_map(|routine| {
            routine.objectives.tables.iter().map(|site| site.table.renamed(|own| routine.labels.start + own))
        });
        let is_wanted = |pairing: &Pairing| matches!(self.stances[pairing.label], Stance::Kept | Stance::Pruned);
        tables.flat_map(|table| table.pairings()).filter(is_wanted)
    }
}
