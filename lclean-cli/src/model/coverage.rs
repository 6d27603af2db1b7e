//! What the tests cover.

use std::collections::{BTreeMap, BTreeSet};

use lclean_config::Criterion;
use serde::{Deserialize, Serialize};

use super::{Label, Provenance, Status};

/// What `lclean cover` adds.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Tested {
    pub contradictions: Vec<Contradiction>,
    pub coverage: BTreeMap<Criterion, Coverage>,
    pub coverage_by_file: BTreeMap<String, Coverage>,
    pub tests: Vec<TestRun>,
    /// The exit code of the test command, if it failed.
    pub test_failure: Option<i32>,
    /// How many of the proved facts the tests could have contradicted.
    pub exercised: usize,
    #[serde(default)]
    pub gaps: BTreeSet<Gap>,
    #[serde(default)]
    pub provenance: Provenance,
    /// It is only worked out for a justification.
    #[serde(skip)]
    pub evidence: Evidence,
}

/// By the id of an infeasible label, the files and lines that show it.
pub type Evidence = BTreeMap<String, BTreeSet<(String, u32)>>;

/// Code that counts as uncovered because it could not be measured.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Gap {
    pub kind: GapKind,
    /// Empty if it is not known.
    pub file: String,
    pub message: String,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum GapKind {
    /// A process could not write its hits, or they are damaged.
    Lost,
    /// An object is older than its source.
    Stale,
    /// `lclean cc` could not instrument it.
    Plain,
    /// It is in the database, and `lclean cc` never built it.
    NotBuilt,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Coverage {
    pub raw: Fraction,
    pub feasible: Fraction,
    pub kept: Fraction,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Fraction {
    pub covered: usize,
    pub total: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct TestRun {
    pub name: String,
    pub processes: usize,
    /// Processes that did not end normally, on which relations are not judged.
    pub unjudged: usize,
    pub covered: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Contradiction {
    pub label: String,
    /// The labels of which one should have been covered too. Empty for an infeasible label.
    pub missing: Vec<String>,
    pub test: String,
    pub message: String,
}

impl Coverage {
    pub fn of<'a>(labels: impl IntoIterator<Item = &'a Label>) -> Coverage {
        let mut coverage = Coverage::default();
        for label in labels {
            coverage.add(label);
        }
        coverage
    }

    /// Waived and excluded labels count in none of the three.
    pub(super) fn add(&mut self, label: &Label) {
        let ways = match label.status {
            Status::Waived | Status::Excluded => 0,
            Status::Infeasible => 1,
            Status::Duplicate | Status::Subsumed => 2,
            Status::Kept => 3,
        };
        for fraction in [&mut self.raw, &mut self.feasible, &mut self.kept].into_iter().take(ways) {
            fraction.total += 1;
            fraction.covered += usize::from(label.covered == Some(true));
        }
    }
}

impl Fraction {
    /// Rounds down, so that 100% means everything. Nothing of nothing is no percentage.
    pub fn percent(self) -> String {
        match (1000 * self.covered).checked_div(self.total) {
            Some(tenths) => format!("{}.{}%", tenths / 10, tenths % 10),
            None => "n/a".into(),
        }
    }

    pub fn reaches(self, percent: f64) -> bool {
        percent == 0.0 || self.total > 0 && 100.0 * self.covered as f64 / self.total as f64 >= percent
    }
}

impl std::fmt::Display for Fraction {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}/{} {:>6}", self.covered, self.total, self.percent())
    }
}

impl std::fmt::Display for Gap {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        if self.file.is_empty() {
            write!(out, "{}", self.message)
        } else {
            write!(out, "{}: {}", self.file, self.message)
        }
    }
}
