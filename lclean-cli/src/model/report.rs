//! The result as a whole.

use std::collections::{BTreeMap, BTreeSet};

use lclean_config::{Assumption, Criterion, Scope, Settings, World};
use lclean_core::prove::Statistics;
use lclean_core::tree::Skipped;
use lclean_core::verdict::Reliance;
use serde::{Deserialize, Serialize};

pub const VERSION: u32 = 1;

#[derive(Clone, Serialize, Deserialize)]
pub struct Report {
    pub version: u32,
    pub complete: bool,
    pub assumptions: Vec<String>,
    pub settings: RunSettings,
    pub labels: Vec<Label>,
    pub skipped: BTreeSet<Skipped>,
    pub capped: BTreeSet<Capped>,
    pub problems: Vec<Problem>,
    /// Database entries that do not compile C.
    pub other_languages: usize,
    /// Compiler options that may change what the code means. What they could affect is arbitrary.
    #[serde(default)]
    pub unknown_options: BTreeSet<String>,
    /// Functions whose proof failed inside lclean.
    pub faults: usize,
    pub functions: Vec<FunctionRecord>,
    pub waivers: Vec<WaiverUse>,
    pub markers: Vec<Marker>,
    pub summary: BTreeMap<Criterion, Counts>,
    #[serde(flatten)]
    pub tested: Option<Tested>,
    /// A hash of each file, to tell when the result is out of date.
    pub sources: BTreeMap<String, String>,
    pub statistics: RunStatistics,
}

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

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct RunSettings {
    pub criteria: Vec<Criterion>,
    /// Empty if nothing was proved.
    pub steps: Vec<u8>,
    pub scope: Scope,
    pub world: World,
    pub entry_points: Vec<String>,
    pub assume: Vec<Assumption>,
    pub combine_criteria: bool,
    pub cflags: Vec<String>,
    /// Only some files were asked for.
    pub partial: bool,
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

/// Code that gets no labels of a criterion.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Capped {
    pub file: String,
    pub line: u32,
    pub function: String,
    pub criterion: Criterion,
    pub reason: String,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Problem {
    pub file: String,
    pub message: String,
}

/// What the verdicts in one function may rest on.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct FunctionRecord {
    pub file: String,
    pub function: String,
    #[serde(flatten)]
    pub reliance: Reliance,
    /// Above 1, labels in different parts were not compared.
    pub parts: usize,
    /// Its first and its last line.
    #[serde(default)]
    pub lines: (u32, u32),
    /// By a test.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub entered: Option<bool>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct WaiverUse {
    pub file: String,
    pub line: u32,
    pub reason: String,
    pub labels: usize,
    pub unused: bool,
    /// It waives one outcome, which a test covers.
    pub violated: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Marker {
    pub file: String,
    pub line: u32,
    pub marker: String,
    pub verdict: MarkerVerdict,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum MarkerVerdict {
    ProvedUnreachable,
    NotProved,
    Covered,
}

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
}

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

/// Wall time by stage, and the prover's counts and CPU time.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct RunStatistics {
    pub read_seconds: f64,
    pub summary_seconds: f64,
    pub prove_seconds: f64,
    /// Those that were not in the cache.
    pub functions_proved: usize,
    #[serde(flatten)]
    pub prover: Statistics,
}

impl RunSettings {
    pub fn new(settings: &Settings, world: World, cflags: Vec<String>, partial: bool) -> RunSettings {
        let Settings { criteria, steps, scope, entry_points, assume, combine_criteria, .. } = settings.clone();
        RunSettings { criteria, steps, scope, world, entry_points, assume, combine_criteria, cflags, partial }
    }
}

impl Report {
    pub fn new(settings: RunSettings, statistics: RunStatistics) -> Report {
        let mut assumptions =
            vec!["no-undefined-behaviour".into(), "no-data-race".into(), format!("world-{}", settings.world)];
        assumptions.extend(settings.assume.iter().map(ToString::to_string));
        Report {
            version: VERSION,
            complete: true,
            assumptions,
            summary: settings.criteria.iter().map(|&criterion| (criterion, Counts::default())).collect(),
            settings,
            labels: vec![],
            skipped: BTreeSet::new(),
            capped: BTreeSet::new(),
            problems: vec![],
            other_languages: 0,
            unknown_options: BTreeSet::new(),
            faults: 0,
            functions: vec![],
            waivers: vec![],
            markers: vec![],
            tested: None,
            sources: BTreeMap::new(),
            statistics,
        }
    }

    /// Adds what is particular to another shard.
    pub fn absorb(&mut self, other: Report) {
        self.skipped.extend(other.skipped);
        self.capped.extend(other.capped);
        self.functions.extend(other.functions);
        self.faults += other.faults;
        self.statistics.functions_proved += other.statistics.functions_proved;
        self.statistics.prover += other.statistics.prover;
    }

    pub fn finish(mut self, labels: Vec<Label>) -> Report {
        self.functions.sort();
        // Each variant of a file reports the same problem.
        self.problems.sort();
        self.problems.dedup();
        for label in &labels {
            self.summary.entry(label.criterion).or_default().add(label);
            if let Some(tested) = &mut self.tested {
                tested.coverage.entry(label.criterion).or_default().add(label);
                tested.coverage_by_file.entry(label.file.clone()).or_default().add(label);
            }
        }
        Report { complete: self.problems.is_empty(), labels, ..self }
    }

    pub fn by_file(&self) -> impl Iterator<Item = (&str, &[Label])> {
        self.labels.chunk_by(|a, b| a.file == b.file).map(|labels| (labels[0].file.as_str(), labels))
    }
}

impl Label {
    /// Source order. Labels that are equal in it keep the order in which they were made.
    pub fn order(&self) -> impl Ord {
        (&self.file, self.line, self.column, &self.function, self.criterion)
    }

    /// Whether its being infeasible means dead code, rather than a mere equivalent mutant or vector.
    pub fn is_branch(&self) -> bool {
        matches!(self.criterion, Criterion::Dc | Criterion::Bc | Criterion::Cc | Criterion::Dcc)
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
        labels.into_iter().for_each(|label| counts.add(label));
        counts
    }

    fn add(&mut self, label: &Label) {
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

impl Coverage {
    pub fn of<'a>(labels: impl IntoIterator<Item = &'a Label>) -> Coverage {
        let mut coverage = Coverage::default();
        labels.into_iter().for_each(|label| coverage.add(label));
        coverage
    }

    /// Waived and excluded labels count in none of the three.
    fn add(&mut self, label: &Label) {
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
    /// With nothing to cover, all is covered.
    pub fn percent(self) -> f64 {
        if self.total == 0 { 100.0 } else { 100.0 * self.covered as f64 / self.total as f64 }
    }
}

impl std::fmt::Display for Fraction {
    /// Rounds down, so that 100% means everything.
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}/{} {:>5.1}%", self.covered, self.total, (self.percent() * 10.0 + 1e-9).floor() / 10.0)
    }
}
