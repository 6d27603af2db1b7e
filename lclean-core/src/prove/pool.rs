//! The worker pool. A worker plans a function; any worker may then take its parts.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam::queue::SegQueue;

use super::oracle::{Oracle, lock};
use super::plan::Plan;
use super::steps::Results;
use super::{Lemmas, Proof, ProofOptions, Solvers, Statistics};
use crate::analysis::View;
use crate::threads;

pub struct Task<'a> {
    pub view: View<'a>,
    pub options: ProofOptions,
}

/// Hands each task's proof to `done`, in any order, as soon as it is complete. An error from `done` ends the run.
pub fn prove_all(
    tasks: &[Task],
    solvers: &Solvers,
    lemmas: &Lemmas,
    jobs: usize,
    done: impl Fn(usize, Proof) -> Result<()> + Sync,
) -> Result<Statistics> {
    let pool =
        Pool { tasks, functions: SegQueue::new(), parts: SegQueue::new(), unfinished: AtomicUsize::new(tasks.len()) };
    for index in threads::largest_first(tasks, |task| task.view.function().exprs.len() as u64) {
        pool.functions.push(index);
    }
    let mut total = Statistics::default();
    let workers = threads::run(if tasks.is_empty() { 0 } else { jobs }, || {
        let mut oracle = Oracle::new(solvers, lemmas);
        let result = pool.work(&mut oracle, &done);
        pool.unfinished.store(0, Ordering::SeqCst);
        result.map(|()| oracle.statistics)
    });
    for statistics in workers {
        total += statistics?;
    }
    Ok(total)
}

struct Pool<'a> {
    tasks: &'a [Task<'a>],
    functions: SegQueue<usize>,
    parts: SegQueue<(Arc<Planned>, usize)>,
    unfinished: AtomicUsize,
}

struct Planned {
    task: usize,
    plan: Plan,
    progress: Mutex<Progress>,
}

#[derive(Default)]
struct Progress {
    results: Vec<(usize, Results)>,
    unstable: bool,
    fault: Option<String>,
}

impl Pool<'_> {
    fn work(&self, oracle: &mut Oracle, done: &impl Fn(usize, Proof) -> Result<()>) -> Result<()> {
        while self.unfinished.load(Ordering::SeqCst) > 0 {
            // Parts go first, so that few formulas are in memory at once.
            let finished = if let Some((planned, part)) = self.parts.pop() {
                self.solve(&planned, part, oracle).map(|proof| (planned.task, proof))
            } else if let Some(task) = self.functions.pop() {
                self.plan(task, oracle).map(|proof| (task, proof))
            } else {
                std::thread::sleep(Duration::from_millis(1));
                None
            };
            if let Some((task, proof)) = finished {
                done(task, proof)?;
                let _ = self.unfinished.fetch_update(Ordering::SeqCst, Ordering::SeqCst, |left| left.checked_sub(1));
            }
        }
        Ok(())
    }

    /// Gives a proof only if there is nothing more to do.
    fn plan(&self, task: usize, oracle: &mut Oracle) -> Option<Proof> {
        let (Task { view, options }, mut progress) = (&self.tasks[task], Progress::default());
        let (plan, time) = progress.guard(oracle, |oracle| Plan::new(*view, options, oracle));
        oracle.statistics.encode_seconds += time;
        let Some(plan) = plan.filter(|plan| !plan.parts.is_empty()) else {
            return Some(Proof { fault: progress.fault, ..Proof::default() });
        };
        let planned = Arc::new(Planned { task, plan, progress: Mutex::new(progress) });
        for part in 0..planned.plan.parts.len() {
            self.parts.push((planned.clone(), part));
        }
        None
    }

    fn solve(&self, Planned { task, plan, progress }: &Planned, part: usize, oracle: &mut Oracle) -> Option<Proof> {
        let (Task { view, options }, mut own) = (&self.tasks[*task], Progress::default());
        let (results, time) = own.guard(oracle, |oracle| plan.solve(part, options, oracle));
        oracle.statistics.sweep_seconds += time;

        let mut progress = lock(progress);
        progress.results.push((part, results.unwrap_or_default()));
        progress.unstable |= own.unstable;
        progress.fault = own.fault.or(progress.fault.take());
        if progress.results.len() < plan.parts.len() {
            return None;
        }
        let Progress { mut results, unstable, fault } = std::mem::take(&mut *progress);
        results.sort_by_key(|(part, _)| *part);
        let results = results.into_iter().map(|(_, results)| results).collect();
        let mut last = Progress::default();
        let (proof, time) = last.guard(oracle, |oracle| plan.conclude(*view, results, options, oracle));
        oracle.statistics.tracing_seconds += time;
        Some(match (proof, fault.or(last.fault)) {
            (Some(proof), None) => Proof { unstable: unstable || last.unstable, ..proof },
            (_, fault) => Proof { fault, ..Proof::default() },
        })
    }
}

impl Progress {
    /// Runs a piece of work, and returns with it the seconds that it took outside the solver.
    fn guard<T>(&mut self, oracle: &mut Oracle, work: impl FnOnce(&mut Oracle) -> T) -> (Option<T>, f64) {
        let (start, solver_seconds) = (Instant::now(), oracle.statistics.solver_seconds);
        let result = catch_unwind(AssertUnwindSafe(|| work(oracle)));
        self.unstable = std::mem::take(&mut oracle.unstable);
        self.fault = oracle.fault.take().or(result.is_err().then(|| "the prover failed".into()));
        (result.ok(), start.elapsed().as_secs_f64() - (oracle.statistics.solver_seconds - solver_seconds))
    }
}
