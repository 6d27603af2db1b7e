//! Holds everything that was proved against what each process covered.

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;
use lclean_core::verdict::{Claim, Relations};

use crate::model::{Contradiction, Entry};

pub struct Audit {
    /// By label: for each claim about it, the labels of which a run that covers it covers one.
    /// For an infeasible label there are none.
    followers: Vec<Vec<Vec<usize>>>,
    /// The labels that a run has covered which can be held to all claims.
    judged: FixedBitSet,
    /// Each label and claim, with the first test that broke it.
    broken: Vec<(usize, usize, String)>,
}

impl Audit {
    pub fn new(relations: &Relations, labels: usize) -> Audit {
        let mut followers = vec![vec![]; labels];
        for claim in relations.claims().collect::<BTreeSet<Claim>>() {
            followers[claim.premise()].push(claim.labels()[1..].to_vec());
        }
        Audit { followers, judged: FixedBitSet::with_capacity(labels), broken: vec![] }
    }

    /// `could_record` tells whether the process had a flag for a label.
    pub fn judge(
        &mut self,
        test: &str,
        covered: &FixedBitSet,
        ended_normally: bool,
        could_record: impl Fn(usize) -> bool,
    ) {
        if ended_normally {
            self.judged.union_with(covered);
        }
        for label in covered.ones() {
            for (claim, followers) in self.followers[label].iter().enumerate() {
                let is_broken = (ended_normally || followers.is_empty())
                    && !followers.iter().any(|&follower| covered[follower])
                    && followers.iter().all(|&follower| could_record(follower));
                if is_broken && !self.broken.iter().any(|known| (known.0, known.1) == (label, claim)) {
                    self.broken.push((label, claim, test.into()));
                }
            }
        }
    }

    pub fn contradictions(&self, entries: &[Entry]) -> Vec<Contradiction> {
        let shown = |index: usize| format!("{} at {}", entries[index].label.title(), entries[index].label.place());
        let contradiction = |(label, claim, test): &(usize, usize, String)| {
            let followers = &self.followers[*label][*claim];
            let lacking = followers.iter().map(|&follower| shown(follower)).collect::<Vec<_>>().join(" or ");
            let fault = if followers.is_empty() {
                "though it was proved infeasible".into()
            } else {
                format!("but not {lacking}")
            };
            Contradiction {
                label: entries[*label].label.id.clone(),
                missing: followers.iter().map(|&follower| entries[follower].label.id.clone()).collect(),
                test: test.clone(),
                message: format!("{} is covered, {fault}", shown(*label)),
            }
        };
        self.broken.iter().map(contradiction).collect()
    }

    /// How many claims the runs could have contradicted. An infeasible label counts if a run came to its line.
    pub fn exercised(&self, entries: &[Entry]) -> usize {
        let line = |index: usize| (&entries[index].label.file, entries[index].label.line);
        let covered = (0..entries.len()).filter(|&index| entries[index].label.covered == Some(true));
        let reached: BTreeSet<_> = covered.map(line).collect();
        let count = |(label, claims): (usize, &Vec<Vec<usize>>)| {
            let is_exercised = |claim: &&Vec<usize>| {
                if claim.is_empty() { reached.contains(&line(label)) } else { self.judged[label] }
            };
            claims.iter().filter(is_exercised).count()
        };
        self.followers.iter().enumerate().map(count).sum()
    }
}
