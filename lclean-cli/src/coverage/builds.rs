//! What `lclean cc` leaves in the state folder: in `units/` a manifest for each C file that it compiled, and in
//! `outputs/` a note for each other thing that it built.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Result;
use lclean_clang::compilation::Compilation;
use lclean_config::Criterion;
use lclean_core::Digest;
use lclean_core::labels::mcdc::Table;
use serde::{Deserialize, Serialize};

use crate::files::is_users;
use crate::model::VERSION;
use crate::project::Project;
use crate::sources::hash_file;
use crate::state::{State, write_atomically};
use crate::stored::read_versioned;

const UNITS: &str = "units";
const OUTPUTS: &str = "outputs";
const REMEDY: &str = "run `lclean clean` and build again";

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
    /// The decisions that record their vectors, with the keys of their labels. The flags of their vectors come next.
    #[serde(default)]
    pub tables: Vec<Table<u64>>,
    /// The compiler's `__VERSION__`.
    #[serde(default)]
    pub compiler_version: String,
    /// It has the runtime for targets without an operating system.
    #[serde(default)]
    pub bare: bool,
    /// Why it is not instrumented.
    #[serde(default)]
    pub plain: Option<String>,
    #[serde(default)]
    pub origin: Origin,
    /// Where it is stored, and its name up to the stamp. Builds of one source into one output share that.
    #[serde(skip)]
    pub stored: (PathBuf, String),
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Origin {
    /// The folder that held the state at the time.
    home: PathBuf,
    pub output: PathBuf,
    /// In microseconds since 1970.
    pub time: u64,
    /// Where that folder is now, if it has moved.
    #[serde(skip)]
    moved_to: Option<PathBuf>,
}

#[derive(Serialize, Deserialize)]
pub struct Note {
    version: u32,
    pub origin: Origin,
    pub made_from: MadeFrom,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum MadeFrom {
    /// Code that is not C, or that came through a pipe.
    Foreign(PathBuf),
    Header(PathBuf),
    /// The objects and archives of a link.
    Linked(Vec<PathBuf>),
}

impl Origin {
    pub fn new(state: &State, output: PathBuf) -> Origin {
        let time = std::time::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_micros() as u64);
        Origin { home: state.home().into(), output, time, moved_to: None }
    }

    /// Where the tree was and where it is, if it has moved.
    pub fn movement(&self) -> Option<(&Path, &Path)> {
        Some((&self.home, self.moved_to.as_ref()?))
    }

    pub fn relocate(&self, path: &Path) -> PathBuf {
        self.movement().and_then(|(from, to)| Some(to.join(path.strip_prefix(from).ok()?))).unwrap_or(path.into())
    }

    /// For a word of a command, which may hold a path anywhere.
    pub fn relocate_word(&self, word: &str) -> String {
        let Some((from, to)) = self.movement().map(|(from, to)| (from.to_string_lossy(), to.to_string_lossy())) else {
            return word.into();
        };
        let whole = word.strip_suffix(&*from).map(|start| format!("{start}{to}"));
        whole.unwrap_or_else(|| word.replace(&format!("{from}/"), &format!("{to}/")))
    }

    fn find_in(&mut self, state: &State) {
        let is_known = !self.home.as_os_str().is_empty();
        self.moved_to = (is_known && self.home != state.home()).then(|| state.home().into());
        self.output = self.relocate(&self.output);
    }
}

impl Manifest {
    pub fn save(&self, state: &State) -> Result<()> {
        let slot = Digest::of_bytes(&serde_json::to_vec(&(&self.compilation.file, &self.origin.output))?);
        write_atomically(&state.folder(UNITS)?.join(format!("{slot}.{}.json", self.stamp)), &serde_json::to_vec(self)?)
    }

    pub fn changed_source(&self) -> Option<&Path> {
        let changed =
            self.sources.iter().find(|(path, digest)| hash_file(path).is_none_or(|now| now.to_string() != **digest));
        changed.map(|(path, _)| path.as_path())
    }

    fn read(state: &State, path: PathBuf) -> Result<Manifest> {
        let mut manifest: Manifest = read_versioned(&path, REMEDY)?;
        let Manifest { origin, compilation, sources, .. } = &mut manifest;
        origin.find_in(state);
        for path in [&mut compilation.file, &mut compilation.directory, &mut compilation.source] {
            *path = origin.relocate(path);
        }
        let words = compilation.flags.iter_mut().flat_map(|flag| &mut flag.words);
        for word in words.chain([&mut compilation.compiler]).chain(compilation.environment.values_mut()) {
            *word = origin.relocate_word(word);
        }
        *sources = sources.iter().map(|(path, digest)| (origin.relocate(path), digest.clone())).collect();
        let slot = path.file_name().unwrap_or_default().to_string_lossy().split('.').next().unwrap_or("").into();
        Ok(Manifest { stored: (path, slot), ..manifest })
    }
}

impl Note {
    pub fn save(state: &State, output: PathBuf, made_from: MadeFrom) -> Result<()> {
        let source = if let MadeFrom::Foreign(source) = &made_from { Some(source) } else { None };
        let name = Digest::of_bytes(&serde_json::to_vec(&(&output, source))?);
        let note = Note { version: VERSION, origin: Origin::new(state, output), made_from };
        write_atomically(&state.folder(OUTPUTS)?.join(format!("{name}.json")), &serde_json::to_vec(&note)?)
    }
}

/// The project's state and any below it, where a subfolder has a config of its own or the project has none.
pub fn states(project: &Project) -> Vec<State> {
    let is_searched = |entry: &walkdir::DirEntry| entry.file_type().is_dir() && (entry.depth() == 0 || is_users(entry));
    let folders = walkdir::WalkDir::new(&project.root).sort_by_file_name().into_iter().filter_entry(is_searched);
    let is_used = |state: &State| state.path(UNITS).is_dir();
    let mut states: Vec<State> = folders.flatten().map(|folder| State::beside(folder.path())).filter(is_used).collect();
    if states.is_empty() && project.config_path.is_none() {
        states.extend(project.root.ancestors().map(State::beside).find(is_used));
    }
    if !states.contains(&project.state) {
        states.push(project.state.clone());
    }
    states
}

/// In order, without those that are being written.
pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let whole = entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<PathBuf> = whole.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

pub fn manifests(states: &[State]) -> Result<Vec<Manifest>> {
    let of = |state| files_in(&State::path(state, UNITS)).into_iter().map(move |path| Manifest::read(state, path));
    states.iter().flat_map(of).collect()
}

pub fn notes(states: &[State]) -> Result<Vec<Note>> {
    let mut notes = Vec::new();
    for state in states {
        for path in files_in(&state.path(OUTPUTS)) {
            let mut note: Note = read_versioned(&path, REMEDY)?;
            note.origin.find_in(state);
            notes.push(note);
        }
    }
    Ok(notes)
}
