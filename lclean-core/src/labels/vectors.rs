//! Labels on combinations of conditions: `mcc` and `gacc`.

use lclean_config::Criterion;

use super::decision::{Decision, Kind, Shape};
use super::walk::Labeller;
use super::{Point, Subject};
use crate::term::{Op, TRUE, TermId, Terms};

/// Each active-clause label mentions every other condition, so their size is quadratic.
const MOST_CLAUSES: usize = 256;

/// The values of some conditions in order, with `None` for a dash, and the value of the part that they make up.
type Vector = (Vec<Option<bool>>, Option<bool>);

impl Labeller<'_> {
    pub fn vectors(&mut self, decision: &Decision) {
        if !self.wants(Criterion::Mcc) {
            return;
        }
        let cap = self.options.mcc_vectors;
        let Some(vectors) = enumerate(decision, &decision.shape, true, cap) else {
            let reason = format!("more than {cap} vectors; raise `limits.mcc-vectors`");
            self.made.capped.push((decision.root, Criterion::Mcc, reason));
            return;
        };
        let truths: Vec<TermId> = decision.conditions.iter().map(|each| self.valuation(decision, each).1).collect();
        for (values, outcome) in vectors {
            let mut predicate = TRUE;
            for (&truth, value) in truths.iter().zip(&values) {
                let literal = value.map_or(TRUE, |value| self.made.terms.literal(truth, value));
                predicate = self.made.terms.and(predicate, literal);
            }
            let shown =
                decision.conditions.iter().zip(values).filter(|(each, _)| !matches!(each.kind, Kind::Constant(_)));
            let subject = Subject::Vector(decision.root, shown.map(|(each, value)| (each.expr, value)).collect());
            self.add_label(decision.label(Criterion::Mcc, Point::After(decision.root), predicate, subject, outcome));
        }
    }

    pub fn active_clauses(&mut self, decision: &Decision) {
        if !self.wants(Criterion::Gacc) {
            return;
        }
        if decision.conditions.len() > MOST_CLAUSES {
            self.made.capped.push((decision.root, Criterion::Gacc, format!("more than {MOST_CLAUSES} conditions")));
            return;
        }
        let valuations: Vec<_> = decision.conditions.iter().map(|each| self.valuation(decision, each)).collect();
        let mut decisive = Vec::new();
        find_decisive(&mut self.made.terms, &decision.shape, &valuations, TRUE, &mut decisive);
        for (index, ((known, truth), decides)) in valuations.into_iter().zip(decisive).enumerate() {
            let condition = &decision.conditions[index];
            for value in
                [true, false].into_iter().filter(|_| !self.constant[condition.expr.index()]).collect::<Vec<_>>()
            {
                let terms = &mut self.made.terms;
                let literal = terms.literal(truth, value);
                let has_value = terms.and(known, literal);
                let predicate = terms.and(has_value, decides);
                let (point, subject) = (Point::After(decision.root), Subject::Active(condition.expr, value));
                let outcome = Some(value != decision.negates(index));
                self.add_label(decision.label(Criterion::Gacc, point, predicate, subject, outcome));
            }
        }
    }
}

fn enumerate(decision: &Decision, shape: &Shape, reached: bool, cap: usize) -> Option<Vec<Vector>> {
    let vectors = match shape {
        Shape::Condition(index) => {
            let values = match decision.conditions[*index].kind {
                Kind::Constant(value) => vec![Some(value)],
                Kind::Guarded if !reached => vec![None],
                _ => vec![Some(true), Some(false)],
            };
            values.into_iter().map(|value| (vec![value], value)).collect()
        }
        Shape::Not(_, inner) => {
            let vectors = enumerate(decision, inner, reached, cap)?;
            vectors.into_iter().map(|(values, result)| (values, result.map(|result| !result))).collect()
        }
        Shape::Logical { is_and, operands, .. } => {
            let mut vectors = Vec::new();
            let mut rights = [None, None];
            for (first, left) in enumerate(decision, &operands[0], reached, cap)? {
                let goes_on = reached && left == Some(*is_and);
                let right =
                    rights[usize::from(goes_on)].get_or_insert_with(|| enumerate(decision, &operands[1], goes_on, cap));
                for (second, right) in right.as_ref()? {
                    vectors.push(([&first[..], second].concat(), if goes_on { *right } else { left }));
                }
                if vectors.len() > cap {
                    return None;
                }
            }
            vectors
        }
    };
    Some(vectors)
}

/// For each condition in order: flipping it flips the decision, which needs every sibling on the way up to let it
/// through.
fn find_decisive(
    terms: &mut Terms,
    shape: &Shape,
    valuations: &[(TermId, TermId)],
    above: TermId,
    out: &mut Vec<TermId>,
) {
    match shape {
        Shape::Condition(_) => out.push(above),
        Shape::Not(_, inner) => find_decisive(terms, inner, valuations, above, out),
        Shape::Logical { is_and, operands, .. } => {
            for side in [0, 1] {
                let lets_through = can_be(terms, &operands[1 - side], valuations, *is_and);
                let above = terms.and(above, lets_through);
                find_decisive(terms, &operands[side], valuations, above, out);
            }
        }
    }
}

/// The part has the value, for some values of the conditions that have none.
fn can_be(terms: &mut Terms, shape: &Shape, valuations: &[(TermId, TermId)], value: bool) -> TermId {
    match shape {
        Shape::Condition(index) => {
            let (known, truth) = valuations[*index];
            let literal = terms.literal(truth, value);
            terms.ite(known, literal, TRUE)
        }
        Shape::Not(_, inner) => can_be(terms, inner, valuations, !value),
        Shape::Logical { is_and, operands, .. } => {
            let [left, right] = operands.each_ref().map(|operand| can_be(terms, operand, valuations, value));
            terms.binary(if *is_and == value { Op::And } else { Op::Or }, left, right)
        }
    }
}
