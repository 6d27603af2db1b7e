//! The functions of `string.h`. A search has one term for all its outcomes, so the solver can spell a whole keyword.

use lclean_core::term::{Op, mask};
use lclean_core::tree::{BinaryOp, ExprId, Type};

use super::{Cell, Fault, Machine, Runs, Value};
use crate::library::Strings;

const LONGEST: u64 = 1 << 20;
/// A term follows a search for this many bytes.
const MOST_TRACED: u64 = 24;
const INT: Type = Type::Int { bits: 32, signed: true };

/// At one position: whether the search ends there, and with what.
type Stop = (Value, Value);

impl Machine<'_> {
    pub(super) fn call_strings(
        &mut self,
        id: ExprId,
        function: Strings,
        [first, second, third]: [Value; 3],
    ) -> Runs<Value> {
        match function {
            Strings::Copy { may_overlap } => {
                self.require_room(&[first, second], third)?;
                if !may_overlap && first.bits.abs_diff(second.bits) < third.bits {
                    return Err(Fault::Memory.into());
                }
                self.copy((first, Cell::BYTE), (second, Cell::BYTE), third.bits).map(|()| first)
            }
            Strings::Set => {
                self.require_room(&[first], third)?;
                self.fill(first, Cell::BYTE, second, third.bits).map(|()| first)
            }
            Strings::Length { is_bounded } => self.length(id, first, is_bounded.then_some(second)),
            Strings::Compare { is_bounded, is_text } => {
                if !is_text {
                    self.require_room(&[first, second], third)?;
                }
                let order = self.compare(id, [first, second], is_bounded.then_some(third), is_text)?;
                self.has_loose_result |= order.bits != 0;
                Ok(order)
            }
            Strings::Find { is_text } => {
                let wanted = self.convert(second, INT, Cell::BYTE.value)?;
                self.search(id, 64, (!is_text).then_some((third, Value::of(0))), |machine, index| {
                    let (byte, here) = machine.byte(first, index)?;
                    let (is_it, is_end) = (machine.same(byte, wanted)?, machine.same(byte, Value::of(0))?);
                    let stops = if is_text { machine.either(is_it, is_end)? } else { is_it };
                    Ok((stops, machine.choose(is_it, here, Value::of(0), 64)))
                })
            }
            Strings::FindLast => {
                let (wanted, mut found) = (self.convert(second, INT, Cell::BYTE.value)?, Value::of(0));
                for index in 0..=self.length(id, first, None)?.bits {
                    let (byte, here) = self.byte(first, index)?;
                    let is_it = self.same(byte, wanted)?;
                    found = self.choose(is_it, here, found, 64);
                }
                Ok(found)
            }
            Strings::FindText => {
                let length = Value::of(self.length(id, second, None)?.bits);
                self.search(id, 64, None, |machine, index| {
                    let (byte, here) = machine.byte(first, index)?;
                    let order = machine.compare(id, [here, second], Some(length), true)?;
                    let is_it = machine.binary(BinaryOp::Eq, [(order, INT), (Value::of(0), INT)], Cell::BYTE.value)?;
                    let is_end = machine.same(byte, Value::of(0))?;
                    Ok((machine.either(is_it, is_end)?, machine.choose(is_it, here, Value::of(0), 64)))
                })
            }
            Strings::Span { ends_in_set, gives_pointer } => self.span(id, [first, second], ends_in_set, gives_pointer),
            Strings::CopyText { appends, is_bounded } => {
                let start = if appends { self.length(id, first, None)?.bits } else { 0 };
                let length = self.length(id, second, is_bounded.then_some(third))?.bits;
                let (to, end) = (self.offset(first, start), self.offset(first, start + length));
                if to.bits.abs_diff(second.bits) <= length {
                    return Err(Fault::Memory.into());
                }
                self.copy((to, Cell::BYTE), (second, Cell::BYTE), length)?;
                let zeros = if is_bounded && !appends { third.bits - length } else { 1 };
                self.require_between(Value::of(zeros), 0, LONGEST)?;
                self.fill(end, Cell::BYTE, Value::of(0), zeros).map(|()| first)
            }
        }
    }

    /// So many bytes must follow each of the pointers.
    fn require_room(&mut self, pointers: &[Value], size: Value) -> Runs<()> {
        let mut most = LONGEST;
        for &(mut pointer) in pointers {
            let (id, base) = self.object_of(&mut pointer)?;
            most = most.min(base.wrapping_add_signed(self.objects[id.index()].bounds.1).saturating_sub(pointer.bits));
        }
        self.require_between(size, 0, most)?;
        pointers.iter().try_for_each(|&pointer| self.locate(pointer, size.bits, Cell::BYTE).map(drop))
    }

    pub(super) fn length(&mut self, id: ExprId, text: Value, most: Option<Value>) -> Runs<Value> {
        self.search(id, 64, most.map(|most| (most, most)), |machine, index| {
            let (byte, _) = machine.byte(text, index)?;
            Ok((machine.same(byte, Value::of(0))?, Value::of(index)))
        })
    }

    fn compare(&mut self, id: ExprId, [left, right]: [Value; 2], most: Option<Value>, is_text: bool) -> Runs<Value> {
        self.search(id, 32, most.map(|most| (most, Value::of(0))), |machine, index| {
            let (a, b, byte) = (machine.byte(left, index)?.0, machine.byte(right, index)?.0, Cell::BYTE.value);
            let [differs, is_less] =
                [BinaryOp::Ne, BinaryOp::Lt].map(|op| machine.binary(op, [(a, byte), (b, byte)], byte));
            let (differs, sign) = (differs?, machine.choose(is_less?, Value::of(mask(32)), Value::of(1), 32));
            let is_end = machine.same(if a.term.is_some() { b } else { a }, Value::of(0))?;
            let stops = if is_text { machine.either(differs, is_end)? } else { differs };
            Ok((stops, machine.choose(differs, sign, Value::of(0), 32)))
        })
    }

    fn span(&mut self, id: ExprId, [text, set]: [Value; 2], ends_in_set: bool, gives_pointer: bool) -> Runs<Value> {
        let count = self.length(id, set, None)?.bits;
        self.search(id, 64, None, |machine, index| {
            let ((byte, here), mut is_in) = (machine.byte(text, index)?, Value::of(0));
            for member in 0..count {
                let member = machine.byte(set, member)?.0;
                let is_it = machine.same(byte, member)?;
                is_in = machine.either(is_in, is_it)?;
            }
            let is_end = machine.same(byte, Value::of(0))?;
            let stops = if ends_in_set { machine.either(is_in, is_end)? } else { machine.same(is_in, Value::of(0))? };
            Ok((stops, if gives_pointer { machine.choose(is_in, here, Value::of(0), 64) } else { Value::of(index) }))
        })
    }

    /// The result at the first stop. `limit` is the number of positions, with the result after them.
    fn search(
        &mut self,
        id: ExprId,
        width: u8,
        limit: Option<(Value, Value)>,
        mut step: impl FnMut(&mut Self, u64) -> Runs<Stop>,
    ) -> Runs<Value> {
        let (mut stops, mut found): (Vec<Stop>, Option<Value>) = (vec![], None);
        for index in 0.. {
            let is_past_limit = limit.is_some_and(|(most, _)| index >= most.bits);
            if let Some((most, after)) = limit {
                let size = Type::Int { bits: 64, signed: false };
                let is_over = self.binary(BinaryOp::Le, [(most, size), (Value::of(index), size)], Cell::BYTE.value)?;
                stops.push((is_over, after));
                found = found.or(is_past_limit.then_some(after));
            }
            // Only a trace looks past the end, to see what other inputs would give.
            let is_settled = stops.iter().rev().take(2).any(|(stop, _)| stop.bits != 0 && stop.term.is_none());
            if found.is_some() && (is_settled || index >= MOST_TRACED) {
                break;
            }
            let (stop, result) = match step(self, index) {
                Ok(next) => next,
                Err(_) if found.is_some() => break,
                Err(jump) => return Err(jump),
            };
            if stop.is_vague && found.is_none() {
                return Err(Fault::Vague.into());
            }
            if found.is_none() {
                self.note(self.frame.routine.outcome_feature(id, stop.bits != 0));
            }
            stops.push((stop, result));
            found = found.or((stop.bits != 0).then_some(result));
            if stop.is_vague || stop.bits != 0 && stop.term.is_none() {
                break;
            }
        }
        let found = found.unwrap_or(Value::VAGUE);
        if self.trace.is_none() || stops.len() as u64 > 2 * MOST_TRACED + 1 {
            return Ok(Value { term: None, ..found });
        }
        let all = stops
            .iter()
            .rev()
            .fold(Value::of(found.bits), |rest, &(stop, result)| self.choose(stop, result, rest, width));
        Ok(Value { term: all.term, ..found })
    }

    /// With its address.
    fn byte(&mut self, mut text: Value, index: u64) -> Runs<(Value, Value)> {
        self.object_of(&mut text)?;
        let address = Value::of(text.bits.wrapping_add(index));
        self.spend(2)?;
        Ok((self.load(address, Cell::BYTE)?, address))
    }

    /// Truth values are bytes here.
    fn same(&mut self, a: Value, b: Value) -> Runs<Value> {
        self.binary(BinaryOp::Eq, [(a, Cell::BYTE.value), (b, Cell::BYTE.value)], Cell::BYTE.value)
    }

    fn either(&mut self, a: Value, b: Value) -> Runs<Value> {
        self.binary(BinaryOp::Or, [(a, Cell::BYTE.value), (b, Cell::BYTE.value)], Cell::BYTE.value)
    }

    fn choose(&mut self, truth: Value, then: Value, otherwise: Value, width: u8) -> Value {
        self.derive(if truth.bits != 0 { then.bits } else { otherwise.bits }, &[truth, then, otherwise], |terms| {
            let (truth, then, otherwise) =
                (truth.term(terms, 8), then.term(terms, width), otherwise.term(terms, width));
            let is_false = terms.with_constant(Op::Eq, truth, 0);
            terms.ite(is_false, otherwise, then)
        })
    }
}
