//! Results keyed on their inputs. Each entry is one file with a checksum, so runs can share the cache or be killed.

use std::fs::File;
use std::hash::Hash;
use std::io::Read;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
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
/// A run trims the cache each time that it has written this part of the limit, and leaves that much room.
const PARTS_OF_LIMIT: u64 = 16;
const UNUSABLE: &str = "the cache is unusable; `--no-cache` runs without it";

/// A value, encoded and compressed.
pub struct Packed(Vec<u8>);

impl Packed {
    pub fn of(value: &impl Serialize) -> Result<Packed> {
        // The compressor's buffer has room for the worst case, so only a copy is kept.
        Ok(Packed(zstd::bulk::compress(&postcard::to_stdvec(value)?, 1)?.as_slice().into()))
    }

    pub fn unpack<T: DeserializeOwned>(&self) -> Option<T> {
        let size = zstd::zstd_safe::get_frame_content_size(&self.0).ok()??;
        postcard::from_bytes(&zstd::bulk::decompress(&self.0, size.try_into().ok()?).ok()?).ok()
    }

    pub fn size(&self) -> usize {
        self.0.len()
    }
}

pub struct Cache {
    folder: Option<PathBuf>,
    /// Entries of another build of lclean are never read.
    tool: Option<Digest>,
    most_bytes: u64,
    /// Bytes written since the last trim.
    growth: AtomicU64,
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
        Ok(Cache { folder, tool: tool.map(|bytes| Digest::of_bytes(&bytes)), most_bytes, growth: AtomicU64::new(0) })
    }

    pub fn is_enabled(&self) -> bool {
        self.folder.is_some()
    }

    /// A damaged entry counts as missing.
    pub fn get<T: DeserializeOwned>(&self, key: &impl Hash) -> Option<T> {
        let (mut file, mut bytes) = (File::open(self.path(key)?).ok()?, Vec::new());
        file.read_to_end(&mut bytes).ok()?;
        if file.metadata().ok()?.modified().ok()?.elapsed().is_ok_and(|age| age > REFRESH) {
            let _ = file.set_modified(SystemTime::now());
        }
        let checksum = Digest(*bytes.split_last_chunk()?.1);
        bytes.truncate(bytes.len() - checksum.0.len());
        (Digest::of_bytes(&bytes) == checksum).then(|| Packed(bytes).unpack())?
    }

    pub fn put(&self, key: &impl Hash, value: &impl Serialize) -> Result<()> {
        if self.is_enabled() { self.write(key, &Packed::of(value)?, Duration::ZERO) } else { Ok(()) }
    }

    /// For what a run needs only of the units that have changed. It counts as older, and so is removed first.
    pub fn put_minor(&self, key: &impl Hash, value: &Packed) -> Result<()> {
        self.write(key, value, REFRESH / 2)
    }

    fn write(&self, key: &impl Hash, Packed(bytes): &Packed, age: Duration) -> Result<()> {
        let Some(path) = self.path(key) else { return Ok(()) };
        write_atomically(&path, &[bytes, &Digest::of_bytes(bytes).0[..]].concat()).context(UNUSABLE)?;
        if !age.is_zero() {
            let _ = File::open(&path).and_then(|file| file.set_modified(SystemTime::now() - age));
        }
        let size = (bytes.len() as u64).next_multiple_of(BLOCK);
        if self.growth.fetch_add(size, Ordering::Relaxed) + size > self.most_bytes / PARTS_OF_LIMIT {
            self.trim();
        }
        Ok(())
    }

    /// Removes the oldest entries beyond the size limit. Another run may be doing the same, so failures do not matter.
    fn trim(&self) {
        let Some(folder) = self.folder.as_ref().filter(|_| self.growth.swap(0, Ordering::Relaxed) > 0) else { return };
        let describe = |entry: std::fs::DirEntry| {
            let metadata = entry.metadata().ok()?;
            Some((metadata.modified().ok()?, metadata.len().next_multiple_of(BLOCK), entry.file_name()))
        };
        let mut entries: Vec<_> =
            std::fs::read_dir(folder).into_iter().flatten().flatten().filter_map(describe).collect();
        entries.sort();
        let mut total = self.most_bytes / PARTS_OF_LIMIT;
        for (modified, size, name) in entries.into_iter().rev() {
            total += size;
            let is_being_written =
                name.as_encoded_bytes().starts_with(b".") && !modified.elapsed().is_ok_and(|age| age > REFRESH);
            if total > self.most_bytes && !is_being_written {
                let _ = std::fs::remove_file(folder.join(name));
            }
        }
    }

    fn path(&self, key: &impl Hash) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(Digest::of(&(self.tool, key)).to_string()))
    }
}

impl Drop for Cache {
    fn drop(&mut self) {
        self.trim();
    }
}
