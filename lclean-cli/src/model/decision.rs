//! The table of a decision under MC/DC: the vectors that ran, those that cannot, and those that would complete it.

use std::collections::BTreeSet;

use lclean_core::labels::mcdc::{Diagram, Role, Table};
use serde::{Deserialize, Serialize};

use super::Label;

const MOST_NAMED_TESTS: usize = 3;

#[derive(Clone, Serialize, Deserialize)]
pub struct Decision {
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub function: String,
    pub text: String,
    pub conditions: Vec<String>,
    pub shape: Diagram,
    /// The ids of its labels.
    pub labels: Vec<(Role, String)>,
    /// In the order of their numbers. Vectors that no test ran and none needs to are left out.
    pub vectors: Vec<VectorRow>,
    /// No smaller set than the needed vectors would complete it.
    pub is_fewest: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct VectorRow {
    pub number: u64,
    /// `T`, `F` or, where it is skipped, `-` for each condition.
    pub values: String,
    pub outcome: bool,
    pub status: VectorStatus,
    /// The first few of the tests that ran it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tests: Vec<String>,
    /// There are others.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub more_tests: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum VectorStatus {
    Ran,
    Infeasible,
    Needed,
}

impl Decision {
    pub const NOT_FEWEST: &str = "The decision is large: fewer vectors may do, and some of these may be infeasible.";

    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.labels.iter().map(|(_, id)| id.as_str())
    }

    pub fn order(&self) -> impl Ord {
        (&self.file, self.line, self.column)
    }

    pub fn add_run(&mut self, number: u64, test: &str) {
        let row = self.row(number, VectorStatus::Ran);
        row.status = VectorStatus::Ran;
        if row.tests.iter().any(|known| known == test) {
            return;
        }
        if row.tests.len() < MOST_NAMED_TESTS { row.tests.push(test.into()) } else { row.more_tests = true }
    }

    /// A vector that ran all the same stays one that ran. The audit reports that.
    pub fn add_infeasible(&mut self, number: u64) {
        self.row(number, VectorStatus::Infeasible);
    }

    /// Adds what ran in another result. A vector stays infeasible only if it is there too.
    pub fn include(&mut self, other: &Decision) {
        let infeasible = other.numbers(VectorStatus::Infeasible);
        self.vectors.retain(|row| row.status != VectorStatus::Infeasible || infeasible.contains(&row.number));
        for row in &other.vectors {
            for test in &row.tests {
                self.add_run(row.number, test);
            }
            if row.more_tests {
                self.row(row.number, row.status).more_tests = true;
            }
        }
    }

    pub fn numbers(&self, status: VectorStatus) -> BTreeSet<u64> {
        self.vectors.iter().filter(|row| row.status == status).map(|row| row.number).collect()
    }

    /// The ids of the labels that the vectors which ran cover, together.
    pub fn covered(&self) -> Vec<&str> {
        let labels = self.labels.iter().map(|(role, id)| (*role, id.as_str())).collect();
        Table { diagram: self.shape.clone(), labels }.covered_by(&self.numbers(VectorStatus::Ran))
    }

    /// Works out the vectors that are needed.
    pub fn complete<'l>(&mut self, label_of: impl Fn(&str) -> Option<&'l Label>) {
        self.vectors.retain(|row| row.status != VectorStatus::Needed);
        let lacking = self.labels.iter().filter(|(_, id)| label_of(id).is_some_and(Label::is_open));
        let lacking: Vec<Role> = lacking.map(|&(role, _)| role).collect();
        self.is_fewest = true;
        if lacking.is_empty() {
            return;
        }
        let (ran, infeasible) = (self.numbers(VectorStatus::Ran), self.numbers(VectorStatus::Infeasible));
        let completion = self.shape.completion(&lacking, &ran, &infeasible);
        self.is_fewest = completion.is_fewest;
        for number in completion.vectors {
            self.row(number, VectorStatus::Needed);
        }
    }

    /// Whether its table tells more than its labels do. That of a lone condition only does for a pair, and only once
    /// one half has run.
    pub fn is_worth_showing(&self) -> bool {
        let has = |status| self.vectors.iter().any(|row| row.status == status);
        has(VectorStatus::Needed) && (self.conditions.len() > 1 || has(VectorStatus::Ran))
    }

    /// The decision over the names of its conditions.
    pub fn formula(&self) -> String {
        self.shape.formula(Decision::name)
    }

    /// As llvm-cov names conditions.
    pub fn name(condition: usize) -> String {
        format!("C{}", condition + 1)
    }

    fn row(&mut self, number: u64, status: VectorStatus) -> &mut VectorRow {
        let at = self.vectors.partition_point(|row| row.number < number);
        if self.vectors.get(at).is_none_or(|row| row.number != number) {
            let vector = self.shape.vector(number);
            let (values, outcome) = (vector.letters(), vector.outcome);
            self.vectors.insert(at, VectorRow { number, values, outcome, status, tests: vec![], more_tests: false });
        }
        &mut self.vectors[at]
    }
}

impl VectorRow {
    /// Its status in words.
    pub fn remark(&self) -> String {
        match self.status {
            VectorStatus::Ran => {
                format!("ran in {}{}", self.tests.join(", "), if self.more_tests { " and others" } else { "" })
            }
            VectorStatus::Infeasible => "infeasible".into(),
            VectorStatus::Needed => "needed".into(),
        }
    }
}
