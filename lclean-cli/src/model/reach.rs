//! What `lclean reach` adds. A witness never counts as the suite's coverage.

use std::collections::BTreeMap;

use lclean_config::Criterion;
use serde::{Deserialize, Serialize};

use super::{Contradiction, Label, Problem, Status};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Reached {
    #[serde(flatten)]
    pub total: Account,
    pub by_criterion: BTreeMap<Criterion, Account>,
    pub folder: String,
    /// With the number of tests in each.
    pub files: BTreeMap<String, usize>,
    /// The units that no test could be built for.
    pub unbuilt: Vec<Problem>,
    /// The units of another target, whose tests the host's compiler builds.
    pub on_host: Vec<String>,
    pub contradictions: Vec<Contradiction>,
}

/// Each label that is neither waived nor excluded is in one of these.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Account {
    pub proved: usize,
    pub covered: usize,
    pub witnessed: usize,
    pub open: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Witness {
    pub test: String,
    pub file: String,
    /// The test with the other half of a pair.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub with: Option<String>,
}

/// Why a label has no witness.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "kebab-case")]
pub enum Obstacle {
    #[strum(to_string = "the search found no input that gets there")]
    NotFound,
    #[strum(to_string = "the budget ran out first; another run goes on with the search")]
    Budget,
    #[strum(to_string = "each input that gets there goes on to a bad access or undefined arithmetic")]
    Undefined,
    #[strum(to_string = "each input that gets there goes on for too long")]
    TooLong,
    #[strum(to_string = "each input that gets there fails an assertion, or is one that no caller gives")]
    RuledOut,
    #[strum(
        to_string = "the run depends on an address, on uninitialised memory or on a type that lclean cannot follow"
    )]
    Unrepeatable,
    #[strum(
        to_string = "the run needs assembly, a builtin, a skipped function, or an argument or register that no test can provide"
    )]
    Unsupported,
    #[strum(to_string = "the host's types would give the run other values than the target's do")]
    OtherTarget,
    #[strum(to_string = "its test failed when it was compiled and run")]
    Unconfirmed,
    #[strum(to_string = "its unit cannot be built for a test, or its code is not in that unoptimised build")]
    NotBuilt,
}

impl Reached {
    pub fn count(&mut self, labels: &[Label]) {
        for label in labels {
            self.total.add(label);
            self.by_criterion.entry(label.criterion).or_default().add(label);
        }
    }
}

impl Account {
    fn add(&mut self, label: &Label) {
        match label.status {
            Status::Waived | Status::Excluded => {}
            _ if label.covered == Some(true) => self.covered += 1,
            Status::Infeasible => self.proved += 1,
            _ if label.witness.is_some() => self.witnessed += 1,
            _ => self.open += 1,
        }
    }
}

impl std::fmt::Display for Witness {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let other = self.with.as_ref().map_or(String::new(), |other| format!(" with {other}"));
        write!(out, "{}{other} in {}", self.test, self.file)
    }
}
