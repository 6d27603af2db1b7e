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
        let special = self.with_constant(Op::Or, shifted, 0x7ff << 52);
        // A subnormal float becomes some double below 2.
        let fraction = self.with_constant(Op::And, unknown, mask(52));
        let exponent = self.with_constant(Op::And, unknown, 0x3ff << 52);
        let tiny = self.or(fraction, exponent);
        let small = self.ite(is_zero, magnitude, tiny);
        let large = self.ite(is_finite, normal, special);
        let wide = self.ite(is_tiny, small, large);
        let extended = self.resize(a, 64, true);
        let sign = self.with_constant(Op::And, extended, 1 << 63);
        self.or(sign, wide)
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
    use crate::term::TRUE;

    #[test]
    fn comparisons_and_widening_agree_with_the_hardware() {
        let samples = [0.0, -0.0, 1.0, -1.0, 1.5, -2.5, f32::MIN_POSITIVE, f32::MAX, f32::INFINITY, f32::NAN];
        let mut terms = Terms::default();
        for (x, y) in samples.iter().flat_map(|&x| samples.map(|y| (x, -y))) {
            let narrow = [x, y].map(|value| terms.constant(32, value.to_bits().into()));
            let wide = narrow.map(|value| terms.float_resize(value, 64));
            assert!(x.is_nan() || terms.value(wide[0]) == Some(f64::from(x).to_bits()), "{x}");
            for [a, b] in [narrow, wide] {
                assert_eq!(terms.float_less(a, b), if x < y { TRUE } else { FALSE }, "{x} < {y}");
                assert_eq!(terms.float_equal(a, b), if x == y { TRUE } else { FALSE }, "{x} == {y}");
            }
        }
    }
}
