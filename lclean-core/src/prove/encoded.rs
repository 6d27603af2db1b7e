//! A function's formula, with the loop invariants that were proved.

use rustc_hash::FxHashSet;

use super::oracle::Oracle;
use super::part::{Part, extract};
use super::steps::Candidate;
use crate::analysis::View;
use crate::encode::{Encoding, Goal, encode};
use crate::ir::lower;
use crate::labels::Objectives;
use crate::search::Effort;
use crate::term::{TermId, Terms};

pub(super) struct Encoded {
    pub encoding: Encoding,
    /// Which of the guessed invariants were proved.
    assumed: Vec<bool>,
}

impl Encoded {
    /// Guesses that failed in a `stronger` formula of the same function are not tried again.
    pub fn new(encoding: Encoding, stronger: Option<&Encoded>, oracle: &mut Oracle) -> Encoded {
        let count = encoding.guesses.len();
        let hopeful = stronger.map(|other| other.assumed.clone()).filter(|assumed| assumed.len() == count);
        let hopeful = hopeful.unwrap_or_else(|| vec![true; count]);
        Encoded { assumed: sift_guesses(&encoding, hopeful, Test::Proof, oracle), encoding }
    }

    pub fn of(view: View, objectives: &Objectives, stronger: Option<&Encoded>, oracle: &mut Oracle) -> Encoded {
        Encoded::new(encode(view, &lower(&view, objectives), objectives, &FxHashSet::default()), stronger, oracle)
    }

    /// With all its guesses taken on trust, so that it proves nothing before [`Encoded::sift`] has proved them.
    pub fn hopeful(encoding: Encoding) -> Encoded {
        Encoded { assumed: vec![true; encoding.guesses.len()], encoding }
    }

    /// Drops the guesses that fail the test, and says if there were any.
    pub fn sift(&mut self, test: Test, oracle: &mut Oracle) -> bool {
        let left = sift_guesses(&self.encoding, self.assumed.clone(), test, oracle);
        std::mem::replace(&mut self.assumed, left) != self.assumed
    }

    /// Those of the labels that pass the test of being infeasible.
    pub fn infeasible(&self, labels: &[usize], test: Test, oracle: &mut Oracle) -> Vec<usize> {
        if labels.is_empty() {
            return vec![];
        }
        let (terms, candidates) = self.candidates(labels);
        let mut part = Part::new(terms, candidates.iter().map(|each| each.needs).collect(), oracle, false);
        let mut infeasible = Vec::new();
        // Deep labels go first: an example for one of them passes many others.
        for candidate in candidates.iter().rev() {
            if test.rules_out(&mut part, candidate.needs) {
                infeasible.push(candidate.label);
            }
        }
        infeasible.reverse();
        infeasible
    }

    /// The labels with their terms, in a graph of their own.
    pub fn candidates(&self, labels: &[usize]) -> (Terms, Vec<Candidate>) {
        let goals = labels.iter().map(|&label| self.encoding.goals[label]);
        let mut roots: Vec<TermId> =
            goals.flat_map(|goal| [goal.reach, goal.facts, goal.predicate, goal.first_iteration]).collect();
        let mut terms = extract(&self.encoding, &self.assumed, &mut roots);
        let candidates =
            labels.iter().zip(roots.as_chunks().0).map(|(&label, &[reach, facts, predicate, first_iteration])| {
                Candidate::new(
                    &mut terms,
                    label,
                    self.encoding.blocks[label],
                    Goal { reach, facts, predicate, first_iteration },
                )
            });
        let candidates = candidates.collect();
        (terms, candidates)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Test {
    Opinion(Effort),
    Proof,
}

impl Test {
    fn rules_out(self, part: &mut Part, term: TermId) -> bool {
        match self {
            Test::Opinion(effort) => part.seems_impossible(term, effort),
            Test::Proof => part.is_impossible(term),
        }
    }
}

/// Drops guesses until those that are left survive an iteration under each other's assumption.
fn sift_guesses(encoding: &Encoding, mut assumed: Vec<bool>, test: Test, oracle: &mut Oracle) -> Vec<bool> {
    loop {
        let standing: Vec<usize> = (0..assumed.len()).filter(|&index| assumed[index]).collect();
        if standing.is_empty() {
            return assumed;
        }
        let mut broken: Vec<TermId> = standing.iter().map(|&index| encoding.guesses[index].broken).collect();
        let mut part = Part::new(extract(encoding, &assumed, &mut broken), broken.clone(), oracle, false);
        for (&index, broken) in standing.iter().zip(broken) {
            assumed[index] = test.rules_out(&mut part, broken);
        }
        if standing.iter().all(|&index| assumed[index]) {
            return assumed;
        }
    }
}
