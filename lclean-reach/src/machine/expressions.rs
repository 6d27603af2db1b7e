//! Evaluates expressions.

use lclean_core::term::Op;
use lclean_core::tree::{Access, BinaryOp, Effect, ExprId, ExprKind, GotoId, Type, UpdateOp};

use super::places::{OFFSET, Place};
use super::trace::Change;
use super::{Fault, Machine, Runs, Value};

/// The address of a `goto` target is this plus its number, which lies in no object.
pub(super) const FIRST_LABEL: u64 = 1 << 40;

impl Value {
    pub(super) fn of_label(id: GotoId) -> Value {
        Value::of(FIRST_LABEL + u64::from(id.0))
    }
}

impl Machine<'_> {
    pub(super) fn value(&mut self, id: ExprId) -> Runs<Value> {
        self.steps += 1;
        if self.frame.routine.exprs[id.index()].is_observed && !self.is_copying {
            self.observed(id)
        } else {
            self.evaluate(id)
        }
    }

    /// Takes the way that a condition leads.
    pub(super) fn decide(&mut self, id: ExprId) -> Runs<bool> {
        let value = self.value(id)?;
        self.decide_on(id, value)
    }

    fn decide_on(&mut self, id: ExprId, value: Value) -> Runs<bool> {
        let routine = self.frame.routine;
        let truth = self.truth(value, routine.function[id].ty);
        if let Some(failing) = routine.exprs[id.index()].failing.filter(|_| !self.is_copying) {
            self.require((truth.bits != 0) != failing, Fault::Assertion, &[truth], |terms| {
                let truth = truth.term(terms, 1);
                terms.literal(truth, !failing)
            })?;
        }
        self.branch(truth, [false, true].map(|outcome| routine.outcome_feature(id, outcome)))
    }

    pub(super) fn evaluate(&mut self, id: ExprId) -> Runs<Value> {
        let function = self.frame.routine.function;
        let (ty, type_of) = (function[id].ty, |operand: ExprId| function[operand].ty);
        match function[id].kind {
            ExprKind::Const(bits) => Ok(Value::of(bits)),
            ExprKind::Load { place, access } => {
                let found = self.place(place, true)?;
                if self.is_waiting
                    && access != Access::Plain
                    && let Place::Memory { address, cell, bits: None } = found
                    && cell.value.is_integer()
                {
                    self.change_during_wait(address, cell)?;
                }
                let value = self.fetch(found)?;
                if type_of(place) == ty { Ok(value) } else { self.convert(value, type_of(place), ty) }
            }
            ExprKind::AddressOf(place) => match self.place(place, false)? {
                Place::Memory { address, .. } => Ok(address),
                Place::Register(_) => Err(Fault::Unsupported.into()),
            },
            ExprKind::Cast { operand, .. } | ExprKind::Hint(operand) => self.converted(operand, ty),
            ExprKind::Unary(op, operand) => {
                let value = self.value(operand)?;
                self.unary(op, value, type_of(operand), ty)
            }
            ExprKind::Binary(op, left, right) => {
                let (a, b) = (self.value(left)?, self.value(right)?);
                if type_of(left).is_pointer() && matches!(op, BinaryOp::Eq | BinaryOp::Ne) {
                    self.offer_equality(id, op, a, b);
                }
                self.binary(op, [(a, type_of(left)), (b, type_of(right))], ty)
            }
            ExprKind::Logical { is_and, left, right } => {
                let outcome = if self.decide(left)? == is_and { self.decide(right)? } else { !is_and };
                Ok(Value::of(outcome.into()))
            }
            ExprKind::PointerAdd { .. } => self.element(id, false),
            ExprKind::PointerDifference { left, right, scale } => {
                let (a, b) = (self.value(left)?, self.value(right)?);
                let difference = self.difference(a, b, scale)?;
                self.convert(difference, OFFSET, ty)
            }
            ExprKind::Assign { place, value, .. } => {
                let new = self.value(value)?;
                let (found, own) = (self.place(place, true)?, type_of(place));
                let new = if own.width().is_some() { self.convert(new, type_of(value), own)? } else { new };
                let held = self.assign(found, value, new)?;
                self.convert(held, own, ty)
            }
            ExprKind::Update { place, op, operand, postfix, .. } => {
                let (old, new) = self.update(place, op, operand)?;
                self.convert(if postfix { old } else { new }, type_of(place), ty)
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let tested = self.value(condition)?;
                match (self.decide_on(condition, tested)?, then) {
                    (true, None) => self.convert(tested, type_of(condition), ty),
                    (true, Some(then)) => self.converted(then, ty),
                    (false, _) => self.converted(otherwise, ty),
                }
            }
            ExprKind::Comma(first, second) => self.value(first).and_then(|_| self.value(second)),
            ExprKind::Call { callee, ref arguments } => self.call(id, callee, arguments),
            ExprKind::Statements { ref body, value } => {
                self.run_inner(body)?;
                value.map_or(Ok(Value::VAGUE), |value| self.converted(value, ty))
            }
            ExprKind::LabelAddress(label) => Ok(Value::of_label(label)),
            ExprKind::Custom { .. } | ExprKind::Perhaps(_) => Ok(Value::VAGUE),
            ExprKind::Unmodelled { ref operands, effect: Effect::Writes } => self.next_variable_argument(id, operands),
            ExprKind::Unmodelled { effect: Effect::Anything, .. } if !self.is_mere_barrier(id) => {
                Err(Fault::Unsupported.into())
            }
            ExprKind::Unmodelled { ref operands, .. } => {
                operands.iter().try_for_each(|&operand| self.value(operand).map(drop))?;
                Ok(Value::VAGUE)
            }
            _ => {
                let found = self.place(id, true)?;
                self.fetch(found)
            }
        }
    }

    fn converted(&mut self, id: ExprId, ty: Type) -> Runs<Value> {
        let value = self.value(id)?;
        self.convert(value, self.frame.routine.function[id].ty, ty)
    }

    /// Whether it is an `asm` without instructions or operands.
    fn is_mere_barrier(&self, id: ExprId) -> bool {
        let source = &self.frame.routine.definition.source;
        let words = source.of_expr(id).range().map(|token| source.spelling(token as u32));
        let mut inside = words.skip_while(|word| *word != b"(").skip(1);
        inside.next() == Some(b"\"\"") && inside.all(|word| matches!(word, b":" | b"::" | b"\"memory\"" | b")"))
    }

    /// No number can make pointers to two objects equal, so that is a change of its own.
    fn offer_equality(&mut self, id: ExprId, op: BinaryOp, a: Value, b: Value) {
        let feature = self.frame.routine.outcome_feature(id, op == BinaryOp::Eq);
        let is_rare = self.is_rare(self.frame.routine.outcome_feature(id, op != BinaryOp::Eq));
        if let Some(merge) = self.trace.as_ref().filter(|_| is_rare).and_then(|_| self.merge_for(a, b))
            && let Some(trace) = self.trace.as_mut().filter(|trace| !trace.is_full())
        {
            trace.offer(feature, Change::Merge(merge));
        }
    }

    fn difference(&mut self, mut a: Value, mut b: Value, scale: u64) -> Runs<Value> {
        self.require_related(a, b)?;
        if a.bits != 0 && b.bits != 0 {
            self.require_not_null(&mut a)?;
            self.require_not_null(&mut b)?;
        }
        let bytes = a.bits.wrapping_sub(b.bits) as i64;
        if bytes % scale as i64 != 0 {
            return Err(Fault::Memory.into());
        }
        Ok(self.derive((bytes / scale as i64) as u64, &[a, b], |terms| {
            let (a, b) = (a.term(terms, 64), b.term(terms, 64));
            let bytes = terms.binary(Op::Sub, a, b);
            // The division is exact, so a product does it, which is far easier to solve.
            let odd_part = terms.with_constant(Op::Ashr, bytes, scale.trailing_zeros().into());
            terms.with_constant(Op::Mul, odd_part, lclean_core::term::odd_inverse(scale >> scale.trailing_zeros()))
        }))
    }

    /// The old value and the new one.
    fn update(&mut self, place: ExprId, op: UpdateOp, operand: Option<ExprId>) -> Runs<(Value, Value)> {
        let function = self.frame.routine.function;
        let (amount, amount_type) = match operand {
            Some(operand) => (self.value(operand)?, function[operand].ty),
            None => (Value::of(1), function.int()),
        };
        let (found, own) = (self.place(place, true)?, function[place].ty);
        let old = self.fetch(found)?;
        let new = match op {
            UpdateOp::Arithmetic(op, ty) => {
                let other = if matches!(op, BinaryOp::Shl | BinaryOp::Shr) { amount_type } else { ty };
                let operands = [(self.convert(old, own, ty)?, ty), (self.convert(amount, amount_type, other)?, other)];
                let result = self.binary(op, operands, ty)?;
                self.convert(result, ty, own)?
            }
            UpdateOp::Step(scale) => {
                let count = self.convert(amount, amount_type, OFFSET)?;
                self.pointer_add(old, count, scale)?
            }
            UpdateOp::Unmodelled => Value::VAGUE,
        };
        Ok((old, self.write(found, new)?))
    }
}
