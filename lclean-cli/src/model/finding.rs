//! One cause of infeasible branch labels.

use std::cmp::Reverse;

use lclean_config::FindingKind;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub struct Finding {
    pub kind: FindingKind,
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub length: usize,
    pub function: String,
    pub message: String,
    /// The first `roots` are at the place itself, and the others lie behind it.
    pub labels: Vec<String>,
    pub roots: usize,
    /// How many statements it kills.
    pub statements: usize,
    /// What decides it, in words that findings with one cause share.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub because: Option<String>,
    /// The other lines that prove it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub proof: Vec<Line>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub fails_assertion: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub baselined: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Line {
    pub file: String,
    pub line: u32,
}

impl Finding {
    /// The most important first.
    pub fn order(&self) -> impl Ord + use<> {
        let weight = if self.kind == FindingKind::DeadCode { self.statements } else { 0 };
        (
            self.kind,
            !self.fails_assertion,
            Reverse(weight),
            self.file.clone(),
            self.line,
            self.column,
            self.labels.clone(),
        )
    }

    pub fn root_labels(&self) -> &[String] {
        &self.labels[..self.roots.min(self.labels.len())]
    }

    /// Where it is and what it costs.
    pub fn remark(&self) -> String {
        match self.statements {
            0 => format!("in {}", self.function),
            1 => format!("in {}; kills 1 statement", self.function),
            count => format!("in {}; kills {count} statements", self.function),
        }
    }
}
