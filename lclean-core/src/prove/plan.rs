//! Encodes a function, splits its labels into parts, and joins the parts' results.

use std::collections::BTreeMap;

use lclean_config::Criterion;
use rustc_hash::FxHashSet;

use super::oracle::Oracle;
use super::part::{Part, Reply, extract};
use super::steps::{self, Candidate, Results};
use super::{Proof, ProofOptions};
use crate::encode::{Cause, Encoding, Goal, encode};
use crate::facts::View;
use crate::ir::{Body, lower};
use crate::labels::{Objectives, Point};
use crate::term::{FALSE, TRUE, TermId, Terms};

/// Labels are compared within a family: one criterion, or `None` for all together.
type Family = Option<Criterion>;

pub(super) struct Plan {
    pub encoding: Encoding,
    /// Which of the guessed invariants were proved.
    assumed: Vec<bool>,
    families: Vec<Family>,
    blocks: Vec<Option<TermId>>,
    pub parts: Vec<Vec<usize>>,
}

impl Plan {
    pub fn new(view: View, options: &ProofOptions, oracle: &mut Oracle) -> Plan {
        let objectives = Objectives::of(view.function(), &options.labels);
        Plan::of_body(view, &objectives, &lower(view, &objectives), &FxHashSet::default(), options, oracle)
    }

    pub fn of_body(
        view: View,
        objectives: &Objectives,
        body: &Body,
        ignored: &FxHashSet<Cause>,
        options: &ProofOptions,
        oracle: &mut Oracle,
    ) -> Plan {
        let encoding = encode(view, body, objectives.labels.len(), ignored);
        let families: Vec<Family> =
            objectives.labels.iter().map(|label| (!options.combine_criteria).then_some(label.criterion)).collect();
        let blocks = objectives.labels.iter().map(|label| encoding.reached.get(&label.anchor).copied()).collect();
        let mut members: BTreeMap<Family, Vec<usize>> = BTreeMap::new();
        families.iter().enumerate().for_each(|(label, &family)| members.entry(family).or_default().push(label));
        let parts = members.values().flat_map(|labels| split(labels, objectives, options.part_labels)).collect();
        let assumed = prove_guesses(&encoding, oracle);
        Plan { encoding, assumed, families, blocks, parts }
    }

    /// The labels with their terms, in a graph of their own.
    pub fn candidates(&self, labels: &[usize]) -> (Terms, Vec<Candidate>) {
        let goals = labels.iter().map(|&label| self.encoding.goals[label]);
        let mut roots: Vec<TermId> =
            goals.flat_map(|goal| [goal.reach, goal.facts, goal.predicate, goal.first_iteration]).collect();
        let mut terms = extract(&self.encoding, &self.assumed, &mut roots);
        let candidates =
            labels.iter().zip(roots.as_chunks().0).map(|(&label, &[reach, facts, predicate, first_iteration])| {
                Candidate::new(&mut terms, label, self.blocks[label], Goal { reach, facts, predicate, first_iteration })
            });
        let candidates = candidates.collect();
        (terms, candidates)
    }

    pub fn solve(&self, part: usize, options: &ProofOptions, oracle: &mut Oracle) -> Results {
        let (terms, candidates) = self.candidates(&self.parts[part]);
        steps::run(terms, candidates, options, oracle)
    }

    /// `results` are in the order of the parts.
    pub fn conclude(&self, results: Vec<Results>, options: &ProofOptions) -> Proof {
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
        proof
    }

    /// Step 2. Trivial labels that are reached together are duplicates. Those before a branch duplicate the pair of
    /// those on its two sides.
    fn relate_trivial(&self, trivial: &[usize], proof: &mut Proof) {
        let mut groups: BTreeMap<Family, BTreeMap<TermId, usize>> = BTreeMap::new();
        for &label in trivial {
            let group = groups.entry(self.families[label]).or_default();
            let first = *group.entry(self.encoding.goals[label].reach).or_insert(label);
            if first != label {
                proof.relations.implications.extend([(first, label), (label, first)]);
            }
        }
        for group in groups.values() {
            let at = |reach: &TermId| group.get(reach).copied();
            for [whole, first, second] in &self.encoding.forks {
                if let (Some(whole), Some(first), Some(second)) = (at(whole), at(first), at(second)) {
                    proof.relations.pairs.push([whole, first, second]);
                }
            }
            proof.at_entry.extend(at(&TRUE));
            proof
                .at_calls
                .extend(self.encoding.only_calls.iter().filter_map(|(callee, reach)| Some((*callee, at(reach)?))));
        }
    }
}

/// Drops guesses until those that are left survive an iteration under each other's assumption.
fn prove_guesses(encoding: &Encoding, oracle: &mut Oracle) -> Vec<bool> {
    let mut assumed = vec![true; encoding.guesses.len()];
    loop {
        let standing: Vec<usize> = (0..assumed.len()).filter(|&index| assumed[index]).collect();
        if standing.is_empty() {
            return assumed;
        }
        let mut broken: Vec<TermId> = standing.iter().map(|&index| encoding.guesses[index].broken).collect();
        let mut part = Part::new(extract(encoding, &assumed, &mut broken), broken.clone(), oracle, false);
        for (&index, broken) in standing.iter().zip(broken) {
            assumed[index] = part.implies(broken, FALSE) == Reply::Proved;
        }
        if standing.iter().all(|&index| assumed[index]) {
            return assumed;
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
