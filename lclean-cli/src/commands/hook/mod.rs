//! The pre-commit hook, for plain git and for the `pre-commit` program.

mod install;
mod snapshot;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Result;
use lclean_clang::database;
use lclean_config::{Config, Gate};

pub use install::install;

use super::outcome::judge;
use crate::args::{OutputArgs, SettingArgs};
use crate::files::has_extension;
use crate::formats::page::Page;
use crate::git::Repository;
use crate::policy::baseline;
use crate::project::{Project, current_folder};
use crate::read::inputs::Inputs;
use crate::state::remove_folder;
use crate::{Exit, formats, prove, ui};
use snapshot::Move;

const PROFILE: &str = "quick";
const C_EXTENSIONS: [&str; 4] = ["c", "h", "inc", "def"];

/// `pre-commit` names the files, and has already put the unstaged edits away.
pub fn run(named: &[PathBuf], configured_only: bool) -> Result<Exit> {
    let here = current_folder()?;
    let repository = if named.is_empty() { Some(Repository::at(&here)?) } else { Repository::at(&here).ok() };
    let files = match &repository {
        Some(repository) if named.is_empty() => repository.staged()?,
        _ => named.iter().map(|file| here.join(file)).collect(),
    };
    let is_inside = |path: &PathBuf| repository.as_ref().is_none_or(|repository| path.starts_with(&repository.top));
    let own_config = lclean_config::find(&here).filter(is_inside);
    let mut by_config: BTreeMap<Option<PathBuf>, Vec<PathBuf>> = BTreeMap::new();
    for file in files {
        let file = file.canonicalize().unwrap_or(file);
        let config = file.parent().and_then(lclean_config::find).filter(is_inside);
        by_config.entry(config.or(own_config.clone())).or_default().push(file);
    }
    let mut exit = Exit::Done;
    for (config, files) in by_config {
        let has_other_projects = || {
            let tracked = repository.as_ref().and_then(|repository| repository.tracked().ok()).unwrap_or_default();
            tracked.iter().any(|path| path.ends_with(lclean_config::FILE_NAME)) && database::find(&here).is_none()
        };
        let is_outside =
            config.is_none() && (configured_only || lclean_config::find(&here).is_some() || has_other_projects());
        if !is_outside && (!named.is_empty() || files.iter().any(|path| has_extension(path, &C_EXTENSIONS))) {
            let project =
                Project::open(&SettingArgs { profile: Some(PROFILE.into()), config, ..SettingArgs::default() })?;
            exit = exit.max(run_in(project, &files, repository.as_ref(), named.is_empty())?);
        }
    }
    Ok(exit)
}

fn run_in(project: Project, files: &[PathBuf], repository: Option<&Repository>, wants_staged: bool) -> Result<Exit> {
    let (mut database, mut moves) = (project.database(), Vec::new());
    // A new work tree has no database of its own.
    let lacks_database =
        |own: &&Repository| database.as_ref().is_none_or(|path| !path.exists() || !path.starts_with(&own.top));
    if let Some(repository) = repository.filter(lacks_database) {
        let main = repository.main_work_tree()?;
        let twin = Project {
            root: Move { from: repository.top.clone(), to: main.clone() }.path(&project.root),
            ..project.clone()
        };
        if let Some(path) = twin.database().filter(|path| main != repository.top && path.exists()) {
            database = Some(path);
            moves.push(Move { from: main, to: repository.top.clone() });
        }
    }
    let unstaged = repository.filter(|_| wants_staged).map(Repository::unstaged).transpose()?.unwrap_or_default();
    let (Some(repository), false) = (repository, unstaged.is_empty()) else {
        return check(project, database, files, &moves);
    };

    // The work tree differs from what is being committed, so a copy of the latter is judged.
    let _lock = project.state.lock("staged")?;
    let staged = Move::to_staged(repository, project.state.path("staged"))?;
    let config_path = project.config_path.as_deref().map(|path| staged.path(path));
    let config = Config::load(config_path.as_deref(), Some(PROFILE), toml::Table::new())?;
    let (copy, files) = (staged.to.clone(), files.iter().map(|path| staged.path(path)).collect::<Vec<_>>());
    let project = Project { root: staged.path(&project.root), config, config_path, ..project };
    moves.push(staged);
    let exit = check(project, database, &files, &moves);
    remove_folder(&copy)?;
    exit
}

fn check(mut project: Project, database: Option<PathBuf>, files: &[PathBuf], moves: &[Move]) -> Result<Exit> {
    let deny = &mut project.config.settings.deny;
    if deny.iter().all(|&gate| gate == Gate::UnusedWaivers) {
        deny.push(Gate::DeadCode);
    }
    let moved = |path: &Path| moves.iter().fold(path.to_path_buf(), |path, each| each.path(&path));
    let mut inputs = Inputs::for_change(&project, database, files, moved, |compilation| {
        for each in moves {
            each.compilation(compilation);
        }
    })?;
    let new: Vec<String> = inputs.loose.iter().map(|each| project.relative(&each.file)).collect();
    inputs = Inputs { is_focused: true, ..inputs.affected_by(&project, files) };
    let mut report = prove::check(&project, inputs, None)?.into_report();
    // Its neighbour's flags are only a guess.
    for problem in report.problems.extract_if(.., |problem| new.contains(&problem.file)) {
        ui::warning(format!("{} was not checked: {}", problem.file, problem.message));
    }
    report.complete = report.problems.is_empty();
    baseline::apply(&project, &mut report)?;
    let mut page = Page::new(&project);
    page.denied(&project, &report);
    formats::emit(&OutputArgs::default(), page.text.as_bytes())?;
    Ok(judge(&project, &report))
}
