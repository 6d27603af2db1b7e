//! The keys of `lclean.toml`. Their doc comments become the schema.

use std::collections::BTreeMap;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Assumption, Criterion, Gate, Scope, World};

/// The settings of an lclean project.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Settings {
    /// The version of this file's format.
    pub version: u32,
    /// The criteria to make labels for.
    pub criteria: Vec<Criterion>,
    /// The steps to run: 1 infeasible, 2 trivial duplicates, 3 subsumption.
    pub steps: Vec<u8>,
    /// Which pairs of labels step 3 compares.
    pub scope: Scope,
    /// Who may call the project's functions.
    pub world: World,
    /// The functions that outside code calls in the closed world.
    pub entry_points: Vec<String>,
    /// Opt-in assumptions.
    pub assume: Vec<Assumption>,
    /// Relate labels of different criteria too.
    pub combine_criteria: bool,
    /// Mutation operators that are off by default.
    pub mutants: Mutants,
    /// Globs of the files that get labels. Empty means every file.
    pub include: Vec<String>,
    /// Globs of files that get no labels.
    pub exclude: Vec<String>,
    /// `compile_commands.json`, or its folder.
    pub database: Option<PathBuf>,
    /// The number of workers. The default is the number of cores.
    pub jobs: Option<usize>,
    /// Findings that make `lclean check` exit with code 1.
    pub deny: Vec<Gate>,
    /// The file of known findings that do not fail a gate.
    pub baseline: PathBuf,
    /// `lclean cover` fails below this percentage of kept labels.
    pub fail_under: Option<f64>,
    pub limits: Limits,
    pub flags: Flags,
    pub exclusions: Exclusions,
    /// Other settings for some paths. Later entries win.
    pub overrides: Vec<Override>,
    /// Labels set aside, each with a reason.
    pub waivers: Vec<Waiver>,
    /// What functions without source do, by name. Extends the built-in C library table.
    pub library: BTreeMap<String, FunctionModel>,
    /// Named sets of settings, chosen with `--profile`.
    pub profiles: BTreeMap<String, Settings>,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            version: 1,
            criteria: vec![Criterion::Dc, Criterion::Cc],
            steps: vec![1, 2, 3],
            scope: Scope::Function,
            world: World::Open,
            entry_points: vec!["main".into()],
            assume: vec![],
            combine_criteria: false,
            mutants: Mutants::default(),
            include: vec![],
            exclude: vec![],
            database: None,
            jobs: None,
            deny: vec![],
            baseline: "lclean-baseline.toml".into(),
            fail_under: None,
            limits: Limits::default(),
            flags: Flags::default(),
            exclusions: Exclusions::default(),
            overrides: vec![],
            waivers: vec![],
            library: BTreeMap::new(),
            profiles: BTreeMap::new(),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Mutants {
    /// Replace a signed value `v` by `abs(v)` and `-abs(v)`.
    pub absolute_value: bool,
    /// Swap among `&`, `|` and `^`, and among `<<` and `>>`.
    pub bitwise: bool,
}

/// Bounds on the work spent. A limit never causes a wrong verdict: the label stays kept.
#[derive(Clone, Copy, Debug, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Limits {
    /// The solver's budget for one question, in cvc5 resource units. It gives the same result on every run.
    pub solver_steps: u64,
    /// The solver is killed after this many seconds on one question.
    pub solver_seconds: u64,
    /// The solver is killed above this much memory, in MiB.
    pub solver_memory: u64,
    /// A decision with more condition vectors than this is reported as capped and gets no `mcc` labels.
    pub mcc_vectors: usize,
    /// A function with more labels than this in one criterion is split, and labels are compared within each part.
    pub part_labels: usize,
    /// Loop-free callees of up to this many instructions are inlined into the formula.
    pub inline_size: usize,
    /// How many expressions of a function are encoded again to find what each verdict relies on. Then more is named.
    pub tracing_work: usize,
    /// `lclean cover` looks further for proofs in a function where the tests leave at most this many branch labels.
    pub deep_labels: usize,
    /// The cache is trimmed to this size, in MiB.
    pub cache_size: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Limits {
            solver_steps: 100_000,
            solver_seconds: 20,
            solver_memory: 1024,
            mcc_vectors: 256,
            part_labels: 500,
            inline_size: 40,
            tracing_work: 40_000,
            deep_labels: 2000,
            cache_size: 512,
        }
    }
}

/// Changes to the compile commands, for analysis only.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Flags {
    /// Arguments to append.
    pub add: Vec<String>,
    /// Globs of arguments to drop.
    pub remove: Vec<String>,
}

/// Labels set aside by policy. They are shown as excluded, never as proved.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Exclusions {
    /// Globs of macros in whose uses every label is excluded.
    pub macros: Vec<String>,
    /// Globs of macros whose failing side is excluded.
    pub assert_macros: Vec<String>,
    /// Globs of functions in which every label is excluded.
    pub functions: Vec<String>,
}

impl Default for Exclusions {
    fn default() -> Self {
        Exclusions { macros: vec![], assert_macros: vec!["assert".into()], functions: vec![] }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Override {
    /// Globs of the files that this entry applies to.
    pub paths: Vec<String>,
    pub criteria: Option<Vec<Criterion>>,
    pub steps: Option<Vec<u8>>,
    pub scope: Option<Scope>,
    pub deny: Option<Vec<Gate>>,
    /// Applied after the top-level `flags`.
    pub flags: Option<Flags>,
}

/// Waives the labels that match every key given.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Waiver {
    /// Why no test has to cover these labels.
    pub reason: String,
    /// The id of one label.
    pub id: Option<String>,
    /// A glob of files.
    pub file: Option<String>,
    pub function: Option<String>,
    pub criterion: Option<Criterion>,
    /// The whole objective, such as `p == NULL is true`.
    pub objective: Option<String>,
}

/// What a function without source does. With no keys it writes nothing and always returns.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct FunctionModel {
    /// The arguments, counted from 1, whose pointees it may write.
    pub writes: Vec<usize>,
    /// It may write any memory that a pointer can reach.
    pub writes_anything: bool,
    /// It may run the program's own code, wait for another thread or end the run.
    pub calls_back: bool,
    /// It may set `errno`.
    pub errno: bool,
    /// It never returns.
    pub no_return: bool,
    /// The least integer that it returns.
    pub min: Option<i64>,
    /// The greatest integer that it returns.
    pub max: Option<i64>,
    /// It never returns a null pointer.
    pub non_null: bool,
}
