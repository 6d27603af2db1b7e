//! Encodes a function, splits its labels into parts, and joins the parts' results.

use std::collections::BTreeMap;

use lclean_config::Criterion;

use super::chains::AcrossCalls;
use super::encoded::Encoded;
use super::oracle::Oracle;
use super::steps::{self, Results};
use super::tracing::trace;
use super::{Mark, Proof, ProofOptions};
use crate::analysis::View;
use crate::labels::{LabelSpec, Objectives, Point};
use crate::term::{TRUE, TermId};
use crate::verdict::Claim;

/// Labels are compared within a family: one criterion, or `None` for all together.
type Family = Option<Criterion>;

pub(super) struct Plan {
    pub objectives: Objectives,
    pub encoded: Encoded,
    families: Vec<Family>,
    pub parts: Vec<Vec<usize>>,
    across_calls: AcrossCalls,
}

impl Plan {
    pub fn new(view: View, options: &ProofOptions, oracle: &mut Oracle) -> Plan {
        let objectives = Objectives::of(view.function(), &options.labels);
        let encoded = Encoded::of(view, &objectives, None, oracle);
        let is_apart = |label: &LabelSpec| !options.combine_criteria || label.is_auxiliary();
        let families: Vec<Family> =
            objectives.labels.iter().map(|label| is_apart(label).then_some(label.criterion)).collect();
        let mut members: BTreeMap<Family, Vec<usize>> = BTreeMap::new();
        for label in (0..families.len()).filter(|&label| !objectives.labels[label].is_pair()) {
            members.entry(families[label]).or_default().push(label);
        }
        let parts = members.values().flat_map(|labels| split(labels, &objectives, options.part_labels)).collect();
        let across_calls = AcrossCalls::find(view, &objectives, &encoded, options, oracle);
        Plan { objectives, encoded, families, parts, across_calls }
    }

    pub fn solve(&self, part: usize, options: &ProofOptions, oracle: &mut Oracle) -> Results {
        // An infeasible label must not subsume another.
        let labels: Vec<usize> =
            self.parts[part].iter().copied().filter(|&label| !self.across_calls.contains(label)).collect();
        let (terms, candidates) = self.encoded.candidates(&labels);
        // Without pairs, vectors serve only the tables, which show no relations.
        if self.objectives.labels[self.parts[part][0]].is_auxiliary()
            && !options.labels.criteria.contains(&Criterion::McdcUnique)
        {
            return steps::run(
                terms,
                candidates,
                &ProofOptions { steps: [true, false, false], ..options.clone() },
                oracle,
            );
        }
        steps::run(terms, candidates, options, oracle)
    }

    /// `results` are in the order of the parts.
    pub fn conclude(&self, view: View, results: Vec<Results>, options: &ProofOptions, oracle: &mut Oracle) -> Proof {
        let (mut proof, mut trivial) = (Proof::default(), Vec::new());
        for part in results {
            proof.relations.infeasible.extend(part.infeasible.into_iter().filter(|_| options.steps[0]));
            proof.undecided.extend(part.undecided);
            proof.relations.implications.extend(part.implications);
            trivial.extend(part.trivial);
        }
        let same_family = |a: &Vec<usize>, b: &Vec<usize>| self.families[a[0]] == self.families[b[0]];
        proof.parts = self.parts.chunk_by(same_family).map(<[_]>::len).max().unwrap_or(0);
        if options.steps[1] {
            self.relate_trivial(&trivial, &mut proof);
        }
        trace(view, options, self, &trivial.into_iter().collect(), &mut proof, oracle);
        if options.steps[0] {
            self.add_across_calls(view, options, &mut proof, oracle);
        }
        proof
    }

    fn add_across_calls(&self, view: View, options: &ProofOptions, proof: &mut Proof, oracle: &mut Oracle) {
        for (label, dependencies) in self.across_calls.trace(view, &self.objectives, options.tracing_work, oracle) {
            proof.relations.infeasible.push(label);
            if !dependencies.is_empty() {
                proof.dependencies.push((Claim::Infeasible(label), dependencies));
            }
        }
    }

    /// Step 2. Trivial labels that are reached together are duplicates. Those before a branch duplicate the pair of
    /// those on its two sides.
    fn relate_trivial(&self, trivial: &[usize], proof: &mut Proof) {
        let mut groups: BTreeMap<Family, BTreeMap<TermId, usize>> = BTreeMap::new();
        for &label in trivial {
            let group = groups.entry(self.families[label]).or_default();
            let first = *group.entry(self.encoded.encoding.goals[label].reach).or_insert(label);
            if first != label {
                proof.relations.implications.extend([(first, label), (label, first)]);
            }
        }
        for group in groups.values() {
            let at = |reach: &TermId| group.get(reach).copied();
            for [whole, first, second] in &self.encoded.encoding.forks {
                if let (Some(whole), Some(first), Some(second)) = (at(whole), at(first), at(second)) {
                    proof.relations.pairs.push([whole, first, second]);
                }
            }
            let calls = self.encoded.encoding.only_calls.iter().map(|&(callee, reach)| (Some(callee), reach));
            let mark = |(callee, reach)| Some(Mark { label: at(&reach)?, callee, dependencies: vec![] });
            proof.marks.extend(calls.chain([(None, TRUE)]).filter_map(mark));
        }
    }
}

/// Parts of about equal size, which keep the labels of one decision or site together where they fit.
fn split(labels: &[usize], objectives: &Objectives, most: usize) -> Vec<Vec<usize>> {
    let size = labels.len().div_ceil(labels.len().div_ceil(most));
    let anchor = |label: usize| -> Point { objectives.labels[label].anchor };
    let mut parts: Vec<Vec<usize>> = Vec::new();
    for together in labels.chunk_by(|&a, &b| anchor(a) == anchor(b)).flat_map(|group| group.chunks(most)) {
        match parts.last_mut().filter(|part| part.len() < size) {
            Some(part) => part.extend(together),
            None => parts.push(together.to_vec()),
        }
    }
    parts
}
