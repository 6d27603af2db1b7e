//! Guesses relations that a loop may keep. Each counts only once it is proved to hold on entry and to survive an
//! iteration.

use std::ops::Range;

use super::clauses::Clause;
use super::facts::Lifetime;
use super::loops::Writes;
use super::{Encoder, Frame, State};
use crate::analysis::Dependency;
use crate::ir::{Body, Instruction};
use crate::term::{FALSE, Op, TRUE, TermId, Terms, signed};

const MOST_BLOCKS: usize = 60;
const MOST_GUESSES: usize = 8;

pub struct Guess {
    /// A variable that says whether the guess is assumed.
    pub assumed: TermId,
    /// The loop is entered, or an iteration ends, in a state where it does not hold.
    pub broken: TermId,
}

/// Counters are named by their position among the live registers of the loop's head.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Relation {
    /// The counter is at most, or at least, a bound, unless it still has its first value.
    Bounded {
        counter: usize,
        first: TermId,
        less: Op,
        bound: TermId,
        at_most: bool,
    },
    /// The sum or the difference of two counters stays as it was.
    InStep {
        counters: [usize; 2],
        op: Op,
        first: TermId,
    },
    Clause(Clause),
}

impl Relation {
    fn holds(&self, terms: &mut Terms, values: &[TermId]) -> TermId {
        match *self {
            Relation::Clause(ref clause) => clause.holds(terms, values),
            Relation::Bounded { counter, first, less, bound, at_most } => {
                let value = values[counter];
                let beyond = if at_most { terms.binary(less, bound, value) } else { terms.binary(less, value, bound) };
                let within = terms.not(beyond);
                let unchanged = if first == bound { FALSE } else { terms.equal(value, first) };
                terms.or(within, unchanged)
            }
            Relation::InStep { counters: [a, b], op, first } => {
                let now = terms.binary(op, values[a], values[b]);
                terms.equal(now, first)
            }
        }
    }
}

impl<'a> Encoder<'a> {
    /// Adds the guesses to the facts of `head`, whose registers the frame must hold.
    pub(super) fn guess(
        &mut self,
        frame: &mut Frame<'a>,
        blocks: Range<usize>,
        writes: &Writes,
        entry: &State,
        head: &mut State,
    ) -> Vec<(usize, Relation)> {
        let body = frame.body;
        let (start, live, blocks) = (blocks.start, &body.blocks[blocks.start].live, &body.blocks[blocks]);
        if blocks.len() > MOST_BLOCKS && self.chain.is_none() || self.subject.doubts(Dependency::Invariants) {
            return vec![];
        }
        let steps = blocks.iter().flat_map(|block| &block.steps).filter_map(|step| {
            let Instruction::Set(register, value) = step.instruction else { return None };
            // `x++` adds to a snapshot of `x`, so any constant addend counts.
            let step = signed(body.terms.width(value), body.terms.split_constant(value).1);
            Some((live.iter().position(|&each| each == register).filter(|_| step != 0)?, step))
        });
        let counters: Vec<(usize, i64)> = steps.collect();

        let mut relations = Vec::new();
        let comparisons = body.terms.cone(blocks.iter().flat_map(|block| &block.exits).map(|exit| exit.0));
        for node in comparisons.into_iter().map(|id| body.terms[id]).filter(|node| matches!(node.op, Op::Ult | Op::Slt))
        {
            for (side, &(counter, step)) in
                [0, 1].into_iter().flat_map(|side| counters.iter().map(move |each| (side, each)))
            {
                let (first, other) = (entry.values[counter], node.args[1 - side]);
                if node.args[side] == live[counter] && writes.leave_alone(body, other) {
                    let bound = self.term(frame, other);
                    // The range analysis has dealt with constant bounds.
                    let bounds = [(bound, step > 0), (first, step < 0)]
                        .into_iter()
                        .filter(|&(bound, _)| self.out.terms.value(bound).is_none());
                    relations.extend(bounds.map(|(bound, at_most)| Relation::Bounded {
                        counter,
                        first,
                        less: node.op,
                        bound,
                        at_most,
                    }));
                }
            }
        }
        for (index, &(a, first_step)) in counters.iter().enumerate().take(MOST_GUESSES) {
            for &(b, second_step) in &counters[..index] {
                if a != b
                    && first_step.unsigned_abs() == second_step.unsigned_abs()
                    && body.terms.width(live[a]) == body.terms.width(live[b])
                {
                    let op = if first_step == second_step { Op::Sub } else { Op::Add };
                    let first = self.out.terms.binary(op, entry.values[a], entry.values[b]);
                    relations.push(Relation::InStep { counters: [a, b], op, first });
                }
            }
        }

        // What one variable loses, another may gain.
        let [growing, shrinking] = [Op::Add, Op::Sub].map(|op| moved_by_variables(body, start, op));
        for (&a, &b) in growing.iter().flat_map(|a| shrinking.iter().map(move |b| (a, b))) {
            if a != b && body.terms.width(live[a]) == body.terms.width(live[b]) {
                let first = self.out.terms.binary(Op::Add, entry.values[a], entry.values[b]);
                relations.push(Relation::InStep { counters: [a, b], op: Op::Add, first });
            }
        }

        let mut distinct: Vec<Relation> = Vec::new();
        for relation in relations {
            if distinct.len() < MOST_GUESSES && !distinct.contains(&relation) {
                distinct.push(relation);
            }
        }
        distinct.extend(self.clauses(frame, start, writes, entry, head).into_iter().map(Relation::Clause));
        let mut guessed = Vec::new();
        for relation in distinct {
            let broken = self.is_broken(&relation, entry);
            let terms = &mut self.out.terms;
            let (assumed, holds) = (terms.fresh(1), relation.holds(terms, &head.values));
            let fact = terms.ite(assumed, holds, TRUE);
            head.context.facts = self.facts.add(terms, head.context.facts, fact, Lifetime::Lasting);
            guessed.push((self.out.guesses.len(), relation));
            self.out.guesses.push(Guess { assumed, broken });
        }
        guessed
    }

    pub(super) fn demand_induction(&mut self, guessed: &[(usize, Relation)], again: &[State]) {
        for (index, relation) in guessed {
            for state in again {
                let broken = self.is_broken(relation, state);
                let guess = &mut self.out.guesses[*index];
                guess.broken = self.out.terms.or(guess.broken, broken);
            }
        }
    }

    /// A run comes to the head of the loop in this state, and the relation does not hold.
    fn is_broken(&mut self, relation: &Relation, state: &State) -> TermId {
        let terms = &mut self.out.terms;
        let holds = relation.holds(terms, &state.values);
        let fails = terms.not(holds);
        let real = terms.and(self.paths.reach(state.context.path), self.facts.all(state.context.facts));
        terms.and(real, fails)
    }
}

/// The positions of the live registers to which the loop adds a variable, or from which it subtracts one.
fn moved_by_variables(body: &Body, head: usize, op: Op) -> Vec<usize> {
    let moved = |instruction: &Instruction| {
        let Instruction::Set(register, value) = *instruction else { return None };
        let node = body.terms[value];
        let is_moved =
            (node.op == op || (node.op, op) == (Op::Offset, Op::Add)) && body.terms.value(node.args[1]).is_none();
        body.blocks[head].live.iter().position(|&each| each == register && is_moved)
    };
    body.in_loop(head).filter_map(moved).collect()
}
