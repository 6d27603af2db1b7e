//! From C trees to proofs: make the labels, prove, and join the variants.

mod analysis;
mod batches;
pub mod catalog;
mod conditionals;
pub mod decisions;
mod diagnosis;
mod outcome;
mod proofs;
mod prover;
pub mod solvers;
mod wanted;

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use anyhow::Result;
use lclean_core::Digest;

pub use analysis::Analysis;
pub use proofs::Proofs;

use crate::args::Shard;
use crate::cache::Cache;
use crate::model::{RunSettings, RunStatistics};
use crate::policy::Policy;
use crate::project::Project;
use crate::read::inputs::Inputs;
use crate::read::units::Units;
use crate::read::world::usable_world;
use prover::Prover;
use wanted::Wanted;

/// A project that has been read, with all that its analyses share.
struct Run<'a> {
    project: &'a Project,
    cache: &'a Cache,
    units: Units<'a>,
    /// Those of the selected units that get labels.
    files: BTreeMap<String, Digest>,
    wanted: Wanted,
    policy: Policy,
    settings: RunSettings,
    /// `None` in a run that only lists the labels.
    prover: Option<Prover<'a>>,
    statistics: Mutex<RunStatistics>,
}

/// Proves a few units at a time, so that memory does not grow with their trees.
pub fn check(project: &Project, inputs: Inputs, shard: Option<Shard>) -> Result<Proofs> {
    let cache = Cache::open(project)?;
    Run::start(project, &cache, inputs, shard)?.with_prover()?.in_batches()
}

pub fn list(project: &Project, inputs: Inputs, shard: Option<Shard>) -> Result<Proofs> {
    let cache = Cache::open(project)?;
    let mut run = Run::start(project, &cache, inputs, shard)?;
    run.settings.steps.clear();
    run.in_batches()
}

/// For work that needs the trees of all the selected functions at once.
pub fn with<T>(project: &Project, inputs: Inputs, work: impl FnOnce(&Analysis) -> Result<T>) -> Result<T> {
    let cache = Cache::open(project)?;
    let run = Run::start(project, &cache, inputs, None)?.with_prover()?;
    run.analyse(&run.relevant_units(), work)
}

impl<'a> Run<'a> {
    fn start(project: &'a Project, cache: &'a Cache, inputs: Inputs, shard: Option<Shard>) -> Result<Self> {
        crate::memory::watch();
        let start = Instant::now();
        let (cflags, partial, is_focused) = (inputs.cflags.clone(), inputs.selection.is_some(), inputs.is_focused);
        let units = Units::read(project, inputs, cache, shard)?;
        let world = usable_world(project, &units)?;
        let files = units.labelled_files();
        Ok(Run {
            project,
            cache,
            wanted: Wanted::new(&units, is_focused && world != lclean_config::World::Closed, shard),
            policy: Policy::load(project, &files)?,
            units,
            files,
            settings: RunSettings::new(project.settings(), world, cflags, partial),
            prover: None,
            statistics: Mutex::new(RunStatistics { read_seconds: start.elapsed().as_secs_f64(), ..Default::default() }),
        })
    }

    fn with_prover(self) -> Result<Self> {
        Ok(Run { prover: Some(Prover::new(self.project, self.cache)?), ..self })
    }

    fn is_closed(&self) -> bool {
        self.settings.world == lclean_config::World::Closed
    }

    /// The units that can bear on a wanted function.
    fn relevant_units(&self) -> Vec<usize> {
        let has_wanted = |unit: usize| self.units.list[unit].summary.functions.iter().any(|&key| self.wanted.has(key));
        (0..self.units.list.len()).filter(|&unit| self.is_closed() || has_wanted(unit)).collect()
    }

    fn count(&self, add: impl FnOnce(&mut RunStatistics)) {
        add(&mut self.statistics.lock().unwrap_or_else(PoisonError::into_inner));
    }
}
