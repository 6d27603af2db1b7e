//! Preprocesses and parses the compilations, in parallel and through the cache.

use std::cmp::Reverse;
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
    /// Each unit that could not be read, with the files that it includes if those are known.
    unread: Vec<(String, Option<BTreeSet<String>>)>,
    compiled: BTreeSet<String>,
    selection: Option<BTreeSet<PathBuf>>,
}

impl Units {
    pub fn read(project: &Project, inputs: Inputs, cache: &Cache) -> Result<Units> {
        let Inputs { compilations, problems, foreign, selection, mut loose, .. } = inputs;
        let mut units = Units { foreign, selection, ..Units::default() };
        problems.into_iter().for_each(|problem| units.note_failure(project, problem, None));
        let has_database = !compilations.is_empty();
        units.add(project, compilations, cache)?;
        loose.retain(|each| {
            !units.compiled.contains(&project.relative(&each.file))
                && !units.sources.iter().any(|sources| sources.contains_key(&each.file))
        });
        for each in loose.iter().filter(|_| has_database) {
            ui::warning(format!("{} is not in the database, so plain `cc` compiles it", project.relative(&each.file)));
        }
        units.add(project, loose, cache)?;
        Ok(units)
    }

    fn add(&mut self, project: &Project, mut compilations: Vec<Compilation>, cache: &Cache) -> Result<()> {
        if compilations.is_empty() {
            return Ok(());
        }
        compilations.sort();
        compilations.dedup();
        let variants = compilations.chunk_by(|a, b| a.file == b.file).flat_map(|variants| variants.iter().enumerate());
        let mut named: Vec<(usize, &Compilation)> = variants.collect();
        // A large unit that came last would keep the other workers waiting.
        named.sort_by_cached_key(|(_, each)| Reverse(each.file.metadata().map_or(0, |file| file.len())));
        ui::status("Reading", ui::count(named.len(), "unit"));
        let bar = ui::progress("Reading", named.len());
        let mut results = threads::map(project.jobs(), &named, |parser: &mut Parser, &(variant, compilation)| {
            let file = project.relative(&compilation.file);
            bar.set_message(file.clone());
            let result = read_one(project, compilation, format!("{file} {variant}"), parser, cache);
            bar.inc(1);
            (compilation, result)
        });
        drop(bar);
        results.sort_by_key(|&(compilation, _)| compilation);
        for (compilation, result) in results {
            let (file, (sources, tree)) = (project.relative(&compilation.file), result?);
            match tree {
                Ok(tree) => {
                    self.compiled.insert(file);
                    self.trees.push(tree);
                    self.sources.push(sources.unwrap_or_default());
                }
                Err(error) => self.note_failure(project, Problem { file, message: format!("{error:#}") }, sources),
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

    pub fn why_incomplete(&self) -> Option<String> {
        let foreign = (self.foreign > 0).then(|| "the database has code in other languages".into());
        self.unread.first().map(|(file, _)| format!("{file} could not be read")).or(foreign)
    }
}

/// The outer error ends the run; the inner one is about this unit.
fn read_one(
    project: &Project,
    compilation: &Compilation,
    name: String,
    parser: &mut Parser,
    cache: &Cache,
) -> Result<(Option<Hashes>, Result<Unit>)> {
    let expansion = match compilation.preprocess(true) {
        Ok(expansion) => expansion,
        Err(error) => return Ok((None, Err(error))),
    };
    let sources = hash_files(expansion.user_files(&compilation.directory));
    let request = Request { name, root: project.root.clone(), compilation: compilation.clone(), expansion };
    let key = Digest::of(&(&request, &sources));
    if let Some(tree) = cache.get(&key) {
        return Ok((Some(sources), Ok(tree)));
    }
    let tree = parser.parse(&request, project.jobs())?;
    tree.as_ref().ok().map(|tree| cache.put(&key, tree)).transpose()?;
    Ok((Some(sources), tree))
}
