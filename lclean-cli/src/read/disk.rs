//! What is on disk, asked once for each file however many units include it.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::hash::Hash;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use lclean_clang::compilation::{Compilation, Search};
use lclean_core::Digest;
use regex::bytes::Regex;
use rustc_hash::FxHashMap;

use crate::project::Project;

/// A file that changed less than this before the run may have changed again within one tick of its clock.
const SETTLING: Duration = Duration::from_secs(2);

/// What may make the preprocessor look for a file, with the name if that is written out.
static LOOKUP: LazyLock<Regex> = LazyLock::new(|| {
    let directive = r"(?:#|%:)(?:\s|/\*.*?\*/|\\)*(?:include_next|include|import|(?<embed>embed))\b";
    let question = r"(?<question>has_include(?:_next)?_*|has_embed)\s*\(";
    Regex::new(&format!(r#"(?-u)(?:{directive}|{question})\s*(?:["<](?<name>[^">\n]+)[">])?"#))
        .expect("the pattern is valid")
});

pub struct SourceFile {
    /// The canonical path.
    pub path: PathBuf,
    /// The path in reports.
    pub name: String,
    pub digest: Digest,
    /// The headers that it may look for, in any branch of any `#if`.
    lookups: Vec<PathBuf>,
    /// It includes a header that a macro names.
    computes_names: bool,
    /// It may depend on a file that neither its text nor the preprocessor's output names.
    is_opaque: bool,
}

struct Memo<K, V>(Mutex<FxHashMap<K, V>>);

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    fn new() -> Self {
        Memo(Mutex::default())
    }

    fn get(&self, key: K, make: impl FnOnce() -> V) -> V {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = lock().get(&key).cloned();
        known.unwrap_or_else(|| {
            let made = make();
            lock().entry(key).or_insert(made).clone()
        })
    }
}

pub struct Disk<'a> {
    project: &'a Project,
    start: SystemTime,
    files: Memo<OsString, Option<Arc<SourceFile>>>,
    /// By the hash of a search path, and a file.
    states: Memo<(Digest, OsString), Option<Digest>>,
    searches: Memo<Compilation, Option<Search>>,
}

impl<'a> Disk<'a> {
    pub fn new(project: &'a Project) -> Self {
        Disk { project, start: SystemTime::now(), files: Memo::new(), states: Memo::new(), searches: Memo::new() }
    }

    pub fn file(&self, path: &Path) -> Option<Arc<SourceFile>> {
        self.files.get(path.into(), || {
            let path = path.is_file().then(|| path.canonicalize().ok())??;
            let text = std::fs::read(&path).ok()?;
            let (name, digest) = (self.project.relative(&path), Digest::of_bytes(&text));
            let mut file = SourceFile { path, name, digest, lookups: vec![], computes_names: false, is_opaque: false };
            for found in LOOKUP.captures_iter(&text) {
                let is_question = found.name("question").is_some();
                file.is_opaque |= found.name("embed").is_some();
                // In a macro, it looks beside whichever file uses that.
                let line = text[..found.get_match().start()].rsplit(|&byte| byte == b'\n').next().unwrap_or(b"");
                let is_in_macro = line.windows(6).any(|word| word == b"define") && !line.ends_with(b"defined(");
                file.is_opaque |= is_question && is_in_macro && found.get_match().as_bytes().ends_with(b"\"");
                match found.name("name") {
                    Some(name) => file.lookups.push(OsStr::from_bytes(name.as_bytes()).into()),
                    None if is_question => file.is_opaque |= !is_in_definition(&text, found.get_match().start()),
                    // Prose in a comment may speak of `#include` too.
                    None => file.computes_names |= line.trim_ascii().is_empty() || line.trim_ascii().ends_with(b"*/"),
                }
            }
            Some(Arc::new(file))
        })
    }

    pub fn search(&self, compilation: &Compilation) -> Option<Search> {
        let general = compilation.without_macros();
        self.searches.get(general.clone(), || general.search())
    }

    /// Changes whenever a preprocessor that has read these files may give another text: when one of them changes, or a
    /// header that it looks for in the folders. `None` if that cannot be told.
    pub fn state<'p>(&self, files: impl Iterator<Item = &'p PathBuf> + Clone, folders: &[PathBuf]) -> Option<Digest> {
        let (search, mut states, mut homes) = (Digest::of(&folders), Vec::new(), BTreeSet::new());
        for path in files.clone() {
            states.push(self.states.get((search, path.into()), || self.state_of(path, folders))?);
            if self.file(path).is_some_and(|file| file.computes_names) {
                homes.insert(path.parent()?);
            }
        }
        // The name that a macro gave is among those of the files that were read.
        let names = files.filter(|_| !homes.is_empty()).flat_map(|path| names_of(path, folders));
        let beside = names.flat_map(|name| homes.iter().map(move |home| self.content(&home.join(name))));
        Some(Digest::of(&(states, beside.collect::<Vec<_>>())))
    }

    fn state_of(&self, path: &Path, folders: &[PathBuf]) -> Option<Digest> {
        // Names such as `<built-in>` are no files.
        let Some(file) = self.file(path) else { return Some(Digest::of(&())) };
        let (home, mut found) = (path.parent()?, Vec::new());
        for name in file.lookups.iter().map(PathBuf::as_path).chain(names_of(path, folders)) {
            let candidates = folders.iter().map(|folder| folder.join(name)).chain([home.join(name)]);
            found.extend(candidates.map(|candidate| self.content(&candidate)));
        }
        (!file.is_opaque).then(|| Digest::of(&(&file.path, file.digest, found)))
    }

    fn content(&self, path: &Path) -> Option<Digest> {
        self.file(path).map(|file| file.digest)
    }

    /// Whether the file has been as it is since well before this run.
    pub fn is_settled(&self, path: &Path) -> bool {
        let changed = |file: std::fs::Metadata| SystemTime::UNIX_EPOCH + Duration::from_secs(file.ctime() as u64);
        [path.metadata(), path.symlink_metadata()]
            .into_iter()
            .flatten()
            .all(|file| changed(file) + SETTLING < self.start)
    }
}

/// The names by which a file is found in the folders.
fn names_of<'p>(path: &'p Path, folders: &[PathBuf]) -> impl Iterator<Item = &'p Path> {
    folders.iter().filter_map(move |folder| path.strip_prefix(folder).ok())
}

/// Whether this is the name that a `#define` gives a meaning.
fn is_in_definition(text: &[u8], at: usize) -> bool {
    let is_in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_';
    let start = at - text[..at].iter().rev().take_while(is_in_name).count();
    text[..start].trim_ascii_end().ends_with(b"define")
}
