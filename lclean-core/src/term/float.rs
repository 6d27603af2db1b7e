//! IEEE floats as their bits. Comparison, negation and widening are exact; rounding operations are not modelled.

use super::{FALSE, FloatOp, Op, TermId, Terms, mask, signed};

impl Terms {
    pub(super) fn float_magnitude(&mut self, a: TermId) -> TermId {
        self.with_constant(Op::And, a, mask(self.width(a) - 1))
    }

    pub(super) fn float_negate(&mut self, a: TermId) -> TermId {
        self.with_constant(Op::Xor, a, 1 << (self.width(a) - 1))
    }

    pub(super) fn float_equal(&mut self, a: TermId, b: TermId) -> TermId {
        let (ordered, zeros, same) = (self.ordered(a, b), self.both_zero(a, b), self.equal(a, b));
        let equal = self.or(zeros, same);
        self.and(ordered, equal)
    }

    pub(super) fn float_less(&mut self, a: TermId, b: TermId) -> TermId {
        let (ordered, zeros) = (self.ordered(a, b), self.both_zero(a, b));
        let (left, right, distinct) = (self.sort_key(a), self.sort_key(b), self.not(zeros));
        let less = self.binary(Op::Slt, left, right);
        let comparable = self.and(ordered, distinct);
        self.and(comparable, less)
    }

    pub(super) fn float_resize(&mut self, a: TermId, width: u8) -> TermId {
        if width == self.width(a) {
            return a;
        }
        let unknown = self.build(Op::Float(FloatOp::Resize), width, [a, FALSE, FALSE]);
        if width == 32 {
            let exact = self.value(a).map(f64::from_bits).filter(|&wide| f64::from(wide as f32) == wide);
            return exact.map_or(unknown, |wide| self.constant(32, (wide as f32).to_bits().into()));
        }
        let narrow = self.float_magnitude(a);
        let (is_zero, is_tiny) = (self.with_constant(Op::Eq, narrow, 0), self.with_constant(Op::Ult, narrow, 1 << 23));
        let is_finite = self.with_constant(Op::Ult, narrow, 0xff << 23);
        let magnitude = self.resize(narrow, 64, false);
        let shifted = self.with_constant(Op::Shl, magnitude, 29);
        let normal = self.with_constant(Op::Add, shifted, (1023 - 127) << 52);
        let fraction = self.with_constant(Op::And, unknown, mask(52));
        // A NaN becomes some quiet NaN, of either sign. Which bit says "quiet" differs among processors.
        let (is_empty, one) = (self.with_constant(Op::Eq, fraction, 0), self.constant(64, 1));
        let payload = self.ite(is_empty, one, fraction);
        let any_sign = self.with_constant(Op::And, unknown, 1 << 63);
        let signed_payload = self.or(any_sign, payload);
        let nan = self.with_constant(Op::Or, signed_payload, 0x7ff << 52);
        // A subnormal float becomes some double below 2.
        let exponent = self.with_constant(Op::And, unknown, 0x3ff << 52);
        let tiny = self.or(fraction, exponent);
        let small = self.ite(is_zero, magnitude, tiny);
        let infinity = self.constant(64, 0x7ff << 52);
        let large = self.ite(is_finite, normal, infinity);
        let wide = self.ite(is_tiny, small, large);
        let extended = self.resize(a, 64, true);
        let sign = self.with_constant(Op::And, extended, 1 << 63);
        let (number, is_number) = (self.or(sign, wide), self.with_constant(Op::Ult, narrow, (0xff << 23) + 1));
        self.ite(is_number, number, nan)
    }

    pub(super) fn float_from_integer(&mut self, a: TermId, is_signed: bool, width: u8) -> TermId {
        let value = self.value(a).map(|bits| if is_signed { signed(self.width(a), bits).into() } else { bits.into() });
        // A larger integer may need rounding, which depends on the run's rounding mode.
        match value.filter(|value: &i128| value.abs() <= 1 << if width == 32 { 24 } else { 53 }) {
            Some(value) if width == 32 => self.constant(32, (value as f32).to_bits().into()),
            Some(value) => self.constant(64, (value as f64).to_bits()),
            None => self.build(Op::Float(FloatOp::FromInteger { signed: is_signed }), width, [a, FALSE, FALSE]),
        }
    }

    fn ordered(&mut self, a: TermId, b: TermId) -> TermId {
        let infinity = if self.width(a) == 32 { 0xff << 23 } else { 0x7ff << 52 };
        let [a, b] = [a, b].map(|value| {
            let magnitude = self.float_magnitude(value);
            self.with_constant(Op::Ult, magnitude, infinity + 1)
        });
        self.and(a, b)
    }

    fn both_zero(&mut self, a: TermId, b: TermId) -> TermId {
        let either = self.or(a, b);
        let magnitude = self.float_magnitude(either);
        self.with_constant(Op::Eq, magnitude, 0)
    }

    /// Flips the magnitude of a negative float, after which floats sort as signed integers.
    fn sort_key(&mut self, a: TermId) -> TermId {
        let sign = self.with_constant(Op::Ashr, a, u64::from(self.width(a)) - 1);
        let flip = self.float_magnitude(sign);
        self.binary(Op::Xor, a, flip)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::hint::black_box;

    fn sample(rng: &mut fastrand::Rng) -> f32 {
        let exponent = [0, 0, 1, 127, 254, 255, 255, rng.u32(..256)][rng.usize(..8)];
        let fraction = [0, 0, 1, 1 << 22, (1 << 23) - 1, rng.u32(..1 << 23)][rng.usize(..6)];
        f32::from_bits(rng.u32(..2) << 31 | exponent << 23 | fraction)
    }

    /// The value of a term in which each unmodelled operation gives `chosen`.
    fn with_choice(terms: &Terms, term: TermId, chosen: u64) -> Option<u64> {
        let mut copy = Terms::default();
        let mut choose = |copy: &mut Terms, id: TermId| {
            matches!(terms[id].op, Op::Float(_)).then(|| copy.constant(terms.width(id), chosen))
        };
        let term = copy.import(terms, term, &mut Default::default(), &mut choose);
        copy.value(term)
    }

    #[test]
    fn each_rule_allows_the_very_bits_that_the_hardware_gives() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let (x, y, mut terms) = (black_box(sample(&mut rng)), black_box(sample(&mut rng)), Terms::default());
            let doubles = [x, y].map(|value| black_box(f64::from(value)));
            let narrow = [x, y].map(|value| terms.constant(32, value.to_bits().into()));
            let wide = doubles.map(|value| terms.constant(64, value.to_bits()));
            for [a, b] in [narrow, wide] {
                let truths = [terms.float_less(a, b), terms.float_equal(a, b)].map(|term| terms.value(term));
                assert_eq!(truths, [x < y, x == y].map(|truth| Some(truth.into())), "{x:?} and {y:?}");
            }
            let integer = rng.i64(..) >> rng.u8(..64);
            let number = terms.constant(64, integer as u64);
            let rules = [
                (terms.float_resize(narrow[0], 64), doubles[0].to_bits()),
                (terms.float_resize(wide[0], 32), black_box(doubles[0] as f32).to_bits().into()),
                (terms.float_negate(narrow[0]), black_box(-x).to_bits().into()),
                (terms.float_from_integer(number, true, 32), black_box(integer as f32).to_bits().into()),
                (terms.float_from_integer(number, false, 64), black_box(integer as u64 as f64).to_bits()),
            ];
            for (rule, (term, bits)) in rules.into_iter().enumerate() {
                assert_eq!(
                    with_choice(&terms, term, bits),
                    Some(bits),
                    "rule {rule} on {:#x} and {integer}",
                    x.to_bits()
                );
            }
        }
    }
}
