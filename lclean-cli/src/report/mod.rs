//! The result of a run, which is also its JSON form, and the other formats that it is written in.

pub mod annotate;
mod html;
mod human;
mod interchange;
pub mod llvm_cov;
mod model;
pub mod page;
mod sarif;
pub mod sources;

use std::io::Write;

use anyhow::{Context, Result, ensure};

pub use model::*;

use crate::args::{Format, OutputArgs};
use crate::project::Project;
use crate::state::write_atomically;

const LAST_RESULT: &str = "result.json";

pub fn write(project: &Project, report: &Report, output: &OutputArgs) -> Result<()> {
    let bytes = match output.format {
        Format::Human => human::render(project, report).into_bytes(),
        Format::Json => json(report)?,
        Format::Html => html::render(project, report)?,
        Format::Sarif => json(&sarif::log(project, report))?,
        Format::Lcov => interchange::lcov(project, report)?,
        Format::Csv => interchange::csv(report)?,
        Format::Ltest => interchange::ltest(report)?,
    };
    emit(output, &bytes)
}

pub fn json(value: &impl serde::Serialize) -> Result<Vec<u8>> {
    let mut bytes = serde_json::to_vec_pretty(value)?;
    bytes.push(b'\n');
    Ok(bytes)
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

pub fn save(project: &Project, report: &Report) -> Result<()> {
    write_atomically(&project.state.folder("")?.join(LAST_RESULT), &serde_json::to_vec(report)?)
}

pub fn load_last(project: &Project) -> Result<Report> {
    let path = project.state.path(LAST_RESULT);
    ensure!(path.exists(), "there is no result in {} yet; run `lclean check` or `lclean cover` first", path.display());
    read_versioned(&path, "run `lclean check` again")
}

/// Reads one of lclean's own JSON files.
pub fn read_versioned<T: serde::de::DeserializeOwned>(path: &std::path::Path, remedy: &str) -> Result<T> {
    #[derive(serde::Deserialize)]
    struct Header {
        version: u32,
    }
    let damaged = || format!("cannot read {}; {remedy}", path.display());
    let bytes = std::fs::read(path).with_context(damaged)?;
    let Header { version } = serde_json::from_slice(&bytes).with_context(damaged)?;
    ensure!(
        version == VERSION,
        "{} has format version {version}, but this lclean reads {VERSION}; upgrade lclean",
        path.display()
    );
    serde_json::from_slice(&bytes).with_context(damaged)
}
