//! Expressions: their values, and the branches inside them.

use super::Lowerer;
use crate::ir::Effects;
use crate::ir::{ByValue, Call, Instruction, Object};
use crate::labels::Point;
use crate::term::{FALSE, Op, TRUE, TermId, arithmetic};
use crate::tree::{Access, BinaryOp, Callee, Effect, ExprId, ExprKind, SymbolId, Type, UnaryOp, UpdateOp};

impl Lowerer<'_> {
    /// The value of an expression, or the address of a place or an aggregate. `None` if there is none to model.
    pub fn evaluate(&mut self, id: ExprId) -> Option<TermId> {
        let outer = self.cause.replace(id);
        self.probe(Point::Before(id));
        let value = if self.function[id].kind.is_place() {
            self.address(id)
        } else {
            let (value, width) =
                (self.unknowns.get(&id).copied().or_else(|| self.compute(id)), self.function[id].ty.width());
            match (value, width) {
                (Some(value), Some(width)) => Some(self.body.terms.resize(value, width, false)),
                (None, Some(width)) => Some(self.arbitrary(width)),
                (value, None) => value.filter(|_| self.function[id].ty.is_aggregate()),
            }
        };
        let value = self.observe(id, value);
        self.cause = outer;
        value
    }

    pub fn truth(&mut self, value: Option<TermId>, ty: Type) -> TermId {
        match value {
            // `observe` hands on the one bit that it chose for a value that is not modelled.
            Some(value) => arithmetic::truth(&mut self.body.terms, value, ty),
            None => self.arbitrary(1),
        }
    }

    /// Goes to the first block if the expression is true, else to the second.
    pub fn branch(&mut self, id: ExprId, [yes, no]: [usize; 2]) {
        let function = self.function;
        let observed = self.is_observed(id) || self.unknowns.contains_key(&id);
        match function[id].kind {
            ExprKind::Logical { is_and, left, right } if !observed => {
                self.short_circuit(is_and, [left, right], [yes, no])
            }
            ExprKind::Unary(UnaryOp::Not, operand) if !observed => self.branch(operand, [no, yes]),
            ExprKind::Hint(operand) | ExprKind::Cast { operand, .. }
                if !observed
                    && function[operand].ty.is_integer()
                    && function[id].ty.is_integer()
                    && function[operand].ty.width() <= function[id].ty.width() =>
            {
                self.branch(operand, [yes, no])
            }
            _ => {
                let value = self.evaluate(id);
                let outer = self.cause.replace(id);
                let truth = self.truth(value, function[id].ty);
                self.fork(truth, [yes, no]);
                self.cause = outer;
            }
        }
    }

    fn short_circuit(&mut self, is_and: bool, [left, right]: [ExprId; 2], [yes, no]: [usize; 2]) {
        let second = self.new_block();
        self.branch(left, if is_and { [second, no] } else { [yes, second] });
        self.current = second;
        self.branch(right, [yes, no]);
    }

    fn compute(&mut self, id: ExprId) -> Option<TermId> {
        let function = self.function;
        let ty = function[id].ty;
        match function[id].kind {
            ExprKind::Const(bits) => Some(self.body.terms.constant(ty.width()?, bits)),
            ExprKind::Load { place, access } => {
                let address = self.evaluate(place);
                self.load(place, address, ty, access)
            }
            ExprKind::AddressOf(place) => {
                let address = self.evaluate(place)?;
                self.note_member_address(id, place, address);
                Some(address)
            }
            ExprKind::Cast { operand, .. } | ExprKind::Hint(operand) => {
                let value = self.evaluate(operand);
                self.convert(value, function[operand].ty, ty)
            }
            ExprKind::Unary(op, operand) => {
                let (value, from) = (self.evaluate(operand), function[operand].ty);
                if op == UnaryOp::Not {
                    let truth = self.truth(value, from);
                    return Some(self.body.terms.not(truth));
                }
                Some(arithmetic::unary(&mut self.body.terms, op, value?, from))
            }
            ExprKind::Binary(op, left, right) => {
                let [a, b] = self.pair(left, right);
                Some(self.binary(op, a?, b?, function[left].ty))
            }
            ExprKind::Logical { is_and, left, right } => {
                let [yes, no, join] = [(); 3].map(|()| self.new_block());
                self.short_circuit(is_and, [left, right], [yes, no]);
                let result = self.body.terms.fresh(1);
                for (block, value) in [(yes, TRUE), (no, FALSE)] {
                    self.current = block;
                    self.emit(Instruction::Set(result, value));
                    self.fall_into(join);
                }
                Some(result)
            }
            ExprKind::PointerAdd { pointer, index, scale } => {
                let [base, count] = self.pair(pointer, index);
                if let Some(count) = count {
                    self.note_subscript(id, count);
                }
                self.offset(base?, count, function[index].ty, scale)
            }
            ExprKind::PointerDifference { left, right, scale } => {
                let [a, b] = self.pair(left, right);
                let bytes = self.body.terms.binary(Op::Sub, a?, b?);
                // The division is exact, so a shift does it.
                let (op, by) =
                    if scale.is_power_of_two() { (Op::Ashr, scale.ilog2().into()) } else { (Op::Sdiv, scale) };
                let count = self.body.terms.with_constant(op, bytes, by);
                Some(self.body.terms.resize(count, ty.width()?, true))
            }
            ExprKind::Assign { place, value: source, access } => {
                let [address, value] = self.pair(place, source);
                let value = self.convert(value, function[source].ty, function[place].ty);
                self.store(place, address, value, ty, access)
            }
            ExprKind::Update { place, op, operand, postfix, access } => {
                self.update(id, place, op, operand, postfix, access)
            }
            ExprKind::Conditional { condition, then, otherwise } => self.conditional(ty, condition, then, otherwise),
            ExprKind::Comma(first, second) => {
                self.evaluate(first);
                self.evaluate(second)
            }
            ExprKind::Call { callee, ref arguments } => self.call(id, callee, arguments, ty),
            ExprKind::Statements { ref body, value } => {
                for &part in body.iter() {
                    self.statement(part);
                }
                let result = value.and_then(|value| self.evaluate(value).filter(|_| function[value].ty == ty));
                self.clean_up();
                result.filter(|_| !(self.has_cleanup && ty.is_aggregate()))
            }
            ExprKind::Unmodelled { ref operands, effect } => {
                self.in_any_order(operands, false);
                match effect {
                    Effect::Constant | Effect::None => {}
                    Effect::Writes => self.emit(Instruction::Clobber(Effects::on_exposed())),
                    Effect::Anything => self.unknown_code(),
                }
                None
            }
            ExprKind::Perhaps(operand) => {
                let after = self.perhaps();
                self.evaluate(operand);
                self.fall_into(after);
                None
            }
            _ => None,
        }
    }

    fn pair(&mut self, left: ExprId, right: ExprId) -> [Option<TermId>; 2] {
        let values = self.in_any_order(&[left, right], false);
        [values[0], values[1]]
    }

    pub fn convert(&mut self, value: Option<TermId>, from: Type, to: Type) -> Option<TermId> {
        if from.width().is_none() || to.width().is_none() {
            return value.filter(|_| from == to && to.is_aggregate());
        }
        Some(arithmetic::convert(&mut self.body.terms, value?, from, to))
    }

    fn binary(&mut self, op: BinaryOp, a: TermId, b: TermId, ty: Type) -> TermId {
        let result = arithmetic::binary(&mut self.body.terms, op, a, b, ty);
        if ty.is_signed() && !self.copying && self.around.assumes_no_overflow() {
            let overflows = arithmetic::overflows(&mut self.body.terms, op, a, b, result);
            let exact = self.body.terms.not(overflows);
            if exact != TRUE {
                self.emit(Instruction::Assume(exact));
            }
        }
        result
    }

    fn offset(&mut self, base: TermId, count: Option<TermId>, count_type: Type, scale: i64) -> Option<TermId> {
        let width = self.function.dialect.pointer_bits;
        let count = count.unwrap_or_else(|| self.arbitrary(width));
        let terms = &mut self.body.terms;
        // Scaling the constant part apart keeps `p[i]` and `p[i + 1]` on one base.
        let count = terms.resize(count, width, count_type.is_signed());
        let (variable, constant) = terms.split_constant(count);
        let mut bytes = terms.with_constant(Op::Mul, variable, scale.unsigned_abs());
        if scale < 0 {
            bytes = arithmetic::unary(terms, UnaryOp::Negate, bytes, count_type);
        }
        let moved = terms.binary(Op::Offset, base, bytes);
        Some(terms.with_constant(Op::Offset, moved, constant.wrapping_mul(scale as u64)))
    }

    fn update(
        &mut self,
        id: ExprId,
        place: ExprId,
        op: UpdateOp,
        operand: Option<ExprId>,
        postfix: bool,
        access: Access,
    ) -> Option<TermId> {
        let (function, ty) = (self.function, self.function[id].ty);
        let (address, amount, amount_type) = match operand {
            Some(operand) => {
                let [address, amount] = self.pair(place, operand);
                (address, amount, function[operand].ty)
            }
            None => {
                (self.evaluate(place), Some(self.body.terms.constant(function.dialect.int_bits, 1)), function.int())
            }
        };
        // Compilers have disagreed on whether the old value is read before the operand's calls.
        let hazards = self.hazards;
        self.hazards.overwritten |= operand.is_some_and(|operand| self.traits[operand.index()].writing_call);
        let old = self.load(place, address, ty, access).filter(|_| ty.width().is_some());
        self.hazards = hazards;
        let old = old.map(|old| if postfix { self.snapshot(old) } else { old });
        let new = match op {
            UpdateOp::Arithmetic(op, common) => {
                let (a, b) = (self.convert(old, ty, common), self.convert(amount, amount_type, common));
                let result = a.zip(b).map(|(a, b)| self.binary(op, a, b, common));
                self.convert(result, common, function[place].ty)
            }
            UpdateOp::Step(scale) => old.and_then(|old| self.offset(old, amount, amount_type, scale)),
            UpdateOp::Unmodelled => None,
        };
        let stored = self.store(place, address, new, ty, access);
        if postfix { old } else { stored }
    }

    fn conditional(&mut self, ty: Type, condition: ExprId, then: Option<ExprId>, otherwise: ExprId) -> Option<TermId> {
        let function = self.function;
        let [yes, no, join] = [(); 3].map(|()| self.new_block());
        let register = ty.width().map(|width| self.body.terms.fresh(width));
        let object = ty.is_aggregate().then(|| self.temporary(ty));
        let mut own_value = None;
        if then.is_some() {
            self.branch(condition, [yes, no]);
        } else {
            own_value = self.evaluate(condition);
            let truth = self.truth(own_value, function[condition].ty);
            self.fork(truth, [yes, no]);
        }
        for (block, arm) in [(yes, then), (no, Some(otherwise))] {
            self.current = block;
            let value = arm.map_or(own_value, |arm| self.evaluate(arm));
            let value = self.convert(value, function[arm.unwrap_or(condition)].ty, ty);
            match (object, value) {
                (Some(object), Some(value)) => self.copy(object, Some(value), ty),
                _ => self.assign(register, value),
            }
            self.fall_into(join);
        }
        register.or(object)
    }

    /// The address of a new object with arbitrary contents.
    pub fn temporary(&mut self, ty: Type) -> TermId {
        let exposed = self.around.usage().exposes_temporary;
        let address = self.new_object(Object::Local { size: ty.size(), exposed }, ty.size());
        self.emit(Instruction::Forget { address, size: None });
        address
    }

    fn call(&mut self, id: ExprId, callee: Callee, arguments: &[ExprId], ty: Type) -> Option<TermId> {
        let function = self.function;
        let (symbol, pointer) = match callee {
            Callee::Direct(symbol) => (Some(symbol), None),
            Callee::Pointer(pointer) => (None, Some(pointer)),
        };
        let operands: Vec<ExprId> = arguments.iter().copied().chain(pointer).collect();
        let values = self.in_any_order(&operands, false);
        let typed = arguments.iter().map(|&argument| function[argument].ty).zip(values);
        let scalars = typed.clone().map(|(ty, value)| value.filter(|_| ty.width().is_some()));
        let object = ty.is_aggregate().then(|| self.temporary(ty));
        let passed = typed.enumerate().filter_map(|(index, (ty, value))| ByValue::new(Some(index), value, ty));
        let result = ty.width().map(|width| self.body.terms.fresh(width));
        let ordered = !self.hazards.overwritten && !self.hazards.stored_to;
        // The compiler may drop a call of a `pure` function, and with it an `assert`, an endless loop or a write.
        let is_optional = |symbol: SymbolId| {
            let effects = self.around.effects_of(symbol);
            function[symbol].elidable && (effects.may_not_return() || effects.writes_something())
        };
        let after = symbol.is_some_and(is_optional).then(|| {
            self.assign(result, None);
            self.perhaps()
        });
        self.emit(Instruction::Call(Call {
            callee: symbol,
            arguments: scalars.collect(),
            result,
            result_type: ty,
            by_value: passed.chain(ByValue::new(None, object, ty)).collect(),
            ordered,
            public: self.around.is_public(id),
        }));
        if symbol.is_some_and(|symbol| function[symbol].no_return) {
            self.end_block(vec![]);
        }
        if symbol.is_some_and(|symbol| function[symbol].returns_twice) {
            // A second return may come from any later point of the function.
            self.unknown_code();
            self.forget_locals();
        }
        if let Some(after) = after {
            self.fall_into(after);
        }
        self.assume_valid(result, ty);
        self.note_obtained(id, result);
        result.or(object)
    }

    /// Lets a run skip what is lowered next, and returns the block where it goes on.
    fn perhaps(&mut self) -> usize {
        let [taken, after] = [(); 2].map(|()| self.new_block());
        self.jump_to_any(&[taken, after]);
        self.current = taken;
        after
    }

    pub fn unknown_code(&mut self) {
        self.emit(Instruction::Call(Call {
            callee: None,
            arguments: vec![],
            result: None,
            result_type: Type::Void,
            by_value: Box::default(),
            ordered: false,
            public: false,
        }));
    }

    pub fn forget_locals(&mut self) {
        let fixed = &self.around.usage().fixed;
        for index in (0..fixed.len()).filter(|&index| !fixed[index]) {
            self.assign(self.body.registers[index], None);
            if let Some(address) = self.addresses[index] {
                self.emit(Instruction::Forget { address, size: None });
            }
        }
    }
}
