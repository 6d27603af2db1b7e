//! The rewrite rules for equations. A mutant's label compares two terms that differ in one place, so most rules take
//! away what the two sides share.

use super::{FALSE, Node, Op, TRUE, TermId, Terms, mask};

impl Terms {
    pub(super) fn rewrite_equality(&mut self, a: TermId, b: TermId) -> Option<TermId> {
        if a == b {
            return Some(TRUE);
        }
        if self.width(a) == 1 {
            let different = self.binary(Op::Xor, a, b);
            return Some(self.not(different));
        }
        if let Some(constant) = self.value(b) {
            return self.rewrite_equal_to_constant(a, constant);
        }
        self.compare_parts(a, b)
            .or_else(|| self.cancel_flip(a, b))
            .or_else(|| self.compare_arms(a, b))
            .or_else(|| self.cancel_addends(a, b))
            .or_else(|| self.gather_constants(a, b))
    }

    fn gather_constants(&mut self, a: TermId, b: TermId) -> Option<TermId> {
        let ((x, first), (y, second)) = (self.split_constant(a), self.split_constant(b));
        (first != 0 && second != 0).then(|| {
            let moved = self.with_constant(Op::Add, x, first.wrapping_sub(second));
            self.equal(moved, y)
        })
    }

    /// Both sides apply the same one-to-one operation.
    fn compare_parts(&mut self, a: TermId, b: TermId) -> Option<TermId> {
        let (left, right) = (self[a], self[b]);
        let ([w, x, _], [y, z, _]) = (left.args, right.args);
        let (first, second) = match (left.op, right.op) {
            (Op::ZeroExtend, Op::ZeroExtend) | (Op::SignExtend, Op::SignExtend) | (Op::Not, Op::Not) => (w, y),
            (Op::Xor, Op::Xor) if w == y || w == z => (x, if w == y { z } else { y }),
            (Op::Xor, Op::Xor) if x == y || x == z => (w, if x == y { z } else { y }),
            (Op::Mul, Op::Mul) if x == z && self.value(x).is_some_and(|factor| factor % 2 == 1) => (w, y),
            _ => return None,
        };
        (self.width(first) == self.width(second)).then(|| self.equal(first, second))
    }

    /// `x == x ^ y` says that `y` is zero. A term is newer than its arguments, so it is on the right.
    fn cancel_flip(&mut self, a: TermId, b: TermId) -> Option<TermId> {
        let Node { op: Op::Xor, args: [x, y, _], .. } = self[b] else { return None };
        (a == x || a == y).then(|| self.with_constant(Op::Eq, if a == x { y } else { x }, 0))
    }

    /// Only where one arm settles it, so that the term does not grow.
    fn compare_arms(&mut self, a: TermId, b: TermId) -> Option<TermId> {
        let Node { op: Op::Ite, args: [condition, then, otherwise], .. } = self[b] else { return None };
        let arms = match self[a] {
            Node { op: Op::Ite, args: [same, then, otherwise], .. } if same == condition => [then, otherwise],
            _ => [a, a],
        };
        (arms[0] == then || arms[1] == otherwise).then(|| {
            let (then, otherwise) = (self.equal(arms[0], then), self.equal(arms[1], otherwise));
            self.ite(condition, then, otherwise)
        })
    }

    fn rewrite_equal_to_constant(&mut self, a: TermId, constant: u64) -> Option<TermId> {
        let Node { op, width, args: [x, y, z] } = self[a];
        Some(match op {
            Op::Add | Op::Offset => self.with_constant(Op::Eq, x, constant.wrapping_sub(self.value(y)?)),
            Op::Sub | Op::Xor if constant == 0 => self.equal(x, y),
            Op::Not => self.with_constant(Op::Eq, x, !constant),
            Op::Mul => return self.solve_multiple(x, self.value(y)?, constant),
            Op::ZeroExtend | Op::SignExtend => {
                let narrow = self.width(x);
                let fits = op.apply(width, narrow, [constant & mask(narrow), 0, 0]) == Some(constant);
                if fits { self.with_constant(Op::Eq, x, constant) } else { FALSE }
            }
            // Only where one arm settles it, so that the term does not grow.
            Op::Ite if [y, z].iter().any(|&arm| self.value(arm).is_some() || !self.range(arm).contains(constant)) => {
                let (then, otherwise) =
                    (self.with_constant(Op::Eq, y, constant), self.with_constant(Op::Eq, z, constant));
                self.ite(x, then, otherwise)
            }
            _ => return None,
        })
    }

    /// `term * factor == product` without the multiplication. The factor's trailing zeros shift the high bits out.
    fn solve_multiple(&mut self, term: TermId, factor: u64, product: u64) -> Option<TermId> {
        let zeros = (factor != 0).then(|| factor.trailing_zeros())?;
        if product.trailing_zeros() < zeros {
            return Some(FALSE);
        }
        let kept = mask(self.width(term) - zeros as u8);
        let low = self.with_constant(Op::And, term, kept);
        Some(self.with_constant(Op::Eq, low, (product >> zeros).wrapping_mul(odd_inverse(factor >> zeros)) & kept))
    }
}

/// The inverse modulo 2^64. Each step of Newton's method doubles the number of right bits.
pub fn odd_inverse(odd: u64) -> u64 {
    (0..5).fold(odd, |inverse, _| inverse.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(inverse))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_odd_factor_cancels_and_an_even_one_does_not() {
        let mut terms = Terms::default();
        let (x, y) = (terms.fresh(32), terms.fresh(32));
        for (factors, cancels) in [([7, 7], true), ([6, 6], false), ([7, 5], false)] {
            let [a, b] = [(x, factors[0]), (y, factors[1])].map(|(term, by)| terms.with_constant(Op::Mul, term, by));
            assert_eq!(terms.equal(a, b) == terms.equal(x, y), cancels, "{factors:?}");
        }
    }

    #[test]
    fn only_a_flip_of_no_bits_leaves_a_value_as_it_is() {
        let mut terms = Terms::default();
        let (x, y) = (terms.fresh(32), terms.fresh(32));
        for (op, cancels) in [(Op::Xor, true), (Op::Or, false)] {
            let changed = terms.binary(op, x, y);
            assert_eq!(terms.equal(changed, x) == terms.with_constant(Op::Eq, y, 0), cancels, "{op:?}");
        }
    }
}
