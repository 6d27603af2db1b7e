//! Says what labels mean to a person: which lead only to a failure, which wait behind which, and why some are
//! infeasible. It changes no verdict.

mod assertions;
mod causes;
mod dead_ends;
mod flow;
mod idioms;
mod kinds;

use serde::{Deserialize, Serialize};

pub use causes::{Cause, Symptom};
pub use dead_ends::{DeadEnd, Marked};
pub use kinds::Stub;

use crate::analysis::View;
use crate::labels::Objectives;
use crate::tree::{Definition, ExprId};
use assertions::Assertion;
use flow::Flow;

/// One function with its labels.
pub struct Outline<'a> {
    view: View<'a>,
    objectives: &'a Objectives,
    flow: Flow,
    assertions: Vec<Assertion>,
}

/// A line by its file's index in the function's source and its distance from the function's first line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RelativeLine(pub u16, pub u32);

/// The condition of each assertion, with the value that fails it.
pub fn assertions(definition: &Definition, is_assertion: impl Fn(&str) -> bool) -> Vec<(ExprId, bool)> {
    assertions::find(definition, is_assertion).iter().map(|each| (each.condition, each.failing)).collect()
}

impl<'a> Outline<'a> {
    /// `is_assertion` tells the macros that the user has named as assertions.
    pub fn new(view: View<'a>, objectives: &'a Objectives, is_assertion: impl Fn(&str) -> bool) -> Self {
        Outline {
            view,
            objectives,
            flow: Flow::of(view),
            assertions: assertions::find(view.definition(), is_assertion),
        }
    }

    /// For each label, the nearest `wanted` one that every run to it covers on the way.
    pub fn gatekeepers(&self, wanted: impl Fn(usize) -> bool) -> Vec<Option<usize>> {
        let (labels, dominators) = (&self.objectives.labels, self.flow.dominators());
        let mut keepers = vec![None; dominators.len()];
        for (index, label) in
            labels.iter().enumerate().rev().filter(|&(index, label)| wanted(index) && label.marks_its_node())
        {
            keepers[self.flow.node_of(label)] = Some(index);
        }
        let above = |node: usize| {
            std::iter::successors(dominators[node], |&node| dominators[node]).find_map(|node| keepers[node])
        };
        let keeper = |label: &crate::labels::LabelSpec| {
            let node = self.flow.node_of(label);
            keepers[node].filter(|_| !label.marks_its_node()).or_else(|| above(node))
        };
        labels.iter().map(keeper).collect()
    }
}
