//! Carries the MC/DC tables of a function from its copies to the report.

use std::collections::{BTreeMap, BTreeSet};

use lclean_core::labels::Objectives;
use lclean_core::labels::mcdc::{Role, Table};
use lclean_core::tree::Source;
use lclean_core::verdict::{Pairing, Relations, Verdict};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::catalog::Group;
use crate::model::{Decision, Entry};

#[derive(Clone, Serialize, Deserialize)]
pub struct Tabled {
    /// With the keys of its labels.
    pub table: Table<u64>,
    /// Without its labels, until they have their ids.
    pub decision: Decision,
}

/// Adds the tables of one copy, unless another copy has the same. `key_of` gives the key of each of its labels.
pub fn add_tables(
    all: &mut Vec<Tabled>,
    objectives: &Objectives,
    (source, function): (&Source, &str),
    key_of: impl Fn(usize) -> u64,
) {
    let earlier = all.len();
    for site in &objectives.tables {
        let table = site.table.renamed(&key_of);
        if all[..earlier].iter().any(|known| known.table == table) {
            continue;
        }
        let at = source.position(source.of_expr(site.root));
        let decision = Decision {
            file: source.file(at).into(),
            line: at.line,
            column: at.column,
            function: function.into(),
            text: source.text(source.of_expr(site.root)),
            conditions: site.conditions.iter().map(|&each| source.text(source.of_expr(each))).collect(),
            shape: table.diagram.clone(),
            labels: vec![],
            vectors: vec![],
            is_fewest: true,
        };
        all.push(Tabled { table, decision });
    }
}

/// What the group's pairs need of its other labels. All are named by their index in the group.
fn pairings(group: &Group) -> Vec<Pairing> {
    let index = indices(&group.labels);
    Pairing::joined(group.tables.iter().flat_map(|each| each.table.renamed(|key| index[&key]).pairings()))
}

/// Adds what follows for the pairs from what holds in all copies. `entries` are the group's.
pub fn relate_pairs(group: &Group, common: &mut Relations, entries: &mut [Entry]) {
    if group.tables.is_empty() {
        return;
    }
    // Nothing is proved of a label in a copy that has its code without it.
    let unlabelled: BTreeSet<usize> = group.copies.iter().flat_map(|copy| copy.unlabelled.iter().copied()).collect();
    let mut pairings = pairings(group);
    pairings.retain(|pairing| !unlabelled.contains(&pairing.label));
    common.add_pairs(&pairings, group.copies[0].options.steps);
    let infeasible: BTreeSet<usize> = common.infeasible.iter().copied().collect();
    for pairing in pairings.iter().filter(|pairing| !infeasible.contains(&pairing.label)) {
        let is_cut_short = pairing.ways.iter().flatten().flatten().any(|&half| entries[half].label.undecided);
        entries[pairing.label].label.undecided = is_cut_short || !pairing.is_exact;
    }
}

/// For each infeasible label of the group, the labels whose proofs show that: itself, or for a pair some of its halves.
pub fn grounds(group: &Group, infeasible_keys: &BTreeSet<u64>) -> BTreeMap<usize, Vec<usize>> {
    let is_infeasible = |label: usize| infeasible_keys.contains(&group.labels[label].key);
    let infeasible = (0..group.labels.len()).filter(|&label| is_infeasible(label));
    let mut grounds: BTreeMap<usize, Vec<usize>> = infeasible.map(|label| (label, vec![label])).collect();
    for pairing in pairings(group) {
        if grounds.remove(&pairing.label).is_some() {
            grounds.extend(pairing.blockers(is_infeasible).map(|blockers| (pairing.label, blockers)));
        }
    }
    grounds
}

/// The decisions with labels to report, once the entries have their final ids. That of a lone condition under `mcdc`
/// would add nothing to its labels.
pub fn conclude(tables: Vec<Tabled>, entries: &[Entry], verdicts: &[Verdict]) -> Vec<Decision> {
    let (index, mut decisions) = (indices(entries), Vec::new());
    for Tabled { table, mut decision } in tables {
        let table = table.renamed(|key| index[&key]);
        let shown = table.labels.iter().filter(|&&(_, own)| !entries[own].hidden);
        decision.labels = shown.map(|&(role, own)| (role, entries[own].label.id.clone())).collect();
        let has_pair = decision.labels.iter().any(|(role, _)| matches!(role, Role::Pair(_)));
        if decision.labels.is_empty() || !has_pair && decision.conditions.len() == 1 {
            continue;
        }
        let is_infeasible = |own: &usize| verdicts[*own] == Verdict::Infeasible;
        if table.is_listed() && table.labels.iter().any(|(_, own)| is_infeasible(own)) {
            for number in 0..table.diagram.vectors() {
                if table.covered_by(&[number].into()).iter().any(is_infeasible) {
                    decision.add_infeasible(number);
                }
            }
        }
        decisions.push(decision);
    }
    decisions
}

pub fn indices(entries: &[Entry]) -> FxHashMap<u64, usize> {
    entries.iter().enumerate().map(|(index, entry)| (entry.key, index)).collect()
}
