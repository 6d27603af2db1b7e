//! What each test adds, and what the runs suggest beyond the proofs. A suggestion never prunes a label or fails a gate.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use fixedbitset::FixedBitSet;
use serde::Serialize;

use super::SplitPair;
use crate::model::{Label, Status, VERSION};

#[derive(Serialize)]
pub struct Suite<'a> {
    version: u32,
    /// The feasible objectives that the tests cover.
    pub covered: usize,
    /// Together they cover all of those, and none can be left out.
    pub keep: Vec<KeptTest<'a>>,
    /// They add nothing to those.
    pub redundant: Vec<&'a str>,
    pub likely: Vec<Likely<'a>>,
}

#[derive(Serialize)]
pub struct KeptTest<'a> {
    pub name: &'a str,
    /// The objectives that no test before it covers.
    pub adds: usize,
}

#[derive(Serialize)]
pub struct Likely<'a> {
    /// `duplicate` if the same tests cover both, and `subsumed` if all that cover the other cover this one.
    pub status: Status,
    pub label: &'a Label,
    pub other: &'a Label,
}

/// Each test comes with the indices of the labels that it covers.
pub fn analyse<'a>(labels: &'a [Label], tests: &'a [(String, FixedBitSet)], pairs: &[SplitPair]) -> Suite<'a> {
    let feasible: FixedBitSet = (0..labels.len()).filter(|&label| labels[label].is_feasible()).collect();
    let sets: Vec<FixedBitSet> = tests.iter().map(|(_, set)| set & &feasible).collect();
    // Each half of a pair that takes two tests is one more thing to cover.
    let pairs: Vec<&SplitPair> = pairs.iter().filter(|pair| feasible.contains(pair.label)).collect();
    let mut with_halves = sets.clone();
    for (half, owners) in pairs.iter().flat_map(|pair| &pair.halves).enumerate() {
        for &test in owners {
            with_halves[test].grow_and_insert(labels.len() + half);
        }
    }
    let chosen = small_cover(&with_halves);
    let (mut reached, mut covered, mut keep) = (FixedBitSet::new(), 0, Vec::new());
    for &test in &chosen {
        reached.union_with(&with_halves[test]);
        let has_both = |pair: &usize| (0..2).all(|half| reached.contains(labels.len() + 2 * pair + half));
        let so_far = reached.intersection_count(&feasible) + (0..pairs.len()).filter(has_both).count();
        keep.push(KeptTest { name: &tests[test].0, adds: so_far - covered });
        covered = so_far;
    }
    let is_chosen: FixedBitSet = chosen.iter().copied().collect();
    let redundant = (0..tests.len()).filter(|&test| !is_chosen.contains(test)).map(|test| tests[test].0.as_str());
    Suite { version: VERSION, covered, keep, redundant: redundant.collect(), likely: likely(labels, &sets) }
}

/// Takes the test that adds most until none adds anything, and then drops those that later ones have made needless.
fn small_cover(sets: &[FixedBitSet]) -> Vec<usize> {
    // What a test adds can only shrink, so an old count is an upper bound.
    let mut queue: BinaryHeap<_> =
        sets.iter().enumerate().map(|(test, set)| (set.count_ones(..), Reverse(test))).collect();
    let (mut covered, mut chosen) = (FixedBitSet::new(), Vec::new());
    while let Some((bound @ 1.., Reverse(test))) = queue.pop() {
        let adds = sets[test].difference_count(&covered);
        if adds < bound {
            queue.push((adds, Reverse(test)));
        } else {
            covered.union_with(&sets[test]);
            chosen.push(test);
        }
    }
    let mut times = vec![0; covered.len()];
    for label in chosen.iter().flat_map(|&test| sets[test].ones()) {
        times[label] += 1;
    }
    for position in (0..chosen.len()).rev() {
        if sets[chosen[position]].ones().all(|label| times[label] > 1) {
            for label in sets[chosen.remove(position)].ones() {
                times[label] -= 1;
            }
        }
    }
    chosen
}

/// Compares the covered, kept labels of each function and criterion by the tests that cover them.
fn likely<'a>(labels: &'a [Label], sets: &[FixedBitSet]) -> Vec<Likely<'a>> {
    let mut distinct: Vec<&FixedBitSet> = sets.iter().collect();
    distinct.sort();
    distinct.dedup();
    let mut families: BTreeMap<_, Vec<(&Label, FixedBitSet)>> = BTreeMap::new();
    for (index, label) in labels.iter().enumerate().filter(|(_, label)| label.status == Status::Kept) {
        let mut tests = FixedBitSet::with_capacity(distinct.len());
        tests.extend((0..distinct.len()).filter(|&test| distinct[test].contains(index)));
        // One run can tell nothing apart.
        if !tests.is_clear() && distinct.len() > 1 {
            families.entry((&label.file, &label.function, label.criterion)).or_default().push((label, tests));
        }
    }
    let mut found = Vec::new();
    for family in families.values() {
        for (position, (label, tests)) in family.iter().enumerate() {
            let twin =
                family[..position].iter().find(|other| other.1 == *tests).map(|other| (Status::Duplicate, other.0));
            let rarer = || {
                family
                    .iter()
                    .filter(|other| other.1 != *tests && other.1.is_subset(tests))
                    .min_by_key(|other| other.1.count_ones(..))
            };
            let relation = twin.or_else(|| Some((Status::Subsumed, rarer()?.0)));
            found.extend(relation.map(|(status, other)| Likely { status, label, other }));
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_test_is_dropped_once_smaller_ones_cover_it() {
        let sets = [&[0, 1, 2, 3][..], &[0, 1, 4], &[2, 3, 5], &[4], &[]].map(|set| set.iter().copied().collect());
        assert_eq!(small_cover(&sets), [1, 2]);
    }
}
