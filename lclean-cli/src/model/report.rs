//! The result as a whole.

use std::collections::{BTreeMap, BTreeSet};

use lclean_config::{Assumption, Criterion, Scope, Settings, World};
use lclean_core::prove::Statistics;
use lclean_core::tree::Skipped;
use lclean_core::verdict::Reliance;
use serde::{Deserialize, Serialize};

use super::{Counts, Decision, Finding, Label, Reached, Tested};

pub const VERSION: u32 = 1;

#[derive(Clone, Serialize, Deserialize)]
pub struct Report {
    pub version: u32,
    pub complete: bool,
    pub assumptions: Vec<String>,
    pub settings: RunSettings,
    /// The most important first.
    #[serde(default)]
    pub findings: Vec<Finding>,
    pub labels: Vec<Label>,
    /// The tables of MC/DC.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub decisions: Vec<Decision>,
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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reach: Option<Reached>,
    /// A hash of each file, to tell when the result is out of date.
    pub sources: BTreeMap<String, String>,
    pub statistics: RunStatistics,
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

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum MarkerVerdict {
    ProvedUnreachable,
    NotProved,
    Covered,
    /// lclean does not act on this kind of marker.
    NotRead,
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
            findings: vec![],
            labels: vec![],
            decisions: vec![],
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
            reach: None,
            sources: BTreeMap::new(),
            statistics,
        }
    }

    /// Adds what is particular to another shard.
    pub fn absorb(&mut self, other: Report) {
        self.findings.extend(other.findings);
        self.skipped.extend(other.skipped);
        self.capped.extend(other.capped);
        self.functions.extend(other.functions);
        self.faults += other.faults;
        self.statistics.functions_proved += other.statistics.functions_proved;
        self.statistics.prover += other.statistics.prover;
    }

    pub fn finish(mut self, labels: Vec<Label>) -> Report {
        self.functions.sort();
        self.findings.sort_by_cached_key(Finding::order);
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
        if !self.decisions.is_empty() {
            let by_id: BTreeMap<&str, &Label> = labels.iter().map(|label| (label.id.as_str(), label)).collect();
            for decision in &mut self.decisions {
                decision.complete(|id| by_id.get(id).copied());
            }
            self.decisions.sort_by(|a, b| a.order().cmp(&b.order()));
        }
        Report { complete: self.problems.is_empty(), labels, ..self }
    }

    /// Tells whether a label needs no mention besides the findings. A result that was stored by an lclean without
    /// findings has infeasible branches and none.
    pub fn explained(&self) -> impl Fn(&Label) -> bool {
        let has_findings = !self.findings.is_empty() || self.functions.iter().any(|function| function.lines != (0, 0));
        move |label| label.is_branch() && has_findings || label.in_assertion
    }

    pub fn by_file(&self) -> impl Iterator<Item = (&str, &[Label])> {
        self.labels.chunk_by(|a, b| a.file == b.file).map(|labels| (labels[0].file.as_str(), labels))
    }
}
