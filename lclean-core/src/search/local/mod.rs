//! A local search on whole words. It carries the value that a failing literal wants down to one variable, changes
//! that, and looks again. Long chains of arithmetic, which defeat the search on gates, cost it a few moves.

mod shared;

use fixedbitset::FixedBitSet;

use crate::term::Model;
use crate::term::{Node, Op, TermId, Terms, mask, odd_inverse};

const MOST_MOVES: usize = 400;
/// Moves end once this many terms have been looked at.
const MOST_WORK: usize = 2_000_000;

pub(super) struct LocalSearch {
    /// By term. The variables keep their values from one question to the next, as questions share their paths.
    values: Vec<u64>,
    changed: Vec<bool>,
    rng: fastrand::Rng,
}

impl Default for LocalSearch {
    fn default() -> Self {
        LocalSearch { values: vec![], changed: vec![], rng: fastrand::Rng::with_seed(1) }
    }
}

impl LocalSearch {
    /// Inputs that give each term its truth value, looked for around `start`.
    pub fn look(&mut self, terms: &Terms, literals: &[(TermId, bool)], start: &Model) -> Option<Model> {
        let cone = terms.cone(literals.iter().map(|literal| literal.0));
        // Most truth variables say that a call returns.
        let known = self.values.len();
        self.values.extend(terms.nodes()[known..].iter().map(|node| u64::from(node.width == 1)));
        self.changed.resize(terms.nodes().len(), false);
        let mut given = vec![(0, 0); terms.variable_count()];
        for &(variable, bits, value) in start {
            let known = &mut given[variable as usize];
            *known = (known.0 | bits, known.1 | value);
        }
        for &term in &cone {
            let (bits, value) = terms.variable(term).map_or((0, 0), |variable| given[variable as usize]);
            self.values[term.index()] = self.evaluate(terms, term) & !bits | value;
        }
        let mut failing = self.failing(literals);
        for _ in 0..MOST_MOVES.min(MOST_WORK / cone.len()) {
            let Some(&(term, value)) = self.rng.choice(&failing) else { return Some(self.model(terms, literals)) };
            let Some((variable, value)) = self.descend(terms, term, value.into()) else { continue };
            let changes = self.set(terms, &cone[cone.partition_point(|&term| term < variable)..], value);
            let now = self.failing(literals);
            // A move that does harm is mostly taken back.
            if now.len() <= failing.len() || self.rng.u8(..16) == 0 {
                failing = now;
            } else {
                for (term, old) in changes {
                    self.values[term.index()] = old;
                }
            }
        }
        None
    }

    fn failing(&self, literals: &[(TermId, bool)]) -> Vec<(TermId, bool)> {
        literals.iter().copied().filter(|&(term, value)| self.value(term) != u64::from(value)).collect()
    }

    fn value(&self, term: TermId) -> u64 {
        self.values[term.index()]
    }

    fn evaluate(&self, terms: &Terms, term: TermId) -> u64 {
        let Node { op, width, args } = terms[term];
        op.apply(width, terms.width(args[0]), args.map(|argument| self.value(argument))).unwrap_or(self.value(term))
    }

    /// Sets the first of the terms, which is a variable, and updates the others. Returns the values that it replaced.
    fn set(&mut self, terms: &Terms, affected: &[TermId], value: u64) -> Vec<(TermId, u64)> {
        let mut changes = Vec::new();
        for &term in affected {
            if changes.is_empty() || terms[term].args.iter().any(|argument| self.changed[argument.index()]) {
                let value = if changes.is_empty() { value } else { self.evaluate(terms, term) };
                let old = std::mem::replace(&mut self.values[term.index()], value);
                self.changed[term.index()] = old != value;
                changes.push((term, old));
            }
        }
        for (term, _) in changes.iter() {
            self.changed[term.index()] = false;
        }
        changes
    }

    /// A variable and a value for it that may give the term the wanted value.
    fn descend(&mut self, terms: &Terms, mut term: TermId, mut wanted: u64) -> Option<(TermId, u64)> {
        // One step that does not suffice by itself, now and then, is the way out of a dead end.
        let strays_at = self.rng.usize(..24);
        let mut depth = 0;
        while terms[term].op.arity() > 0 {
            depth += 1;
            if self.rng.u8(..8) > 0
                && let Some(solved) = self.solve_for_shared(terms, term, wanted)
            {
                (term, wanted) = solved;
                continue;
            }
            let node = terms[term];
            let (now, input) = (node.args.map(|argument| self.value(argument)), terms.width(node.args[0]));
            // The low bits of a product depend only on those of its factors, and often only they matter.
            let is_partial = node.op == Op::Mul && self.rng.bool();
            let mattering =
                if is_partial { u64::MAX >> (self.value(term) ^ wanted | 1).leading_zeros() } else { u64::MAX };
            let (mut exact, mut others) = (Vec::new(), Vec::new());
            for (side, &argument) in node.arguments().iter().enumerate() {
                for value in suggestions(node, side, now, wanted, self.rng.u64(..)) {
                    let value = (value & mattering | now[side] & !mattering) & mask(terms.width(argument));
                    let mut then = now;
                    then[side] = value;
                    if value != now[side] && terms.range(argument).contains(value) {
                        let is_exact =
                            node.op.apply(node.width, input, then).is_some_and(|got| (got ^ wanted) & mattering == 0);
                        if is_exact { &mut exact } else { &mut others }.push((argument, value));
                    }
                }
            }
            let wanders = exact.is_empty() || !others.is_empty() && depth == strays_at;
            let mut options = if wanders { others } else { exact };
            // A variable that is an argument itself tends to have few other uses.
            let is_direct = |option: &(TermId, u64)| terms.variable(option.0).is_some();
            if options.iter().any(is_direct) && self.rng.u8(..8) > 0 {
                options.retain(is_direct);
            }
            (term, wanted) = self.rng.choice(options)?;
        }
        terms.variable(term).map(|_| (term, wanted))
    }

    /// Only the variables that the literals depend on just now, so that the examples can vary the others.
    fn model(&self, terms: &Terms, literals: &[(TermId, bool)]) -> Model {
        let (mut pending, mut seen): (Vec<TermId>, _) =
            (literals.iter().map(|literal| literal.0).collect(), FixedBitSet::with_capacity(terms.nodes().len()));
        let mut model = Model::new();
        while let Some(term) = pending.pop() {
            let node @ Node { op, width, args: [a, b, c] } = terms[term];
            match (op, width, self.value(term)) {
                _ if seen.put(term.index()) => {}
                (Op::Var(variable), _, value) => model.push((variable, mask(width), value)),
                (Op::Ite, ..) => pending.extend([a, if self.value(a) == 1 { b } else { c }]),
                (Op::And, 1, value @ 0) | (Op::Or, 1, value @ 1) => {
                    pending.push(if self.value(a) == value { a } else { b })
                }
                _ => pending.extend(node.arguments()),
            }
        }
        model
    }
}

/// Values for one argument with which the operator may give `wanted`.
fn suggestions(Node { op, width, .. }: Node, side: usize, now: [u64; 3], wanted: u64, random: u64) -> Vec<u64> {
    let (own, other, few) = (now[side], now[usize::from(side == 0)], random >> 60);
    let shift = other.min(63);
    match (op, side) {
        (Op::Ite, 0) => vec![own ^ 1],
        (Op::Ite, _) if (other == 1) == (side == 1) => vec![wanted],
        (Op::Ite, _) => vec![],
        (Op::Not, _) => vec![!wanted],
        (Op::Truncate, _) => vec![wanted, own & !mask(width) | wanted],
        (Op::And, _) => vec![own & !other | wanted],
        (Op::Or, _) => vec![own & other & wanted | wanted & !other],
        (Op::Xor, _) => vec![wanted ^ other],
        (Op::Add | Op::Offset, _) => vec![wanted.wrapping_sub(other)],
        (Op::Sub, 0) => vec![wanted.wrapping_add(other)],
        (Op::Sub, _) => vec![other.wrapping_sub(wanted)],
        (Op::Mul, _) => {
            let zeros = other.trailing_zeros().min(63);
            vec![(wanted >> zeros).wrapping_mul(odd_inverse(other >> zeros | 1)), 1 << zeros.max(1), 1]
        }
        (Op::Udiv | Op::Sdiv, 0) => vec![wanted.wrapping_mul(other), wanted.wrapping_mul(other).wrapping_add(few)],
        (Op::Udiv | Op::Sdiv, _) => vec![other.checked_div(wanted).unwrap_or(other.wrapping_add(1)), few],
        (Op::Urem | Op::Srem, 0) => vec![wanted, other.wrapping_mul(few).wrapping_add(wanted)],
        (Op::Urem | Op::Srem, _) => vec![other.wrapping_sub(wanted), wanted.wrapping_add(few + 1)],
        (Op::Shl, 0) => vec![wanted >> shift],
        (Op::Lshr | Op::Ashr, 0) => vec![wanted << shift | own & mask(shift as u8), wanted << shift],
        (Op::Shl | Op::Lshr | Op::Ashr, _) => {
            let [low, high] =
                [u64::trailing_zeros, u64::leading_zeros].map(|count| count(wanted).abs_diff(count(other)));
            vec![low.into(), high.into(), few]
        }
        (Op::Eq, _) if wanted == 1 => vec![other],
        (Op::Eq | Op::Ult | Op::Slt, _) => {
            let near = [0, 1, u64::MAX, few, few.wrapping_neg()].map(|by| other.wrapping_add(by));
            near.into_iter().chain([0, few, random >> (random & 63)]).collect()
        }
        _ => vec![wanted],
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::testing::evaluate;

    #[test]
    fn it_undoes_the_mixing_of_a_hash() {
        let mut terms = Terms::default();
        let mut hash = terms.fresh(64);
        for shift in [33, 29, 32] {
            let [down, up] =
                [(Op::Lshr, shift), (Op::Shl, 64 - shift)].map(|(op, by)| terms.with_constant(op, hash, by));
            let rotated = terms.binary(Op::Or, down, up);
            let scaled = terms.with_constant(Op::Mul, rotated, 0x9E37_79B1_85EB_CA87);
            let high = terms.with_constant(Op::Lshr, scaled, shift);
            hash = terms.binary(Op::Xor, scaled, high);
        }
        let goal = terms.with_constant(Op::Eq, hash, 0x1234_5678_9ABC_DEF0);
        let model = LocalSearch::default().look(&terms, &[(goal, true)], &Model::new()).unwrap();
        assert_eq!(evaluate(terms.nodes(), &[model[0].2])[goal.index()], 1);
    }

    #[test]
    fn it_solves_a_long_chain_of_sums_and_products() {
        let mut terms = Terms::default();
        let (mut total, mut literals) = (terms.fresh(64), Vec::new());
        for step in 0..30 {
            let (scaled, addend) = (terms.with_constant(Op::Mul, total, 1_000_003), terms.fresh(64));
            total = terms.binary(Op::Add, scaled, addend);
            literals.push((terms.with_constant(Op::Eq, total, 77 + step), true));
        }
        let mut inputs = vec![0; terms.variable_count()];
        let model = LocalSearch::default().look(&terms, &literals[25..], &Model::new()).unwrap();
        for (variable, _, value) in model {
            inputs[variable as usize] = value;
        }
        let values = evaluate(terms.nodes(), &inputs);
        assert!(literals[25..].iter().all(|literal| values[literal.0.index()] == 1));
    }
}
