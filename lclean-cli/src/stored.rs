//! lclean's own JSON files, each of which carries its format version.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::model::{Report, VERSION};
use crate::project::Project;
use crate::state::write_atomically;

const LAST_RESULT: &str = "result.json";

pub fn json(value: &impl Serialize) -> Result<Vec<u8>> {
    let mut bytes = serde_json::to_vec_pretty(value)?;
    bytes.push(b'\n');
    Ok(bytes)
}

pub fn save_last(project: &Project, report: &Report) -> Result<()> {
    write_atomically(&project.state.folder("")?.join(LAST_RESULT), &serde_json::to_vec(report)?)
}

pub fn load_last(project: &Project) -> Result<Report> {
    let path = project.state.path(LAST_RESULT);
    ensure!(path.exists(), "there is no result in {} yet; run `lclean check` or `lclean cover` first", path.display());
    read_versioned(&path, "run `lclean check` again")
}

pub fn read_versioned<T: DeserializeOwned>(path: &Path, remedy: &str) -> Result<T> {
    #[derive(Deserialize)]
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
