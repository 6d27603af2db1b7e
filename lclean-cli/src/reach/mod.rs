//! Turns the inputs that the search finds into witnesses: tests that were built, run and written.

mod confirm;
mod folder;
mod plan;
mod sandbox;
pub mod stored;
mod subject;
mod test_file;
mod toolchain;
mod unit;
mod witnesses;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Result;
use lclean_core::threads;
use lclean_reach::Campaign;

pub use folder::Folder;

use crate::args::ReachArgs;
use crate::coverage::Audit;
use crate::model::{Label, Obstacle, Problem, Reached, Report};
use crate::prove::catalog::Group;
use crate::prove::{Analysis, Proofs};
use crate::ui::{self, Progress};
use plan::{Plan, UnitPlan};
use sandbox::Sandbox;

/// Less is not worth reading and building a unit for.
const LEAST_TIME: Duration = Duration::from_secs(2);
/// Going on means building the tests again, which is not worth it with less than this part of the budget left.
const PART_TO_GO_ON: u32 = 4;

/// What the user asks for.
#[derive(Clone, Copy)]
pub struct Order<'a> {
    pub arguments: &'a ReachArgs,
    pub folder: &'a Folder,
    pub end: Instant,
}

/// What the units share.
struct Session<'a> {
    analysis: &'a Analysis<'a>,
    plan: &'a Plan<'a>,
    order: Order<'a>,
    sandbox: &'a Sandbox,
    progress: Progress,
    /// The wanted labels of the units that have not begun, and the number of units that have not ended.
    labels_waiting: AtomicUsize,
    units_left: AtomicUsize,
}

/// `proofs` must be arranged.
pub fn run<'a>(analysis: &'a Analysis<'a>, groups: &'a [Group<'a>], proofs: Proofs, order: Order) -> Result<Report> {
    let (project, mut report) = (analysis.project, proofs.clone().into_report());
    let plan = Plan::new(analysis, groups, &proofs, &report, &order.arguments.function);
    let wanted = plan.units.iter().map(|unit| unit.wanted.len()).sum();
    ui::status("Reaching", format!("{} in {}", ui::count(wanted, "label"), ui::count(plan.units.len(), "unit")));
    let outcomes = reach_all(analysis, &plan, order)?;

    order.folder.warn_of_stale_tests();
    let folder = Some(project.relative(order.folder.path())).filter(|name| !name.is_empty());
    let mut reached = Reached { folder: folder.unwrap_or(".".into()), ..Reached::default() };
    let mut audit = Audit::new(&plan.own_claims, proofs.entries.len());
    let mut labels: BTreeMap<String, &mut Label> =
        report.labels.iter_mut().map(|label| (label.id.clone(), label)).collect();
    for (unit, outcome) in plan.units.iter().zip(outcomes) {
        let source = project.relative(&unit.compilation.file);
        let mut outcome = outcome.unwrap_or_else(|error| {
            reached.unbuilt.push(Problem { file: source.clone(), message: format!("{error:#}") });
            unit::Outcome::default()
        });
        for &entry in &unit.wanted {
            if let Some(label) = labels.get_mut(&proofs.entries[entry].label.id) {
                label.witness = outcome.witnesses.remove(&entry);
                label.obstacle =
                    label.witness.is_none().then(|| outcome.obstacles.remove(&entry).unwrap_or(Obstacle::NotBuilt));
            }
        }
        for run in &outcome.runs {
            audit.judge(&run.name, &run.covered, run.returns, |entry| outcome.audited.contains(entry));
        }
        reached.on_host.extend(outcome.is_on_host.then_some(source));
        reached.files.extend(outcome.file);
    }
    reached.contradictions = audit.contradictions(&proofs.entries);
    reached.count(&report.labels);
    Ok(Report { reach: Some(reached), ..report })
}

/// By unit. Those that their part of the time has cut short go on, as long as the others have left much of theirs.
fn reach_all<'a>(
    analysis: &'a Analysis<'a>,
    plan: &'a Plan<'a>,
    order: Order<'a>,
) -> Result<Vec<Result<unit::Outcome>>> {
    let (sandbox, budget) = (Sandbox::new(analysis.project)?, Duration::from_secs(order.arguments.budget.into()));
    let mut outcomes = Vec::from_iter(plan.units.iter().map(|_| Ok(unit::Outcome::default())));
    let mut waiting: Vec<(usize, Mutex<Option<Campaign>>)> =
        (0..plan.units.len()).map(|unit| (unit, Mutex::default())).collect();
    while !waiting.is_empty() {
        let labels = waiting.iter().map(|&(unit, _)| plan.units[unit].wanted.len()).sum();
        let progress = Progress::new("Reaching", labels);
        let session = Session {
            analysis,
            plan,
            order,
            sandbox: &sandbox,
            progress,
            labels_waiting: labels.into(),
            units_left: waiting.len().into(),
        };
        let done = threads::map(analysis.project.jobs(), &waiting, |parser, (unit, begun)| {
            let begun = begun.lock().unwrap_or_else(PoisonError::into_inner).take();
            let outcome = unit::reach(&session, &plan.units[*unit], begun, parser);
            session.units_left.fetch_sub(1, Ordering::Relaxed);
            outcome
        });
        let has_time = order.end.saturating_duration_since(Instant::now()) > budget / PART_TO_GO_ON;
        for ((unit, _), outcome) in std::mem::take(&mut waiting).into_iter().zip(done) {
            outcomes[unit] = outcome?;
            let begun = outcomes[unit].as_mut().ok().and_then(|outcome| outcome.campaign.take());
            waiting.extend(begun.filter(|_| has_time).map(|begun| (unit, Mutex::new(Some(begun)))));
        }
    }
    Ok(outcomes)
}

impl Session<'_> {
    /// Gives a unit its part of the time that is left. Small units go first, so what they leave goes to the large.
    fn time_for(&self, unit: &UnitPlan) -> Duration {
        let waiting = self.labels_waiting.fetch_sub(unit.wanted.len(), Ordering::Relaxed);
        let part = (self.analysis.project.jobs() * unit.wanted.len()) as f64 / waiting as f64;
        let left = self.order.end.saturating_duration_since(Instant::now());
        left.mul_f64(part).max(LEAST_TIME).min(left)
    }

    /// The last units share the workers that have nothing else to do.
    fn jobs_for_unit(&self) -> usize {
        self.analysis.project.jobs().div_ceil(self.units_left.load(Ordering::Relaxed).max(1))
    }
}
