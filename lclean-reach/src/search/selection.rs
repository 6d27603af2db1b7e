//! Picks a few of the inputs that were found, and makes each as plain as it can be.

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;
use lclean_core::term::{mask, signed};
use lclean_core::threads;
use lclean_core::tree::Type;

use super::{Campaign, halves};
use crate::case::Case;
use crate::input::{Choice, Entry, Input, Kind, hash};
use crate::machine::Machine;
use crate::program::{Program, Stance};

/// For making one input plainer.
const MOST_STEPS: u64 = 1_500_000;

impl Campaign {
    /// Tests for those of the `lacking` labels that have an input, and for all that contradict a verdict. Inputs that
    /// were `tried` are passed over.
    pub fn cases(&self, program: &Program, lacking: &FixedBitSet, tried: &BTreeSet<u64>, jobs: usize) -> Vec<Case> {
        let (found, mut goals) = (self.found(program), FixedBitSet::with_capacity(program.stances.len()));
        goals.extend(
            found.ones().filter(|&label| lacking.contains(label) || program.stances[label] == Stance::Impossible),
        );
        for pairing in program.pairings().filter(|pairing| lacking.contains(pairing.label)) {
            goals.extend(halves(&pairing, &found, &goals).into_iter().flatten());
        }
        // A label is best shown by a call of its own function.
        let mut by_routine: Vec<(usize, Vec<usize>)> = (0..self.hunts.len()).map(|routine| (routine, vec![])).collect();
        for label in goals.ones() {
            let mut candidates = [program.home_of(label).0].into_iter().chain(0..self.hunts.len());
            if let Some(routine) = candidates.find(|&routine| self.hunts[routine].has_passed(label)) {
                by_routine[routine].1.push(label);
            }
        }
        by_routine.retain(|(_, labels)| !labels.is_empty());
        let work =
            |(): &mut (), (routine, labels): &(usize, Vec<usize>)| self.cases_of(program, *routine, labels, tried);
        threads::map_largest_first(jobs, &by_routine, |each| each.1.len() as u64, work).into_iter().flatten().collect()
    }

    fn cases_of(&self, program: &Program, routine: usize, labels: &[usize], tried: &BTreeSet<u64>) -> Vec<Case> {
        let mut watched = FixedBitSet::with_capacity(program.stances.len());
        watched.extend((0..program.stances.len()).filter(|&label| program.stances[label] == Stance::Forbidden));
        watched.extend(labels.iter().copied());
        let mut machine = Machine::new(program, routine, watched);
        let mut candidates: Vec<(&Input, u64, BTreeSet<usize>)> = Vec::new();
        for (input, _) in &self.hunts[routine].corpus {
            let identity = hash((routine, input));
            if !tried.contains(&identity) && machine.run(input).fault().is_none() {
                candidates.push((input, identity, machine.labels().collect()));
            }
        }
        let (mut cases, costs) = (Vec::new(), Vec::from_iter(candidates.iter().map(|each| each.0.cost())));
        // Much for little goes first: a long test is worth as much as two short ones.
        let worth = |labels: usize, cost: u64| 4096 * labels as u64 / (256 + cost);
        while let Some(best) = (0..candidates.len())
            .filter(|&index| !candidates[index].2.is_empty())
            .max_by_key(|&index| (worth(candidates[index].2.len(), costs[index]), std::cmp::Reverse(index)))
        {
            let (input, identity, covered) = candidates[best].clone();
            for other in &mut candidates {
                other.2.retain(|label| !covered.contains(label));
            }
            let plain = Shrinker { machine: &mut machine, labels: &covered, spent: 0 }.shrink(input.clone());
            cases.extend(Case::of(&mut machine, &plain, identity, (routine, covered.last().copied().unwrap_or(0))));
        }
        cases
    }
}

struct Shrinker<'a, 'p> {
    machine: &'a mut Machine<'p>,
    labels: &'a BTreeSet<usize>,
    spent: u64,
}

impl Shrinker<'_, '_> {
    fn shrink(mut self, mut input: Input) -> Input {
        let mut size = input.entries.iter().filter(|entry| entry.is_set).count().next_power_of_two();
        while size > 0 {
            let set: Vec<Entry> = input.entries.iter().copied().filter(|entry| entry.is_set).collect();
            for chunk in set.rchunks(size) {
                self.try_change(&mut input, |entry| entry.is_set &= chunk.iter().all(|other| other.key != entry.key));
            }
            size /= 2;
        }
        for Entry { key, choice, is_set, is_rewrite } in input.entries.clone().into_iter().rev() {
            let is_argument =
                (0..self.machine.routine().parameters.len()).any(|index| key.source == hash(("argument", index)));
            let plainer = match (key.kind, choice) {
                (Kind::Number(ty), Choice::Number(bits)) if is_set => plainer_numbers(ty, bits),
                (_, Choice::Pointer { .. }) if !is_argument && (is_set || !is_rewrite) => vec![0],
                _ => vec![],
            };
            for bits in plainer {
                let replace = |entry: &mut Entry| {
                    if entry.key == key {
                        entry.set(Choice::Number(bits))
                    }
                };
                if self.try_change(&mut input, replace) {
                    break;
                }
            }
        }
        input
    }

    /// Keeps the change if the run still passes and covers the labels.
    fn try_change(&mut self, input: &mut Input, change: impl FnMut(&mut Entry)) -> bool {
        if self.spent > MOST_STEPS {
            return false;
        }
        let mut changed = input.clone();
        changed.entries.iter_mut().for_each(change);
        let end = self.machine.run(&changed);
        self.spent += self.machine.steps + changed.entries.len() as u64;
        let is_as_good = end.fault().is_none() && self.labels.iter().all(|&label| self.machine.counts[label] > 0);
        if is_as_good {
            *input = self.machine.input_used(end);
        }
        is_as_good
    }
}

/// The plainest first.
fn plainer_numbers(ty: Type, bits: u64) -> Vec<u64> {
    let candidates = match ty {
        Type::Int { bits: 8, .. } if (bits as u8).is_ascii_graphic() => vec![],
        Type::Int { bits: width, .. } => {
            let size = signed(width, bits).unsigned_abs();
            let smaller = [1, -1, 2, 3, 4, 8, 16, 100, 256, 1000, 1 << 16, 1 << 20].into_iter();
            smaller.filter(|each: &i64| each.unsigned_abs() < size).map(|each| each as u64 & mask(width)).collect()
        }
        Type::Float { bits: 32 } => [1f32, -1.0, 0.5, 2.0, 100.0].map(|real| real.to_bits().into()).into(),
        Type::Float { .. } => [1f64, -1.0, 0.5, 2.0, 100.0].map(f64::to_bits).into(),
        _ => vec![],
    };
    candidates.into_iter().take_while(|&each| each != bits).collect()
}
