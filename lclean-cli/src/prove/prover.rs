//! Gets each function's proof: from earlier in the run, from the cache, or from the workers.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use anyhow::Result;
use lclean_core::prove::{Lemmas, Proof, Solvers, Statistics, Task, prove_all};
use lclean_core::{Digest, threads};
use rustc_hash::FxHashMap;

use super::catalog::{Group, Instance};
use super::solvers;
use crate::cache::{Cache, Packed};
use crate::project::Project;
use crate::ui::{self, Progress};

type ByKey = FxHashMap<Digest, Arc<Proof>>;

pub(super) struct Prover<'a> {
    project: &'a Project,
    cache: &'a Cache,
    pub solvers: Solvers,
    /// What besides a function's own key decides its proof.
    pub context: Digest,
    lemmas: OnceLock<Lemmas>,
    /// Set once the solvers have shown that they work.
    probed: OnceLock<()>,
    /// Those of functions in headers, which later units may have too.
    shared: Mutex<ByKey>,
}

impl<'a> Prover<'a> {
    pub fn new(project: &'a Project, cache: &'a Cache) -> Result<Self> {
        let (solvers, name) = solvers::choose(project)?;
        // What a second solver has confirmed is stored apart from what it has not.
        let context =
            Digest::of(&(name, solvers.are_chosen, solvers.limits.solver_steps, &project.arguments.cross_check));
        let (lemmas, probed, shared) = Default::default();
        Ok(Prover { project, cache, solvers, context, lemmas, probed, shared })
    }

    pub fn lemmas(&self) -> &Lemmas {
        self.lemmas.get_or_init(|| self.cache.get(&("lemmas", self.context)).unwrap_or_default())
    }

    pub fn save_lemmas(&self) -> Result<()> {
        self.cache.put(&("lemmas", self.context), &self.lemmas().for_next_run())
    }

    /// The proofs of all copies with labels, how many of them were new, and the work that those took.
    pub fn prove(&self, groups: &[Group], shows_progress: bool) -> Result<(ByKey, usize, Statistics)> {
        let (jobs, mut keys) = (self.project.jobs(), BTreeSet::new());
        let mut copies: Vec<&Instance> = groups.iter().flat_map(|group| &group.copies).collect();
        copies.retain(|copy| !copy.labels.is_empty() && keys.insert(copy.key));
        let mut shared = self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        let known = threads::map(jobs, &copies, |(): &mut (), copy| {
            let known =
                shared.get(&copy.key).cloned().or_else(|| self.cache.get(&(copy.key, self.context)).map(Arc::new));
            known.map_or_else(OnceLock::new, OnceLock::from)
        });
        let open: Vec<usize> = (0..copies.len()).filter(|&index| known[index].get().is_none()).collect();
        let progress = shows_progress.then(|| {
            let labels =
                ui::count(groups.iter().flat_map(|group| &group.labels).filter(|entry| !entry.hidden).count(), "label");
            let functions = ui::count(copies.len(), "function");
            ui::status("Proving", format!("{labels} in {functions}{}", ui::cached(copies.len() - open.len())));
            Progress::new("Proving", open.iter().map(|&index| copies[index].labels.len()).sum())
        });
        let mut statistics = Statistics::default();
        if !open.is_empty() {
            self.probe()?;
            let task = |&index: &usize| Task { view: copies[index].view, options: copies[index].options.clone() };
            let tasks: Vec<Task> = open.iter().map(task).collect();
            statistics = prove_all(&tasks, &self.solvers, self.lemmas(), jobs, |task, proof| {
                let copy = copies[open[task]];
                if proof.is_repeatable() {
                    self.cache.put_minor(&(copy.key, self.context), &Packed::of(&proof)?)?;
                }
                known[open[task]].get_or_init(|| Arc::new(proof));
                if let Some(progress) = &progress {
                    progress.advance(copy.labels.len(), &copy.view.function().name);
                }
                Ok(())
            })?;
        }
        let mut proofs = ByKey::default();
        for (copy, proof) in copies.iter().zip(known).filter_map(|(copy, proof)| Some((copy, proof.into_inner()?))) {
            if copy.view.function().in_header {
                shared.insert(copy.key, proof.clone());
            }
            proofs.insert(copy.key, proof);
        }
        Ok((proofs, open.len(), statistics))
    }

    fn probe(&self) -> Result<()> {
        if self.probed.set(()).is_ok() {
            for solver in [&self.solvers.main].into_iter().chain(&self.solvers.second) {
                solver.probe(self.solvers.limits)?;
            }
        }
        Ok(())
    }
}
