//! Chooses the solver: the one that `LCLEAN_SOLVER` names, else the linked cvc5, else `cvc5` on the path.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use lclean_core::prove::Solvers;
use lclean_core::solver::SolverCommand;

use crate::project::Project;

/// The hidden command that runs the linked solver.
#[cfg(feature = "linked-cvc5")]
pub const SERVE_COMMAND: &str = "__solve";

/// The hidden command that starts an external solver, so that it too dies with lclean.
pub const LAUNCH_COMMAND: &str = "__launch";

const CHOICE: &str = "LCLEAN_SOLVER";

/// The solvers, and the name and version of the main one.
pub fn choose(project: &Project) -> Result<(Solvers, String)> {
    let (main, name) = main_solver()?;
    let second = project.arguments.cross_check.as_deref().map(external).transpose()?.map(|(command, _)| command);
    let are_chosen = second.is_some() || std::env::var_os(CHOICE).is_some();
    Ok((Solvers { main, second, are_chosen, limits: project.settings().limits }, name))
}

pub fn main_solver() -> Result<(SolverCommand, String)> {
    match std::env::var_os(CHOICE) {
        Some(program) => external(Path::new(&program)),
        #[cfg(feature = "linked-cvc5")]
        None => {
            let command = SolverCommand {
                name: "cvc5".into(),
                program: std::env::current_exe()?,
                arguments: vec![SERVE_COMMAND.into()],
                is_z3: false,
            };
            Ok((command, format!("cvc5 {} (linked)", lclean_core::solver::linked::version())))
        }
        #[cfg(not(feature = "linked-cvc5"))]
        None => external(Path::new("cvc5")),
    }
}

pub fn external(name: &Path) -> Result<(SolverCommand, String)> {
    let package = name.file_name().unwrap_or_default().to_string_lossy();
    let missing =
        || format!("the solver `{}` was not found; install it (on Debian: apt-get install {package})", name.display());
    let program = which::which(name).ok().with_context(missing)?;
    let output = Command::new(&program).arg("--version").output().with_context(missing)?;
    let text = String::from_utf8_lossy(&output.stdout);
    let version =
        format!("{} ({})", text.lines().next().unwrap_or("").trim_start_matches("This is "), program.display());
    Ok((SolverCommand::external(&program, (std::env::current_exe()?, LAUNCH_COMMAND)), version))
}

/// Becomes the program that the remaining arguments name.
pub fn launch() -> Result<()> {
    let mut words = std::env::args_os().skip(2);
    let program = words.next().context("no solver is named")?;
    Err(Command::new(program).args(words).exec().into())
}
