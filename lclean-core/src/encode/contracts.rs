//! What the C library promises of a result, given the arguments.

use super::facts::Lifetime;
use super::formats::printed_lengths;
use super::{Context, Encoder, Frame};
use crate::analysis::Contract;
use crate::ir::{Call, Cell};
use crate::term::{FALSE, Op, Range, TRUE, TermId, mask};

/// A search in a longer constant string is not spelled out.
const LONGEST_SEARCHED: usize = 64;
/// Nor is a comparison of more bytes than this.
const LONGEST_COMPARED: usize = 12;

/// A call that has just returned.
#[derive(Clone, Copy)]
struct Returned<'c> {
    call: &'c Call,
    arguments: &'c [Option<TermId>],
    result: TermId,
    pointer_bits: u8,
    int_bits: u8,
}

impl<'a> Encoder<'a> {
    /// Nothing is assumed of a call whose types are not those of the standard.
    pub(super) fn assume_contract(
        &mut self,
        frame: &Frame<'a>,
        (call, contract): (&Call, Contract),
        arguments: &[Option<TermId>],
        result: TermId,
        context: &mut Context,
    ) {
        let dialect = frame.view.function().dialect;
        let returned =
            Returned { call, arguments, result, pointer_bits: dialect.pointer_bits, int_bits: dialect.int_bits };
        let fact = match contract {
            Contract::AtMost(position) => self.at_most(returned, position),
            Contract::StringLength => self.string_length(returned, context),
            Contract::Span => self.span(returned, context),
            Contract::Compare => self.compare(returned, context),
            Contract::Destination => self.destination(returned, false),
            Contract::DestinationOrNull => self.destination(returned, true),
            // A search may find its character at address 0.
            Contract::FindInString | Contract::FindInBytes | Contract::FindText if dialect.null_is_valid => None,
            Contract::FindInString => self.find_in_string(returned, context),
            Contract::FindInBytes => self.find_in_bytes(returned, context),
            Contract::FindText => self.find_text(returned, context),
            Contract::Print(position) => self.print(returned, position),
            Contract::Allocate { .. } | Contract::Free => None,
        };
        if let Some(fact) = fact {
            self.add_fact(fact, Lifetime::IfChosen(result), context);
        }
    }

    fn at_most(&mut self, returned: Returned, position: usize) -> Option<TermId> {
        let (size, result) = (self.word(returned, position)?, self.word_result(returned)?);
        let terms = &mut self.out.terms;
        let is_more = terms.binary(Op::Ult, size, result);
        let failed =
            if returned.call.result_type.is_signed() { terms.with_constant(Op::Eq, result, u64::MAX) } else { FALSE };
        Some(terms.ite(is_more, failed, TRUE))
    }

    fn destination(&mut self, returned: Returned, may_be_null: bool) -> Option<TermId> {
        let (first, result) = (self.word(returned, 0)?, self.word_result(returned)?);
        let terms = &mut self.out.terms;
        let is_null = if may_be_null { terms.with_constant(Op::Eq, result, 0) } else { FALSE };
        let is_first = terms.equal(result, first);
        Some(terms.or(is_null, is_first))
    }

    fn span(&mut self, returned: Returned, context: &mut Context) -> Option<TermId> {
        let (string, result) = (self.word(returned, 0)?, self.word_result(returned)?);
        self.is_within(returned, string, result, context)
    }

    /// That the index is at most the length of the string.
    fn is_within(
        &mut self,
        returned: Returned,
        string: TermId,
        index: TermId,
        context: &mut Context,
    ) -> Option<TermId> {
        let length = self.measured(returned, string, context)?;
        let is_beyond = self.out.terms.binary(Op::Ult, length, index);
        Some(self.out.terms.not(is_beyond))
    }

    /// The length of a string. `None` if an operand beside the call may write it.
    fn measured(&mut self, returned: Returned, string: TermId, context: &mut Context) -> Option<TermId> {
        let first = self.byte_at(returned, string, TRUE, context)?;
        let length = self.length_of(string, context);
        let terms = &mut self.out.terms;
        let [is_empty, starts_with_end] = [length, first].map(|term| terms.with_constant(Op::Eq, term, 0));
        let agree = terms.equal(is_empty, starts_with_end);
        self.add_fact(agree, Lifetime::IfChosen(returned.result), context);
        Some(length)
    }

    /// With a constant string, of which no more is compared than up to its terminator.
    fn compare(&mut self, returned: Returned, context: &mut Context) -> Option<TermId> {
        let (a, b) = (self.word(returned, 0)?, self.word(returned, 1)?);
        let constant = |address, other| Some((self.memory.objects.string_at(&self.out.terms, address)?, other));
        let (mut text, other) = constant(b, a).or_else(|| constant(a, b))?;
        text.push(0);
        if returned.arguments.len() > 2 {
            let count = self.out.terms.value(self.word(returned, 2)?).filter(|&count| count <= text.len() as u64)?;
            text.truncate(count as usize);
        }
        if text.len() > LONGEST_COMPARED || returned.call.result_type.width() != Some(returned.int_bits) {
            return None;
        }
        let mut are_equal = TRUE;
        for (index, wanted) in (0..).zip(text) {
            let address = self.out.terms.with_constant(Op::Offset, other, index);
            let byte = self.byte_at(returned, address, are_equal, context)?;
            let is_equal = self.out.terms.with_constant(Op::Eq, byte, wanted.into());
            are_equal = self.out.terms.and(are_equal, is_equal);
        }
        let is_zero = self.out.terms.with_constant(Op::Eq, returned.result, 0);
        Some(self.out.terms.equal(is_zero, are_equal))
    }

    fn string_length(&mut self, returned: Returned, context: &mut Context) -> Option<TermId> {
        let (string, length) = (self.word(returned, 0)?, self.word_result(returned)?);
        if let Some(text) = self.memory.objects.string_at(&self.out.terms, string) {
            return Some(self.out.terms.with_constant(Op::Eq, length, text.len() as u64));
        }
        // The terminator lies within the object. One of a single byte is often a placeholder for a longer one.
        let size = self.memory.objects.size_at(&self.out.terms, string).filter(|&size| size > 1);
        let fits = size.map_or(TRUE, |size| self.out.terms.with_constant(Op::Ult, length, size));
        let end = self.out.terms.binary(Op::Offset, string, length);
        let Some(measured) = self.measured(returned, string, context) else { return Some(fits) };
        let last = self.memory.load(&mut self.out.terms, context.memory, Cell::untyped(end, 1));
        let terms = &mut self.out.terms;
        let (agree, ends) = (terms.equal(length, measured), terms.with_constant(Op::Eq, last, 0));
        Some([agree, ends].into_iter().fold(fits, |all, fact| terms.and(all, fact)))
    }

    /// The terminator counts as part of the string.
    fn find_in_string(&mut self, returned: Returned, context: &mut Context) -> Option<TermId> {
        let (string, wanted) = (self.word(returned, 0)?, self.wanted_byte(returned)?);
        let (is_missing, if_found) = self.found_at(returned, string, wanted, context)?;
        let text = self.memory.objects.string_at(&self.out.terms, string).filter(|text| text.len() <= LONGEST_SEARCHED);
        let distance = self.out.terms.binary(Op::Sub, returned.result, string);
        let length = if text.is_none() { self.measured(returned, string, context) } else { None };
        let terms = &mut self.out.terms;
        let mut is_there = terms.with_constant(Op::Eq, wanted, 0);
        let Some(text) = text else {
            let is_inside = length.map_or(TRUE, |length| {
                let (at_end, before_end) = (terms.equal(distance, length), terms.binary(Op::Ult, distance, length));
                terms.ite(is_there, at_end, before_end)
            });
            let (if_missing, if_found) = (terms.not(is_there), terms.and(if_found, is_inside));
            return Some(terms.ite(is_missing, if_missing, if_found));
        };
        for &byte in &text {
            let is_it = terms.with_constant(Op::Eq, wanted, byte.into());
            is_there = terms.or(is_there, is_it);
        }
        let is_inside = terms.with_constant(Op::Ult, distance, text.len() as u64 + 1);
        let (if_missing, if_found) = (terms.not(is_there), terms.and(if_found, is_inside));
        let if_found = terms.and(if_found, is_there);
        Some(terms.ite(is_missing, if_missing, if_found))
    }

    fn find_text(&mut self, returned: Returned, context: &mut Context) -> Option<TermId> {
        let (string, result) = (self.word(returned, 0)?, self.word_result(returned)?);
        let distance = self.out.terms.binary(Op::Sub, result, string);
        let is_inside = self.is_within(returned, string, distance, context).unwrap_or(TRUE);
        let terms = &mut self.out.terms;
        let (is_missing, is_before) = (terms.with_constant(Op::Eq, result, 0), terms.binary(Op::Ult, result, string));
        let if_found = terms.ite(is_before, FALSE, is_inside);
        Some(terms.or(is_missing, if_found))
    }

    fn find_in_bytes(&mut self, returned: Returned, context: &mut Context) -> Option<TermId> {
        let (start, wanted, size) = (self.word(returned, 0)?, self.wanted_byte(returned)?, self.word(returned, 2)?);
        let (is_missing, if_found) = self.found_at(returned, start, wanted, context)?;
        let terms = &mut self.out.terms;
        let distance = terms.binary(Op::Sub, returned.result, start);
        let is_inside = terms.binary(Op::Ult, distance, size);
        let if_found = terms.and(if_found, is_inside);
        Some(terms.or(is_missing, if_found))
    }

    /// That the result is null, and what holds if it is not.
    fn found_at(
        &mut self,
        returned: Returned,
        start: TermId,
        wanted: TermId,
        context: &mut Context,
    ) -> Option<(TermId, TermId)> {
        let result = self.word_result(returned)?;
        let is_missing = self.out.terms.with_constant(Op::Eq, result, 0);
        let is_found = self.out.terms.not(is_missing);
        let byte = self.byte_at(returned, result, is_found, context);
        let terms = &mut self.out.terms;
        let is_wanted = byte.map_or(TRUE, |byte| terms.equal(byte, wanted));
        let is_before = terms.binary(Op::Ult, result, start);
        Some((is_missing, terms.ite(is_before, FALSE, is_wanted)))
    }

    fn print(&mut self, returned: Returned, position: usize) -> Option<TermId> {
        let (terms, objects, int_bits) = (&self.out.terms, &self.memory.objects, returned.int_bits);
        let string = |index: usize| objects.string_at(terms, self.word(returned, index)?);
        let (least, most) = printed_lengths(&string(position)?, int_bits, |index| string(position + 1 + index))?;
        if terms.width(returned.result) != int_bits || !returned.call.result_type.is_signed() {
            return None;
        }
        // POSIX lets `snprintf` fail for a size beyond `INT_MAX`, and some libraries do for a size of 0.
        let size = if position > 1 { Some(*terms.range(self.word(returned, 1)?)) } else { None };
        let may_fail = size.is_some_and(|size| size.umin == 0 || size.umax > mask(int_bits - 1));
        let least = if may_fail { Range::full(int_bits).smin.into() } else { least.into() };
        Some(self.out.terms.within(returned.result, &Range::between(int_bits, least, most.into())))
    }

    /// An argument that is a pointer or a size.
    fn word(&self, returned: Returned, position: usize) -> Option<TermId> {
        (*returned.arguments.get(position)?).filter(|&value| self.out.terms.width(value) == returned.pointer_bits)
    }

    fn word_result(&self, returned: Returned) -> Option<TermId> {
        let is_word = self.out.terms.width(returned.result) == returned.pointer_bits;
        (is_word && !returned.call.result_type.is_float()).then_some(returned.result)
    }

    fn wanted_byte(&mut self, returned: Returned) -> Option<TermId> {
        Some(self.out.terms.resize((*returned.arguments.get(1)?)?, 8, false))
    }

    /// `None` if an operand beside the call may write it.
    fn byte_at(
        &mut self,
        returned: Returned,
        address: TermId,
        is_read: TermId,
        context: &mut Context,
    ) -> Option<TermId> {
        returned.call.ordered.then_some(())?;
        let byte = self.memory.load(&mut self.out.terms, context.memory, Cell::untyped(address, 1));
        self.note_byte(address, byte, is_read, context);
        Some(byte)
    }
}
