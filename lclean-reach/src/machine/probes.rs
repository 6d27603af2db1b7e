//! Works out which labels a run covers, at the same points as the instrumented program does.

use lclean_core::labels::{Capture, Point, Reading};
use lclean_core::term::TermId;
use lclean_core::tree::{ExprId, ExprKind};
use rustc_hash::FxHashMap;

use super::trace::Change;
use super::{Fault, Machine, Runs, Value, evaluate};
use crate::program::{OnTarget, Site, Stance};

/// A trace offers a label at this many visits of its point.
const MOST_OFFERS: usize = 12;

impl Machine<'_> {
    /// Evaluates an expression that labels look at.
    pub(super) fn observed(&mut self, id: ExprId) -> Runs<Value> {
        let routine = self.frame.routine;
        self.probe(Point::Before(id))?;
        let value = self.evaluate(id)?;
        match routine.exprs[id.index()].on_target {
            Some(OnTarget::Narrower(theirs)) => self.require_fit(value, routine.function[id].ty, theirs)?,
            Some(OnTarget::Differs) => return Err(Fault::Target.into()),
            None => {}
        }
        for &number in routine.exprs[id.index()].captures {
            self.capture(number, routine.objectives.captures[number], value);
        }
        self.probe(Point::After(id))?;
        Ok(value)
    }

    fn slot_of(&self, capture: usize) -> usize {
        self.frame.base + self.frame.routine.function.locals.len() + capture
    }

    fn capture(&mut self, number: usize, Capture { expr, reading, .. }: Capture, value: Value) {
        let slot = self.slot_of(number);
        self.slots[slot] = match reading {
            Reading::Seen => Value::of(1),
            Reading::Truth => self.truth(value, self.frame.routine.function[expr].ty),
            Reading::Value | Reading::OldValue => value,
        };
    }

    pub(super) fn probe(&mut self, point: Point) -> Runs<()> {
        let routine = self.frame.routine;
        let Some(site) = routine.probes.get(&point).filter(|_| !self.is_copying) else { return Ok(()) };
        for &number in &site.probe.resets {
            let slot = self.slot_of(number);
            self.slots[slot] = Value::of(0);
        }
        for &number in &site.probe.copies {
            let capture = routine.objectives.captures[number];
            self.is_copying = true;
            let value = self.copy_of(capture.expr);
            self.is_copying = false;
            self.capture(number, capture, value?);
        }
        let is_open = |label: usize| self.watched[label] && self.counts[label] == 0;
        if site.probe.labels.iter().any(|&label| is_open(routine.labels.start + label)) {
            self.judge(site)
        } else {
            Ok(())
        }
    }

    fn copy_of(&mut self, id: ExprId) -> Runs<Value> {
        let function = self.frame.routine.function;
        let ExprKind::Update { place, .. } = function[id].kind else { return self.value(id) };
        let found = self.place(place, true)?;
        let old = self.fetch(found)?;
        self.convert(old, function[place].ty, function[id].ty)
    }

    fn judge(&mut self, site: &Site) -> Runs<()> {
        let (routine, first) = (self.frame.routine, self.slot_of(0));
        let (objectives, captures) = (routine.objectives, &self.slots[first..]);
        let used = || site.cone.iter().filter_map(|&term| Some(captures[objectives.terms.variable(term)? as usize]));
        if used().any(|value| value.is_vague) {
            return Ok(());
        }
        let is_traced = used().any(|value| value.term.is_some());
        evaluate(&objectives.terms, &site.cone, &mut self.scratch, |number| captures[number as usize].bits);
        self.steps += site.cone.len() as u64 / 2;
        let mut copies = FxHashMap::default();
        for &own in &site.probe.labels {
            let (label, spec) = (routine.labels.start + own, &objectives.labels[own]);
            if !self.watched[label] || spec.is_pair() {
                continue;
            }
            let (is_covered, stance) = (self.scratch[spec.predicate.index()] != 0, self.program.stances[label]);
            let term = (is_traced && (stance == Stance::Forbidden || !is_covered && self.counts[label] == 0))
                .then(|| self.predicate(spec.predicate, &mut copies))
                .flatten();
            match (stance, term, &mut self.trace) {
                (Stance::Forbidden, ..) => {
                    let truth = Value { term, ..Value::default() };
                    self.require(!is_covered, Fault::Callers, &[truth], |terms| {
                        let covered = truth.term(terms, 1);
                        terms.not(covered)
                    })?;
                }
                _ if is_covered => self.note(label),
                (Stance::Impossible, ..) => {}
                (_, Some(term), Some(trace)) => {
                    let offers = trace.offers.entry(label).or_default();
                    *offers += 1;
                    if *offers <= MOST_OFFERS {
                        trace.offer(label, Change::Satisfy(term));
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// A label's predicate over the inputs.
    fn predicate(&mut self, predicate: TermId, copies: &mut FxHashMap<TermId, TermId>) -> Option<TermId> {
        let (objectives, captures) = (self.frame.routine.objectives, &self.slots[self.slot_of(0)..]);
        let trace = self.trace.as_mut().filter(|trace| !trace.is_full())?;
        let term = trace.terms.import(&objectives.terms, predicate, copies, &mut |terms, id| {
            Some(captures[objectives.terms.variable(id)? as usize].term(terms, objectives.terms.width(id)))
        });
        trace.kept(term)
    }
}
