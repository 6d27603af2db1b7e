//! Finds the project: its root, its settings, its compilation database and its state.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use lclean_clang::{database, project_path};
use lclean_config::{Config, Settings};

use crate::args::SettingArgs;
use crate::state::State;

#[derive(Clone)]
pub struct Project {
    /// Paths in reports and settings are relative to it.
    pub root: PathBuf,
    pub config: Config,
    pub config_path: Option<PathBuf>,
    pub state: State,
    pub arguments: SettingArgs,
}

impl Project {
    pub fn open(arguments: &SettingArgs) -> Result<Project> {
        Project::open_with(arguments, arguments.as_table())
    }

    /// `flags` are the settings that beat the config file.
    pub fn open_with(arguments: &SettingArgs, flags: toml::Table) -> Result<Project> {
        let here = current_folder()?;
        let config_path = config_path(arguments.config.as_deref())?;
        let config = Config::load(config_path.as_deref(), arguments.profile.as_deref(), flags)?;
        let home = config_path.as_deref().and_then(Path::parent);
        let above = || database::find(&here).filter(|_| config.settings.database.is_none()).map(|(_, above)| above);
        let (root, state) = (home.or_else(above).unwrap_or(&here).into(), State::beside(home.unwrap_or(&here)));
        Ok(Project { root, state, config, config_path, arguments: arguments.clone() })
    }

    pub fn settings(&self) -> &Settings {
        &self.config.settings
    }

    pub fn jobs(&self) -> usize {
        self.settings().jobs.unwrap_or_else(cores)
    }

    pub fn database(&self) -> Option<PathBuf> {
        match &self.settings().database {
            Some(named) => {
                let path = self.root.join(named);
                Some(if path.is_file() || named.ends_with(database::FILE_NAME) {
                    path
                } else {
                    path.join(database::FILE_NAME)
                })
            }
            None => database::find(&self.root).map(|(path, _)| path),
        }
    }

    /// Whether a file, given by its path in reports, gets labels.
    pub fn is_labelled(&self, file: &str) -> bool {
        self.config.includes(file) && !Path::new(file).starts_with(crate::state::FOLDER)
    }

    pub fn relative(&self, path: &Path) -> String {
        project_path(&self.root, path)
    }
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub fn current_folder() -> Result<PathBuf> {
    std::env::current_dir().context("cannot read the current folder; change to one that exists")
}

/// The named config file, or else the nearest one.
pub fn config_path(named: Option<&Path>) -> Result<Option<PathBuf>> {
    let Some(named) = named else { return Ok(lclean_config::find(&current_folder()?)) };
    // Only the folder is resolved: a config that is a link to a shared file still marks its own project.
    let resolved = std::path::absolute(named)
        .ok()
        .and_then(|path| Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?)));
    resolved
        .filter(|path| path.exists())
        .map(Some)
        .with_context(|| format!("the config file {} does not exist; check the path", named.display()))
}
