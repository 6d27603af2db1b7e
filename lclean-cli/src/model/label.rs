//! A label with its verdict.

use std::collections::BTreeSet;

use lclean_config::{Assumption, Criterion};
use serde::{Deserialize, Serialize};

use super::{Fraction, Obstacle, Witness};

#[derive(Clone, Serialize, Deserialize)]
pub struct Label {
    pub id: String,
    pub criterion: Criterion,
    pub file: String,
    pub line: u32,
    pub column: u32,
    /// In characters.
    pub length: usize,
    pub function: String,
    pub objective: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outcome: Option<bool>,
    pub status: Status,
    pub related: Vec<String>,
    /// The functions and variables, and the opt-in assumptions, that its verdict needs.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub relies_on: BTreeSet<String>,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub assumes: BTreeSet<Assumption>,
    pub undecided: bool,
    /// Why it is waived or excluded.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub baselined: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub covered: Option<bool>,
    /// These two come from `lclean reach`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub witness: Option<Witness>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub obstacle: Option<Obstacle>,
    /// The nearest label that every run to this one covers on its way. Only `lclean cover` gives it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub behind: Option<String>,
    /// It is part of what an assertion tests.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub in_assertion: bool,
    /// The id and the tag given to `pc_label`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub number: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tag: Option<String>,
    /// The line where its decision starts, and the outcome that it leads to.
    #[serde(skip)]
    pub decision: (u32, Option<bool>),
}

/// A label, with what only the run itself needs to know about it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Entry {
    pub label: Label,
    /// The same in every unit that has the label. Instrumented programs record it.
    pub key: u64,
    /// It only serves to audit an exclusion marker, and is not reported.
    pub hidden: bool,
    /// No build for a test has it.
    #[serde(skip)]
    pub unbuilt: bool,
    /// Unless it is infeasible and no mutant, its verdict may rely on all that its function does.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_untraced: bool,
    /// The waiver or marker that sets it aside.
    pub rule: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Status {
    Infeasible,
    Duplicate,
    Subsumed,
    Kept,
    Waived,
    Excluded,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Counts {
    pub labels: usize,
    pub infeasible: usize,
    pub duplicate: usize,
    pub subsumed: usize,
    pub kept: usize,
    pub waived: usize,
    pub excluded: usize,
    pub undecided: usize,
}

impl Label {
    /// Source order. Labels that are equal in it keep the order in which they were made.
    pub fn order(&self) -> impl Ord {
        (&self.file, self.line, self.column, &self.function, self.criterion)
    }

    pub fn is_branch(&self) -> bool {
        self.criterion.is_branch()
    }

    /// Whether it counts among the feasible objectives.
    pub fn is_feasible(&self) -> bool {
        matches!(self.status, Status::Kept | Status::Duplicate | Status::Subsumed)
    }

    /// Whether it waits for a test.
    pub fn is_open(&self) -> bool {
        self.is_feasible() && self.covered == Some(false)
    }

    /// For a label on the truth of a decision or a condition, the text of that.
    pub fn condition(&self) -> Option<&str> {
        self.objective.rsplit_once(" is ").map(|(text, _)| text).filter(|_| self.is_branch() && self.outcome.is_some())
    }

    /// The id that it is reported with, unless an earlier label has taken its number.
    pub fn final_id(&self) -> String {
        self.number.map_or(self.id.clone(), |number| number.to_string())
    }

    pub(super) fn withdraw_verdict(&mut self) {
        (self.status, self.related, self.reason, self.baselined) = (Status::Kept, vec![], None, false);
        (self.relies_on, self.assumes) = Default::default();
    }

    /// The objective with its criterion.
    pub fn title(&self) -> String {
        format!("[{}] {}", self.criterion, self.objective)
    }

    pub fn place(&self) -> String {
        format!("{}:{}:{}", self.file, self.line, self.column)
    }
}

impl Counts {
    pub fn of<'a>(labels: impl IntoIterator<Item = &'a Label>) -> Counts {
        let mut counts = Counts::default();
        for label in labels {
            counts.add(label);
        }
        counts
    }

    pub fn pruned(&self) -> Fraction {
        Fraction { covered: self.infeasible + self.duplicate + self.subsumed, total: self.labels }
    }

    pub(super) fn add(&mut self, label: &Label) {
        self.labels += 1;
        self.undecided += usize::from(label.undecided);
        *match label.status {
            Status::Infeasible => &mut self.infeasible,
            Status::Duplicate => &mut self.duplicate,
            Status::Subsumed => &mut self.subsumed,
            Status::Kept => &mut self.kept,
            Status::Waived => &mut self.waived,
            Status::Excluded => &mut self.excluded,
        } += 1;
    }
}
