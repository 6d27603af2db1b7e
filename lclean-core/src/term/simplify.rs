//! The rewrite rules that run whenever a term is built.

use super::{FALSE, Node, Op, Range, TRUE, TermId, Terms, mask, signed};

impl Terms {
    pub(super) fn build(&mut self, op: Op, width: u8, mut args: [TermId; 3]) -> TermId {
        if matches!(op, Op::And | Op::Or | Op::Xor | Op::Add | Op::Mul | Op::Eq) {
            // Constants go to the right.
            args[..2].sort_by_key(|&arg| (self.value(arg).is_some(), arg));
        }
        let node = Node { op, width, args };
        if let Some(&known) = self.known.get(&node) {
            return known;
        }
        let range = Range::of(op, width, args.map(|arg| self.range(arg)));
        if let Some(value) = range.value() {
            return self.constant(width, value);
        }
        let Some(simpler) = self.rewrite(node) else { return self.intern(node, range) };
        self.known.insert(node, simpler);
        simpler
    }

    fn rewrite(&mut self, Node { op, width, args: [a, b, c] }: Node) -> Option<TermId> {
        let (left, constant) = (self[a], self.value(b));
        Some(match op {
            Op::Not if left.op == Op::Not => left.args[0],
            Op::Truncate | Op::ZeroExtend | Op::SignExtend => return self.rewrite_resize(op, width, a),
            Op::And | Op::Or | Op::Xor => return self.rewrite_bitwise(op, a, b),
            Op::Add | Op::Offset | Op::Shl | Op::Lshr | Op::Ashr if constant == Some(0) => a,
            Op::Shl if self.value(a) == Some(0) => a,
            Op::Add | Op::Offset => return self.rewrite_sum(op, a, b),
            Op::Sub => return self.rewrite_difference(a, b),
            Op::Mul | Op::Udiv | Op::Urem if constant.is_some_and(u64::is_power_of_two) => {
                let power = constant?;
                match op {
                    Op::Mul => self.with_constant(Op::Shl, a, power.ilog2().into()),
                    Op::Udiv => self.with_constant(Op::Lshr, a, power.ilog2().into()),
                    _ => self.with_constant(Op::And, a, power - 1),
                }
            }
            Op::Sdiv if constant == Some(1) => a,
            Op::Sdiv | Op::Srem if self.range(a).smin >= 0 && self.range(b).smin >= 0 => {
                self.binary(if op == Op::Sdiv { Op::Udiv } else { Op::Urem }, a, b)
            }
            Op::Sdiv | Op::Srem if constant.is_some_and(|by| by.is_power_of_two() && signed(width, by) > 0) => {
                self.divide_by_power(op, a, constant?)
            }
            Op::Eq => return self.rewrite_equality(a, b),
            Op::Ult | Op::Slt if a == b => FALSE,
            Op::Ult if self.value(a) == Some(0) => self.differ(a, b),
            Op::Ult if constant == Some(1) => self.with_constant(Op::Eq, a, 0),
            Op::Ite => return self.rewrite_choice(a, b, c),
            _ => return None,
        })
    }

    fn rewrite_resize(&mut self, op: Op, width: u8, a: TermId) -> Option<TermId> {
        let Node { op: inner_op, args: [inner, ..], .. } = self[a];
        match (op, inner_op) {
            (Op::Truncate, Op::Truncate) | (_, Op::ZeroExtend) => Some(self.resize(inner, width, false)),
            (Op::Truncate | Op::SignExtend, Op::SignExtend) => Some(self.resize(inner, width, true)),
            (Op::SignExtend, _) if self.range(a).smin >= 0 => Some(self.resize(a, width, false)),
            _ => None,
        }
    }

    fn rewrite_bitwise(&mut self, op: Op, a: TermId, b: TermId) -> Option<TermId> {
        let (width, left, right) = (self.width(a), self[a], self[b]);
        if a == b {
            return Some(if op == Op::Xor { self.constant(width, 0) } else { a });
        }
        if right.op == Op::Not && right.args[0] == a {
            return Some(self.constant(width, if op == Op::And { 0 } else { u64::MAX }));
        }
        if op != Op::Xor && right.op == op && right.arguments().contains(&a) {
            return Some(b);
        }
        let (constant, range) = (self.value(b)?, *self.range(a));
        match op {
            Op::And if constant | range.zeros == mask(width) => Some(a),
            Op::Or if constant & !range.ones == 0 => Some(a),
            Op::Xor if constant == 0 => Some(a),
            Op::Xor if constant == mask(width) => Some(self.not(a)),
            _ if left.op == op && self.value(left.args[1]).is_some() => {
                let both = self.binary(op, left.args[1], b);
                Some(self.binary(op, left.args[0], both))
            }
            _ => None,
        }
    }

    /// Splits off the constant that a sum or an offset ends with.
    pub fn split_constant(&self, id: TermId) -> (TermId, u64) {
        match (self[id].op, self.value(self[id].args[1])) {
            (Op::Add | Op::Offset, Some(constant)) => (self[id].args[0], constant),
            _ => (id, 0),
        }
    }

    /// Moves constants outwards and merges them. Sums and offsets stay apart, as only offsets tell the object.
    fn rewrite_sum(&mut self, op: Op, a: TermId, b: TermId) -> Option<TermId> {
        let (left, first) = if self[a].op == op { self.split_constant(a) } else { (a, 0) };
        if let Some(second) = self.value(b) {
            return (left != a).then(|| self.with_constant(op, left, first.wrapping_add(second)));
        }
        let (right, second) = if self[b].op == Op::Add { self.split_constant(b) } else { (b, 0) };
        (left != a || right != b).then(|| {
            let sum = self.binary(op, left, right);
            self.with_constant(op, sum, first.wrapping_add(second))
        })
    }

    fn rewrite_difference(&mut self, a: TermId, b: TermId) -> Option<TermId> {
        if let Some(constant) = self.value(b) {
            return Some(self.with_constant(Op::Add, a, constant.wrapping_neg()));
        }
        let ((left, first), (right, second)) = (self.split_constant(a), self.split_constant(b));
        if left == right {
            return Some(self.constant(self.width(a), first.wrapping_sub(second)));
        }
        if left != a || right != b {
            let difference = self.binary(Op::Sub, left, right);
            return Some(self.with_constant(Op::Add, difference, first.wrapping_sub(second)));
        }
        self.other_addend(a, b)
    }

    fn other_addend(&self, sum: TermId, addend: TermId) -> Option<TermId> {
        match self[sum] {
            Node { op: Op::Add | Op::Offset, args: [a, b, _], .. } if a == addend => Some(b),
            Node { op: Op::Add | Op::Offset, args: [a, b, _], .. } if b == addend => Some(a),
            _ => None,
        }
    }

    /// Signed division rounds towards zero, so a negative dividend is raised before the shift.
    fn divide_by_power(&mut self, op: Op, a: TermId, power: u64) -> TermId {
        let sign = self.with_constant(Op::Ashr, a, u64::from(self.width(a)) - 1);
        let bias = self.with_constant(Op::And, sign, power - 1);
        let raised = self.binary(Op::Add, a, bias);
        if op == Op::Sdiv {
            return self.with_constant(Op::Ashr, raised, power.ilog2().into());
        }
        let low = self.with_constant(Op::And, raised, power - 1);
        self.binary(Op::Sub, low, bias)
    }

    fn rewrite_choice(&mut self, condition: TermId, a: TermId, b: TermId) -> Option<TermId> {
        let (test, then, otherwise) = (self[condition], self[a], self[b]);
        Some(match (condition, a, b) {
            (TRUE, ..) => a,
            (FALSE, ..) => b,
            _ if a == b => a,
            _ if test.op == Op::Not => self.ite(test.args[0], b, a),
            (_, TRUE, _) => self.or(condition, b),
            (_, _, FALSE) => self.and(condition, a),
            (_, FALSE, _) | (_, _, TRUE) => {
                let negated = self.not(condition);
                if a == FALSE { self.and(negated, b) } else { self.or(negated, a) }
            }
            _ if then.op == Op::Ite && then.args[0] == condition => self.ite(condition, then.args[1], b),
            _ if otherwise.op == Op::Ite && otherwise.args[0] == condition => self.ite(condition, a, otherwise.args[2]),
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::testing::{evaluate, interesting, random_inputs, random_terms};

    #[test]
    fn rewriting_keeps_every_value() {
        for seed in 0..4000 {
            let (mut rng, mut terms) = (fastrand::Rng::with_seed(seed), Terms::default());
            let inputs = random_inputs(&mut rng, &mut terms);
            let built = random_terms(&mut rng, &mut terms, &inputs, 60);
            let values = evaluate(terms.nodes(), &inputs.iter().map(|input| input.1).collect::<Vec<_>>());
            for (term, expected) in built {
                assert_eq!(values[term.index()], expected, "seed {seed}: {:?}", terms[term]);
                assert!(terms.range(term).contains(expected), "seed {seed}: {:?}", terms[term]);
            }
        }
    }

    #[test]
    fn a_bounded_variable_has_the_values_of_its_range() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..300 {
            let [a, b, c] = [(); 3].map(|()| Range::constant(8, interesting(&mut rng, 8)));
            let (range, mut terms) = (a.join(&b).join(&c), Terms::default());
            let term = terms.fresh_in(&range);
            for input in 0..256 {
                let value = evaluate(terms.nodes(), &[input])[term.index()];
                assert!(terms.range(term).contains(value), "{range:?}");
                assert!(!range.contains(input) || value == input, "{range:?}");
            }
        }
    }
}
