//! Holds everything that was proved against what each process covered.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{Contradiction, TestRun, Tested};
use crate::prove::Proofs;

pub struct Process {
    pub name: String,
    pub ended_normally: bool,
    pub covered: BTreeSet<usize>,
}

pub fn audit(proofs: &Proofs, processes: &[Process]) -> Tested {
    let (relations, label) = (&proofs.relations, |index: usize| &proofs.entries[index].label);
    // Each fact says: a run that covers this label covers one of those. For an infeasible label there are none.
    let mut facts: Vec<(usize, Vec<usize>)> = relations.infeasible.iter().map(|&dead| (dead, vec![])).collect();
    facts.extend(relations.implications.iter().map(|&(first, second)| (first, vec![second])));
    facts.extend(
        relations.pairs.iter().flat_map(|&[whole, a, b]| [(whole, vec![a, b]), (a, vec![whole]), (b, vec![whole])]),
    );
    facts.retain(|(_, followers)| followers.iter().all(|&follower| label(follower).covered.is_some()));
    facts.sort();
    facts.dedup();

    let (mut tested, mut exercised, mut broken) = (Tested::default(), BTreeSet::new(), BTreeSet::new());
    let shown = |index: usize| format!("{} at {}", label(index).title(), label(index).place());
    for (process, &covered) in
        processes.iter().flat_map(|process| process.covered.iter().map(move |covered| (process, covered)))
    {
        let first = facts.partition_point(|fact| fact.0 < covered);
        for (index, (_, followers)) in facts.iter().enumerate().skip(first).take_while(|(_, fact)| fact.0 == covered) {
            if !process.ended_normally && !followers.is_empty() {
                continue;
            }
            exercised.insert(index);
            if !followers.iter().any(|follower| process.covered.contains(follower)) && broken.insert(index) {
                let lacking = followers.iter().map(|&follower| shown(follower)).collect::<Vec<_>>().join(" or ");
                let fault = if followers.is_empty() {
                    "though it was proved infeasible".into()
                } else {
                    format!("but not {lacking}")
                };
                tested.contradictions.push(Contradiction {
                    label: label(covered).id.clone(),
                    missing: followers.iter().map(|&follower| label(follower).id.clone()).collect(),
                    test: process.name.clone(),
                    message: format!("{} is covered, {fault}", shown(covered)),
                });
            }
        }
    }
    // An infeasible label was put to the test if a run came to its line.
    let line = |index: usize| (&label(index).file, label(index).line);
    let reached: BTreeSet<_> =
        (0..proofs.entries.len()).filter(|&index| label(index).covered == Some(true)).map(line).collect();
    exercised
        .extend((0..facts.len()).filter(|&index| facts[index].1.is_empty() && reached.contains(&line(facts[index].0))));

    let mut by_name: BTreeMap<&str, Vec<&Process>> = BTreeMap::new();
    processes.iter().for_each(|process| by_name.entry(&process.name).or_default().push(process));
    let tests = by_name.into_iter().map(|(name, own)| TestRun {
        name: name.into(),
        processes: own.len(),
        unjudged: own.iter().filter(|process| !process.ended_normally).count(),
        covered: own
            .iter()
            .flat_map(|process| &process.covered)
            .filter(|&&index| !proofs.entries[index].hidden)
            .collect::<BTreeSet<_>>()
            .len(),
    });
    Tested { tests: tests.collect(), exercised: exercised.len(), ..tested }
}
