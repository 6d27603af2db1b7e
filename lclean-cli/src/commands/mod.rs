//! One module for each command, or for a few that belong together.

mod about;
mod check;
mod cover;
mod evidence;
mod explain;
mod hook;
mod merge;
mod outcome;
mod reach;
mod shards;
mod suite;

use anyhow::Result;

use crate::args::{Cli, Command, HookCommand};
use crate::project::Project;
use crate::ui::{VERBOSITY, Verbosity};
use crate::{Exit, coverage, setup};

pub fn run(cli: Cli) -> Result<Exit> {
    VERBOSITY.get_or_init(|| match (cli.quiet, cli.verbose) {
        (true, _) => Verbosity::Quiet,
        (_, true) => Verbosity::Verbose,
        _ => Verbosity::Normal,
    });
    match cli.command.unwrap_or(Command::Check(cli.check)) {
        _ if cli.version => about::version(),
        Command::Check(arguments) => check::check(&arguments),
        Command::List(arguments) => check::list(&arguments),
        Command::Annotate(arguments) => check::annotate(&arguments),
        Command::Baseline(settings) => check::baseline(&settings),
        Command::Report { llvm_cov: None, settings, output } => check::report(&settings, &output),
        Command::Report { llvm_cov: Some(export), settings, output } => {
            check::correct_llvm_cov(&export, settings, &output)
        }
        Command::Suite { settings, output } => suite::suite(&settings, &output),
        Command::Merge { shards, fail_under, settings, output } => {
            merge::merge(&Project::open_with(&settings, settings.with_threshold(fail_under))?, &shards, &output)
        }
        Command::Explain { label, smt, settings, cflags } => {
            explain::explain(&label, smt.as_deref(), &settings, cflags)
        }
        Command::Init { build_arguments } => setup::init(&build_arguments),
        Command::Record { output, command } => setup::record(&command, &output),
        Command::Cc { criterion, command } => coverage::launch(criterion, &command),
        Command::Cover(arguments) => cover::cover(&arguments),
        Command::Reach(arguments) => reach::reach(&arguments),
        Command::Hook(HookCommand::Install) => hook::install(),
        Command::Hook(HookCommand::Run { files, configured_only }) => hook::run(&files, configured_only),
        Command::Config { schema, settings } => about::config(schema, &settings),
        Command::Generate { what } => about::generate(what),
        Command::Clean { config } => about::clean(config.as_deref()),
    }
}
