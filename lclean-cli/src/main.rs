//! The `lclean` command. It knows commands, files and terminals, and nothing of what C means.

mod args;
mod cache;
mod commands;
mod coverage;
mod files;
mod formats;
mod git;
#[allow(unsafe_code)]
mod memory;
mod model;
mod policy;
mod project;
mod prove;
mod reach;
mod read;
mod setup;
mod sources;
mod state;
mod stored;
mod ui;

use std::process::ExitCode;

use anyhow::Result;
use lclean_core::child::Child;
use lclean_core::threads;

/// In rising order of severity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Done,
    GateFailed,
    BadInput,
    /// An internal fault, or a test that contradicts a verdict.
    Fault,
    /// The exit code of a program that lclean ran in the user's stead.
    Forwarded(u8),
}

impl Exit {
    pub fn when(self, applies: bool) -> Exit {
        if applies { self } else { Exit::Done }
    }

    pub fn of(status: std::process::ExitStatus) -> Exit {
        if status.success() { Exit::Done } else { Exit::Forwarded(status.code().unwrap_or(1) as u8) }
    }
}

fn main() -> ExitCode {
    std::panic::set_hook(Box::new(|panic| ui::error(format!("internal fault, please report it: {panic}"))));
    let exit = match std::panic::catch_unwind(|| threads::run(1, run).remove(0)) {
        Ok(Ok(exit)) => exit,
        Ok(Err(error)) => {
            ui::error(format!("{error:#}"));
            Exit::BadInput
        }
        Err(_) => Exit::Fault,
    };
    ExitCode::from(match exit {
        Exit::Done => 0,
        Exit::GateFailed => 1,
        Exit::BadInput => 2,
        Exit::Fault => 3,
        Exit::Forwarded(code) => code,
    })
}

fn run() -> Result<Exit> {
    let helper: fn() -> Result<()> = match std::env::args_os().nth(1).as_ref().and_then(|first| first.to_str()) {
        Some(lclean_clang::parser::SERVE_COMMAND) => lclean_clang::parser::serve,
        #[cfg(feature = "linked-cvc5")]
        Some(prove::solvers::SERVE_COMMAND) => lclean_core::solver::linked::serve,
        Some(prove::solvers::LAUNCH_COMMAND) => prove::solvers::launch,
        _ => return commands::run(args::Cli::read()),
    };
    Child::die_with_parent();
    helper().map(|()| Exit::Done)
}
