//! Reads all units: it surveys each, shares out the code of their headers, and then parses each.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use lclean_clang::compilation::Compilation;
use lclean_clang::parser::{Parser, libclang_identity};
use lclean_core::analysis::Links;
use lclean_core::tree::Unit;
use lclean_core::{Digest, threads};
use rustc_hash::FxHashSet;

use super::SourceFile;
use super::inputs::Inputs;
pub use super::reader::ReadUnit;
use super::reader::Reader;
use crate::args::Shard;
use crate::cache::Cache;
use crate::files::is_written_by_reach;
use crate::model::Problem;
use crate::project::Project;
use crate::ui::{self, Progress};

pub struct Units<'a> {
    /// Those that were built for a test come first.
    pub list: Vec<ReadUnit>,
    pub links: Links,
    /// Those about files that the user asked for.
    pub problems: Vec<Problem>,
    pub foreign: usize,
    /// The compiler's options that lclean does not know.
    pub unknown_options: BTreeSet<String>,
    /// Each unit that could not be read, with the files that it includes if those are known.
    pub(super) unread: Vec<(String, Option<BTreeSet<String>>)>,
    pub(super) unseen: Option<String>,
    compiled: BTreeSet<String>,
    /// By their paths in reports.
    pub selection: Option<FxHashSet<String>>,
    project: &'a Project,
    reader: Reader<'a>,
    shard: Option<Shard>,
}

impl<'a> Units<'a> {
    pub fn read(project: &'a Project, inputs: Inputs, cache: &'a Cache, shard: Option<Shard>) -> Result<Self> {
        let Inputs { compilations, problems, foreign, selection, mut loose, neighbours, unbuilt, unseen, .. } = inputs;
        let mut units = Units {
            list: vec![],
            links: Links::default(),
            problems: vec![],
            foreign,
            unknown_options: BTreeSet::new(),
            unread: vec![],
            unseen,
            compiled: BTreeSet::new(),
            selection: selection.map(|paths| paths.iter().map(|path| project.relative(path)).collect()),
            project,
            reader: Reader::new(project, cache),
            shard,
        };
        for problem in problems {
            units.note_failure(problem, None);
        }
        let has_database = !compilations.is_empty();
        // The keys of the trees need libclang's identity, which takes a while to load.
        threads::both(project.jobs(), || units.survey(compilations, false), libclang_identity);
        loose.retain(|each| {
            let includes_it = |unit: &ReadUnit| unit.sources.iter().any(|source| source.path == each.file);
            let is_known = units.compiled.contains(&project.relative(&each.file)) || units.list.iter().any(includes_it);
            !is_known && !is_written_by_reach(&each.file)
        });
        for each in &loose {
            let file = project.relative(&each.file);
            match neighbours.get(&each.file) {
                Some(other) => {
                    ui::warning(format!("{file} is not in the database, so it is checked with the flags of {other}"))
                }
                None if has_database => {
                    ui::warning(format!("{file} is not in the database, so plain `cc` compiles it"))
                }
                None => {}
            }
        }
        units.survey(loose, false);
        units.survey(unbuilt, true);
        units.adopt_shared_headers();
        // The spare functions of a unit that fails go to the next one that has them.
        while !units.parse()? {}
        units.drop_unbuilt_repeats()?;
        for unit in &units.list {
            units.links.include(&unit.summary.links);
        }
        Ok(units)
    }

    fn survey(&mut self, mut compilations: Vec<Compilation>, unbuilt: bool) {
        if compilations.is_empty() {
            return;
        }
        compilations.sort();
        compilations.dedup();
        let mut jobs = Vec::new();
        for variants in compilations.chunk_by(|a, b| a.file == b.file) {
            let earlier = self.list.iter().filter(|unit| unit.compilation.file == variants[0].file).count();
            for (number, compilation) in (earlier..).zip(variants) {
                self.unknown_options.extend(compilation.unknown_options());
                jobs.push((format!("{} {number}", self.project.relative(&compilation.file)), compilation));
            }
        }
        ui::status("Reading", ui::count(jobs.len(), if unbuilt { "further unit" } else { "unit" }));
        let progress = Progress::new("Reading", jobs.len());
        let priority = |(_, compilation): &(String, &Compilation)| self.priority(compilation);
        let outcomes = threads::map_largest_first(self.project.jobs(), &jobs, priority, |(): &mut (), job| {
            let outcome = self.reader.survey(&job.0, job.1);
            progress.advance(1, &self.project.relative(&job.1.file));
            outcome
        });
        for (outcome, (_, compilation)) in outcomes.into_iter().zip(jobs) {
            let file = self.project.relative(&compilation.file);
            match outcome {
                Ok(mut unit) => {
                    unit.unbuilt = unbuilt;
                    self.compiled.insert(file);
                    self.list.push(unit);
                }
                Err(error) => self.note_failure(Problem { file, message: format!("{error:#}") }, None),
            }
        }
    }

    /// Large files go first. Shards each begin with other files, and find the rest in the cache that they share.
    fn priority(&self, compilation: &Compilation) -> u64 {
        let hash = Digest::of(&compilation.file).short();
        let is_own = self.shard.is_some_and(|shard| hash % shard.count == shard.index);
        compilation.file.metadata().map_or(0, |file| file.len()) + (u64::from(is_own) << 48)
    }

    /// A header that is the user's in one unit is read in all, even where it is included as a system header.
    fn adopt_shared_headers(&mut self) {
        let own: FxHashSet<String> = Self::distinct(self.list.iter()).map(|file| file.name.clone()).collect();
        for unit in &mut self.list {
            for header in unit.system_headers.iter().filter(|header| own.contains(&header.name)) {
                unit.adopted.push(header.path.clone());
                unit.sources.push(header.clone());
            }
        }
    }

    /// Says whether the spare functions all have a unit that could be read.
    fn parse(&mut self) -> Result<bool> {
        let mut taken = FxHashSet::default();
        for unit in &mut self.list {
            unit.owned = unit.spares.iter().map(|spare| spare.signature).filter(|each| !taken.contains(each)).collect();
            taken.extend(unit.owned.iter().copied());
        }
        let progress = Progress::new("Parsing", self.list.len());
        let priority = |unit: &ReadUnit| self.priority(&unit.compilation) + 1000 * unit.owned.len() as u64;
        let outcomes = threads::map_largest_first(self.project.jobs(), &self.list, priority, |parser, unit| {
            let outcome = self.reader.summarise(unit, parser);
            progress.advance(1, &self.project.relative(&unit.compilation.file));
            outcome
        });
        let mut is_complete = true;
        for (mut unit, outcome) in std::mem::take(&mut self.list).into_iter().zip(outcomes) {
            match outcome? {
                Ok(parsed) => {
                    unit.take(parsed);
                    self.list.push(unit);
                }
                Err(error) => {
                    is_complete &= unit.owned.is_empty();
                    let file = self.project.relative(&unit.compilation.file);
                    self.note_failure(Problem { file, message: format!("{error:#}") }, Some(&unit));
                }
            }
        }
        Ok(is_complete)
    }

    /// Another build of a file that was built for a test matters only if it has code on other lines.
    fn drop_unbuilt_repeats(&mut self) -> Result<()> {
        let built = Vec::from_iter(0..self.list.partition_point(|unit| !unit.unbuilt));
        let files: BTreeSet<&PathBuf> = built.iter().map(|&index| &self.list[index].compilation.file).collect();
        let mut others = Vec::from_iter(built.len()..self.list.len());
        others.retain(|&index| files.contains(&self.list[index].compilation.file));
        if others.is_empty() {
            return Ok(());
        }
        let lines = |tree: Unit| {
            let mut lines = FxHashSet::default();
            for source in tree.functions.iter().map(|each| &each.source) {
                let files: Vec<Digest> = source.files.iter().map(Digest::of).collect();
                let positions = source.tokens.iter().map(|token| token.position);
                lines.extend(positions.map(|at| (files[usize::from(at.file)].short(), at.line)));
            }
            lines
        };
        let seen: FxHashSet<_> = self.map_trees(&built, lines)?.into_iter().flatten().collect();
        let are_repeats = self.map_trees(&others, |tree| lines(tree).is_subset(&seen))?;
        for (index, _) in others.into_iter().zip(are_repeats).rev().filter(|(_, is_repeat)| *is_repeat) {
            self.list.remove(index);
        }
        Ok(())
    }

    /// Unpacks the trees of these units, in parallel.
    pub fn map_trees<T: Send>(&self, units: &[usize], work: impl Fn(Unit) -> T + Sync) -> Result<Vec<T>> {
        let one = |parser: &mut Parser, &unit: &usize| Ok(work(self.reader.tree(&self.list[unit], parser)?));
        threads::map(self.project.jobs(), units, one).into_iter().collect()
    }

    fn note_failure(&mut self, problem: Problem, unit: Option<&ReadUnit>) {
        self.compiled.insert(problem.file.clone());
        let sources = unit.map(|unit| unit.sources.iter().map(|source| source.name.clone()).collect());
        self.unread.push((problem.file.clone(), sources));
        let is_named = self.selection.as_ref().is_none_or(|files| files.contains(&problem.file));
        if is_named && self.project.is_labelled(&problem.file) {
            self.problems.push(problem);
        }
    }

    pub fn is_selected(&self, unit: &ReadUnit) -> bool {
        self.selection.as_ref().is_none_or(|files| unit.sources.iter().any(|source| files.contains(&source.name)))
    }

    /// The files of these units. One that was included by several paths comes once for each.
    pub fn distinct<'u>(units: impl Iterator<Item = &'u ReadUnit>) -> impl Iterator<Item = &'u SourceFile> {
        let mut seen = FxHashSet::default();
        units.flat_map(|unit| &unit.sources).filter(move |file| seen.insert(Arc::as_ptr(file))).map(|file| &**file)
    }

    /// The files of the selected units that get labels, by their paths in reports.
    pub fn labelled_files(&self) -> BTreeMap<String, Digest> {
        let files = Self::distinct(self.list.iter().filter(|unit| self.is_selected(unit)));
        files.filter(|file| self.project.is_labelled(&file.name)).map(|file| (file.name.clone(), file.digest)).collect()
    }

    /// A unit that could not be read, and that might contradict a verdict on code in this file.
    pub fn unread_user_of(&self, file: &str) -> Option<&str> {
        let may_include = |(unit, files): &&(String, Option<BTreeSet<String>>)| match files {
            Some(files) => files.contains(file),
            None => unit == file || !self.compiled.contains(file),
        };
        self.unread.iter().find(may_include).map(|(unit, _)| unit.as_str())
    }
}
