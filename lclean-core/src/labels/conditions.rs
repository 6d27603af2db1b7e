//! Labels on the truth of decisions and conditions: `dc`, `bc`, `cc` and `dcc`.

use lclean_config::Criterion;

use super::decision::{Condition, Decision, Kind};
use super::walk::Labeller;
use super::{Point, Reading, Subject};
use crate::term::TermId;
use crate::tree::ExprId;

impl Labeller<'_> {
    pub fn outcomes(&mut self, decision: &Decision) {
        for criterion in [Criterion::Dc, Criterion::Dcc] {
            if self.wants(criterion) {
                let root = decision.root;
                let truth = self.observe(root, Reading::Truth, None);
                self.both_values(decision, criterion, Point::After(root), (root, truth), [Some(false), Some(true)]);
            }
        }
    }

    pub fn branches(&mut self, decision: &Decision) {
        for condition in self.labelled_conditions(decision, Criterion::Bc) {
            self.as_evaluated(decision, Criterion::Bc, condition);
        }
    }

    pub fn condition_values(&mut self, decision: &Decision) {
        for criterion in [Criterion::Cc, Criterion::Dcc] {
            for condition in self.labelled_conditions(decision, criterion) {
                if condition.kind == Kind::Eager {
                    let (_, truth) = self.valuation(decision, condition);
                    let index = decision.conditions.partition_point(|other| other.expr < condition.expr);
                    self.both_values(
                        decision,
                        criterion,
                        Point::Before(decision.root),
                        (condition.expr, truth),
                        [false, true].map(|value| decision.forced_by(index, value)),
                    );
                } else {
                    self.as_evaluated(decision, criterion, condition);
                }
            }
        }
    }

    pub fn labelled_conditions<'d>(&self, decision: &'d Decision, criterion: Criterion) -> Vec<&'d Condition> {
        let conditions = decision.conditions.iter();
        conditions.filter(|condition| self.wants(criterion) && !self.constant[condition.expr.index()]).collect()
    }

    fn as_evaluated(&mut self, decision: &Decision, criterion: Criterion, condition: &Condition) {
        let expr = condition.expr;
        let truth = self.observe(expr, Reading::Truth, None);
        self.both_values(decision, criterion, Point::After(expr), (expr, truth), condition.settles);
    }

    fn both_values(
        &mut self,
        decision: &Decision,
        criterion: Criterion,
        point: Point,
        (expr, truth): (ExprId, TermId),
        outcomes: [Option<bool>; 2],
    ) {
        for value in [true, false] {
            let predicate = self.made.terms.literal(truth, value);
            let outcome = outcomes[usize::from(value)];
            self.add_label(decision.label(criterion, point, predicate, Subject::Truth(expr, value), outcome));
        }
    }
}
