//! Cancels what two sums have in common, which a search on gates would have to find out bit by bit.

use std::collections::BTreeMap;

use super::{Node, Op, TermId, Terms, mask, signed};

/// At most this many operations are taken apart for one equation.
const MOST_STEPS: usize = 48;

/// A sum of multiples of terms, of which only the lowest `width` bits count.
#[derive(Clone)]
struct Sum {
    width: u8,
    multiples: BTreeMap<TermId, u64>,
    constant: u64,
    /// Some term was met twice.
    merged: bool,
}

impl Terms {
    /// `a == b` with fewer addends, if there is such a form.
    pub(super) fn cancel_addends(&mut self, a: TermId, b: TermId) -> Option<TermId> {
        let mut sum = Sum { width: self.width(a), multiples: BTreeMap::new(), constant: 0, merged: false };
        self.add_to(&mut sum, a, 1);
        self.add_to(&mut sum, b, u64::MAX);
        // The newest term goes first, so a term that both sides contain cancels before it is taken apart.
        let (mut whole, mut best) = (Vec::new(), None);
        for _ in 0..MOST_STEPS {
            let Some((&term, &factor)) = sum.multiples.iter().rfind(|(term, _)| !whole.contains(*term)) else { break };
            let Some(parts) = self.parts(term, sum.width) else {
                whole.push(term);
                continue;
            };
            sum.multiples.remove(&term);
            for (part, by) in parts {
                self.add_to(&mut sum, part, by.wrapping_mul(factor));
            }
            if std::mem::take(&mut sum.merged) && sum.multiples.len() <= 2 {
                best = Some(sum.clone());
            }
        }
        best.map(|sum| self.is_zero(&sum))
    }

    fn add_to(&self, sum: &mut Sum, term: TermId, factor: u64) {
        if let Some(value) = self.value(term) {
            sum.constant = sum.constant.wrapping_add(value.wrapping_mul(factor));
            return;
        }
        let earlier = sum.multiples.remove(&term);
        sum.merged |= earlier.is_some();
        let total = earlier.unwrap_or(0).wrapping_add(factor) & mask(sum.width);
        sum.multiples.extend((total != 0).then_some((term, total)));
    }

    /// Multiples of other terms whose sum agrees with the term in the lowest `bits` bits.
    fn parts(&mut self, term: TermId, bits: u8) -> Option<Vec<(TermId, u64)>> {
        let Node { op, width, args: [a, b, _] } = self[term];
        Some(match (op, self.value(b)) {
            (Op::Add | Op::Offset, _) => vec![(a, 1), (b, 1)],
            (Op::Sub, _) => vec![(a, 1), (b, u64::MAX)],
            (Op::Mul, Some(by)) => vec![(a, by)],
            (Op::Shl, Some(by)) if by < width.into() => vec![(a, 1 << by)],
            (Op::Truncate, _) => vec![(a, 1)],
            (Op::ZeroExtend | Op::SignExtend, _) if self.width(a) >= bits => vec![(a, 1)],
            (Op::Mul, None) if self.split_constant(b).1 != 0 => self.distribute(op, b, a),
            (Op::Mul | Op::Shl, None) if self.split_constant(a).1 != 0 => self.distribute(op, a, b),
            _ => return None,
        })
    }

    /// `(x + c) * y` is `x * y + c * (1 * y)`, and likewise for a shift to the left.
    fn distribute(&mut self, op: Op, sum: TermId, other: TermId) -> Vec<(TermId, u64)> {
        let ((variable, constant), one) = (self.split_constant(sum), self.constant(self.width(sum), 1));
        vec![(self.binary(op, variable, other), 1), (self.binary(op, one, other), constant)]
    }

    fn is_zero(&mut self, &Sum { width, ref multiples, constant, .. }: &Sum) -> TermId {
        let mut sides = [self.constant(width, constant), self.constant(width, 0)];
        for (&term, &factor) in multiples {
            let is_negative = signed(width, factor) < 0;
            let narrow = self.resize(term, width, false);
            let multiple =
                self.with_constant(Op::Mul, narrow, if is_negative { factor.wrapping_neg() } else { factor });
            let side = &mut sides[usize::from(is_negative)];
            *side = self.binary(Op::Add, *side, multiple);
        }
        self.equal(sides[0], sides[1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::testing::{evaluate, interesting};
    use crate::term::{FALSE, TRUE};

    #[test]
    fn equations_between_sums_of_few_variables_keep_their_truth() {
        let mut outcomes = [0; 2];
        for seed in 0..3000 {
            let (mut rng, mut terms) = (fastrand::Rng::with_seed(seed), Terms::default());
            let (narrow, wide) = [(3, 5), (8, 32), (32, 64)][rng.usize(..3)];
            let mut pool =
                vec![terms.fresh(wide), terms.fresh(wide), terms.constant(wide, interesting(&mut rng, wide))];
            let choice = terms.fresh(1);
            for _ in 0..7 {
                let [a, b] = [(); 2].map(|()| pool[rng.usize(..pool.len())]);
                let ops = [Op::Add, Op::Add, Op::Offset, Op::Sub, Op::Mul, Op::Shl, Op::Xor];
                let low = terms.resize(a, narrow, false);
                pool.push(match rng.u8(..8) {
                    0 => terms.resize(low, wide, rng.bool()),
                    1 => terms.ite(choice, a, b),
                    2 | 3 => terms.with_constant(ops[rng.usize(..ops.len())], a, rng.u64(..7)),
                    _ => terms.binary(ops[rng.usize(..ops.len())], a, b),
                });
            }
            let equations: Vec<[TermId; 3]> = (0..12)
                .map(|_| {
                    let width = if rng.bool() { narrow } else { wide };
                    let [a, b] = [(); 2].map(|()| terms.resize(pool[rng.usize(..pool.len())], width, false));
                    [a, b, terms.equal(a, b)]
                })
                .collect();
            for _ in 0..8 {
                let inputs = [interesting(&mut rng, wide), interesting(&mut rng, wide), rng.u64(..2)];
                let values = evaluate(terms.nodes(), &inputs);
                for [a, b, equal] in equations.iter().map(|each| each.map(|term| values[term.index()])) {
                    assert_eq!(equal == 1, a == b, "seed {seed}");
                    outcomes[equal as usize] += 1;
                }
            }
        }
        assert!(outcomes.iter().all(|&count| count > 20_000), "{outcomes:?}");
    }

    #[test]
    fn a_shared_addend_cancels_but_not_through_a_widening() {
        let mut terms = Terms::default();
        let (x, y, rest) = (terms.fresh(32), terms.fresh(32), terms.fresh(32));
        let [a, b] = [x, y].map(|own| terms.binary(Op::Add, own, rest));
        assert_eq!(terms.equal(a, b), terms.equal(x, y));

        let next = terms.with_constant(Op::Add, x, 1);
        let [wide_next, wide_x] = [next, x].map(|term| terms.resize(term, 64, false));
        let without_wrapping = terms.with_constant(Op::Add, wide_x, 1);
        assert!(![TRUE, FALSE].contains(&terms.equal(wide_next, without_wrapping)));
    }
}
