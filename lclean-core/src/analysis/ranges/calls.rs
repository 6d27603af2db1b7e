//! What a call is given, and what is known once it has returned.

use super::Analysis;
use super::knowledge::{Base, Content, Knowledge};
use super::memory::Link;
use crate::analysis::Summary;
use crate::ir::Effects;
use crate::ir::{Call, Surroundings};
use crate::term::Range;

impl Analysis<'_> {
    /// `None` if the call never returns.
    pub(super) fn call(&mut self, call: &Call) -> Option<()> {
        let summary = self.view.summary_of(call);
        if let Some(symbol) = call.callee.filter(|&symbol| self.view.is_own_function(symbol)) {
            self.found.calls.push((symbol, self.given_to(call)));
        }
        summary.returns.then_some(())?;
        self.memory.clobber(&summary.effects);
        for index in summary.effects.written_arguments() {
            match call.arguments.get(index) {
                Some(&Some(pointer)) => self.memory.write(pointer, None),
                _ => self.memory.clobber(&Effects::on_exposed()),
            }
        }
        if let Some(result) = call.result {
            self.define(result, summary.result(call.result_type), None);
        }
        if self.view.trusts_outcomes(call) { self.learn_outcomes(call, summary) } else { Some(()) }
    }

    fn given_to(&self, call: &Call) -> Knowledge {
        let range = |argument: &Option<_>| Some(self.registers.range((*argument)?)).filter(|range| !range.is_full());
        let mut given = Knowledge { arguments: call.arguments.iter().map(range).collect(), contents: vec![] };
        if !call.ordered {
            return given;
        }
        let contents = self.memory.contents(&self.registers);
        given.contents.extend(contents.iter().filter(|content| matches!(content.base, Base::Global { .. })));
        for (index, &argument) in call.arguments.iter().enumerate() {
            let Some((base, offset)) = argument.and_then(|pointer| self.memory.locate(pointer)) else { continue };
            let behind = contents.iter().filter(|content| content.base == base);
            given.contents.extend(
                behind.map(|&content| self.memory.moved(content, Base::Argument(index), offset.wrapping_neg())),
            );
        }
        given
    }

    fn learn_outcomes(&mut self, call: &Call, summary: &Summary) -> Option<()> {
        let common = summary.outcomes.common();
        for (&argument, &range) in call.arguments.iter().zip(&common.arguments) {
            if let Some((argument, range)) = argument.zip(range).filter(|&(a, r)| self.body.terms.width(a) == r.width) {
                self.registers.refine(argument, range)?;
            }
        }
        for content in self.seen_by_caller(call, &common) {
            self.memory.learn(content);
        }
        let Some(result) = call.result.filter(|_| summary.fits(call.result_type)) else { return Some(()) };
        for (outcome, truth) in summary.outcomes.0.iter().zip([false, true]) {
            for content in outcome.as_ref().map_or(vec![], |outcome| self.seen_by_caller(call, outcome)) {
                self.memory.link(content, Link::If(result, truth));
            }
        }
        Some(())
    }

    fn seen_by_caller(&self, call: &Call, outcome: &Knowledge) -> Vec<Content> {
        let translate = |&content: &Content| {
            let Base::Argument(index) = content.base else { return Some(content) };
            let (base, offset) = self.memory.locate((*call.arguments.get(index)?)?)?;
            Some(self.memory.moved(content, base, offset))
        };
        outcome.contents.iter().filter_map(translate).collect()
    }

    /// Adds the present state to what is known when the function returns.
    pub(super) fn note_return(&mut self) {
        let result = self.body.result.map(|result| self.registers.range(result));
        self.found.result = result.map(|new| self.found.result.map_or(new, |known: Range| known.join(&new)));
        let fixed = self.body.fixed_parameters(self.view.usage());
        let arguments = fixed.map(|register| register.map(|each| self.registers.range(each)));
        let mut known = Knowledge {
            arguments: arguments.map(|range| range.filter(|range| !range.is_full())).collect(),
            contents: self.memory.contents(&self.registers),
        };
        known.contents.retain(|content| content.base.is_shared());
        let truth = self.body.result.and_then(|result| self.registers.truth(result));
        for (outcome, own) in self.found.outcomes.0.iter_mut().zip([false, true]) {
            if truth != Some(!own) {
                known.add_to(outcome);
            }
        }
    }
}
