//! What holds of one function in some of its copies. It needs no tree, so it can be stored.

use std::collections::BTreeSet;

use lclean_core::prove::{Mark, Proof, is_always_traced};
use lclean_core::verdict::{Claim, Relations, Reliance};
use serde::{Deserialize, Serialize};

use super::catalog::{Group, Instance};
use super::decisions::{self, Tabled};
use super::proofs::Side;
use crate::model::{Capped, Entry, Finding, FunctionRecord};

/// Labels are named by their index in `entries`.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Outcome {
    pub file: String,
    pub function: String,
    pub entries: Vec<Entry>,
    pub capped: BTreeSet<Capped>,
    pub tables: Vec<Tabled>,
    /// `None` if there is no proof.
    pub record: Option<FunctionRecord>,
    pub relations: Relations,
    pub findings: Vec<Finding>,
    /// The labels in its entry block, and those in the block of the only call to another function.
    pub entrances: Vec<Side>,
    pub calls: Vec<Side>,
    pub fault: Option<String>,
    /// Another run may prove more.
    pub is_unstable: bool,
}

impl Outcome {
    pub fn of<'p>(group: &Group, proof_of: impl Fn(&Instance) -> Option<&'p Proof>) -> Outcome {
        let proofs: Vec<(&Instance, &Proof)> =
            group.copies.iter().filter_map(|copy| Some((copy, proof_of(copy)?))).collect();
        let mut outcome = Outcome {
            file: group.name().0.into(),
            function: group.name().1.into(),
            entries: group.labels.clone(),
            capped: group.capped.clone(),
            tables: group.tables.clone(),
            fault: proofs.iter().find_map(|(_, proof)| proof.fault.clone()),
            is_unstable: proofs.iter().any(|(_, proof)| !proof.is_repeatable()),
            ..Outcome::default()
        };
        if !proofs.is_empty() {
            outcome.record = Some(record(group, &proofs));
            if outcome.fault.is_none() {
                outcome.relate(group, &proofs);
            }
        }
        // With several copies, another copy's callee could be entered without this call.
        if let (&[(copy, proof)], 1) = (&proofs[..], group.copies.len()) {
            outcome.add_sides(copy, proof);
        }
        outcome
    }

    fn relate(&mut self, group: &Group, proofs: &[(&Instance, &Proof)]) {
        // Nothing is proved of a label in a copy that has its code without it.
        let unproved = group.copies.iter().filter(|copy| copy.labels.is_empty() && !copy.unlabelled.is_empty());
        let mut variants: Vec<_> =
            unproved.map(|copy| (copy.unlabelled.iter().copied().collect(), Relations::default())).collect();
        for &(copy, proof) in proofs {
            for &label in &proof.undecided {
                self.entries[copy.labels[label]].label.undecided = true;
            }
            let (mut relations, rename) = (Relations::default(), |label: usize| copy.labels[label]);
            relations.extend(&proof.relations, rename);
            // The other claims rely on all that the function's record names, which is not repeated for each.
            let is_traced = |(claim, _): &&(Claim, _)| {
                copy.options.traces_all
                    || is_always_traced(*claim, self.entries[rename(claim.premise())].label.criterion)
            };
            let named = proof
                .dependencies
                .iter()
                .filter(is_traced)
                .map(|(claim, own)| (claim.renamed(rename), copy.view.reliance(own)));
            relations.reliance.extend(named.filter(|(_, reliance)| !reliance.is_empty()));
            variants.push((copy.labels.iter().chain(&copy.unlabelled).copied().collect(), relations));
        }
        self.relations = Relations::common(variants);
        decisions::relate_pairs(group, &mut self.relations, &mut self.entries);
    }

    fn add_sides(&mut self, copy: &Instance, proof: &Proof) {
        for Mark { label, callee, dependencies } in &proof.marks {
            let Some(entered) = callee.map_or(Some(copy.view), |symbol| copy.view.only_callee(symbol)) else {
                continue;
            };
            let (label, definition) = (copy.labels[*label], entered.definition());
            let family = (!copy.options.combine_criteria).then_some(self.entries[label].label.criterion);
            let entrance = (definition.source.files[0].clone(), definition.function.name.clone(), family);
            let mut reliance = copy.view.reliance(dependencies);
            reliance.relies_on.insert(self.function.clone());
            let sides = if callee.is_some() { &mut self.calls } else { &mut self.entrances };
            sides.push(Side { entrance, label, reliance });
        }
    }
}

fn record(group: &Group, proofs: &[(&Instance, &Proof)]) -> FunctionRecord {
    let mut reliance = Reliance::default();
    for (copy, _) in proofs {
        reliance.include(&copy.view.reliance(&copy.view.dependencies()));
    }
    let ((file, function), source) = (group.name(), &group.copies[0].view.definition().source);
    FunctionRecord {
        file: file.into(),
        function: function.into(),
        reliance,
        parts: proofs.iter().map(|(_, proof)| proof.parts).max().unwrap_or(0),
        lines: if source.tokens[source.name as usize].position.file == 0 { source.lines() } else { (0, 0) },
        entered: None,
    }
}
