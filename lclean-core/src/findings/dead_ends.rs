//! Finds the labels that no passing test can cover, because of what they lead to.

use super::Outline;
use super::flow::Kind;
use crate::labels::{LabelSpec, Point};
use crate::search::{Found, Searcher};
use crate::term::Terms;
use crate::tree::{Position, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DeadEnd<'a> {
    /// The assertion of this name fails.
    Assertion(&'a str),
    /// `__builtin_unreachable()`.
    Unreachable,
    /// Lines that the marker with this number sets aside.
    Marker(usize),
}

/// What a marker says of a line.
#[derive(Clone, Copy)]
pub struct Marked {
    pub marker: usize,
    /// It sets aside the ways to the line, even if other code follows there.
    pub is_entrance: bool,
}

impl Outline<'_> {
    /// By label.
    pub fn dead_ends(&self, marked: impl Fn(Position) -> Option<Marked>) -> Vec<Option<DeadEnd<'_>>> {
        let mut by_node = self.failures();
        self.add_marked(&mut by_node, marked);
        let mut search = None;
        let of_label = |label: &LabelSpec| {
            let Point::After(root) = label.anchor else { return by_node[self.flow.node_of(label)] };
            by_node[self.flow.node_of(label)].or_else(|| {
                if label.is_pair() {
                    // It needs both outcomes.
                    return self.flow.outcomes.get(&root)?.iter().find_map(|&node| by_node[node]);
                }
                let (original, outcomes) = (label.original?, self.flow.outcomes.get(&root)?);
                let (end, outcome) = [false, true]
                    .into_iter()
                    .find_map(|value| Some((by_node[outcomes[usize::from(value)]]?, value)))?;
                let (terms, searcher): &mut (Terms, Searcher) =
                    search.get_or_insert_with(|| (self.objectives.terms.clone(), Searcher::default()));
                // A mutant that differs only where the original has that outcome.
                let found = searcher.look(terms, &[(label.predicate, true), (original, !outcome)], |_, _| true);
                matches!(found, Found::Core(core) if core.is_certain).then_some(end)
            })
        };
        self.objectives.labels.iter().map(of_label).collect()
    }

    /// Whether the label is part of what an assertion tests.
    pub fn is_in_assertion(&self, label: usize) -> bool {
        let source = &self.view.definition().source;
        let (Point::After(expr) | Point::Before(expr)) = self.objectives.labels[label].point else { return false };
        self.assertions.iter().any(|assertion| source.of_expr(assertion.condition).contains(source.of_expr(expr)))
    }

    /// By node: a run that gets there has failed, or can only fail.
    pub(super) fn failures(&self) -> Vec<Option<DeadEnd<'_>>> {
        let flow = &self.flow;
        let mut ends: Vec<_> =
            flow.kinds.iter().map(|kind| (*kind == Kind::Unreachable).then_some(DeadEnd::Unreachable)).collect();
        for assertion in &self.assertions {
            if let Some(node) = flow.outcome(assertion.condition, assertion.failing) {
                ends[node] = Some(DeadEnd::Assertion(&assertion.name));
            }
        }
        let sinks: Vec<usize> =
            (0..ends.len()).filter(|&node| ends[node].is_some() && !flow.is_ruled_out(node)).collect();
        if sinks.is_empty() {
            return ends;
        }
        // What only a failed run gets to.
        let mut taken = flow.reached(|node| ends[node].is_some());
        for &sink in &sinks {
            let end = ends[sink];
            for node in flow.claim(sink, &mut taken, |node| !flow.is_ruled_out(node)) {
                ends[node] = ends[node].or(end);
            }
        }
        // What can only go on to fail. A call before `__builtin_unreachable()` is likely one that does not return.
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for node in (0..ends.len()).rev() {
                let next: Option<Vec<DeadEnd>> = flow.successors[node]
                    .iter()
                    .filter(|&&next| !flow.is_ruled_out(next))
                    .map(|&next| ends[next])
                    .collect();
                let end = next
                    .and_then(|all| all.first().copied())
                    .filter(|&end| end != DeadEnd::Unreachable || flow.kinds[node] != Kind::Call);
                if ends[node].is_none() && end.is_some() {
                    (ends[node], has_changed) = (end, true);
                }
            }
        }
        ends
    }

    /// A branch is set aside with its code, if all the statements that only it leads to are.
    fn add_marked(&self, ends: &mut [Option<DeadEnd>], marked: impl Fn(Position) -> Option<Marked>) {
        let (flow, source) = (&self.flow, &self.view.definition().source);
        let mark = |kind: &Kind| match *kind {
            Kind::Statement(stmt) => {
                Some(marked(source.position(Span { end: source.of_stmt(stmt).start + 1, ..source.of_stmt(stmt) })))
            }
            _ => None,
        };
        let marks: Vec<Option<Option<Marked>>> = flow.kinds.iter().map(mark).collect();
        if marks.iter().flatten().all(Option::is_none) {
            return;
        }
        let dominators = flow.dominators();
        let mut leads_to_other_code = vec![false; marks.len()];
        for (node, _) in marks.iter().enumerate().filter(|(_, mark)| matches!(mark, Some(None))) {
            let mut above = Some(node);
            while let Some(node) = above.filter(|&node| !leads_to_other_code[node]) {
                (leads_to_other_code[node], above) = (true, dominators[node]);
            }
        }
        let branches = flow.outcomes.values().flatten().chain(flow.switches.values().flatten());
        for &branch in branches {
            // The nodes up to the first statement.
            let next = |&node: &usize| {
                Some(&flow.successors[node]).filter(|all| all.len() == 1 && marks[node].is_none()).map(|all| all[0])
            };
            let way: Vec<usize> = std::iter::successors(Some(branch), next).take(marks.len()).collect();
            let Some(Some(first)) = marks[way[way.len() - 1]] else { continue };
            // Several conditions or cases may share the code, but the code after an `if` belongs to no branch.
            let is_own = way.iter().all(|&node| !flow.rejoins[node]) && !leads_to_other_code[way[way.len() - 1]];
            if first.is_entrance || is_own {
                ends[branch] = ends[branch].or(Some(DeadEnd::Marker(first.marker)));
            }
        }
    }
}
