//! From C trees to proofs: make the labels, prove, and join the variants.

pub mod catalog;
mod conditionals;
mod diagnosis;
mod proofs;
pub mod solvers;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;
use std::time::Instant;

use crate::read::world::usable_world;
use anyhow::Result;
use lclean_core::analysis::{Program, ProgramOptions, View};
use lclean_core::prove::{Lemmas, Proof, Task, prove_all};
use lclean_core::{Digest, threads};

pub use proofs::Proofs;

use crate::args::Shard;
use crate::cache::Cache;
use crate::model::{RunSettings, RunStatistics};
use crate::policy::Policy;
use crate::project::Project;
use crate::read::inputs::Inputs;
use crate::read::units::Units;
use crate::ui;
use catalog::Group;

/// A project that has been read.
pub struct Analysis<'a> {
    pub project: &'a Project,
    pub units: &'a Units,
    pub program: Program<'a>,
    pub policy: Policy,
    cache: &'a Cache,
    settings: RunSettings,
    timings: RunStatistics,
}

/// Reads the inputs, proves and returns the proofs.
pub fn check(project: &Project, inputs: Inputs, shard: Option<Shard>) -> Result<Proofs> {
    with(project, inputs, |analysis| {
        let mut proofs = analysis.prove(&analysis.groups(shard))?;
        if shard.is_some() {
            proofs.code_hash =
                Digest::of(&analysis.program.functions().map(View::function).collect::<Vec<_>>()).to_string();
        }
        Ok(proofs)
    })
}

pub fn with<T>(project: &Project, inputs: Inputs, work: impl FnOnce(&Analysis) -> Result<T>) -> Result<T> {
    let (start, cache, settings) = (Instant::now(), Cache::open(project)?, project.settings());
    let (cflags, partial) = (inputs.cflags.clone(), inputs.selection.is_some());
    let units = Units::read(project, inputs, &cache)?;
    let read = start.elapsed();

    let world = usable_world(project, &units)?;
    let options = ProgramOptions {
        world,
        entry_points: settings.entry_points.clone(),
        assume: settings.assume.clone(),
        library: settings.library.clone(),
        inline_size: settings.limits.inline_size,
    };
    let (policy, program) = threads::both(
        project.jobs(),
        || Policy::load(project, &units.labelled_files(project)),
        || Program::new(&units.trees, options, project.jobs()),
    );
    let policy = policy?;
    let timings = RunStatistics {
        read_seconds: read.as_secs_f64(),
        summary_seconds: (start.elapsed() - read).as_secs_f64(),
        ..RunStatistics::default()
    };
    let settings = RunSettings::new(settings, world, cflags, partial);
    let result = work(&Analysis { project, units: &units, program, policy, cache: &cache, settings, timings });
    cache.trim();
    result
}

impl<'a> Analysis<'a> {
    /// The selected functions, each with its copies in all units and variants, and their labels.
    pub fn groups(&self, shard: Option<Shard>) -> Vec<Group<'_>> {
        let mut copies: BTreeMap<(&str, &str), Vec<View>> = BTreeMap::new();
        for view in self.program.functions() {
            copies.entry((&view.definition().source.files[0], &view.function().name)).or_default().push(view);
        }
        let in_shard = |name: &(&str, &str)| {
            shard.is_none_or(|shard| {
                Digest::of_bytes(format!("{name:?}").as_bytes()).short() % shard.count == shard.index
            })
        };
        let is_selected = |views: &[View]| views.iter().any(|view| self.units.is_selected(view.unit()));
        let is_labelled =
            |view: &View| view.definition().source.files.iter().any(|file| self.project.is_labelled(file));
        let wanted = copies
            .into_iter()
            .filter(|(name, views)| views.iter().any(is_labelled) && is_selected(views) && in_shard(name));
        let wanted: Vec<Vec<View>> = wanted.map(|(_, views)| views).collect();
        threads::map(self.project.jobs(), &wanted, |(): &mut (), views| Group::new(self, views))
    }

    /// The proofs of a run that proves nothing.
    pub fn list(&self, groups: &[Group]) -> Proofs {
        let settings = RunSettings { steps: vec![], ..self.settings.clone() };
        Proofs::collect(self, groups, |_| None, settings, self.timings)
    }

    pub fn prove(&self, groups: &[Group]) -> Result<Proofs> {
        let (project, start) = (self.project, Instant::now());
        let (solvers, solver_name) = solvers::choose(project)?;
        // What a second solver has confirmed is stored apart from what it has not.
        let context = (solver_name, project.settings().limits.solver_steps, &project.arguments.cross_check);
        let copies = || groups.iter().flat_map(|group| &group.copies).filter(|copy| !copy.labels.is_empty());
        let keys: BTreeSet<Digest> = copies().map(|copy| copy.key).collect();
        let cached =
            |key: Digest| (key, self.cache.get::<Proof>(&(key, &context)).map_or_else(OnceLock::new, OnceLock::from));
        let proofs: BTreeMap<Digest, OnceLock<Proof>> = keys.into_iter().map(cached).collect();

        let mut queued = BTreeSet::new();
        let open: Vec<_> =
            copies().filter(|copy| proofs[&copy.key].get().is_none() && queued.insert(copy.key)).collect();
        let tasks: Vec<Task> =
            open.iter().map(|copy| Task { view: copy.view, options: copy.options.clone() }).collect();
        let labels: usize = groups.iter().map(|group| group.labels.len()).sum();
        let cached_note =
            if open.len() < proofs.len() { format!(" ({} cached)", proofs.len() - open.len()) } else { String::new() };
        ui::status(
            "Proving",
            format!("{} in {}{cached_note}", ui::count(labels, "label"), ui::count(proofs.len(), "function")),
        );
        if !tasks.is_empty() {
            [Some(&solvers.main), solvers.second.as_ref()]
                .into_iter()
                .flatten()
                .try_for_each(|solver| solver.probe(solvers.limits))?;
        }
        let bar = ui::progress("Proving", open.iter().map(|copy| copy.labels.len()).sum());
        let lemmas_key = ("lemmas", &context);
        let lemmas: Lemmas = (!tasks.is_empty()).then(|| self.cache.get(&lemmas_key)).flatten().unwrap_or_default();
        let statistics = prove_all(&tasks, &solvers, &lemmas, project.jobs(), |index, proof| {
            let copy = open[index];
            if !proof.unstable && proof.fault.is_none() {
                self.cache.put(&(copy.key, &context), &proof)?;
            }
            proofs[&copy.key].get_or_init(|| proof);
            bar.inc(copy.labels.len() as u64);
            bar.set_message(copy.view.function().name.clone());
            Ok(())
        })?;
        drop(bar);
        let timings = RunStatistics { functions_proved: tasks.len(), prover: statistics, ..self.timings };
        let mut proofs =
            Proofs::collect(self, groups, |copy| proofs.get(&copy.key)?.get(), self.settings.clone(), timings);
        diagnosis::add_findings(self, groups, &mut proofs, (&solvers, &lemmas), &context)?;
        proofs.report.statistics.prove_seconds = start.elapsed().as_secs_f64();
        if statistics.solver_calls > 0 {
            self.cache.put(&lemmas_key, &lemmas.for_next_run())?;
        }
        Ok(proofs)
    }
}
