//! Sets of bit-vector values: an unsigned interval, a signed interval, known bits and a short list, all at once.

use super::members::Members;
use super::{Op, mask, signed};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    pub width: u8,
    pub umin: u64,
    pub umax: u64,
    pub smin: i64,
    pub smax: i64,
    /// Bits that are always 0.
    pub zeros: u64,
    /// Bits that are always 1.
    pub ones: u64,
    /// Its values, if they are few and the signed interval has others.
    members: Option<Members>,
}

impl Range {
    pub fn full(width: u8) -> Range {
        let smax = (mask(width) >> 1) as i64;
        Range { width, umin: 0, umax: mask(width), smin: -smax - 1, smax, zeros: 0, ones: 0, members: None }
    }

    pub fn constant(width: u8, value: u64) -> Range {
        let exact = signed(width, value);
        let zeros = !value & mask(width);
        Range { width, umin: value, umax: value, smin: exact, smax: exact, zeros, ones: value, members: None }
    }

    pub fn non_zero(width: u8) -> Range {
        Range { umin: 1, ..Range::full(width) }
    }

    /// The values of the integers from `low` to `high`, reduced to the width.
    pub fn between(width: u8, low: i128, high: i128) -> Range {
        let mut range = Range::full(width);
        if high.checked_sub(low).is_some_and(|length| length <= i128::from(mask(width))) {
            let (low, high) = (low as u64 & mask(width), high as u64 & mask(width));
            if low <= high {
                (range.umin, range.umax) = (low, high);
            }
            if signed(width, low) <= signed(width, high) {
                (range.smin, range.smax) = (signed(width, low), signed(width, high));
            }
        }
        range.tightened().unwrap_or(range)
    }

    pub fn with_bits(width: u8, zeros: u64, ones: u64) -> Range {
        let range = Range { zeros: zeros & mask(width), ones: ones & mask(width), ..Range::full(width) };
        range.tightened().unwrap_or(range)
    }

    pub fn value(&self) -> Option<u64> {
        (self.umin == self.umax).then_some(self.umin)
    }

    pub fn is_full(&self) -> bool {
        *self == Range::full(self.width)
    }

    pub fn contains(&self, value: u64) -> bool {
        (self.umin..=self.umax).contains(&value)
            && (self.smin..=self.smax).contains(&signed(self.width, value))
            && value & self.zeros == 0
            && value & self.ones == self.ones
            && self.listed().is_none_or(|mut values| values.any(|each| each == value))
    }

    /// Its values, if it has a list of them.
    pub fn listed(&self) -> Option<impl Iterator<Item = u64> + use<>> {
        let all = mask(self.width);
        self.members.map(|members| members.iter().map(move |value| value as u64 & all))
    }

    /// Its values, if they are few, be they listed or not.
    fn few(&self) -> Option<impl Iterator<Item = i64> + use<'_>> {
        let members = self.members.or_else(|| Members::between(self.smin, self.smax))?;
        Some(members.iter().filter(|&value| self.contains(value as u64 & mask(self.width))))
    }

    /// The least range with these values. `None` if there are none.
    fn of_values(width: u8, values: impl Iterator<Item = u64>) -> Option<Range> {
        values.map(|value| Range::constant(width, value)).reduce(|a, b| a.join(&b))
    }

    pub fn some_member(&self) -> Option<u64> {
        let corners = [self.umin, self.umax, self.smin as u64, self.smax as u64, self.ones];
        corners.into_iter().map(|value| value & mask(self.width)).find(|&value| self.contains(value))
    }

    pub fn join(&self, other: &Range) -> Range {
        if self == other {
            return *self;
        }
        let (smin, smax) = (self.smin.min(other.smin), self.smax.max(other.smax));
        let members = self.few().and_then(|own| Members::of(own.chain(other.few()?)));
        Range {
            members: members.filter(|members| (members.iter().count() as u64) <= smax.abs_diff(smin)),
            width: self.width,
            umin: self.umin.min(other.umin),
            umax: self.umax.max(other.umax),
            smin,
            smax,
            zeros: self.zeros & other.zeros,
            ones: self.ones & other.ones,
        }
    }

    /// `None` if the ranges have no value in common.
    pub fn meet(&self, other: &Range) -> Option<Range> {
        if let Some(values) = self.listed().or_else(|| other.listed()) {
            return Range::of_values(self.width, values.filter(|&value| self.contains(value) && other.contains(value)));
        }
        Range {
            members: None,
            width: self.width,
            umin: self.umin.max(other.umin),
            umax: self.umax.min(other.umax),
            smin: self.smin.max(other.smin),
            smax: self.smax.min(other.smax),
            zeros: self.zeros | other.zeros,
            ones: self.ones | other.ones,
        }
        .tightened()
    }

    /// Like `join`, but a bound that moves goes all the way, so that a loop's analysis ends.
    pub fn widen(&self, next: &Range) -> Range {
        let (mut range, full) = (self.join(next), Range::full(self.width));
        if range == *self {
            return range;
        }
        range.members = None;
        range.umin = if range.umin < self.umin { range.umin.min(1) } else { range.umin };
        range.umax = if range.umax > self.umax { full.umax } else { range.umax };
        if range.smin < self.smin {
            range.smin = [1, 0, -1].into_iter().find(|&stop| stop <= range.smin).unwrap_or(full.smin);
        }
        range.smax = if range.smax > self.smax { full.smax } else { range.smax };
        let low_bits = mask((range.zeros | range.ones).trailing_ones() as u8);
        (range.zeros, range.ones) = (range.zeros & low_bits, range.ones & low_bits);
        range.tightened().unwrap_or(range)
    }

    /// The range without one value, as far as that can be said.
    pub fn without(&self, value: u64) -> Option<Range> {
        if self.value() == Some(value) {
            return None;
        }
        if let Some(values) = self.listed() {
            return Range::of_values(self.width, values.filter(|&each| each != value));
        }
        let (mut range, as_signed) = (*self, signed(self.width, value));
        range.umin += u64::from(range.umin == value);
        range.umax -= u64::from(range.umax == value);
        if range.smin < range.smax {
            range.smin += i64::from(range.smin == as_signed);
            range.smax -= i64::from(range.smax == as_signed);
        }
        range.tightened()
    }

    /// Lets each of the three views sharpen the others.
    fn tightened(mut self) -> Option<Range> {
        let (width, all) = (self.width, mask(self.width));
        let sign = 1 << (width - 1);
        self.umin = self.umin.max(self.ones);
        self.umax = self.umax.min(!self.zeros & all);
        // The non-negative and the negative values, each as an unsigned interval.
        let low = (self.umin.max(self.smin.max(0) as u64), self.umax.min(self.smax.max(0) as u64));
        let high = (self.umin.max(self.smin.min(-1) as u64 & all), self.umax.min(self.smax.min(-1) as u64 & all));
        let has_low = self.smax >= 0 && low.0 <= low.1 && self.ones & sign == 0;
        let has_high = self.smin < 0 && high.0 <= high.1 && self.zeros & sign == 0;
        let (first, last) = match (has_low, has_high) {
            (false, false) => return None,
            (true, false) => (low, low),
            (false, true) => (high, high),
            (true, true) => (low, high),
        };
        (self.umin, self.umax) = (first.0, last.1);
        (self.smin, self.smax) = (signed(width, last.0), signed(width, first.1));
        let shared = all & !mask((64 - (self.umin ^ self.umax).leading_zeros()) as u8);
        self.zeros |= shared & !self.umin;
        self.ones |= shared & self.umin;
        (self.zeros & self.ones == 0).then_some(self)
    }

    fn unsigned_bounds(&self) -> (i128, i128) {
        (self.umin.into(), self.umax.into())
    }

    fn signed_bounds(&self) -> (i128, i128) {
        (self.smin.into(), self.smax.into())
    }

    fn narrowed_by(self, other: Range) -> Range {
        self.meet(&other).unwrap_or(self)
    }

    /// Holds every result of the operator on values from the argument ranges.
    pub fn of(op: Op, width: u8, [a, b, c]: [&Range; 3]) -> Range {
        let exact = [a, b, c].map(Range::value);
        if exact[..op.arity()].iter().all(Option::is_some)
            && let Some(value) = op.apply(width, a.width, exact.map(|value| value.unwrap_or(0)))
        {
            return Range::constant(width, value);
        }
        if op != Op::Ite
            && (op.arity() == 1 || exact[1].is_some())
            && let Some(values) = a.listed()
        {
            let results = values.map(|value| op.apply(width, a.width, [value, b.umin, 0]));
            if let Some(range) =
                results.collect::<Option<Vec<_>>>().and_then(|all| Range::of_values(width, all.into_iter()))
            {
                return range;
            }
        }
        let between = |(low, high): (i128, i128)| Range::between(width, low, high);
        let bits = |zeros, ones| Range::with_bits(width, zeros, ones);
        let both = |f: &dyn Fn((i128, i128), (i128, i128)) -> (i128, i128)| {
            let as_unsigned = between(f(a.unsigned_bounds(), b.unsigned_bounds()));
            as_unsigned.narrowed_by(between(f(a.signed_bounds(), b.signed_bounds())))
        };
        let low_bits = || {
            let known = mask(((a.zeros | a.ones) & (b.zeros | b.ones)).trailing_ones() as u8);
            let value = op.apply(width, width, [a.ones, b.ones, 0]).unwrap_or(0);
            bits(!value & known, value & known)
        };
        let truth = |always: bool, never: bool| match (always, never) {
            (false, false) => Range::full(1),
            _ => Range::constant(1, always.into()),
        };
        let shift = b.value().filter(|&by| by < width.into());
        match (op, shift) {
            (Op::Ite, _) => a.value().map_or_else(|| b.join(c), |chosen| if chosen == 1 { *b } else { *c }),
            (Op::Not | Op::And | Op::Or | Op::Xor, _) if width == 1 => {
                let has = |value| exact[..op.arity()].contains(&Some(value));
                truth(op == Op::Or && has(1), op == Op::And && has(0))
            }
            (Op::Not, _) => both(&|(low, high), _| (-1 - high, -1 - low)).narrowed_by(bits(a.ones, a.zeros)),
            (Op::Truncate, _) => both(&|bounds, _| bounds).narrowed_by(bits(a.zeros, a.ones)),
            (Op::ZeroExtend, _) => between(a.unsigned_bounds()).narrowed_by(bits(a.zeros, a.ones)),
            (Op::SignExtend, _) => {
                let range = between(a.signed_bounds()).narrowed_by(bits(a.zeros, a.ones));
                range.narrowed_by(Range { umin: a.umin, ..Range::full(width) })
            }
            (Op::And, _) => {
                bits(a.zeros | b.zeros, a.ones & b.ones).narrowed_by(between((0, a.umax.min(b.umax).into())))
            }
            (Op::Or, _) => {
                let at_least = between((a.umin.max(b.umin).into(), mask(width).into()));
                bits(a.zeros & b.zeros, a.ones | b.ones).narrowed_by(at_least)
            }
            (Op::Xor, _) => bits(a.zeros & b.zeros | a.ones & b.ones, a.zeros & b.ones | a.ones & b.zeros),
            (Op::Add | Op::Offset, _) => both(&|a, b| (a.0 + b.0, a.1 + b.1)).narrowed_by(low_bits()),
            (Op::Sub, _) => both(&|a, b| (a.0 - b.1, a.1 - b.0)).narrowed_by(low_bits()),
            (Op::Mul, _) => {
                let even = (a.zeros.trailing_ones() + b.zeros.trailing_ones()).min(64) as u8;
                both(&|a, b| corners(a, b, i128::checked_mul)).narrowed_by(bits(mask(even), 0))
            }
            (Op::Udiv, _) if b.umin > 0 => between(((a.umin / b.umax).into(), (a.umax / b.umin).into())),
            (Op::Urem, _) => between((0, a.umax.min(if b.umin > 0 { b.umax - 1 } else { u64::MAX }).into())),
            (Op::Sdiv, _) if b.smin > 0 => between(corners(a.signed_bounds(), b.signed_bounds(), i128::checked_div)),
            (Op::Sdiv, _) => {
                let (low, high) = a.signed_bounds();
                // SMT-LIB's division by zero gives 1 or -1.
                let most = low.abs().max(high.abs()).max(1);
                between((-most, most))
            }
            (Op::Srem, _) => {
                let most = if b.smin > 0 { b.smax - 1 } else { i64::MAX };
                let least = if b.smin > 0 { -most } else { i64::MIN };
                between((a.smin.clamp(least, 0).into(), a.smax.clamp(0, most).into()))
            }
            (Op::Shl, Some(by)) => {
                let scaled = both(&|a, _| corners(a, (1 << by, 1 << by), i128::checked_mul));
                scaled.narrowed_by(bits(a.zeros << by | mask(by as u8), a.ones << by))
            }
            (Op::Shl, None) if b.umax < width.into() => {
                between(corners(a.unsigned_bounds(), (1 << b.umin, 1 << b.umax), i128::checked_mul))
            }
            (Op::Lshr, Some(by)) => {
                between(((a.umin >> by).into(), (a.umax >> by).into())).narrowed_by(bits(a.zeros >> by, a.ones >> by))
            }
            (Op::Lshr, None) => between((0, a.umax.into())),
            (Op::Ashr, Some(by)) => between(((a.smin >> by).into(), (a.smax >> by).into())),
            (Op::Ashr, None) => between((a.smin.min(0).into(), a.smax.max(0).into())),
            (Op::Eq, _) => truth(false, a.meet(b).is_none()),
            (Op::Ult, _) => truth(a.umax < b.umin, a.umin >= b.umax),
            (Op::Slt, _) => truth(a.smax < b.smin, a.smin >= b.smax),
            _ => Range::full(width),
        }
    }
}

/// The least and the greatest result on the ends of two intervals.
fn corners(a: (i128, i128), b: (i128, i128), f: fn(i128, i128) -> Option<i128>) -> (i128, i128) {
    let results = [f(a.0, b.0), f(a.0, b.1), f(a.1, b.0), f(a.1, b.1)];
    results.into_iter().fold((i128::MAX, i128::MIN), |(low, high), result| match result {
        Some(value) => (low.min(value), high.max(value)),
        None => (i128::MIN, i128::MAX),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::testing::{BINARY_OPS, interesting};

    fn around(rng: &mut fastrand::Rng, width: u8, member: u64) -> Range {
        let mut range = Range::constant(width, member);
        for _ in 0..rng.usize(..5) {
            let other = Range::constant(width, interesting(rng, width));
            range = if rng.u8(..4) == 0 { range.widen(&other) } else { range.join(&other) };
        }
        let absent = interesting(rng, width);
        if absent == member { range } else { range.without(absent).expect("the member is left") }
    }

    #[test]
    fn a_few_values_are_kept_apart_from_those_between_them() {
        let set = Range::of_values(32, [1, 2, 5, 12].into_iter()).unwrap();
        assert_eq!((0..20).filter(|&value| set.contains(value)).collect::<Vec<_>>(), [1, 2, 5, 12]);
        assert_eq!(set.meet(&Range::between(32, 3, 11)), Some(Range::constant(32, 5)));
        assert_eq!(set.meet(&Range::between(32, 6, 11)), None);
        assert!(set.without(5).is_some_and(|rest| !rest.contains(5) && rest.contains(12)));
        let many = Range::of_values(32, (0..9).map(|n| n * 3)).unwrap();
        assert!(many.listed().is_none() && (0..9).all(|n| many.contains(n * 3)));
    }

    #[test]
    fn every_operator_keeps_its_concrete_result_in_range() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let input = [1, 3, 8, 32, 64][rng.usize(..5)];
            let values = [interesting(&mut rng, input), interesting(&mut rng, input), 0];
            let [a, b] = [0, 1].map(|i| around(&mut rng, input, values[i]));
            let unary =
                [(Op::Not, input), (Op::Truncate, input.div_ceil(2)), (Op::ZeroExtend, 64), (Op::SignExtend, 64)];
            let binary = BINARY_OPS.map(|op| (op, if matches!(op, Op::Eq | Op::Ult | Op::Slt) { 1 } else { input }));
            for (op, width) in unary.into_iter().chain(binary) {
                let range = Range::of(op, width, [&a, &b, &a]);
                let result = op.apply(width, input, values).unwrap();
                assert!(range.contains(result), "{op:?} on {values:?} in {a:?} and {b:?} gave {range:?}");
            }
            assert!(!b.contains(values[0]) || a.meet(&b).is_some_and(|both| both.contains(values[0])));
        }
    }
}
