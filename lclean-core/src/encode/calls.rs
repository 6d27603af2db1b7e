//! Calls: by the callee's body if it is small, else by its summary.

use std::borrow::Cow;

use super::facts::Lifetime;
use super::{Context, Encoder, Frame, Mode};
use crate::analysis::{Intrinsic, Summary};
use crate::ir::{ByValue, Call};
use crate::term::TermId;
use crate::tree::{Padding, Type};

impl<'a> Encoder<'a> {
    /// `None` if the call never returns; else its result, if anything is known of that.
    pub(super) fn call(
        &mut self,
        frame: &mut Frame<'a>,
        call: &Call,
        ignored: bool,
        context: &mut Context,
    ) -> Option<Option<TermId>> {
        let arguments = self.arguments(frame, call);
        let Some(symbol) = call.callee.filter(|_| !ignored) else {
            let summary = if ignored { frame.view.any_code() } else { frame.view.unknown_code() };
            return self.apply(summary, &arguments, (Type::Void, call.public && !ignored), context);
        };
        if frame.mode == Mode::Labels && frame.view.only_call(symbol).is_some() {
            self.out.only_calls.push((symbol, self.paths.reach(context.path)));
        }
        let (callee, width) = (frame.view.callee(symbol), call.result_type.width());
        if let Some((view, _)) = callee.inline.filter(|_| call.ordered) {
            let result;
            (*context, result) = self.run_callee((frame, call), Frame::inlined(view), &arguments, *context)?;
            return Some(result);
        }
        if let Some(view) = callee.view.filter(|_| frame.view.trusts_outcomes(call))
            && self.reserve(view)
        {
            let result;
            (*context, result) = self.expand((frame, call), view, &arguments, *context)?;
            // The summary may know what the cut loops of the body do not show.
            let result = result.filter(|&result| Some(self.out.terms.width(result)) == width);
            if let Some((result, range)) = result.zip(callee.summary.result(call.result_type)) {
                let within = self.out.terms.within(result, &range);
                self.add_fact(within, Lifetime::IfChosen(result), context);
            }
            self.assume_outcomes(frame, (call, callee.summary), &arguments, result, context);
            return Some(result);
        }
        let exact = callee
            .summary
            .intrinsic
            .and_then(|intrinsic| self.intrinsic(intrinsic, &arguments, width, call.ordered, context));
        if exact.is_some() {
            return Some(exact);
        }
        let mut result = self.apply(callee.summary, &arguments, (call.result_type, call.public), context)?;
        if let Some((contract, width)) = callee.summary.contract.zip(width) {
            let value = *result.get_or_insert_with(|| self.out.terms.fresh(width));
            self.assume_contract(frame, (call, contract), &arguments, value, context);
        }
        if frame.view.trusts_outcomes(call) {
            self.assume_outcomes(frame, (call, callee.summary), &arguments, result, context);
        }
        Some(result)
    }

    /// Like `run_function`, and hands over the structs that are passed and returned by value.
    pub(super) fn run_callee(
        &mut self,
        (caller, call): (&mut Frame<'a>, &Call),
        mut callee: Frame<'a>,
        arguments: &[Option<TermId>],
        mut context: Context,
    ) -> Option<(Context, Option<TermId>)> {
        let mut returned = None;
        for outer in &call.by_value {
            let Some(inner) = callee.body.by_value.iter().find(|inner| inner.meets(outer)) else { continue };
            let (outside, inside) = (self.term(caller, outer.address), self.term(&mut callee, inner.address));
            match outer.position {
                Some(_) => self.hand_over(outer, [outside, inside], &mut context),
                None => returned = Some((outer, [inside, outside])),
            }
        }
        let (mut context, result) = self.run_function(callee, arguments, context)?;
        if let Some((value, places)) = returned {
            self.hand_over(value, places, &mut context);
        }
        Some((context, result))
    }

    fn hand_over(&mut self, value: &ByValue, [from, to]: [TermId; 2], context: &mut Context) {
        context.memory = self.memory.copy(&self.out.terms, context.memory, to, Some(from), value.size, value.padding);
    }

    pub(super) fn arguments(&mut self, frame: &mut Frame<'a>, call: &Call) -> Vec<Option<TermId>> {
        frame.copies.clear();
        call.arguments.iter().map(|argument| argument.map(|value| self.term(frame, value))).collect()
    }

    fn apply(
        &mut self,
        summary: &'a Summary,
        arguments: &[Option<TermId>],
        (result, public): (Type, bool),
        context: &mut Context,
    ) -> Option<Option<TermId>> {
        summary.returns.then_some(())?;
        context.memory = self.memory.call(context.memory, Cow::Borrowed(&summary.effects), public);
        for index in summary.effects.written_arguments() {
            context.memory = match arguments.get(index) {
                Some(&Some(pointer)) => self.memory.forget(&self.out.terms, context.memory, pointer, None),
                _ => self.memory.clobber_exposed(context.memory),
            };
        }
        if summary.effects.may_stop {
            self.may_stop(context);
        }
        Some(summary.result(result).map(|range| self.out.terms.fresh_in(&range)))
    }

    /// The result, if the call can be modelled exactly.
    fn intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        arguments: &[Option<TermId>],
        width: Option<u8>,
        ordered: bool,
        context: &mut Context,
    ) -> Option<TermId> {
        let terms = &mut self.out.terms;
        if intrinsic == Intrinsic::ErrnoAddress {
            return Some(self.memory.objects.errno(terms, width?));
        }
        let [Some(to), Some(source), Some(size)] = *arguments else { return None };
        let size = terms.value(size).filter(|&size| ordered && size > 0)?;
        context.memory = match intrinsic {
            Intrinsic::Copy if terms.width(source) == terms.width(to) => {
                self.memory.copy(terms, context.memory, to, Some(source), size, Padding::NONE)
            }
            Intrinsic::Fill if terms.value(source) == Some(0) => {
                self.memory.copy(terms, context.memory, to, None, size, Padding::NONE)
            }
            _ => self.memory.forget(terms, context.memory, to, Some(size)),
        };
        Some(to)
    }
}
