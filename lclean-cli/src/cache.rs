//! Results keyed on their inputs. Each entry is one file with a checksum, so runs can share the cache or be killed.

use std::fs::File;
use std::hash::Hash;
use std::io::Read;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use lclean_core::Digest;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::project::Project;
use crate::state::write_atomically;

/// An entry in use has its age reset this often, so that the unused ones go first.
const REFRESH: Duration = Duration::from_secs(3600);
/// What a small file takes on disk.
const BLOCK: u64 = 4096;
const UNUSABLE: &str = "the cache is unusable; `--no-cache` runs without it";

pub struct Cache {
    folder: Option<PathBuf>,
    /// Entries of another build of lclean are never read.
    tool: Option<Digest>,
    most_bytes: u64,
    grew: AtomicBool,
}

impl Cache {
    pub fn open(project: &Project) -> Result<Cache> {
        let enabled = !project.arguments.no_cache;
        let folder = enabled.then(|| project.state.folder("cache")).transpose().context(UNUSABLE)?;
        let tool = enabled
            .then(|| std::fs::read(std::env::current_exe()?))
            .transpose()
            .context("cannot read lclean's own executable")?;
        let most_bytes = project.settings().limits.cache_size.saturating_mul(1 << 20);
        Ok(Cache { folder, tool: tool.map(|bytes| Digest::of_bytes(&bytes)), most_bytes, grew: AtomicBool::new(false) })
    }

    /// A damaged entry counts as missing.
    pub fn get<T: DeserializeOwned>(&self, key: &impl Hash) -> Option<T> {
        let (mut file, mut bytes) = (File::open(self.path(key)?).ok()?, Vec::new());
        file.read_to_end(&mut bytes).ok()?;
        if file.metadata().ok()?.modified().ok()?.elapsed().is_ok_and(|age| age > REFRESH) {
            let _ = file.set_modified(SystemTime::now());
        }
        let (checksum, payload) = bytes.split_first_chunk()?;
        (Digest::of_bytes(payload) == Digest(*checksum)).then(|| postcard::from_bytes(payload).ok())?
    }

    pub fn put(&self, key: &impl Hash, value: &impl Serialize) -> Result<()> {
        let Some(path) = self.path(key) else { return Ok(()) };
        let payload = postcard::to_stdvec(value)?;
        self.grew.store(true, Ordering::Relaxed);
        write_atomically(&path, &[&Digest::of_bytes(&payload).0[..], &payload].concat()).context(UNUSABLE)
    }

    /// Removes the oldest entries beyond the size limit. Another run may be doing the same, so failures do not matter.
    pub fn trim(&self) {
        let Some(folder) = self.folder.as_ref().filter(|_| self.grew.load(Ordering::Relaxed)) else { return };
        let describe = |entry: std::fs::DirEntry| {
            let metadata = entry.metadata().ok()?;
            Some((metadata.modified().ok()?, metadata.len().next_multiple_of(BLOCK), entry.path()))
        };
        let mut entries: Vec<_> =
            std::fs::read_dir(folder).into_iter().flatten().flatten().filter_map(describe).collect();
        entries.sort();
        let mut total = 0;
        for (modified, size, path) in entries.into_iter().rev() {
            total += size;
            let is_being_written = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
                && !modified.elapsed().is_ok_and(|age| age > REFRESH);
            if total > self.most_bytes && !is_being_written {
                let _ = std::fs::remove_file(path);
            }
        }
    }

    fn path(&self, key: &impl Hash) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(Digest::of(&(self.tool, key)).to_string()))
    }
}
