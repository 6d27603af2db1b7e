//! Picks a few of the inputs that were found, and makes each as plain as it can be.

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;
use lclean_core::term::{mask, signed};
use lclean_core::threads;
use lclean_core::tree::Type;

use super::{Campaign, halves};
use crate::case::Case;
use crate::input::{Choice, Entry, Input, Key, Kind, hash};
use crate::machine::{Machine, argument_source};
use crate::program::{Program, Stance};

/// For making one input plainer.
const MOST_STEPS: u64 = 1_500_000;
const PLAIN_REALS: [f64; 5] = [1.0, -1.0, 0.5, 2.0, 100.0];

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
        while let Some(best) =
            (0..candidates.len()).filter(|&index| !candidates[index].2.is_empty()).max_by_key(|&index| {
                (
                    !candidates[index].0.stubs_out_any(),
                    worth(candidates[index].2.len(), costs[index]),
                    std::cmp::Reverse(index),
                )
            })
        {
            let (input, identity, covered) =
                (candidates[best].0, candidates[best].1, std::mem::take(&mut candidates[best].2));
            let plain = Shrinker { machine: &mut machine, labels: &covered, spent: 0 }.shrink(input.clone());
            let order = (routine, covered.last().copied().unwrap_or(0));
            if let Some(case) = Case::of(&mut machine, &plain, identity, order) {
                cases.push(case);
                for other in &mut candidates {
                    other.2.retain(|label| !covered.contains(label));
                }
            }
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
        for entry in input.entries.clone().into_iter().rev() {
            let parameters = 0..self.machine.routine().parameters.len();
            let is_argument =
                parameters.map(|position| argument_source(0, position)).any(|source| source == entry.key.source);
            match (entry.key.kind, entry.choice) {
                (Kind::Number(ty), Choice::Number(bits)) if entry.is_set => {
                    let is_dropped = self.try_to_drop_element(&mut input, entry.key);
                    if !is_dropped {
                        self.shrink_number(&mut input, entry.key, ty, bits);
                    }
                }
                (_, Choice::Pointer { .. }) if !is_argument && (entry.is_set || !entry.is_rewrite) => {
                    self.try_number(&mut input, entry.key, 0);
                }
                _ => {}
            }
        }
        input
    }

    /// Moves the bytes after this one down over it.
    fn try_to_drop_element(&mut self, input: &mut Input, key: Key) -> bool {
        let next = Key { offset: key.offset + 1, ..key };
        input.entries.iter().any(|entry| entry.key == next && entry.is_set)
            && self.try_change(input, |entry| {
                entry.is_set &= entry.key != key;
                entry.key.offset -=
                    i32::from(Key { offset: key.offset, ..entry.key } == key && entry.key.offset > key.offset);
            })
    }

    fn shrink_number(&mut self, input: &mut Input, key: Key, ty: Type, bits: u64) {
        let plain: Vec<u64> = match ty {
            _ if bits == 0 => return,
            Type::Int { bits: 8, .. } if (bits as u8).is_ascii_graphic() => return,
            Type::Int { bits: width, signed: true } => vec![1, mask(width)],
            Type::Float { bits: 32 } => PLAIN_REALS.map(|real| (real as f32).to_bits().into()).into(),
            Type::Float { .. } => PLAIN_REALS.map(f64::to_bits).into(),
            _ => vec![1],
        };
        if plain.into_iter().any(|each| each == bits || self.try_number(input, key, each)) {
            return;
        }
        let Type::Int { bits: width, signed: is_signed } = ty else { return };
        let is_negative = is_signed && signed(width, bits) < 0;
        let with_sign = |size: u64| if is_negative { size.wrapping_neg() & mask(width) } else { size };
        // First the least power of two that does, which suits flags, and then the least number below that.
        let size = with_sign(bits);
        let mut powers = (1..width).map(|shift| 1 << shift).take_while(|&power| power < size);
        let mut high = powers.find(|&power| self.try_number(input, key, with_sign(power))).unwrap_or(size);
        let mut low = high / 2;
        if high - 1 > low && self.try_number(input, key, with_sign(high - 1)) {
            high -= 1;
            while low + 1 < high {
                let middle = low + (high - low) / 2;
                if self.try_number(input, key, with_sign(middle)) { high = middle } else { low = middle }
            }
        }
    }

    fn try_number(&mut self, input: &mut Input, key: Key, bits: u64) -> bool {
        self.try_change(input, |entry| {
            if entry.key == key {
                entry.set(Choice::Number(bits));
            }
        })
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
