//! The lines of users' files, for reports that quote them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use lclean_core::Digest;

use crate::model::Report;

/// Files with hashes of their contents.
pub type Hashes = BTreeMap<PathBuf, Digest>;

pub struct Sources<'a> {
    root: &'a Path,
    files: BTreeMap<String, Vec<String>>,
}

impl<'a> Sources<'a> {
    pub fn new(root: &'a Path) -> Self {
        Sources { root, files: BTreeMap::new() }
    }

    /// Empty if the file cannot be read.
    pub fn lines(&mut self, file: &str) -> &[String] {
        self.files
            .entry(file.into())
            .or_insert_with(|| raw_lines(&self.root.join(file)).iter().map(|line| decode(line)).collect())
    }

    pub fn line(&mut self, file: &str, number: u32) -> &str {
        self.lines(file).get((number as usize).wrapping_sub(1)).map_or("", String::as_str)
    }
}

/// Without line ends and a byte-order mark.
pub fn raw_lines(path: &Path) -> Vec<Vec<u8>> {
    let bytes = path.is_file().then(|| std::fs::read(path).ok()).flatten().unwrap_or_default();
    let text = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes);
    let lines = text.split_inclusive(|&byte| byte == b'\n').map(|line| line.strip_suffix(b"\n").unwrap_or(line));
    lines
        .flat_map(|line| line.strip_suffix(b"\r").unwrap_or(line).split(|&byte| byte == b'\r'))
        .map(<[u8]>::to_vec)
        .collect()
}

/// Each byte that is not UTF-8 becomes one character, which is how columns are counted.
pub fn decode(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|_| char::REPLACEMENT_CHARACTER));
    }
    text
}

/// Without white space, so that formatting does not matter when code is compared.
pub fn squeezed(text: &str) -> String {
    text.split_whitespace().collect()
}

pub fn ensure_unchanged(root: &Path, report: &Report) -> Result<()> {
    for (file, digest) in &report.sources {
        let is_same = hash_file(&root.join(file)).is_some_and(|now| now.to_string() == *digest);
        ensure!(is_same, "{file} has changed since the last result; run `lclean check` or `lclean cover` again");
    }
    Ok(())
}

pub fn hash_files(paths: Vec<PathBuf>) -> Hashes {
    paths.into_iter().filter_map(|path| hash_file(&path).map(|digest| (path, digest))).collect()
}

pub fn hash_file(path: &Path) -> Option<Digest> {
    path.is_file().then(|| std::fs::read(path).ok()).flatten().map(|bytes| Digest::of_bytes(&bytes))
}
