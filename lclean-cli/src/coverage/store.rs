//! What instrumented builds and their runs leave in the state folder.
//!
//! `units/` has a manifest for each instrumented object. `hits/` has a file for each unit in each process, named
//! `STAMP.PID.TEST`: a header, and then one byte for each label of the manifest with that stamp.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Result;
use lclean_clang::compilation::Compilation;
use lclean_config::Criterion;
use lclean_core::Digest;
use serde::{Deserialize, Serialize};

use crate::files::is_users;
use crate::model::VERSION;
use crate::sources::hash_file;
use crate::state::{State, write_atomically};
use crate::stored::read_versioned;

pub const UNITS: &str = "units";
pub const HITS: &str = "hits";
/// The size of a hit file's header. It has the format version at byte 0, the number of processes that have not ended
/// normally at 4, and the test's name from 8.
pub const HEADER: usize = 256;

#[derive(Serialize, Deserialize)]
pub struct Manifest {
    pub version: u32,
    /// Tells this build of the unit from every other.
    pub stamp: String,
    pub compilation: Compilation,
    pub criteria: Vec<Criterion>,
    pub sources: BTreeMap<PathBuf, String>,
    /// The key of the label behind each flag.
    pub keys: Vec<u64>,
}

/// The flags that one process set in one unit.
pub struct Hits {
    pub stamp: String,
    pub process: String,
    pub test: Option<String>,
    pub ended_normally: bool,
    pub flags: Vec<usize>,
}

impl Manifest {
    /// A rebuild of the same output replaces the manifest.
    pub fn save(&self, state: &State, output: &Path) -> Result<()> {
        let name = Digest::of_bytes(&serde_json::to_vec(&(&self.compilation.file, output))?);
        write_atomically(&state.folder(UNITS)?.join(format!("{name}.json")), &serde_json::to_vec(self)?)
    }

    pub fn changed_source(&self) -> Option<&Path> {
        let changed =
            self.sources.iter().find(|(path, digest)| hash_file(path).is_none_or(|now| now.to_string() != **digest));
        changed.map(|(path, _)| path.as_path())
    }
}

/// Without a config, the compiler's own folder holds the state. So it is also sought below the root, and above.
pub fn states(own: &State, root: &Path, has_config: bool) -> Vec<State> {
    if has_config {
        return vec![own.clone()];
    }
    let folders =
        walkdir::WalkDir::new(root).into_iter().filter_entry(|entry| entry.file_type().is_dir() && is_users(entry));
    let is_used = |state: &State| state.path(UNITS).is_dir();
    let below: Vec<State> = folders.flatten().map(|folder| State::beside(folder.path())).filter(is_used).collect();
    if below.is_empty() { root.ancestors().map(State::beside).find(is_used).into_iter().collect() } else { below }
}

fn files(states: &[State], folder: &str) -> Vec<PathBuf> {
    let entries = states.iter().flat_map(|state| std::fs::read_dir(state.path(folder)).into_iter().flatten().flatten());
    let mut paths: Vec<PathBuf> = entries
        .filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."))
        .map(|entry| entry.path())
        .collect();
    paths.sort();
    paths
}

pub fn manifests(states: &[State]) -> Result<Vec<Manifest>> {
    files(states, UNITS).iter().map(|path| read_versioned(path, "run `lclean clean` and build again")).collect()
}

/// `None` stands for a file that is damaged or of another version.
pub fn hits(states: &[State]) -> impl Iterator<Item = Option<Hits>> {
    files(states, HITS).into_iter().map(|path| {
        let (bytes, (stamp, process)) = (std::fs::read(&path).ok()?, path.file_name()?.to_str()?.split_once('.')?);
        let (header, flags) = bytes.split_at_checked(HEADER).filter(|(header, _)| u32::from(header[0]) == VERSION)?;
        let name = header[8..].split(|&byte| byte == 0).next().filter(|name| !name.is_empty());
        Some(Hits {
            stamp: stamp.into(),
            process: process.into(),
            test: name.map(|name| String::from_utf8_lossy(name).into()),
            ended_normally: header[4..8] == [0; 4],
            flags: (0..flags.len()).filter(|&index| flags[index] != 0).collect(),
        })
    })
}
