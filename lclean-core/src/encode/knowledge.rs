//! Turns what callers guarantee and what callees leave behind into facts.

use super::facts::Lifetime;
use super::{Context, Encoder, Frame};
use crate::analysis::Summary;
use crate::analysis::ranges::{Base, Content, Knowledge};
use crate::ir::{Call, Cell};
use crate::term::{Op, TRUE, TermId};

impl<'a> Encoder<'a> {
    /// Adds what is known after a call, given its arguments and its result.
    pub(super) fn assume_outcomes(
        &mut self,
        frame: &mut Frame<'a>,
        (call, summary): (&Call, &Summary),
        arguments: &[Option<TermId>],
        result: Option<TermId>,
        context: &mut Context,
    ) {
        let common = summary.outcomes.common();
        self.assume(frame, &common, arguments, TRUE, context);
        let Some(result) = result.filter(|_| summary.fits(call.result_type)) else { return };
        for (outcome, truth) in summary.outcomes.0.iter().zip([false, true]) {
            if let Some(outcome) = outcome.as_ref().map(|outcome| outcome.beyond(&common)).filter(|own| !own.is_empty())
            {
                let is_zero = self.out.terms.with_constant(Op::Eq, result, 0);
                let condition = self.out.terms.literal(is_zero, !truth);
                self.assume(frame, &outcome, arguments, condition, context);
            }
        }
    }

    /// Adds that the knowledge holds now, if the condition does.
    pub(super) fn assume(
        &mut self,
        frame: &mut Frame<'a>,
        known: &Knowledge,
        arguments: &[Option<TermId>],
        condition: TermId,
        context: &mut Context,
    ) {
        let mut bounded: Vec<_> =
            arguments.iter().zip(&known.arguments).filter_map(|(&value, &range)| value.zip(range)).collect();
        for content in &known.contents {
            if let Some(address) = self.address_of(frame, content, arguments) {
                let cell = Cell::untyped(address, content.size());
                bounded.push((self.memory.load(&mut self.out.terms, context.memory, cell), content.range));
            }
        }
        bounded.retain(|&(value, range)| self.out.terms.width(value) == range.width);
        for (value, range) in bounded {
            let within = self.out.terms.within(value, &range);
            let fact = self.out.terms.ite(condition, within, TRUE);
            self.add_fact(fact, Lifetime::OwnPath, context);
        }
    }

    /// `None` for a cell that the function does not seem to read, as a fact about it would only slow the search.
    fn address_of(&mut self, frame: &mut Frame<'a>, content: &Content, arguments: &[Option<TermId>]) -> Option<TermId> {
        let (terms, loads) = (&mut self.out.terms, &frame.body.loads);
        match content.base {
            Base::Global { key, .. } => Some(self.term(frame, loads.of_global(key, content.offset, content.size())?)),
            Base::Argument(index) => {
                let pointer_bits = frame.view.function().dialect.pointer_bits;
                let pointer = (*arguments.get(index)?).filter(|&pointer| terms.width(pointer) == pointer_bits)?;
                let address = terms.with_constant(Op::Offset, pointer, content.offset);
                let offsets = [content.offset, terms.split_constant(address).1];
                offsets.into_iter().any(|offset| loads.has(offset, content.size())).then_some(address)
            }
            Base::Local { .. } | Base::Register(_) => None,
        }
    }
}
