//! Products and quotients are costly to turn into gates. Their relaxed form is exact for easy operands and arbitrary
//! for all others, which is enough for most proofs and most examples.

use super::{FALSE, Node, Op, TRUE, TermId, Terms, mask};

/// Operands below 2^this are easy.
const EASY_BITS: u8 = 5;
/// An operation of at most this width is left as it is.
const CHEAP_WIDTH: u8 = 15;

#[derive(Clone, Copy)]
pub struct Relaxed {
    pub term: TermId,
    /// The operands are easy.
    pub easy: TermId,
    /// The variable that is the result otherwise.
    pub guess: TermId,
}

impl Terms {
    /// `None` if the term is cheap as it is.
    pub fn relax(&mut self, id: TermId) -> Option<Relaxed> {
        let Node { op, width, args: [a, b, _] } = self[id];
        let is_cheap_factor =
            op == Op::Mul && self.value(b).is_some_and(|factor| factor.count_ones() <= 6 || factor == mask(width));
        if !matches!(op, Op::Mul | Op::Udiv | Op::Urem | Op::Sdiv | Op::Srem) || width <= CHEAP_WIDTH || is_cheap_factor
        {
            return None;
        }
        let guess = self.fresh(width);
        let mut relaxed = Relaxed { term: self.plausible(id, guess), easy: FALSE, guess };
        for (applies, result) in self.easy_cases(op, a, b) {
            (relaxed.term, relaxed.easy) = (self.ite(applies, result, relaxed.term), self.or(applies, relaxed.easy));
        }
        Some(relaxed)
    }

    /// The guess if it is within the bounds that the result keeps to, and else some value that is.
    fn plausible(&mut self, id: TermId, guess: TermId) -> TermId {
        let Node { op, width, args: [a, b, _] } = self[id];
        let range = *self.range(id);
        let (guess, zero) = (self.confine(guess, &range), self.constant(width, 0));
        let half = self.with_constant(Op::Lshr, a, 1);
        // The easy cases deal with the divisors 0 and 1.
        let too_large = match op {
            Op::Udiv | Op::Sdiv => self.binary(Op::Ult, half, guess),
            Op::Urem | Op::Srem => {
                let below = self.binary(Op::Ult, guess, b);
                self.not(below)
            }
            _ => return guess,
        };
        let either = self.or(a, b);
        let natural = if matches!(op, Op::Sdiv | Op::Srem) {
            self.with_constant(Op::Ult, either, 1 << (width - 1))
        } else {
            TRUE
        };
        let wrong = self.and(natural, too_large);
        self.ite(wrong, zero, guess)
    }

    /// Conditions on the operands, each with the result under it.
    fn easy_cases(&mut self, op: Op, a: TermId, b: TermId) -> Vec<(TermId, TermId)> {
        let width = self.width(a);
        let [zero, one, minus_one] = [0, 1, u64::MAX].map(|value| self.constant(width, value));
        // Dividing by a constant takes few gates, so the dividend may be longer.
        let divisor_bits =
            self.value(b).filter(|_| op != Op::Mul).map_or(0, |divisor| 64 - divisor.leading_zeros() as u8);
        let bits = (EASY_BITS + divisor_bits).min(CHEAP_WIDTH - 1);
        let [x, y] = [a, b].map(|operand| {
            let low = self.resize(operand, bits, false);
            self.resize(low, if op == Op::Mul { 2 * bits } else { bits + 1 }, false)
        });
        let (either, narrow) = (self.or(a, b), self.binary(op, x, y));
        let small = (self.with_constant(Op::Ult, either, 1 << bits), self.resize(narrow, width, op != Op::Mul));
        let [a_zero, a_one, b_zero, b_one, b_minus_one, same] =
            [(a, zero), (a, one), (b, zero), (b, one), (b, minus_one), (a, b)].map(|(x, y)| self.equal(x, y));
        let negated = self.binary(Op::Sub, zero, a);
        if op == Op::Mul {
            return vec![small, (b_minus_one, negated), (a_one, b), (b_one, a), (self.or(a_zero, b_zero), zero)];
        }
        let (is_signed, is_quotient) = (matches!(op, Op::Sdiv | Op::Srem), matches!(op, Op::Udiv | Op::Sdiv));
        let (below, b_positive) = (self.binary(Op::Ult, a, b), self.binary(Op::Slt, zero, b));
        let proper = if is_signed { self.and(below, b_positive) } else { below };
        let by_minus_one = if is_signed { b_minus_one } else { FALSE };
        let a_negative = if is_signed { self.binary(Op::Slt, a, zero) } else { FALSE };
        let by_zero = self.ite(a_negative, one, minus_one);
        // A later case wins over an earlier one.
        let cases = [
            (by_minus_one, negated, zero),
            (same, one, zero),
            (proper, zero, a),
            (a_zero, zero, zero),
            (b_one, a, zero),
            (b_zero, by_zero, a),
        ];
        [small]
            .into_iter()
            .chain(cases.map(|(applies, quotient, rest)| (applies, if is_quotient { quotient } else { rest })))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::testing::{evaluate, interesting};

    #[test]
    fn a_relaxed_term_is_exact_for_easy_operands_and_for_the_right_guess() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (op, width) in
            [Op::Mul, Op::Udiv, Op::Urem, Op::Sdiv, Op::Srem].into_iter().flat_map(|op| [(op, 32), (op, 64)])
        {
            let mut terms = Terms::default();
            let (a, b) = (terms.fresh(width), terms.fresh(width));
            let constants = [3, 100, 1 << 20 | 0xff, u64::MAX - 6].map(|value| terms.constant(width, value));
            for b in constants.into_iter().chain([b]) {
                let exact = terms.binary(op, a, b);
                let Some(relaxed) = terms.relax(exact) else { continue };
                for _ in 0..500 {
                    let mut inputs: Vec<u64> =
                        (0..terms.variable_count()).map(|_| interesting(&mut rng, width)).collect();
                    let values = evaluate(terms.nodes(), &inputs);
                    let right = values[exact.index()];
                    assert!(
                        values[relaxed.easy.index()] == 0 || values[relaxed.term.index()] == right,
                        "{op:?} {inputs:?}"
                    );
                    inputs[terms.variable(relaxed.guess).unwrap() as usize] = right;
                    assert_eq!(evaluate(terms.nodes(), &inputs)[relaxed.term.index()], right, "{op:?} {inputs:?}");
                }
            }
        }
    }
}
