//! Preprocesses and parses the compilations, in parallel and through the cache.

use rustc_hash::FxHashSet;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use anyhow::Result;
use lclean_clang::compilation::Compilation;
use lclean_clang::parser::{Parser, Request};
use lclean_core::tree::Unit;
use lclean_core::{Digest, threads};

use super::inputs::Inputs;
use crate::cache::Cache;
use crate::model::Problem;
use crate::project::Project;
use crate::sources::{Hashes, hash_files};
use crate::ui;

#[derive(Default)]
pub struct Units {
    pub trees: Vec<Unit>,
    /// By unit.
    pub sources: Vec<Hashes>,
    /// Those about files that the user asked for.
    pub problems: Vec<Problem>,
    pub foreign: usize,
    /// The compiler's options that lclean does not know.
    pub unknown_options: BTreeSet<String>,
    /// The units from this one on were built for no test.
    pub first_unbuilt: usize,
    /// Each unit that could not be read, with the files that it includes if those are known.
    pub(super) unread: Vec<(String, Option<BTreeSet<String>>)>,
    pub(super) unseen: Option<String>,
    compiled: BTreeSet<String>,
    selection: Option<BTreeSet<PathBuf>>,
    /// By unit: how it was read, and its system headers.
    origins: Vec<(Job, Vec<PathBuf>)>,
}

#[derive(Clone)]
struct Job {
    /// Tells the unit from all others.
    name: String,
    compilation: Compilation,
    adopted: Vec<PathBuf>,
}

struct Outcome {
    /// `None` if it could not be preprocessed.
    sources: Option<Hashes>,
    system_headers: Vec<PathBuf>,
    tree: Result<Unit>,
}

impl Units {
    pub fn read(project: &Project, inputs: Inputs, cache: &Cache) -> Result<Units> {
        let Inputs { compilations, problems, foreign, selection, mut loose, neighbours, unbuilt, unseen, .. } = inputs;
        let mut units = Units { foreign, selection, unseen, first_unbuilt: usize::MAX, ..Units::default() };
        for problem in problems {
            units.note_failure(project, problem, None);
        }
        let has_database = !compilations.is_empty();
        units.add(project, compilations, cache)?;
        loose.retain(|each| {
            !units.compiled.contains(&project.relative(&each.file))
                && !units.sources.iter().any(|sources| sources.contains_key(&each.file))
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
        units.add(project, loose, cache)?;
        if !unbuilt.is_empty() {
            units.first_unbuilt = units.trees.len();
            units.add(project, unbuilt, cache)?;
            units.drop_unbuilt_repeats();
        }
        units.read_shared_headers(project, cache)?;
        Ok(units)
    }

    fn add(&mut self, project: &Project, mut compilations: Vec<Compilation>, cache: &Cache) -> Result<()> {
        compilations.sort();
        compilations.dedup();
        let mut jobs = Vec::new();
        for variants in compilations.chunk_by(|a, b| a.file == b.file) {
            let earlier = self.origins.iter().filter(|(job, _)| job.compilation.file == variants[0].file).count();
            for (number, compilation) in (earlier..).zip(variants) {
                self.unknown_options.extend(compilation.unknown_options());
                let name = format!("{} {number}", project.relative(&compilation.file));
                jobs.push(Job { name, compilation: compilation.clone(), adopted: vec![] });
            }
        }
        for (outcome, job) in read_all(project, &jobs, cache)?.into_iter().zip(jobs) {
            let file = project.relative(&job.compilation.file);
            match outcome.tree {
                Ok(tree) => {
                    self.compiled.insert(file);
                    self.trees.push(tree);
                    self.sources.push(outcome.sources.unwrap_or_default());
                    self.origins.push((job, outcome.system_headers));
                }
                Err(error) => {
                    self.note_failure(project, Problem { file, message: format!("{error:#}") }, outcome.sources)
                }
            }
        }
        Ok(())
    }

    /// Another build of a file that was built for a test matters only if it has code on other lines.
    fn drop_unbuilt_repeats(&mut self) {
        fn lines(unit: &Unit) -> impl Iterator<Item = (&str, u32)> {
            let sources = unit.functions.iter().map(|each| &each.source);
            sources
                .flat_map(|source| source.tokens.iter().map(|token| (source.file(token.position), token.position.line)))
        }
        let (built, unbuilt) = self.origins.split_at(self.first_unbuilt);
        let seen: FxHashSet<_> = self.trees[..built.len()].iter().flat_map(lines).collect();
        let is_repeat = |index: &usize| {
            let file = &self.origins[*index].0.compilation.file;
            built.iter().any(|(job, _)| job.compilation.file == *file)
                && lines(&self.trees[*index]).all(|line| seen.contains(&line))
        };
        let repeats: Vec<usize> = (built.len()..built.len() + unbuilt.len()).filter(is_repeat).collect();
        for &index in repeats.iter().rev() {
            self.trees.remove(index);
            self.sources.remove(index);
            self.origins.remove(index);
        }
    }

    /// A header that is the user's in one unit is read in all, even where it is included as a system header.
    fn read_shared_headers(&mut self, project: &Project, cache: &Cache) -> Result<()> {
        let own: BTreeSet<&PathBuf> = self.sources.iter().flat_map(Hashes::keys).collect();
        let (mut indices, mut jobs) = (Vec::new(), Vec::new());
        for (index, (job, system_headers)) in self.origins.iter().enumerate() {
            let adopted: Vec<PathBuf> = system_headers.iter().filter(|header| own.contains(header)).cloned().collect();
            if !adopted.is_empty() {
                indices.push(index);
                jobs.push(Job { adopted, ..job.clone() });
            }
        }
        for ((outcome, job), index) in read_all(project, &jobs, cache)?.into_iter().zip(jobs).zip(indices) {
            match outcome.tree {
                Ok(tree) => (self.trees[index], self.sources[index]) = (tree, outcome.sources.unwrap_or_default()),
                Err(error) => {
                    let problem =
                        Problem { file: project.relative(&job.compilation.file), message: format!("{error:#}") };
                    self.note_failure(project, problem, outcome.sources)
                }
            }
        }
        Ok(())
    }

    fn note_failure(&mut self, project: &Project, problem: Problem, sources: Option<Hashes>) {
        self.compiled.insert(problem.file.clone());
        self.unread.push((
            problem.file.clone(),
            sources.map(|sources| sources.keys().map(|path| project.relative(path)).collect()),
        ));
        let is_named =
            self.selection.as_ref().is_none_or(|files| files.iter().any(|path| project.relative(path) == problem.file));
        if is_named && project.is_labelled(&problem.file) {
            self.problems.push(problem);
        }
    }

    pub fn is_selected(&self, unit: usize) -> bool {
        self.selection.as_ref().is_none_or(|files| self.sources[unit].keys().any(|path| files.contains(path)))
    }

    /// The files of the selected units that get labels, by their paths in reports.
    pub fn labelled_files(&self, project: &Project) -> BTreeMap<String, Digest> {
        let selected = self
            .sources
            .iter()
            .enumerate()
            .filter(|&(unit, _)| self.is_selected(unit))
            .flat_map(|(_, sources)| sources);
        selected
            .map(|(path, &digest)| (project.relative(path), digest))
            .filter(|(file, _)| project.is_labelled(file))
            .collect()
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

/// The outcomes are in the order of the jobs.
fn read_all(project: &Project, jobs: &[Job], cache: &Cache) -> Result<Vec<Outcome>> {
    if jobs.is_empty() {
        return Ok(vec![]);
    }
    ui::status("Reading", ui::count(jobs.len(), "unit"));
    let bar = ui::progress("Reading", jobs.len());
    let size = |job: &Job| job.compilation.file.metadata().map_or(0, |file| file.len());
    let read = |parser: &mut Parser, job: &Job| {
        bar.set_message(project.relative(&job.compilation.file));
        let outcome = read_one(project, job, parser, cache);
        bar.inc(1);
        outcome
    };
    threads::map_largest_first(project.jobs(), jobs, size, read).into_iter().collect()
}

/// An error is one that every unit would meet.
fn read_one(project: &Project, job: &Job, parser: &mut Parser, cache: &Cache) -> Result<Outcome> {
    let Job { name, compilation, adopted } = job.clone();
    let expansion = match compilation.preprocess(true) {
        Ok(expansion) => expansion,
        Err(error) => return Ok(Outcome { sources: None, system_headers: vec![], tree: Err(error) }),
    };
    let system_headers = expansion.system_files(&compilation.directory);
    let sources = hash_files([expansion.user_files(&compilation.directory), adopted.clone()].concat());
    let request = Request { name, root: project.root.clone(), compilation, expansion, adopted };
    let key = Digest::of(&(&request, &sources, lclean_clang::parser::libclang_identity()));
    let tree = match cache.get(&key) {
        Some(tree) => Ok(tree),
        None => {
            let tree = parser.parse(&request, project.jobs())?;
            if let Ok(tree) = &tree {
                cache.put(&key, tree)?;
            }
            tree
        }
    };
    Ok(Outcome { sources: Some(sources), system_headers, tree })
}
