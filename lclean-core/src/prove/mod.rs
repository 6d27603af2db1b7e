//! Proves the labels of a function infeasible, trivial or implied by others.

mod chains;
mod encoded;
mod evidence;
mod lemmas;
mod oracle;
mod part;
mod plan;
mod pool;
mod steps;
mod tracing;

use std::ops::AddAssign;

use lclean_config::{Limits, Scope};
use serde::{Deserialize, Serialize};

pub use evidence::{Doubts, Evidence, Investigator, Session};
pub use lemmas::Lemmas;
pub use pool::{Task, prove_all};
pub use tracing::is_always_traced;

use crate::analysis::Dependency;
use crate::labels::LabelOptions;
use crate::solver::SolverCommand;
use crate::tree::SymbolId;
use crate::verdict::{Claim, Relations};

/// How many instructions a formula may hold that joins a function to its callers and callees. The first budget is for
/// every branch label, and the second for the uncovered ones.
const CHAIN_BUDGETS: [usize; 2] = [160, 1600];

/// All that decides a function's proof, apart from the program and the solver.
#[derive(Clone, Debug, Hash)]
pub struct ProofOptions {
    pub labels: LabelOptions,
    /// Whether each of the three steps is wanted.
    pub steps: [bool; 3],
    pub scope: Scope,
    pub combine_criteria: bool,
    /// Whether every verdict is traced, and not only the infeasible labels that findings and justifications show.
    pub traces_all: bool,
    pub part_labels: usize,
    pub tracing_work: usize,
    /// The labels that the tests have left, by their index in the objectives. They get the larger budget for a chain.
    pub uncovered: Vec<usize>,
    /// One solver query for each label and each pair, with no examples. It is the reference for the sweep.
    pub plain: bool,
}

impl ProofOptions {
    /// Those that a proof with these options may use.
    pub fn chain_budgets(&self) -> &'static [usize] {
        &CHAIN_BUDGETS[..if self.uncovered.is_empty() { 1 } else { 2 }]
    }
}

#[derive(Clone, Debug)]
pub struct Solvers {
    pub main: SolverCommand,
    /// Must confirm every proof of the main solver.
    pub second: Option<SolverCommand>,
    /// The user has chosen the solvers, so no certificate of the search stands in for them.
    pub are_chosen: bool,
    pub limits: Limits,
}

/// What was proved about one function. Labels are named by their index in its objectives.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Proof {
    pub relations: Relations,
    pub undecided: Vec<usize>,
    /// Of the claims that have any. Their names can change while the proof stays valid, so `relations` has none.
    pub dependencies: Vec<(Claim, Vec<Dependency>)>,
    pub marks: Vec<Mark>,
    /// The most parts that the labels of one criterion were split into.
    pub parts: usize,
    /// A solver crashed or was killed, so another run may prove more.
    pub unstable: bool,
    /// An internal fault, or a proof that the second solver rejects.
    pub fault: Option<String>,
}

impl Proof {
    /// Whether another run would give the same, so that it may be stored.
    pub fn is_repeatable(&self) -> bool {
        !self.unstable && self.fault.is_none()
    }
}

/// A label that is covered exactly when the only call to a callee is made or, without one, when its function is entered.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mark {
    pub label: usize,
    pub callee: Option<SymbolId>,
    pub dependencies: Vec<Dependency>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Statistics {
    /// Questions that no earlier example answered.
    pub questions: u64,
    pub settled_by_structure: u64,
    pub refuted_by_search: u64,
    pub settled_by_certificate: u64,
    pub solver_calls: u64,
    /// Proofs that had the shape of an earlier one.
    pub lemmas_reused: u64,
    pub cross_checked: u64,
    pub encode_seconds: f64,
    pub sweep_seconds: f64,
    pub tracing_seconds: f64,
    pub solver_seconds: f64,
}

impl AddAssign for Statistics {
    fn add_assign(&mut self, other: Statistics) {
        self.questions += other.questions;
        self.settled_by_structure += other.settled_by_structure;
        self.refuted_by_search += other.refuted_by_search;
        self.settled_by_certificate += other.settled_by_certificate;
        self.solver_calls += other.solver_calls;
        self.lemmas_reused += other.lemmas_reused;
        self.cross_checked += other.cross_checked;
        self.encode_seconds += other.encode_seconds;
        self.sweep_seconds += other.sweep_seconds;
        self.tracing_seconds += other.tracing_seconds;
        self.solver_seconds += other.solver_seconds;
    }
}
