//! The pre-commit hook, for plain git and for the `pre-commit` program.

use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use lclean_clang::command::path_option;
use lclean_clang::compilation::Compilation;
use lclean_config::{Config, Gate};

use super::outcome::judge;
use crate::args::{OutputArgs, SettingArgs};
use crate::files::{has_extension, mirror};
use crate::git::Repository;
use crate::policy::{baseline, gate};
use crate::project::{Project, current_folder};
use crate::read::inputs::Inputs;
use crate::state::{remove_folder, write_atomically};
use crate::{Exit, formats, prove, ui};

const SIGNATURE: &str = "# Written by `lclean hook install`.";
const EARLIER_HOOK: &str = "pre-commit.before-lclean";
const PROFILE: &str = "quick";
const C_EXTENSIONS: [&str; 4] = ["c", "h", "inc", "def"];

pub fn install() -> Result<Exit> {
    let project = Project::open(&SettingArgs::default())?;
    let repository = Repository::at(&project.root)?;
    let folder = repository.hooks_folder()?;
    let (hook, earlier) = (folder.join("pre-commit"), folder.join(EARLIER_HOOK));
    std::fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
    if hook.symlink_metadata().is_ok()
        && !String::from_utf8_lossy(&std::fs::read(&hook).unwrap_or_default()).contains(SIGNATURE)
    {
        ensure!(
            !earlier.exists(),
            "both {} and {EARLIER_HOOK} exist; join them by hand and run this again",
            hook.display()
        );
        std::fs::rename(&hook, &earlier).with_context(|| format!("cannot rename {}", hook.display()))?;
        ui::status("Kept", format!("the existing hook as {EARLIER_HOOK}; it still runs first"));
    }
    let below = Path::new(".").join(project.root.strip_prefix(&repository.top).unwrap_or(Path::new("")));
    let (below, own) = (below.to_string_lossy(), std::env::current_exe()?.to_string_lossy().into_owned());
    // In a linked work tree git sets `GIT_DIR`, and would then take the project's folder for the top.
    let script = format!(
        "#!/bin/sh\n{SIGNATURE}\nearlier=\"$(dirname \"$0\")/{EARLIER_HOOK}\"\nif [ -x \"$earlier\" ]; then \"$earlier\" \"$@\" || exit; fi\n\
         if [ -n \"$GIT_DIR\" ]; then export GIT_WORK_TREE=\"$PWD\"; fi\n\
         lclean=$(command -v lclean) || lclean={}\ncd {} && exec \"$lclean\" hook run\n",
        shlex::try_quote(&own)?,
        shlex::try_quote(&below)?,
    );
    write_atomically(&hook, script.as_bytes())?;
    std::fs::set_permissions(&hook, PermissionsExt::from_mode(0o755))?;
    ui::status("Installed", hook.display());
    Ok(Exit::Done)
}

/// `pre-commit` names the files, and has already put the unstaged edits away.
pub fn run(files: &[PathBuf]) -> Result<Exit> {
    let settings = SettingArgs { profile: Some(PROFILE.into()), ..SettingArgs::default() };
    let project = Project::open(&settings)?;
    if !files.is_empty() {
        return check(project, files, |_| {});
    }
    let repository = Repository::at(&current_folder()?)?;
    let staged = repository.staged()?;
    if !staged.iter().any(|path| has_extension(path, &C_EXTENSIONS)) {
        return Ok(Exit::Done);
    }
    if repository.unstaged()?.is_empty() {
        return check(project, &staged, |_| {});
    }

    // The work tree differs from what is being committed, so a copy of the latter is judged.
    let _lock = project.state.lock("staged")?;
    let copy = project.state.path("staged");
    remove_folder(&copy)?;
    mirror(&repository.top, &copy, |path| {
        has_extension(path, &C_EXTENSIONS) || Some(path) == project.config_path.as_deref()
    })?;
    repository.export_index(&copy)?;
    let moved = |path: &Path| {
        path.strip_prefix(&repository.top)
            .ok()
            .filter(|_| !path.starts_with(project.state.path("")))
            .map_or(path.into(), |inside| copy.join(inside))
    };
    let (config_path, mut flags) = (project.config_path.as_deref().map(moved), toml::Table::new());
    flags.extend(project.database().map(|database| ("database".into(), database.to_string_lossy().as_ref().into())));
    let config = Config::load(config_path.as_deref(), Some(PROFILE), flags)?;
    let staged_project =
        Project { root: moved(&project.root), config, config_path, state: project.state.clone(), arguments: settings };
    let exit = check(staged_project, &staged.iter().map(|path| moved(path)).collect::<Vec<_>>(), |compilation| {
        relocate(compilation, &moved)
    });
    remove_folder(&copy)?;
    exit
}

fn check(mut project: Project, files: &[PathBuf], adjust: impl Fn(&mut Compilation)) -> Result<Exit> {
    project.config.settings.deny.push(Gate::Infeasible);
    let mut inputs = Inputs::from_database(&project, &[])?.affected_by(&project, files);
    inputs.compilations.iter_mut().for_each(adjust);
    let mut report = prove::check(&project, inputs, None)?.into_report();
    for file in files.iter().filter(|file| has_extension(file, &["c"])).filter_map(|file| file.canonicalize().ok()) {
        let file = project.relative(&file);
        if project.config.includes(&file) && !report.sources.contains_key(&file) && report.complete {
            ui::warning(format!(
                "{file} is not in the database and was not checked; generate that again, for instance with `lclean init`"
            ));
        }
    }
    baseline::apply(&project, &mut report.labels)?;
    if !gate::failures(&project, &report).is_empty() {
        formats::write(&project, &report, &OutputArgs::default())?;
    }
    Ok(judge(&project, &report))
}

/// Points a command's source and include paths at the copy.
fn relocate(compilation: &mut Compilation, moved: &impl Fn(&Path) -> PathBuf) {
    let directory = compilation.directory.clone();
    let moved = |path: &Path| {
        let path = directory.join(path);
        moved(&path.canonicalize().unwrap_or(path.components().filter(|part| *part != Component::CurDir).collect()))
    };
    (compilation.source, compilation.file) = (moved(&compilation.source), moved(&compilation.file));
    for words in compilation.flags.iter_mut().map(|flag| &mut flag.words) {
        let Some(option) = path_option(&words[0]) else { continue };
        let path = moved(Path::new(words.get(1).map_or(&words[0][option.len()..], String::as_str)));
        // `-include` also searches the include path.
        if path.exists() {
            *words = vec![option.into(), path.to_string_lossy().into()];
        }
    }
}
