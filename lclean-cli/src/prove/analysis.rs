//! Some units with their trees in memory, and what each function is told about the rest of the program.

use std::collections::BTreeMap;
use std::time::Instant;

use anyhow::Result;
use lclean_clang::compilation::Compilation;
use lclean_core::analysis::{Links, Program, ProgramOptions, View};
use lclean_core::threads;
use lclean_core::tree::Unit;

use super::catalog::Group;
use super::outcome::Outcome;
use super::{Proofs, Run, diagnosis};
use crate::cache::Cache;
use crate::policy::Policy;
use crate::project::Project;
use crate::read::FunctionKey;

pub struct Analysis<'a> {
    pub project: &'a Project,
    pub policy: &'a Policy,
    pub(super) run: &'a Run<'a>,
    /// Each with the units that it consists of.
    programs: &'a [(Program<'a>, &'a [usize])],
}

/// A function as the unit with this index builds it.
pub(super) type Built<'a> = (usize, View<'a>);

impl Run<'_> {
    /// In the closed world the units are one program. Otherwise each is a program of its own.
    pub(super) fn analyse<T>(&self, units: &[usize], work: impl FnOnce(&Analysis) -> Result<T>) -> Result<T> {
        let (start, jobs) = (Instant::now(), self.project.jobs());
        let trees = self.units.map_trees(units, |tree| tree)?;
        let together = if self.is_closed() { units.len().max(1) } else { 1 };
        let parts: Vec<(&[Unit], &[usize])> = trees.chunks(together).zip(units.chunks(together)).collect();
        let size = |(_, units): &(_, &[usize])| self.units.list[units[0]].summary.size as u64;
        let total: u64 = parts.iter().map(size).sum();
        let programs = threads::map_largest_first(jobs, &parts, size, |(): &mut (), part @ &(trees, units)| {
            let share = (jobs as u64 * size(part)).div_ceil(total.max(1)).max(1);
            (Program::new(trees, self.program_options(self.links_for(units[0])), share as usize), units)
        });
        self.count(|statistics| statistics.summary_seconds += start.elapsed().as_secs_f64());
        work(&Analysis { project: self.project, policy: &self.policy, run: self, programs: &programs })
    }

    pub(super) fn links_for(&self, unit: usize) -> Links {
        if self.is_closed() {
            Links::default()
        } else {
            self.units.links.about(&self.units.list[unit].summary.questions)
        }
    }

    fn program_options(&self, elsewhere: Links) -> ProgramOptions {
        let settings = self.project.settings();
        ProgramOptions {
            world: self.settings.world,
            entry_points: settings.entry_points.clone(),
            assume: settings.assume.clone(),
            library: settings.library.clone(),
            inline_size: settings.limits.inline_size,
            elsewhere,
        }
    }
}

impl<'a> Analysis<'a> {
    /// The selected functions, each with its copies in all units and variants, and their labels.
    pub fn groups(&self) -> Vec<Group<'a>> {
        self.groups_by(|_, _| Some(()))
    }

    /// Copies of a function are in one group if `part` says the same of them. Where it says nothing they are in none.
    pub(super) fn groups_by<K: Ord>(&self, part: impl Fn(usize, FunctionKey) -> Option<K>) -> Vec<Group<'a>> {
        let mut copies: BTreeMap<_, Vec<Built>> = BTreeMap::new();
        for (program, units) in self.programs {
            for view in program.functions() {
                let (unit, key) = (units[view.unit()], FunctionKey::of(view.definition()));
                if let Some(part) = part(unit, key).filter(|_| self.run.wanted.has(key)) {
                    let name = (&view.definition().source.files[0], &view.function().name);
                    copies.entry((part, name)).or_default().push((unit, view));
                }
            }
        }
        let is_labelled =
            |(_, view): &Built| view.definition().source.files.iter().any(|file| self.project.is_labelled(file));
        let wanted: Vec<Vec<Built>> = copies.into_values().filter(|copies| copies.iter().any(is_labelled)).collect();
        threads::map(self.project.jobs(), &wanted, |(): &mut (), copies| Group::new(self, copies))
    }

    /// Each unit's command, by the index that the copies of functions have.
    pub fn compilations(&self) -> Vec<&'a Compilation> {
        self.run.units.list.iter().map(|unit| &unit.compilation).collect()
    }

    pub fn cache(&self) -> &'a Cache {
        self.run.cache
    }

    /// The labels without proofs.
    pub fn list(&self, groups: &[Group]) -> Result<Proofs> {
        self.run.finish(groups.iter().map(|group| Outcome::of(group, |_| None)))
    }

    pub fn prove(&self, groups: &[Group]) -> Result<Proofs> {
        let outcomes = self.outcomes(groups, true)?;
        self.run.finish(outcomes.into_iter())
    }

    /// One for each group. `is_whole_run` says that no other analysis shows progress.
    pub(super) fn outcomes(&self, groups: &[Group], is_whole_run: bool) -> Result<Vec<Outcome>> {
        let Some(prover) = &self.run.prover else {
            return Ok(groups.iter().map(|group| Outcome::of(group, |_| None)).collect());
        };
        let start = Instant::now();
        let (proofs, proved, work) = prover.prove(groups, is_whole_run)?;
        let join = |(): &mut (), group: &Group| Outcome::of(group, |copy| proofs.get(&copy.key).map(|proof| &**proof));
        let mut outcomes = threads::map(self.project.jobs(), groups, join);
        diagnosis::add_findings(self, prover, groups, &mut outcomes)?;
        self.run.count(|statistics| {
            statistics.functions_proved += proved;
            statistics.prover += work;
            statistics.prove_seconds += start.elapsed().as_secs_f64();
        });
        Ok(outcomes)
    }
}
