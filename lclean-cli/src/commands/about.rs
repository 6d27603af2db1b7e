//! Commands about lclean itself, its settings and its state.

use std::path::Path;

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

use crate::args::{Asset, Cli, OutputArgs, SettingArgs};
use crate::project::{Project, config_path, current_folder};
use crate::prove::solvers;
use crate::state::{State, remove_folder};
use crate::ui::{self, Verbosity};
use crate::{Exit, formats, stored};

pub fn version() -> Result<Exit> {
    let mut text = format!("lclean {}\n", env!("CARGO_PKG_VERSION"));
    if ui::is(Verbosity::Verbose) {
        let found = [
            ("libclang", lclean_clang::parser::libclang_version()),
            ("solver", solvers::main_solver().map(|(_, name)| name)),
        ];
        text.extend(
            found.map(|(part, version)| format!("{part}: {}\n", version.unwrap_or_else(|error| error.to_string()))),
        );
    }
    print(text.as_bytes())
}

pub fn config(schema: bool, settings: &SettingArgs) -> Result<Exit> {
    if schema {
        return print(&stored::json(&lclean_config::schema())?);
    }
    let project = Project::open(settings)?;
    let shown =
        |path: Option<std::path::PathBuf>| path.map_or("none".into(), |path| ui::printable(&path.to_string_lossy()));
    let mut text =
        format!("# config file: {}\n# database: {}\n", shown(project.config_path.clone()), shown(project.database()));
    text.extend(
        project
            .config
            .origins
            .iter()
            .map(|(key, (value, origin))| format!("{:<50} # {origin}\n", format!("{key} = {value}"))),
    );
    print(text.as_bytes())
}

pub fn generate(asset: Asset) -> Result<Exit> {
    let (mut bytes, mut command) =
        (Vec::new(), Cli::command().version(env!("CARGO_PKG_VERSION")).disable_version_flag(true));
    match asset {
        Asset::Bash => clap_complete::generate(Shell::Bash, &mut command, "lclean", &mut bytes),
        Asset::Zsh => clap_complete::generate(Shell::Zsh, &mut command, "lclean", &mut bytes),
        Asset::Fish => clap_complete::generate(Shell::Fish, &mut command, "lclean", &mut bytes),
        Asset::Man => clap_mangen::Man::new(command).render(&mut bytes)?,
        Asset::Cmake => bytes.extend(include_bytes!("../../assets/Lclean.cmake")),
        Asset::Make => bytes.extend(include_bytes!("../../assets/lclean.mk")),
    }
    print(&bytes)
}

/// It does not read the config, so it works when that is broken.
pub fn clean(config: Option<&Path>) -> Result<Exit> {
    let (config, here) = (config_path(config)?, current_folder()?);
    let state = State::beside(config.as_deref().and_then(Path::parent).unwrap_or(&here));
    let had_database = state.path(lclean_clang::database::FILE_NAME).exists();
    remove_folder(&state.path(""))?;
    ui::status(
        "Removed",
        format!(
            "{}{}",
            state.path("").display(),
            if had_database { "; `lclean init` makes the database again" } else { "" }
        ),
    );
    Ok(Exit::Done)
}

fn print(bytes: &[u8]) -> Result<Exit> {
    formats::emit(&OutputArgs::default(), bytes)?;
    Ok(Exit::Done)
}
