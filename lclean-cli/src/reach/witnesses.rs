//! Finds out which of the confirmed tests are needed, and which labels each stands for.

use std::collections::{BTreeMap, BTreeSet};

use lclean_core::labels::mcdc::{Role, Table};
use lclean_reach::Case;

use super::confirm::Covered;

/// By label, the indices of its test and, for a pair, of the test with the other half.
pub type Assignment = BTreeMap<usize, (usize, Option<usize>)>;

/// `wanted` gives the function of each label that wants a test. No test is named that others make needless.
pub fn assign(tests: &[(Case, Covered)], wanted: &BTreeMap<usize, &str>, tables: &[Table]) -> Assignment {
    let mut candidates: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (index, (_, covered)) in tests.iter().enumerate() {
        for &label in covered.labels.iter().filter(|label| wanted.contains_key(label)) {
            candidates.entry(label).or_default().push(index);
        }
    }
    let mut labels_of = vec![vec![]; tests.len()];
    for (label, own) in &mut candidates {
        // A label is best shown with the unit's real functions, and then by a call of its own.
        let flaws = |test: &usize| (tests[*test].0.stubs_out, tests[*test].0.function != wanted[label]);
        let fewest = own.iter().map(flaws).min();
        own.retain(|test| Some(flaws(test)) == fewest);
        for &test in own.iter() {
            labels_of[test].push(*label);
        }
    }
    let (mut witnesses, mut needed) = (Assignment::new(), BTreeSet::new());
    for (index, table) in tables.iter().enumerate() {
        for &(role, label) in &table.labels {
            if matches!(role, Role::Pair(_))
                && wanted.contains_key(&label)
                && !candidates.contains_key(&label)
                && let Some([first, second]) = pair(tests, (index, table), label, &needed)
            {
                needed.extend([first, second]);
                witnesses.insert(label, (first, Some(second)));
            }
        }
    }
    let mut longest_first = Vec::from_iter((0..tests.len()).filter(|test| !needed.contains(test)));
    longest_first.sort_by_key(|&test| std::cmp::Reverse(tests[test].0.lines()));
    for test in longest_first {
        if labels_of[test].iter().all(|label| candidates[label].len() > 1) {
            for label in &labels_of[test] {
                candidates.entry(*label).or_default().retain(|&other| other != test);
            }
        }
    }
    for (label, own) in candidates {
        witnesses.extend(own.into_iter().min_by_key(|&test| tests[test].0.lines()).map(|test| (label, (test, None))));
    }
    witnesses
}

/// Two tests that cover the label together, and if possible such as are `needed` anyway.
fn pair(
    tests: &[(Case, Covered)],
    (index, table): (usize, &Table),
    label: usize,
    needed: &BTreeSet<usize>,
) -> Option<[usize; 2]> {
    let mut by_vector: BTreeMap<u64, usize> = BTreeMap::new();
    for (test, (_, covered)) in tests.iter().enumerate() {
        for &vector in covered.vectors.get(&index).into_iter().flatten() {
            let best = by_vector.entry(vector).or_insert(test);
            *best = if needed.contains(&test) { test } else { *best };
        }
    }
    let mut ran = Vec::from_iter(by_vector);
    ran.sort_by_key(|(_, test)| !needed.contains(test));
    let mut pairs = (0..ran.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
    pairs
        .find(|pair| table.covered_by(&pair.map(|each| ran[each].0).into()).contains(&label))
        .map(|pair| pair.map(|each| ran[each].1))
}
