//! Writes a result for people and for other tools.

pub mod annotate;
mod html;
mod human;
mod interchange;
mod justification;
mod lcov_mcdc;
mod lines;
pub mod llvm_cov;
mod markdown;
pub mod page;
mod sarif;
mod xml;

use std::io::Write;

use anyhow::{Context, Result};

use crate::args::{Format, OutputArgs};
use crate::model::Report;
use crate::project::Project;
use crate::state::write_atomically;
use crate::stored::json;

pub fn write(project: &Project, report: &Report, output: &OutputArgs) -> Result<()> {
    let bytes = match output.format {
        Format::Human => human::render(project, report, &output.show).into_bytes(),
        Format::Json => json(report)?,
        Format::Html => html::render(project, report)?,
        Format::Sarif => json(&sarif::log(project, report))?,
        Format::Lcov => interchange::lcov(project, report, output.mcdc)?,
        Format::Cobertura => xml::cobertura(project, report)?,
        Format::Sonar => xml::sonar(project, report)?,
        Format::Markdown => markdown::render(report).into_bytes(),
        Format::Justification => justification::render(project, report)?,
        Format::Csv => interchange::csv(report)?,
        Format::Ltest => interchange::ltest(report)?,
    };
    emit(output, &bytes)
}

/// Only the human format has colours, which are dropped unless they go to a terminal.
pub fn emit(output: &OutputArgs, bytes: &[u8]) -> Result<()> {
    let is_styled = output.format == Format::Human;
    let written = match &output.output {
        Some(path) if is_styled => return write_atomically(path, &anstream::adapter::strip_bytes(bytes).into_vec()),
        Some(path) => return write_atomically(path, bytes),
        None if is_styled => anstream::stdout().write_all(bytes),
        None => std::io::stdout().write_all(bytes),
    };
    match written.and_then(|()| std::io::stdout().flush()) {
        // The reader has seen enough; the gates still decide the exit code.
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        other => other.context("cannot write the result; check that there is free space"),
    }
}
