//! Guesses loop invariants of the form "this comparison holds, or that flag has this truth value".
//!
//! The comparisons are those that the function makes, an order among the loop's variables and their first values, and
//! that one is not zero.

use super::loops::Writes;
use super::{Encoder, Frame, State};
use crate::ir::Body;
use crate::term::{FALSE, Op, TRUE, TermId, Terms};

const MOST_FLAGS: usize = 2;
/// Orders are guessed among at most this many variables.
const MOST_ORDERED: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operand {
    /// A live register of the loop's head, by its position.
    Register(usize),
    /// A term of the formula.
    Fixed(TermId),
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Comparison {
    op: Op,
    operands: [Operand; 2],
    holds: bool,
}

/// One of the comparisons holds.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Clause(Vec<Comparison>);

impl Comparison {
    fn negated(self) -> Comparison {
        Comparison { holds: !self.holds, ..self }
    }

    fn term(self, terms: &mut Terms, values: &[TermId]) -> TermId {
        let [a, b] = self.operands.map(|operand| match operand {
            Operand::Register(position) => values[position],
            Operand::Fixed(term) => term,
        });
        let comparison = terms.binary(self.op, a, b);
        terms.literal(comparison, self.holds)
    }
}

impl Clause {
    pub fn holds(&self, terms: &mut Terms, values: &[TermId]) -> TermId {
        let mut any = FALSE;
        for comparison in &self.0 {
            let holds = comparison.term(terms, values);
            any = terms.or(any, holds);
        }
        any
    }
}

impl<'a> Encoder<'a> {
    /// The frame must hold the registers of `state`, which is that at the head of the loop.
    pub(super) fn clauses(
        &mut self,
        frame: &mut Frame<'a>,
        head: usize,
        writes: &Writes,
        entry: &State,
        state: &State,
    ) -> Vec<Clause> {
        let (body, allowed) = (frame.body, self.clauses_allowed(frame));
        if allowed == 0 {
            return vec![];
        }
        let live = &body.blocks[head].live;
        let changing = (0..live.len()).filter(|&position| writes.registers.contains(&live[position]));
        let (mut flags, variables): (Vec<usize>, Vec<usize>) = changing.partition(|&position| {
            is_flag(body, head, live[position], self.out.terms.range(state.values[position]).umax)
        });
        flags.truncate(MOST_FLAGS);

        let mut comparisons = self.comparisons_made(frame, head, writes);
        // A pointer that starts as null and is tested for that serves as a flag too.
        let mut nulls = variables.clone();
        nulls.retain(|&position| {
            self.out.terms.value(entry.values[position]) == Some(0)
                && comparisons.contains(&self.is_zero(position, state))
        });
        comparisons.extend(first_values_as_bounds(&comparisons, &self.out.terms, &variables, entry));
        for &position in flags.iter().chain(&variables) {
            comparisons.push(self.is_zero(position, state).negated());
        }
        comparisons.extend(orders(body, live, &variables));

        flags.extend(nulls.into_iter().take(MOST_FLAGS - flags.len()));
        let mut candidates: Vec<Clause> = comparisons.iter().map(|&comparison| Clause(vec![comparison])).collect();
        for &comparison in &comparisons {
            for &flag in flags.iter().filter(|&&flag| !comparison.operands.contains(&Operand::Register(flag))) {
                let is_clear = self.is_zero(flag, state);
                candidates.extend([is_clear, is_clear.negated()].map(|unless| Clause(vec![comparison, unless])));
            }
        }
        let (terms, mut clauses, mut seen) = (&mut self.out.terms, Vec::new(), vec![TRUE]);
        for clause in candidates {
            let holds = clause.holds(terms, &state.values);
            if clauses.len() < allowed && !seen.contains(&holds) && clause.holds(terms, &entry.values) != FALSE {
                seen.push(holds);
                clauses.push(clause);
            }
        }
        self.count_clauses(frame, clauses.len());
        clauses
    }

    /// Those in and after the loop between a variable that it changes, and another or a value that it leaves alone.
    fn comparisons_made(&mut self, frame: &mut Frame<'a>, head: usize, writes: &Writes) -> Vec<Comparison> {
        let body = frame.body;
        let live = &body.blocks[head].live;
        let tests = body.blocks[head..].iter().flat_map(|block| &block.exits).map(|exit| exit.0);
        let mut comparisons = Vec::new();
        for node in body.terms.cone(tests).into_iter().map(|id| body.terms[id]) {
            if !matches!(node.op, Op::Eq | Op::Ult | Op::Slt) {
                continue;
            }
            let sides = [node.args[0], node.args[1]];
            let changing =
                sides.map(|side| live.iter().position(|&each| each == side && writes.registers.contains(&side)));
            let is_fixed = |side| {
                let mut registers = body.terms.cone([side]).into_iter().filter(|&id| body.terms.variable(id).is_some());
                writes.leave_alone(body, side) && registers.all(|register| live.contains(&register))
            };
            if changing == [None, None] || (0..2).any(|side| changing[side].is_none() && !is_fixed(sides[side])) {
                continue;
            }
            let [a, b] = [0, 1].map(|side| match changing[side] {
                Some(position) => Operand::Register(position),
                None => Operand::Fixed(self.term(frame, sides[side])),
            });
            comparisons.extend([true, false].map(|holds| Comparison { op: node.op, operands: [a, b], holds }));
            if node.op != Op::Eq {
                comparisons.extend([true, false].map(|holds| Comparison { op: node.op, operands: [b, a], holds }));
            }
        }
        comparisons
    }

    fn is_zero(&mut self, position: usize, state: &State) -> Comparison {
        let zero = self.out.terms.constant(self.out.terms.width(state.values[position]), 0);
        Comparison { op: Op::Eq, operands: [Operand::Register(position), Operand::Fixed(zero)], holds: true }
    }
}

/// A flag is at most 1, or the loop gives it constants only.
fn is_flag(body: &Body, head: usize, register: TermId, largest: u64) -> bool {
    largest <= 1 || body.is_set_to_constants(head, register)
}

/// That a variable stays on one side of the value that it starts with, in the order in which the function compares it.
fn first_values_as_bounds(made: &[Comparison], terms: &Terms, variables: &[usize], entry: &State) -> Vec<Comparison> {
    let mut bounds = Vec::new();
    // The range analysis has dealt with constants.
    for &position in
        variables.iter().filter(|&&position| terms.value(entry.values[position]).is_none()).take(MOST_ORDERED)
    {
        let (now, first) = (Operand::Register(position), Operand::Fixed(entry.values[position]));
        if let Some(&Comparison { op, .. }) = made.iter().find(|each| each.op != Op::Eq && each.operands.contains(&now))
        {
            bounds.extend([[now, first], [first, now]].map(|operands| Comparison { op, operands, holds: false }));
        }
    }
    bounds
}

/// That one variable is at most another, with and without sign.
fn orders(body: &Body, live: &[TermId], variables: &[usize]) -> Vec<Comparison> {
    let variables = &variables[..variables.len().min(MOST_ORDERED)];
    let mut orders = Vec::new();
    for &a in variables {
        for &b in variables.iter().filter(|&&b| b != a && body.terms.width(live[a]) == body.terms.width(live[b])) {
            let operands = [a, b].map(Operand::Register);
            orders.extend([Op::Slt, Op::Ult].map(|op| Comparison { op, operands, holds: false }));
        }
    }
    orders
}
