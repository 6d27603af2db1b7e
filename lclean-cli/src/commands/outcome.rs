//! How a command ends once it has a result: the errors that it prints, and its exit code.

use anyhow::Result;

use super::evidence;
use crate::args::{Format, OutputArgs};
use crate::formats::{self};
use crate::model::Report;
use crate::policy::{baseline, gate};
use crate::project::Project;
use crate::reach::stored::Witnesses;
use crate::ui::{self, Verbosity};
use crate::{Exit, stored};

/// Saves and prints a result, and applies the gates.
pub fn conclude(project: &Project, mut report: Report, output: &OutputArgs) -> Result<Exit> {
    baseline::apply(project, &mut report)?;
    if let Err(error) = stored::save_last(project, &report) {
        ui::warning(format!("`lclean report` will not have this result: {error:#}"));
    }
    write(project, &mut report, output)?;
    Ok(judge(project, &report))
}

pub fn write(project: &Project, report: &mut Report, output: &OutputArgs) -> Result<()> {
    if output.format == Format::Justification {
        evidence::add(project, report)?;
    }
    if output.format == Format::Html && report.reach.is_none() {
        Witnesses::load(project)?.apply(project, report);
    }
    formats::write(project, report, output)
}

pub fn judge(project: &Project, report: &Report) -> Exit {
    let failures = gate::failures(project, report);
    failures.iter().for_each(ui::error);
    Exit::GateFailed.when(!failures.is_empty()).max(tell_problems(report))
}

pub fn tell_problems(report: &Report) -> Exit {
    for problem in &report.problems {
        ui::error(format!("{}: {}", problem.file, problem.message));
    }
    if ui::is(Verbosity::Verbose) {
        ui::status("Statistics", serde_json::to_string(&report.statistics).unwrap_or_default());
    }
    Exit::BadInput.when(!report.complete).max(Exit::Fault.when(report.faults > 0))
}
