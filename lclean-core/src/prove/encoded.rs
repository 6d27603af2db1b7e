//! A function's formula, with the loop invariants that were proved.

use rustc_hash::FxHashSet;

use super::oracle::Oracle;
use super::part::{Part, Validity, extract};
use super::steps::Candidate;
use crate::analysis::View;
use crate::encode::{Encoding, Goal, encode};
use crate::ir::lower;
use crate::labels::Objectives;
use crate::term::{FALSE, TermId, Terms};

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
        Encoded { assumed: prove_guesses(&encoding, hopeful.unwrap_or_else(|| vec![true; count]), oracle), encoding }
    }

    pub fn of(view: View, objectives: &Objectives, stronger: Option<&Encoded>, oracle: &mut Oracle) -> Encoded {
        Encoded::new(encode(view, &lower(&view, objectives), objectives, &FxHashSet::default()), stronger, oracle)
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

/// Drops guesses until those that are left survive an iteration under each other's assumption.
fn prove_guesses(encoding: &Encoding, mut assumed: Vec<bool>, oracle: &mut Oracle) -> Vec<bool> {
    loop {
        let standing: Vec<usize> = (0..assumed.len()).filter(|&index| assumed[index]).collect();
        if standing.is_empty() {
            return assumed;
        }
        let mut broken: Vec<TermId> = standing.iter().map(|&index| encoding.guesses[index].broken).collect();
        let mut part = Part::new(extract(encoding, &assumed, &mut broken), broken.clone(), oracle, false);
        for (&index, broken) in standing.iter().zip(broken) {
            assumed[index] = part.implies(broken, FALSE) == Validity::Proved;
        }
        if standing.iter().all(|&index| assumed[index]) {
            return assumed;
        }
    }
}
