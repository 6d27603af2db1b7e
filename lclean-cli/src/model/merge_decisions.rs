//! Joins the MC/DC tables of several results. A pair may have one half in each.

use std::collections::{BTreeMap, BTreeSet};

use lclean_config::Criterion;
use rustc_hash::FxHashMap;

use super::{Decision, Label, Status, VectorStatus};

/// `parts` are the decisions of each result, with the ids of the merged labels. Those are updated.
pub fn merge_decisions(parts: &[Vec<Decision>], labels: &mut [Label], is_one_build: bool) -> Vec<Decision> {
    let mut joined: FxHashMap<_, Decision> = FxHashMap::default();
    // By label, the different grounds on which the results may have found it infeasible.
    let mut grounds: BTreeMap<&str, BTreeSet<(String, BTreeSet<u64>)>> = BTreeMap::new();
    for part in parts {
        // A macro can put several like decisions in one place.
        let mut repeats = FxHashMap::default();
        for own in part {
            let place = (&own.file, own.line, own.column, &own.function, &own.conditions, &own.shape);
            let ordinal = *repeats.entry(place).and_modify(|count| *count += 1).or_insert(0);
            let known = joined.entry((place, ordinal)).or_insert_with(|| own.clone());
            known.include(own);
            for label in &own.labels {
                grounds.entry(&label.1).or_default().insert((own.formula(), own.numbers(VectorStatus::Infeasible)));
                if !known.labels.contains(label) {
                    known.labels.push(label.clone());
                }
            }
        }
    }
    let mut decisions: Vec<Decision> = joined.into_values().collect();
    decisions.sort_by(|a, b| a.ids().cmp(b.ids()));

    let covered: BTreeSet<&str> = decisions.iter().flat_map(Decision::covered).collect();
    for label in labels.iter_mut().filter(|label| label.criterion == Criterion::McdcUnique) {
        if covered.contains(label.id.as_str()) {
            label.covered = Some(true);
        }
        // What holds of the pairs of each build need not hold of a pair with a half from each.
        let lacks_the_same =
            grounds.get(label.id.as_str()).is_some_and(|all| all.len() == 1 && all.iter().all(|own| !own.1.is_empty()));
        let is_in_doubt = match label.status {
            Status::Infeasible => !lacks_the_same,
            Status::Duplicate | Status::Subsumed => true,
            Status::Kept | Status::Waived | Status::Excluded => false,
        };
        if is_in_doubt && !is_one_build {
            label.withdraw_verdict();
        }
    }
    decisions
}
