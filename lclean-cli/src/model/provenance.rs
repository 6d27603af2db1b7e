//! What made a result of `lclean cover`, for those who must be able to repeat it.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Provenance {
    /// lclean, the solver and the compilers, each with its version.
    pub tools: BTreeSet<String>,
    /// Those that confirmed the proofs. It is empty unless one did in each result that was merged.
    pub second_solvers: BTreeSet<String>,
    pub builds: BTreeSet<Build>,
    /// The hashes of the project's files that went into those builds and get no labels.
    pub unlabelled: BTreeMap<String, String>,
}

/// How one instrumented file was compiled.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Build {
    pub file: String,
    pub directory: String,
    pub command: String,
}

impl Provenance {
    pub fn include(&mut self, other: &Provenance) {
        self.tools.extend(other.tools.iter().cloned());
        self.builds.extend(other.builds.iter().cloned());
        self.unlabelled.extend(other.unlabelled.clone());
        if self.second_solvers.is_empty() || other.second_solvers.is_empty() {
            self.second_solvers.clear();
        } else {
            self.second_solvers.extend(other.second_solvers.iter().cloned());
        }
    }
}
