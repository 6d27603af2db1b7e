//! Turns the vectors that runs have recorded into the MC/DC labels that they cover.

use std::collections::{BTreeMap, BTreeSet};

use fixedbitset::FixedBitSet;
use lclean_core::labels::mcdc::{Role, Table};
use rustc_hash::FxHashMap;

use super::builds::Manifest;
use super::hits::Units;
use crate::prove::Proofs;
use crate::prove::decisions::indices;

/// By table, the numbers of some of its vectors.
type Ran = BTreeMap<usize, BTreeSet<u64>>;

/// The flags from `first` on are the vectors of a table.
struct Stretch {
    first: u64,
    table: usize,
}

pub struct Vectors {
    /// Those of the proofs, with the indices of their entries.
    tables: Vec<Table>,
    /// By entry, the tables whose first label it is.
    by_label: FxHashMap<usize, Vec<usize>>,
    by_stamp: FxHashMap<String, Vec<Stretch>>,
    by_test: BTreeMap<String, Ran>,
}

/// A pair that the suite covers, and no test alone.
pub struct SplitPair {
    pub label: usize,
    /// Any test of the one and any of the other cover it together. Tests are counted in the order of their names.
    pub halves: [Vec<usize>; 2],
}

impl Vectors {
    pub fn new(proofs: &Proofs) -> Vectors {
        let index = indices(&proofs.entries);
        let tables: Vec<Table> = proofs.tables.iter().map(|each| each.table.renamed(|key| index[&key])).collect();
        let mut by_label: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
        for (number, table) in tables.iter().enumerate() {
            by_label.entry(table.labels[0].1).or_default().push(number);
        }
        Vectors { tables, by_label, by_stamp: FxHashMap::default(), by_test: BTreeMap::new() }
    }

    /// `entry_of` knows the keys that the build gave. The build may have had more criteria than are measured.
    pub fn add_unit(&mut self, manifest: &Manifest, entry_of: impl Fn(u64) -> Option<usize>) {
        let (mut first, mut stretches) = (manifest.keys.len() as u64, Vec::new());
        for built in &manifest.tables {
            let labels: Vec<_> = built.labels.iter().filter_map(|&(role, key)| Some((role, entry_of(key)?))).collect();
            let is_same = |&&table: &&usize| {
                let own = &self.tables[table];
                own.diagram == built.diagram && own.labels.iter().all(|label| labels.contains(label))
            };
            let mut candidates = labels.iter().filter_map(|(_, entry)| self.by_label.get(entry)).flatten();
            stretches.extend(candidates.find(is_same).map(|&table| Stretch { first, table }));
            first = first.saturating_add(built.diagram.vectors());
        }
        self.by_stamp.insert(manifest.stamp.clone(), stretches);
    }

    /// The entries of which a run of this unit tells whether they are covered.
    pub fn recorded(&self, stamp: &str) -> impl Iterator<Item = usize> {
        let stretches = self.by_stamp.get(stamp).into_iter().flatten();
        stretches.flat_map(|stretch| &self.tables[stretch.table].labels).map(|&(_, entry)| entry)
    }

    fn of_run(&self, units: &Units) -> Ran {
        let mut ran = Ran::new();
        for (stamp, flags) in units {
            for &Stretch { first, table } in self.by_stamp.get(stamp).into_iter().flatten() {
                let from_first = &flags[flags.partition_point(|&flag| u64::from(flag) < first)..];
                let numbers = from_first.iter().map(|&flag| u64::from(flag) - first);
                for number in numbers.take_while(|&number| number < self.tables[table].diagram.vectors()) {
                    ran.entry(table).or_default().insert(number);
                }
            }
        }
        ran
    }

    /// Returns the entries that the run covers by its vectors.
    pub fn add_run(&mut self, test: &str, units: &Units) -> Vec<usize> {
        let ran = self.of_run(units);
        let covered = self.covered_by(&ran);
        include(self.by_test.entry(test.into()).or_default(), &ran);
        covered
    }

    /// Its processes may each have one half of a pair.
    pub fn of_test(&self, test: &str) -> Vec<usize> {
        self.by_test.get(test).map_or(vec![], |ran| self.covered_by(ran))
    }

    /// So may the tests.
    pub fn of_suite(&self) -> FixedBitSet {
        let mut all = Ran::new();
        for ran in self.by_test.values() {
            include(&mut all, ran);
        }
        self.covered_by(&all).into_iter().collect()
    }

    /// Enters what ran in the decisions' tables.
    pub fn note(&self, proofs: &mut Proofs) {
        for (test, ran) in &self.by_test {
            for (&table, numbers) in ran {
                for &number in numbers {
                    proofs.tables[table].decision.add_run(number, test);
                }
            }
        }
    }

    pub fn split_pairs(&self) -> Vec<SplitPair> {
        // By pair label, table and approach.
        let mut ways: BTreeMap<(usize, usize, u64), [BTreeSet<usize>; 2]> = BTreeMap::new();
        for (test, ran) in self.by_test.values().enumerate() {
            for (&table, numbers) in ran {
                let Table { diagram, labels } = &self.tables[table];
                for decider in numbers.iter().flat_map(|&number| diagram.vector(number).deciders) {
                    if let Some(&(_, label)) = labels.iter().find(|(role, _)| *role == Role::Pair(decider.condition)) {
                        ways.entry((label, table, decider.approach)).or_default()[usize::from(decider.value)]
                            .insert(test);
                    }
                }
            }
        }
        let in_one_test = ways.iter().filter(|(_, [first, second])| !first.is_disjoint(second));
        let mut done: BTreeSet<usize> = in_one_test.map(|(way, _)| way.0).collect();
        let mut split = Vec::new();
        for ((label, ..), halves) in ways {
            if halves.iter().all(|tests| !tests.is_empty()) && done.insert(label) {
                split.push(SplitPair { label, halves: halves.map(Vec::from_iter) });
            }
        }
        split
    }

    fn covered_by(&self, ran: &Ran) -> Vec<usize> {
        ran.iter().flat_map(|(&table, numbers)| self.tables[table].covered_by(numbers)).collect()
    }
}

fn include(all: &mut Ran, more: &Ran) {
    for (&table, numbers) in more {
        all.entry(table).or_default().extend(numbers);
    }
}
