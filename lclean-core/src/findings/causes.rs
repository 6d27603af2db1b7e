//! Groups the infeasible branch labels of a function by their root cause.

use std::collections::BTreeSet;

use lclean_config::FindingKind;
use serde::{Deserialize, Serialize};

use super::flow::{ENTRY, Kind};
use super::{Outline, RelativeLine};
use crate::labels::{Point, Subject};
use crate::tree::{ExprId, Stmt};

/// A place that runs come to and do not pass, with all that lies only behind it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cause {
    pub kind: FindingKind,
    pub symptom: Symptom,
    /// Those at the place come first, and of them the one that says most.
    pub labels: Vec<usize>,
    /// How many are at the place.
    pub roots: usize,
    /// How many statements no run reaches.
    pub statements: usize,
    /// What decides it, in words that equal causes share.
    pub because: Option<String>,
    /// For dead code, the lines that prove it.
    pub lines: Vec<RelativeLine>,
    #[serde(skip)]
    pub(super) node: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Symptom {
    /// The first label is never covered.
    NeverTaken,
    /// The condition of the first label is never evaluated.
    NeverEvaluated,
    NeverCalled,
    AssertionFails,
}

impl Outline<'_> {
    /// `dead` are the infeasible branch labels. The causes have no kind yet, unless their form shows it.
    pub(super) fn causes(&self, dead: &[usize]) -> Vec<Cause> {
        let (flow, labels) = (&self.flow, &self.objectives.labels);
        let placed: Vec<(usize, usize)> =
            dead.iter().filter_map(|&label| Some((label, flow.branch_of(&labels[label])?))).collect();
        let mut blocked: Vec<bool> = (0..flow.kinds.len()).map(|node| flow.is_ruled_out(node)).collect();
        for &(_, node) in &placed {
            blocked[node] = true;
        }
        // A test with no way out is not reached itself.
        let tests = flow
            .outcomes
            .iter()
            .map(|(expr, ways)| (expr, &ways[..]))
            .chain(flow.switches.iter().map(|(expr, ways)| (expr, &ways[..])));
        let unreached: Vec<usize> = tests
            .filter(|(_, ways)| ways.iter().all(|&way| blocked[way]))
            .map(|(expr, _)| flow.starts[expr.index()])
            .collect();
        for &node in &unreached {
            blocked[node] = true;
        }
        blocked[ENTRY] = self.view.is_never_called();

        let reached = flow.reached(|node| blocked[node]);
        let frontier = (0..reached.len()).filter(|&node| reached[node]).flat_map(|node| &flow.successors[node]);
        let frontier: BTreeSet<usize> = frontier.copied().chain([ENTRY]).filter(|&node| !reached[node]).collect();
        let (mut taken, mut causes) = (reached.clone(), Vec::new());
        // What is left after the frontier follows a jump or a call that does not return.
        for start in frontier.iter().copied().chain(0..reached.len()) {
            let region: BTreeSet<usize> =
                flow.claim(start, &mut taken, |node| node == start || !frontier.contains(&node)).into_iter().collect();
            if region.is_empty() {
                continue;
            }
            let mut inside: Vec<(usize, usize)> =
                placed.iter().copied().filter(|(_, node)| region.contains(node)).collect();
            inside.sort_by_key(|&(label, node)| (node != start, self.extent(label)));
            let Some(&(first, first_node)) = inside.first() else { continue };
            let is_passing = |node: &usize| {
                let outcomes = |each: &super::Assertion| {
                    Some((flow.outcome(each.condition, each.failing)?, flow.outcome(each.condition, !each.failing)?))
                };
                self.assertions
                    .iter()
                    .filter_map(outcomes)
                    .any(|(failing, passing)| passing == *node && reached[failing])
            };
            let symptom = match start {
                ENTRY => Symptom::NeverCalled,
                _ if first_node != start || flow.is_ruled_out(start) => Symptom::NeverEvaluated,
                _ if region.iter().any(is_passing) => Symptom::AssertionFails,
                _ => Symptom::NeverTaken,
            };
            let is_root = |&&(label, node): &&(usize, usize)| {
                if first_node == start { node == start } else { labels[label].anchor == labels[first].anchor }
            };
            let (roots, others): (Vec<_>, Vec<_>) = inside.iter().partition(is_root);
            causes.push(Cause {
                kind: FindingKind::DeadCode,
                symptom,
                labels: roots.iter().chain(&others).map(|(label, _)| *label).collect(),
                roots: roots.len(),
                statements: self.count_statements(&region),
                because: None,
                lines: vec![],
                node: start,
            });
        }
        causes
    }

    /// What a branch label tests.
    pub(super) fn tested(&self, label: usize) -> Option<ExprId> {
        match self.objectives.labels[label] {
            crate::labels::LabelSpec { subject: Subject::Truth(expr, _), .. } => Some(expr),
            crate::labels::LabelSpec { point: Point::After(operand), .. } => Some(operand),
            _ => None,
        }
    }

    /// Orders labels by their place in the code, and the smaller test first.
    fn extent(&self, label: usize) -> Option<(u32, usize)> {
        let span = self.view.definition().source.of_expr(self.tested(label)?);
        Some((span.end, span.range().len()))
    }

    /// All that one macro expands to counts as one, and a bare `break` as none.
    fn count_statements(&self, region: &BTreeSet<usize>) -> usize {
        let definition = self.view.definition();
        let statements = region.iter().filter_map(|&node| match self.flow.kinds[node] {
            Kind::Statement(stmt)
                if !matches!(definition.function[stmt], Stmt::Break | Stmt::Declare { initialiser: None, .. }) =>
            {
                Some(stmt)
            }
            _ => None,
        });
        let first_tokens =
            statements.map(|stmt| definition.source.tokens[definition.source.of_stmt(stmt).start as usize]);
        first_tokens.map(|token| token.written.start).collect::<BTreeSet<_>>().len()
    }
}
