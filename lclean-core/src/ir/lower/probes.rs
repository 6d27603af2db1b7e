//! Fills the captures and places the probes, at the same points as the instrumented program does.

use rustc_hash::FxHashMap;

use super::Lowerer;
use crate::ir::Instruction;
use crate::labels::{Point, Reading};
use crate::term::{TRUE, TermId};
use crate::tree::{ExprId, ExprKind};

impl Lowerer<'_> {
    pub fn is_observed(&self, id: ExprId) -> bool {
        let objectives = self.objectives;
        let has_probe = [Point::Before(id), Point::After(id)].iter().any(|point| objectives.probes.contains_key(point));
        !self.copying && (has_probe || objectives.in_place.contains_key(&id))
    }

    /// Runs after each expression, and hands its value on.
    pub fn observe(&mut self, id: ExprId, mut value: Option<TermId>) -> Option<TermId> {
        if self.copying {
            return value;
        }
        let ty = self.function[id].ty;
        let cause = self.cause.take();
        for &capture in self.objectives.in_place.get(&id).into_iter().flatten() {
            let reading = match self.objectives.captures[capture].reading {
                Reading::Seen => Some(TRUE),
                Reading::Value | Reading::OldValue => value,
                Reading::Truth => {
                    let truth = self.truth(value, ty);
                    // The label and the branch must see the same truth value, even an arbitrary one.
                    value = value.or(Some(truth));
                    Some(truth)
                }
            };
            self.assign(Some(self.captures[capture]), reading);
        }
        self.probe(Point::After(id));
        self.cause = cause;
        value
    }

    pub fn probe(&mut self, point: Point) {
        let objectives = self.objectives;
        let Some(probe) = objectives.probes.get(&point).filter(|_| !self.copying) else { return };
        let cause = self.cause.take();
        for &capture in &probe.resets {
            let zero = self.body.terms.constant(self.body.terms.width(self.captures[capture]), 0);
            self.emit(Instruction::Set(self.captures[capture], zero));
        }
        self.copying = true;
        for &capture in &probe.copies {
            let value = self.copy_of(objectives.captures[capture].expr, objectives.captures[capture].reading);
            self.assign(Some(self.captures[capture]), value);
        }
        self.copying = false;
        if self.hazards.may_stop && !probe.labels.is_empty() {
            self.emit(Instruction::MayStop);
        }
        let (captures, mut copies) = (&self.captures, FxHashMap::default());
        let mut register = |_: &mut _, id| objectives.terms.variable(id).map(|number| captures[number as usize]);
        let predicates = probe.labels.iter().map(|&label| {
            (
                label,
                self.body.terms.import(
                    &objectives.terms,
                    objectives.labels[label].predicate,
                    &mut copies,
                    &mut register,
                ),
            )
        });
        let instruction = Instruction::Probe(point, predicates.collect());
        self.emit(instruction);
        self.cause = cause;
    }

    fn copy_of(&mut self, expr: ExprId, reading: Reading) -> Option<TermId> {
        let ty = self.function[expr].ty;
        if let ExprKind::Update { place, access, .. } = self.function[expr].kind {
            let address = self.evaluate(place);
            return self.load(place, address, ty, access);
        }
        let value = self.evaluate(expr);
        if reading == Reading::Truth { Some(self.truth(value, ty)) } else { value }
    }
}
