//! C's operators on values. What the sanitizers would report is a fault.

use lclean_core::term::{FloatOp, Node, Op, TermId, Terms, arithmetic, mask, signed};
use lclean_core::tree::{BinaryOp, Type, UnaryOp};

use super::{BEST_ALIGNMENT, Fault, Machine, Origin, Runs, Value, is_address};
use crate::input::Merge;

fn float(bits: u64, width: u8) -> f64 {
    if width == 32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
}

/// A `double` has enough digits that rounding twice gives the same `float`.
pub(super) fn float_bits(value: f64, width: u8) -> u64 {
    if width == 32 { (value as f32).to_bits().into() } else { value.to_bits() }
}

fn apply_float(op: FloatOp, width: u8, input: u8, [a, b, _]: [u64; 3]) -> u64 {
    let (x, y) = (float(a, input), float(b, input));
    match op {
        FloatOp::Add => float_bits(x + y, width),
        FloatOp::Sub => float_bits(x - y, width),
        FloatOp::Mul => float_bits(x * y, width),
        FloatOp::Div => float_bits(x / y, width),
        FloatOp::Resize => float_bits(x, width),
        FloatOp::FromInteger { signed: is_signed } => {
            let whole = if is_signed { i128::from(signed(input, a)) } else { a.into() };
            if width == 32 { (whole as f32).to_bits().into() } else { (whole as f64).to_bits() }
        }
        FloatOp::ToInteger { .. } => x as i128 as u64 & mask(width),
    }
}

/// Works out the terms of a cone. `values` is by term, and `variable` gives those of the variables.
pub fn evaluate(terms: &Terms, cone: &[TermId], values: &mut Vec<u64>, variable: impl Fn(u32) -> u64) {
    values.resize(values.len().max(terms.nodes().len()), 0);
    for &id in cone {
        let Node { op, width, args } = terms[id];
        let (input, arguments) = (terms.width(args[0]), args.map(|argument| values[argument.index()]));
        values[id.index()] = match op {
            Op::Var(number) => variable(number) & mask(width),
            Op::Float(op) => apply_float(op, width, input, arguments),
            _ => op.apply(width, input, arguments).unwrap_or(0),
        };
    }
}

fn compare<T: PartialOrd>(op: BinaryOp, a: T, b: T) -> bool {
    match op {
        BinaryOp::Eq => a == b,
        BinaryOp::Ne => a != b,
        BinaryOp::Lt => a < b,
        BinaryOp::Le => a <= b,
        BinaryOp::Gt => a > b,
        _ => a >= b,
    }
}

impl Machine<'_> {
    /// The value of a type of the host must be one that the target's type has too.
    pub(super) fn require_fit(&mut self, value: Value, own: Type, theirs: Type) -> Runs<()> {
        let (width, most) =
            (own.width().unwrap_or(64), mask(theirs.width().unwrap_or(64) - u8::from(theirs.is_signed())));
        let most = most.min(mask(width - u8::from(own.is_signed())));
        let least = if own.is_signed() && theirs.is_signed() { !most & mask(width) } else { 0 };
        let fits = (own.whole(least)..=most.into()).contains(&own.whole(value.bits));
        self.require(fits || value.is_vague, Fault::Target, &[value], |terms| {
            let value = value.term(terms, width);
            arithmetic::in_case(terms, value, (least, most), own)
        })
    }

    /// One bit.
    pub(super) fn truth(&mut self, value: Value, ty: Type) -> Value {
        let Some(width) = ty.width() else { return Value::VAGUE };
        let magnitude = if ty.is_float() { value.bits & mask(width - 1) } else { value.bits };
        let truth = self.derive((magnitude != 0).into(), &[value], |terms| {
            let value = value.term(terms, width);
            arithmetic::truth(terms, value, ty)
        });
        Value { is_vague: value.is_vague && !is_address(value.bits), ..truth }
    }

    /// A truth value as a number of this type.
    pub(super) fn widen(&mut self, truth: Value, ty: Type) -> Value {
        self.derive(truth.bits, &[truth], |terms| truth.term(terms, ty.width().unwrap_or(8)))
    }

    pub(super) fn convert(&mut self, value: Value, from: Type, to: Type) -> Runs<Value> {
        let (Some(input), Some(width)) = (from.width(), to.width()) else {
            return Ok(if from.is_aggregate() && to.is_aggregate() { value } else { Value::VAGUE });
        };
        let operands = [value.bits, 0, 0];
        let bits = match (from, to) {
            _ if from == to => return Ok(value),
            (_, Type::Bool) => {
                let truth = self.truth(value, from);
                return Ok(self.widen(truth, to));
            }
            (Type::Float { .. }, Type::Float { .. }) => apply_float(FloatOp::Resize, width, input, operands),
            (_, Type::Float { .. }) => {
                apply_float(FloatOp::FromInteger { signed: from.is_signed() }, width, input, operands)
            }
            (Type::Float { .. }, _) => {
                let (exact, span) =
                    (float(value.bits, input).trunc(), 2f64.powi(i32::from(width) - i32::from(to.is_signed())));
                let fits = exact < span && exact >= if to.is_signed() { -span } else { 0.0 };
                if !fits && !self.is_copying {
                    return Err(Fault::Arithmetic.into());
                }
                exact as i128 as u64 & mask(width)
            }
            _ => from.whole(value.bits) as u64 & mask(width),
        };
        let converted = self.derive(bits, &[value], |terms| {
            let value = value.term(terms, input);
            arithmetic::convert(terms, value, from, to)
        });
        let is_vague = if is_address(value.bits) && (from.is_pointer() || value.is_vague) {
            !to.is_pointer()
        } else {
            value.is_vague
        };
        Ok(Value { is_vague, ..converted })
    }

    pub(super) fn unary(&mut self, op: UnaryOp, value: Value, from: Type, to: Type) -> Runs<Value> {
        let Some(width) = from.width() else { return Ok(Value::VAGUE) };
        let bits = match op {
            UnaryOp::Not => {
                let truth = self.truth(value, from);
                let opposite = self.derive(truth.bits ^ 1, &[truth], |terms| {
                    let truth = truth.term(terms, 1);
                    terms.not(truth)
                });
                return Ok(self.widen(opposite, to));
            }
            UnaryOp::Negate if from.is_float() => value.bits ^ 1 << (width - 1),
            UnaryOp::Negate => return self.binary(BinaryOp::Sub, [(Value::of(0), from), (value, from)], to),
            UnaryOp::Complement => !value.bits & mask(width),
        };
        Ok(self.derive(bits, &[value], |terms| {
            let value = value.term(terms, width);
            arithmetic::unary(terms, op, value, from)
        }))
    }

    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        [(a, ty), (b, other)]: [(Value, Type); 2],
        result: Type,
    ) -> Runs<Value> {
        let (Some(width), Some(other_width), Some(result_width)) = (ty.width(), other.width(), result.width()) else {
            return Ok(Value::VAGUE);
        };
        let (x, y) = (ty.whole(a.bits), other.whole(b.bits));
        let bits = match op {
            _ if op.is_comparison() && ty.is_float() => compare(op, float(a.bits, width), float(b.bits, width)).into(),
            _ if op.is_comparison() => compare(op, x, y).into(),
            _ if ty.is_float() => {
                let op = [FloatOp::Add, FloatOp::Sub, FloatOp::Mul, FloatOp::Div][(op as usize).min(3)];
                apply_float(op, width, width, [a.bits, b.bits, 0])
            }
            _ => {
                let exact = match op {
                    BinaryOp::Add => x + y,
                    BinaryOp::Sub => x - y,
                    BinaryOp::Mul => x.wrapping_mul(y),
                    BinaryOp::Div => x.checked_div(y).unwrap_or(0),
                    BinaryOp::Rem => x.checked_rem(y).unwrap_or(0),
                    BinaryOp::Shl => x << (y & 63),
                    BinaryOp::Shr => x >> (y & 63),
                    BinaryOp::And => x & y,
                    BinaryOp::Or => x | y,
                    _ => x ^ y,
                };
                if !self.is_copying && !matches!(op, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor) {
                    self.require_defined(op, [(a, ty), (b, other)], exact)?;
                }
                exact as u64 & mask(width)
            }
        };
        let mut value = self.derive(bits, &[a, b], |terms| {
            let (a, b) = (a.term(terms, width), b.term(terms, other_width));
            let term = arithmetic::binary(terms, op, a, b, ty);
            terms.resize(term, result_width, false)
        });
        if is_address(a.bits) || is_address(b.bits) {
            value.is_vague &= !self.is_same_wherever_placed(op, a, b);
            if op.is_comparison()
                && !matches!(op, BinaryOp::Eq | BinaryOp::Ne)
                && (ty.is_pointer() || a.is_vague && b.is_vague)
            {
                self.require_related(a, b)?;
            }
        }
        Ok(value)
    }

    fn require_defined(&mut self, op: BinaryOp, [(a, ty), (b, other)]: [(Value, Type); 2], exact: i128) -> Runs<()> {
        let (width, other_width) = (ty.width().unwrap_or(64), other.width().unwrap_or(64));
        let can_overflow = ty.is_signed() && !self.frame.routine.function.dialect.wraps;
        let fits = exact == signed(width, exact as u64).into();
        let operands = |terms: &mut Terms| (a.term(terms, width), b.term(terms, other_width));
        match op {
            BinaryOp::Shl | BinaryOp::Shr => {
                self.require(b.bits < width.into() && !b.is_vague, Fault::Arithmetic, &[b], |terms| {
                    let count = b.term(terms, other_width);
                    terms.with_constant(Op::Ult, count, width.into())
                })?;
                if op == BinaryOp::Shr || !can_overflow {
                    return Ok(());
                }
                self.require(fits && exact >= 0, Fault::Arithmetic, &[a, b], |terms| {
                    let ((a, count), most) = (operands(terms), terms.constant(width, mask(width - 1)));
                    let largest = arithmetic::binary(terms, BinaryOp::Shr, most, count, ty);
                    let is_too_large = terms.binary(Op::Ult, largest, a);
                    terms.not(is_too_large)
                })
            }
            BinaryOp::Div | BinaryOp::Rem => {
                let overflows = ty.is_signed() && a.bits == 1 << (width - 1) && b.bits == mask(width);
                self.require(b.bits != 0 && !overflows && !b.is_vague, Fault::Arithmetic, &[b], |terms| {
                    let (a, b) = operands(terms);
                    let traps = arithmetic::traps(terms, op, a, b, ty);
                    terms.not(traps)
                })
            }
            _ if !can_overflow => Ok(()),
            // A product is left to the search, as its condition would be harder than the rest of the path.
            BinaryOp::Mul => {
                if fits {
                    Ok(())
                } else {
                    Err(Fault::Arithmetic.into())
                }
            }
            _ => self.require(fits, Fault::Arithmetic, &[a, b], |terms| {
                let (a, b) = operands(terms);
                let result = arithmetic::binary(terms, op, a, b, ty);
                let overflows = arithmetic::overflows(terms, op, a, b, result);
                terms.not(overflows)
            }),
        }
    }

    /// Whether an operation on an address gives the same in the real run.
    fn is_same_wherever_placed(&mut self, op: BinaryOp, a: Value, b: Value) -> bool {
        let (Some((id, _)), other) = (self.split(a.bits), self.split(b.bits)) else { return false };
        let asks_alignment = op == BinaryOp::And && b.bits < BEST_ALIGNMENT.into()
            || op == BinaryOp::Rem && b.bits.is_power_of_two() && b.bits <= BEST_ALIGNMENT.into();
        let object = &mut self.objects[id.index()];
        match op {
            _ if asks_alignment && !b.is_vague && matches!(object.origin, Origin::MadeUp(_) | Origin::Heap) => {
                object.alignment = BEST_ALIGNMENT;
                true
            }
            BinaryOp::Eq | BinaryOp::Ne => other.is_some() || b.bits == 0 && !b.is_vague,
            _ => (op.is_comparison() || op == BinaryOp::Sub) && other.is_some_and(|(other, _)| other == id),
        }
    }

    /// Two pointers can be ordered or subtracted only within one object.
    pub(super) fn require_related(&mut self, mut a: Value, mut b: Value) -> Runs<()> {
        if self.is_copying || a.bits == 0 && b.bits == 0 {
            return Ok(());
        }
        self.require_not_null(&mut a)?;
        self.require_not_null(&mut b)?;
        if self.split(a.bits).map(|(id, _)| id) == self.split(b.bits).map(|(id, _)| id) {
            return Ok(());
        }
        self.needed_merge = self.merge_for(a, b);
        Err(Fault::Memory.into())
    }

    /// What would make two pointers to different objects equal.
    pub(super) fn merge_for(&self, a: Value, b: Value) -> Option<Merge> {
        let mut both = [self.split(a.bits)?, self.split(b.bits)?];
        // The later of two made-up objects gives way.
        both.sort_by_key(|&(id, _)| {
            (matches!(self.objects[id.index()].origin, Origin::MadeUp(_) | Origin::Callback(_)), id)
        });
        let [(into, at), (from, offset)] = both.map(|(id, offset)| (&self.objects[id.index()], offset));
        let can_be_named = match into.origin {
            Origin::Global(global) => !self.program.globals[global].declared.is_local,
            origin => matches!(origin, Origin::MadeUp(_)),
        };
        let can_move = matches!(from.origin, Origin::MadeUp(_) | Origin::Callback(_)) && from.key != into.key;
        (can_be_named && can_move).then_some(Merge { from: from.key, into: into.key, shift: at.saturating_sub(offset) })
    }
}
