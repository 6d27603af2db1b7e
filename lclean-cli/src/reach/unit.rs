//! Takes one unit from its wanted labels to its file of tests.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use fixedbitset::FixedBitSet;
use lclean_clang::parser::Parser;
use lclean_core::Digest;
use lclean_reach::file::Test;
use lclean_reach::{Campaign, Case, Fault, Program, SearchOptions};

use super::Session;
use super::confirm::{Confirmer, Covered};
use super::plan::UnitPlan;
use super::subject::Subject;
use super::test_file::TestFile;
use super::witnesses::{Assignment, assign};
use crate::coverage::instrumented_text;
use crate::model::{Obstacle, Witness};

/// How often tests are built: after the first time, for the labels whose tests have failed.
const ATTEMPTS: usize = 3;
/// What is kept back from the search, for each label, to confirm the tests.
const TIME_TO_CONFIRM: Duration = Duration::from_millis(10);
const PAUSE_BETWEEN_SAVES: Duration = Duration::from_secs(3);

/// Labels are named by their entries.
#[derive(Default)]
pub struct Outcome {
    pub witnesses: BTreeMap<usize, Witness>,
    pub obstacles: BTreeMap<usize, Obstacle>,
    /// With the number of its tests.
    pub file: Option<(String, usize)>,
    pub is_on_host: bool,
    pub runs: Vec<Run>,
    /// The labels whose code is the very code that was proved.
    pub audited: FixedBitSet,
    /// Only if time has cut it short.
    pub campaign: Option<Campaign>,
}

pub struct Run {
    pub name: String,
    pub covered: FixedBitSet,
    pub returns: bool,
}

/// The outer error is one that every unit would meet; the inner one is about this unit.
pub fn reach(
    session: &Session,
    unit: &UnitPlan,
    begun: Option<Campaign>,
    parser: &mut Parser,
) -> Result<Result<Outcome>> {
    let time = session.time_for(unit);
    if time.is_zero() && begun.is_none() {
        return Ok(Ok(Outcome {
            obstacles: unit.wanted.iter().map(|&entry| (entry, Obstacle::Budget)).collect(),
            ..Outcome::default()
        }));
    }
    let subject = match Subject::read(session, unit, parser) {
        Ok(subject) => subject,
        Err(error) => return Ok(Err(error)),
    };
    let declarations = subject.tree.declarations.as_ref().context("the parser left out the declarations")?;
    let program = Program::new(
        &subject.tree,
        declarations,
        (&subject.objectives, &subject.rules),
        subject.toolchain.is_right_to_left,
    );
    let functions = subject.tree.functions.iter().zip(&subject.objectives).filter(|(_, own)| !own.labels.is_empty());
    let (instrumented, _) = instrumented_text(&subject.text, functions);
    let confirmer = Confirmer::new(
        session.sandbox,
        &subject.toolchain.compilation,
        &unit.stem,
        (&program, &subject.objectives),
        &instrumented,
    )?;
    let arguments = session.order.arguments;
    let options = SearchOptions {
        seed: arguments.seed,
        effort: u64::from(arguments.effort) * 1_000_000,
        is_plain: arguments.no_solver,
    };
    let worker = Worker { session, unit, subject: &subject, program: &program, confirmer, options };
    let campaign = worker.search(begun, time)?;
    let mut outcome =
        Outcome { is_on_host: subject.toolchain.is_on_host, audited: subject.audited.clone(), ..Outcome::default() };
    match worker.confirm(&campaign, &mut outcome.runs) {
        Ok(tests) => worker.finish(campaign, tests, outcome).map(Ok),
        Err(error) => Ok(Err(error)),
    }
}

struct Worker<'a> {
    session: &'a Session<'a>,
    unit: &'a UnitPlan<'a>,
    subject: &'a Subject,
    program: &'a Program<'a>,
    confirmer: Confirmer<'a>,
    options: SearchOptions,
}

impl Worker<'_> {
    /// Goes on from where an earlier run has stopped.
    fn search(&self, begun: Option<Campaign>, time: Duration) -> Result<Campaign> {
        let (Worker { session, unit, subject, program, options, .. }, start) = (self, Instant::now());
        let deadline = start + time.saturating_sub(TIME_TO_CONFIRM * unit.wanted.len() as u32).max(time / 2);
        let key = ("reach", Digest::of(&(&subject.text, &subject.toolchain.compilation, &subject.rules, options)));
        let (cache, file) = (session.analysis.cache(), session.analysis.project.relative(&unit.compilation.file));
        let (mut campaign, mut saved, mut shown) = (begun.or_else(|| cache.get(&key)).unwrap_or_default(), start, 0);
        while Instant::now() < deadline && campaign.work(program, *options, session.jobs_for_unit(), deadline) {
            let done = unit.wanted.len().saturating_sub(campaign.open(program).count_ones(..)).max(shown);
            session.progress.advance(done - std::mem::replace(&mut shown, done), &file);
            if saved.elapsed() > PAUSE_BETWEEN_SAVES {
                cache.put(&key, &campaign)?;
                saved = Instant::now();
            }
        }
        cache.put(&key, &campaign)?;
        session.progress.advance(unit.wanted.len() - shown, &file);
        Ok(campaign)
    }

    fn witnesses(&self, tests: &[(Case, Covered)]) -> Assignment {
        let function = |label: usize| self.subject.tree.functions[self.program.home_of(label).0].function.name.as_str();
        assign(tests, &self.program.wanted().map(|label| (label, function(label))).collect(), &self.confirmer.tables)
    }

    /// The tests that are needed, in the order of their file. `runs` gets all that have passed.
    fn confirm(&self, campaign: &Campaign, runs: &mut Vec<Run>) -> Result<Vec<(Case, Covered)>> {
        let (mut tests, mut tried) = (Vec::new(), BTreeSet::new());
        for _ in 0..ATTEMPTS {
            let witnessed = self.witnesses(&tests);
            let lacking = self.program.wanted().filter(|label| !witnessed.contains_key(label)).collect();
            let new = campaign.cases(self.program, &lacking, &tried, self.session.jobs_for_unit());
            if new.is_empty() {
                break;
            }
            tried.extend(new.iter().map(|case| case.identity));
            let mut cases: Vec<Case> = tests.into_iter().map(|(case, _)| case).chain(new).collect();
            cases.sort_by_key(|case| case.order);
            tests = self.confirmer.confirm(cases)?;
            runs.extend(tests.iter().map(|(case, covered)| self.run_of(case, covered)));
            tests.retain(|(_, covered)| !covered.labels.iter().any(|&label| self.program.is_ruled_out(label)));
        }
        let needed: BTreeSet<usize> =
            self.witnesses(&tests).into_values().flat_map(|(test, other)| [test].into_iter().chain(other)).collect();
        // What counts is a run of just the tests that are written.
        let cases = (0..).zip(tests).filter(|(index, _)| needed.contains(index)).map(|(_, (case, _))| case);
        if needed.is_empty() { Ok(vec![]) } else { self.confirmer.confirm(cases.collect()) }
    }

    fn run_of(&self, case: &Case, covered: &Covered) -> Run {
        let entries = covered.labels.iter().filter_map(|&label| self.subject.entries[label]);
        let mut covered = FixedBitSet::with_capacity(self.subject.audited.len());
        covered.extend(entries.filter(|&entry| self.subject.audited[entry]));
        Run { name: format!("`{}`", case.summary()), covered, returns: case.returns }
    }

    /// Writes the file, and accounts for each wanted label.
    fn finish(&self, campaign: Campaign, confirmed: Vec<(Case, Covered)>, mut outcome: Outcome) -> Result<Outcome> {
        let (witnesses, entries) = (self.witnesses(&confirmed), self.session.plan.entries);
        let mut tests: Vec<Test> =
            confirmed.iter().map(|(case, _)| Test { name: String::new(), case, objectives: vec![] }).collect();
        let mut in_order: Vec<_> =
            witnesses.iter().filter_map(|(&label, &tests)| Some((self.subject.entries[label]?, tests))).collect();
        in_order.sort();
        for &(entry, (first, second)) in &in_order {
            let label = &entries[entry].label;
            let objective = format!(
                "{}:{}: {}{}",
                label.file,
                label.line,
                label.objective,
                if second.is_some() { " (one half)" } else { "" }
            );
            for test in [first].into_iter().chain(second) {
                if !tests[test].objectives.contains(&objective) {
                    tests[test].objectives.push(objective.clone());
                }
            }
        }
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        for test in tests.iter_mut().filter(|test| !test.objectives.is_empty()) {
            test.name = self.program.free_name(&test.case.function, counts.entry(&test.case.function).or_default());
        }
        let names: Vec<String> = tests.iter().map(|test| test.name.clone()).collect();
        tests.retain(|test| !test.objectives.is_empty());
        if !tests.is_empty() {
            let order = self.session.order;
            let (stem, toolchain, real_functions) =
                (&self.unit.stem, &self.subject.toolchain, self.confirmer.real_functions());
            let content = TestFile { stem, toolchain, program: self.program, tests: &tests, real_functions };
            let path = order.folder.write(&content, order.arguments.framework)?;
            let file = self.session.analysis.project.relative(&path);
            for (entry, (first, second)) in in_order {
                let with = second.map(|second| names[second].clone());
                outcome.witnesses.insert(entry, Witness { test: names[first].clone(), file: file.clone(), with });
            }
            outcome.file = Some((file, tests.len()));
        }
        for (label, obstacle) in campaign.obstacles(self.program, self.options) {
            outcome.obstacles.extend(self.subject.entries[label].map(|entry| (entry, explained(obstacle))));
        }
        outcome.campaign = outcome.obstacles.values().any(|&obstacle| obstacle == Obstacle::Budget).then_some(campaign);
        Ok(outcome)
    }
}

/// Without an obstacle the search has found an input.
fn explained(obstacle: Option<lclean_reach::Obstacle>) -> Obstacle {
    use lclean_reach::Obstacle::{Arguments, Fault as Failing, NotFound, OutOfTime};
    match obstacle {
        None => Obstacle::Unconfirmed,
        Some(NotFound) => Obstacle::NotFound,
        Some(OutOfTime) => Obstacle::Budget,
        Some(Arguments | Failing(Fault::Unsupported)) => Obstacle::Unsupported,
        Some(Failing(Fault::Memory | Fault::Arithmetic)) => Obstacle::Undefined,
        Some(Failing(Fault::Assertion | Fault::Callers)) => Obstacle::RuledOut,
        Some(Failing(Fault::Target)) => Obstacle::OtherTarget,
        Some(Failing(Fault::Vague)) => Obstacle::Unrepeatable,
        Some(Failing(Fault::TooLong)) => Obstacle::TooLong,
    }
}
