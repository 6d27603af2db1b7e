//! Which files are compiled, how, and which of them the user asked about.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use lclean_clang::command::{self, Invocation, Language};
use lclean_clang::compilation::Compilation;
use lclean_clang::database::{self, Built, Entry};
use lclean_config::{Flags, Globs};

use crate::args::CheckArgs;
use crate::files::has_extension;
use crate::git::Repository;
use crate::model::Problem;
use crate::project::{Project, current_folder};
use crate::ui;

const NO_DATABASE: &str = "there is no compile_commands.json here, above, or in a usual build folder\n\
    help: run `lclean init` to make one, or name its folder with `-p`";
const BUILD_FILES: [&str; 6] = ["CMakeLists.txt", "meson.build", "Makefile", "makefile", "GNUmakefile", "Makefile.am"];

#[derive(Default)]
pub struct Inputs {
    pub compilations: Vec<Compilation>,
    /// Entries that could not be used.
    pub problems: Vec<Problem>,
    /// The number of entries in other languages.
    pub foreign: usize,
    /// Commands that stand for code which was not built for a test. They count where they add to the others.
    pub unbuilt: Vec<Compilation>,
    /// Why there may be code that is in none of these.
    pub unseen: Option<String>,
    /// Only units that include one of these files are reported on. All units are still read.
    pub selection: Option<BTreeSet<PathBuf>>,
    /// Leaves out the headers that were not selected and that other units include too.
    pub is_focused: bool,
    /// C files that are in no entry. They are compiled by themselves unless some unit includes them.
    pub loose: Vec<Compilation>,
    /// For those of them that have another file's command, that file.
    pub neighbours: BTreeMap<PathBuf, String>,
    pub cflags: Vec<String>,
}

impl Inputs {
    pub fn for_check(project: &Project, arguments: &CheckArgs) -> Result<Inputs> {
        if arguments.changed || arguments.since.is_some() {
            let changed = Repository::at(&project.root)?.changed_since(arguments.since.as_deref())?;
            return Ok(Inputs::from_database(project, &arguments.cflags)?.affected_by(project, &changed));
        }
        Inputs::for_files(project, &arguments.files, &arguments.cflags)
    }

    pub fn for_files(project: &Project, files: &[PathBuf], cflags: &[String]) -> Result<Inputs> {
        if files.is_empty() {
            return Inputs::from_database(project, cflags);
        }
        let has_database = project.database().is_some();
        let mut inputs = if has_database {
            Inputs::from_database(project, cflags)?
        } else {
            Inputs { cflags: cflags.into(), ..Inputs::default() }
        };
        let (here, mut selection) = (current_folder()?, BTreeSet::new());
        let by_hand = Invocation::parse(&[&["cc".into()], cflags].concat(), &here)?;
        for named in files {
            ensure!(
                named.exists(),
                "{} does not exist; check the path, or see `lclean --help` for the commands",
                named.display()
            );
            let is_shown = |entry: &walkdir::DirEntry| {
                entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
            };
            for entry in walkdir::WalkDir::new(named).sort_by_file_name().into_iter().filter_entry(is_shown) {
                let entry = entry.with_context(|| format!("cannot read {}", named.display()))?;
                let is_c = Language::of_name(entry.path()) == Language::C;
                let is_compiled = if entry.depth() == 0 { is_c || !has_database } else { is_c && !has_database };
                if is_compiled && entry.path().is_file() {
                    inputs.loose.push(adjusted(project, by_hand.compilation(&here, entry.path())?, &[])?);
                }
                selection.extend(entry.path().canonicalize().ok().filter(|path| path.is_file()));
            }
        }
        Ok(Inputs { selection: Some(selection), ..inputs })
    }

    pub fn from_database(project: &Project, cflags: &[String]) -> Result<Inputs> {
        let Some(path) = project.database() else { bail!(NO_DATABASE) };
        warn_if_stale(project, &path);
        Inputs::from_entries(project, &path, database::read(&path)?, cflags)
    }

    /// For a change that the database may not have seen: a file that is gone is no problem, and a new one gets the
    /// command of its nearest neighbour. `moved` and `relocate` lead from the database's tree to the project's.
    pub fn for_change(
        project: &Project,
        database: Option<PathBuf>,
        changed: &[PathBuf],
        moved: impl Fn(&Path) -> PathBuf,
        relocate: impl Fn(&mut Compilation),
    ) -> Result<Inputs> {
        let Some(path) = database else { bail!(NO_DATABASE) };
        let (entries, home) = (database::read(&path)?, path.parent().unwrap_or(&path));
        let source_of = |entry: &Entry| {
            let source = home.join(&entry.directory).join(&entry.file);
            moved(&source.canonicalize().unwrap_or(source))
        };
        let sources: Vec<PathBuf> = entries.iter().map(source_of).collect();
        let mut inputs = Inputs::default();
        let mut precompiled = Vec::new();
        for (entry, source) in entries.iter().zip(&sources) {
            if source.exists() || entry.file == Path::new("-") {
                inputs.add(project, entry, home, &mut precompiled, &relocate)?;
            } else {
                inputs.unseen = Some(format!("{} is in the database, but gone", project.relative(source)));
            }
        }
        let is_new = |file: &&PathBuf| has_extension(file, &["c"]) && file.is_file() && !sources.contains(file);
        for file in changed.iter().filter(is_new).filter(|file| project.is_labelled(&project.relative(file))) {
            let nearness = |&(_, source): &(&Entry, &PathBuf)| {
                let shared = source.iter().zip(file.iter()).take_while(|(a, b)| a == b).count();
                (shared, Reverse(source.iter().count()), Reverse(source.clone()))
            };
            let neighbours = entries.iter().zip(&sources).filter(|(_, source)| has_extension(source, &["c"]));
            let Some((neighbour, source)) = neighbours.max_by_key(nearness) else { continue };
            if let Ok(Built::Unit(mut compilation)) = neighbour.for_file(file).built(home) {
                relocate(&mut compilation);
                (compilation.file, compilation.source) = (file.clone(), file.clone());
                inputs.loose.push(adjusted(project, compilation, &[])?);
                inputs.neighbours.insert(file.clone(), project.relative(source));
            }
        }
        inputs.use_headers(&precompiled);
        Ok(inputs)
    }

    fn add(
        &mut self,
        project: &Project,
        entry: &Entry,
        home: &Path,
        precompiled: &mut Vec<(PathBuf, PathBuf)>,
        relocate: impl Fn(&mut Compilation),
    ) -> Result<()> {
        match entry.built(home) {
            Ok(Built::Unit(mut compilation)) => {
                relocate(&mut compilation);
                self.compilations.push(adjusted(project, compilation, &self.cflags)?);
            }
            Ok(Built::Precompiled { output, header }) => precompiled.push((output, header)),
            Ok(Built::Foreign) => self.foreign += 1,
            Ok(Built::Nothing) => {}
            Err(error) => {
                let file = home.join(&entry.directory).join(&entry.file);
                let file = project.relative(&file.canonicalize().unwrap_or(file));
                self.problems.push(Problem { file, message: format!("{error:#}") });
            }
        }
        Ok(())
    }

    fn use_headers(&mut self, precompiled: &[(PathBuf, PathBuf)]) {
        for compilation in self.compilations.iter_mut().chain(&mut self.loose) {
            compilation.without_precompiled(precompiled);
        }
    }

    /// `path` is that of the database.
    pub fn from_entries(project: &Project, path: &Path, entries: Vec<Entry>, cflags: &[String]) -> Result<Inputs> {
        let home = path.parent().unwrap_or(path);
        let mut inputs = Inputs { cflags: cflags.into(), ..Inputs::default() };
        let mut precompiled = Vec::new();
        for entry in &entries {
            inputs.add(project, entry, home, &mut precompiled, |_| {})?;
        }
        inputs.use_headers(&precompiled);
        let has_c = !inputs.compilations.is_empty() || !inputs.problems.is_empty();
        ensure!(
            has_c,
            "{} has no entry that compiles C; generate it again from a full build, for instance with `lclean init`",
            path.display()
        );
        Ok(inputs)
    }

    /// Selects what a change to these files can affect. In the closed world, or with new settings, that is anything.
    pub fn affected_by(self, project: &Project, changed: &[PathBuf]) -> Inputs {
        let affects_callers = project.settings().world == lclean_config::World::Closed && !changed.is_empty();
        let changed: BTreeSet<PathBuf> = changed.iter().filter_map(|path| path.canonicalize().ok()).collect();
        let is_global = affects_callers || project.config_path.as_ref().is_some_and(|config| changed.contains(config));
        Inputs { selection: (!is_global).then_some(changed), ..self }
    }
}

/// Applies the `flags` of the settings, and then those of the command line.
fn adjusted(project: &Project, mut compilation: Compilation, cflags: &[String]) -> Result<Compilation> {
    let file = project.relative(&compilation.file);
    let overrides = project.config.overrides(&file).filter_map(|entry| entry.flags.as_ref());
    for Flags { add, remove } in [&project.settings().flags].into_iter().chain(overrides) {
        let removed = Globs::of_names(remove)?;
        compilation
            .flags
            .retain(|flag| !removed.matches(&flag.words.join(" ")) && !removed.matches(&flag.words.concat()));
        compilation.flags.extend(command::flags(&compilation.compiler, add, &project.root)?);
    }
    compilation.flags.extend(command::flags(&compilation.compiler, cflags, &compilation.directory)?);
    Ok(compilation)
}

fn warn_if_stale(project: &Project, database: &Path) {
    let modified = |path: &Path| path.metadata().and_then(|metadata| metadata.modified()).ok();
    // A generator may write its Makefile a moment after the database.
    let limit = modified(database).map(|time| time + std::time::Duration::from_secs(2));
    if let Some(newer) = BUILD_FILES.iter().find(|name| modified(&project.root.join(name)) > limit) {
        ui::warning(format!(
            "{} may be stale, as {newer} is newer; generate it again, for instance with `lclean init`",
            project.relative(database)
        ));
    }
}
