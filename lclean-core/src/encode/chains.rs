//! Encodes a function as one chain of callers enters it, with the bodies of callees in place of their summaries.
//!
//! The outermost caller starts in any state that its own callers allow, or if it is long in any state at all at a block
//! that every way to the call passes. It runs up to the call. So a real run that
//! enters the function by this chain maps to a path of the formula, by the argument for a single function. Only
//! `needs` has a meaning here: a label is infeasible if that is false in every chain.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::{Cause, Context, Encoder, Encoding, Frame, Mode};
use crate::analysis::ranges::Invariants;
use crate::analysis::{CallSite, Chain, FunctionId, MOST_LEVELS, View};
use crate::ir::{Body, Call, Effects};
use crate::labels::Objectives;
use crate::term::{TRUE, TermId};

/// How many clauses are guessed for one loop, and for all loops of the other functions together.
const CLAUSES_PER_LOOP: usize = 32;
const CLAUSES_AROUND: usize = 40;

/// The function whose labels are asked about.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub view: View<'a>,
    /// With its probes.
    pub body: &'a Body,
    pub objectives: &'a Objectives,
    pub invariants: &'a Invariants,
}

/// How far the encoding of a chain has got.
pub(super) struct Progress<'a> {
    subject: Subject<'a>,
    chain: &'a Chain,
    allowance: usize,
    /// The number of callees' bodies that are being encoded.
    depth: usize,
    clauses_left: usize,
}

/// What a caller in the chain is encoded for.
pub(super) struct Route {
    pub site: CallSite,
    /// The number of sites that come after it.
    level: usize,
    /// By block, whether it leads to the site.
    pub leading: Vec<bool>,
}

/// The `ignored` causes, each with its function, count as arbitrary.
pub fn encode_chain(subject: Subject, chain: &Chain, ignored: &FxHashSet<(FunctionId, Cause)>) -> Encoding {
    let outermost = chain.sites.last().map_or(subject.view, |site| subject.view.other(site.caller));
    let mut encoder = Encoder::new(subject.view, outermost, subject.objectives, ignored);
    encoder.chain =
        Some(Progress { subject, chain, allowance: chain.allowance, depth: 0, clauses_left: CLAUSES_AROUND });
    encoder.memory.spell_out_more_tables();
    encoder.run_outermost(frame_at(subject, chain, chain.sites.len()));
    encoder.finish(subject.objectives)
}

/// Level 0 is the function itself, and level 1 its caller.
fn frame_at<'a>(subject: Subject<'a>, chain: &Chain, level: usize) -> Frame<'a> {
    let Some(level) = level.checked_sub(1) else {
        return Frame::new(subject.view, subject.body, Mode::Labels, Some(subject.invariants));
    };
    let site = chain.sites[level];
    let view = subject.view.other(site.caller);
    let route = Route { site, level, leading: site.leading(view.body()) };
    Frame { route: Some(route), ..Frame::inlined(view) }
}

impl<'a> Encoder<'a> {
    /// Follows the chain through the call at which the caller's frame stands. The caller's own state stays as it is.
    pub(super) fn descend(&mut self, caller: &mut Frame<'a>, call: &Call, mut context: Context) {
        let (Some(progress), Some(route)) = (&self.chain, &caller.route) else { return };
        let mut frame = frame_at(progress.subject, progress.chain, route.level);
        let Some(given) = frame.view.given() else { return };
        let arguments = self.arguments(caller, call);
        if !call.ordered {
            // The operands beside the call may have written memory by now, or not yet.
            context.memory = self.memory.clobber(context.memory, Cow::Owned(Effects::anything()));
        }
        let arguments = self.received(&frame, &arguments);
        self.assume(&mut frame, given, &arguments, TRUE, &mut context);
        self.run_callee((caller, call), frame, &arguments, context);
    }

    /// How many clauses may be guessed for a loop of the frame.
    pub(super) fn clauses_allowed(&self, frame: &Frame) -> usize {
        match &self.chain {
            None => 0,
            Some(_) if frame.mode == Mode::Labels => CLAUSES_PER_LOOP,
            Some(progress) => progress.clauses_left.min(CLAUSES_PER_LOOP),
        }
    }

    pub(super) fn count_clauses(&mut self, frame: &Frame, count: usize) {
        if let Some(progress) = self.chain.as_mut().filter(|_| frame.mode != Mode::Labels) {
            progress.clauses_left -= count;
        }
    }

    /// Whether the chain has room for the body of the callee. If so, it must be encoded next, by `expand`.
    pub(super) fn reserve(&mut self, callee: View) -> bool {
        let Some(progress) = &mut self.chain else { return false };
        let size = callee.body().size();
        let fits =
            progress.depth < MOST_LEVELS && size <= progress.allowance && progress.chain.callees.contains(&callee.id);
        if fits {
            progress.allowance -= size;
        }
        fits
    }

    /// The context and the result after the callee returns, if it can.
    pub(super) fn expand(
        &mut self,
        site: (&mut Frame<'a>, &Call),
        callee: View<'a>,
        arguments: &[Option<TermId>],
        context: Context,
    ) -> Option<(Context, Option<TermId>)> {
        self.chain.as_mut()?.depth += 1;
        let returned = self.run_callee(site, Frame::inlined(callee), arguments, context);
        self.chain.as_mut()?.depth -= 1;
        returned
    }
}
