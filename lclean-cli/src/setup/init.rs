//! `lclean init`. Whatever must be configured or built for a database is built in `.lclean/build`.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use lclean_clang::command::path_option;
use lclean_clang::database::{self, Built, Entry};

use super::record::observe;
use super::subject;
use crate::files::{copy_file, has_extension, mirror};
use crate::project::{cores, current_folder};
use crate::state::{State, remove_folder, write_atomically};
use crate::{Exit, stored, ui};

const TEMPLATE: &str = r#"# `lclean config` shows every setting and where it comes from.
version = 1

# `lclean check --help` lists the criteria.
criteria = ["dc", "cc"]

# Who may call: "open" for a library, "closed" for a whole program, "unit" for tests that mock callees.
world = "open"

# Files that get no labels.
EXCLUDE

# Fail on dead code, as the hook does anyway. `lclean baseline` accepts what is there today.
# deny = ["dead-code"]
"#;
const MOST_LOG_LINES: usize = 10;
const MAKEFILES: [&str; 3] = ["GNUmakefile", "makefile", "Makefile"];
const PRODUCT_EXTENSIONS: [&str; 6] = ["o", "lo", "a", "la", "so", "obj"];

pub fn init(arguments: &[String]) -> Result<Exit> {
    let root = current_folder()?;
    let (state, has) = (State::beside(&root), |name: &str| root.join(name).is_file());
    let users_own = database::find(&root).filter(|(path, above)| *above == root && !path.starts_with(state.path("")));
    if let Some((path, _)) = users_own {
        database::read(&path)?;
        let name = lclean_clang::project_path(&root, &path);
        ensure!(
            arguments.is_empty(),
            "{name} exists, so the arguments would have no effect; remove it to have lclean make its own"
        );
        ui::status("Found", format!("{name}; the tool that wrote it keeps it up to date"));
    } else {
        let has_makefile = MAKEFILES.into_iter().any(has);
        let builder = || {
            Ok::<_, anyhow::Error>(Builder {
                root: &root,
                top: top_for_make(&root),
                build: state.path("build"),
                log: state.folder("")?.join("init.log"),
                arguments,
            })
        };
        let entries = match () {
            // A configured autotools tree is the build that the user has chosen.
            _ if has("config.status") && has_makefile => builder()?.make(false)?,
            _ if has("CMakeLists.txt") => builder()?.cmake()?,
            _ if has("meson.build") => builder()?.meson()?,
            _ if has_makefile || has("configure") => builder()?.make(!has_makefile)?,
            _ => bail!(
                "there is no CMakeLists.txt, meson.build, Makefile or configure in {}\nhelp: change to the project's top folder, or run `lclean record -- YOUR BUILD`",
                root.display()
            ),
        };
        write_atomically(&state.path(database::FILE_NAME), &stored::json(&entries)?)?;
        ui::status(
            "Wrote",
            format!(
                "{}/{} with {}",
                crate::state::FOLDER,
                database::FILE_NAME,
                ui::count(entries.len(), "compilation")
            ),
        );
    }
    let config = root.join(lclean_config::FILE_NAME);
    if config.symlink_metadata().is_err() {
        write_atomically(&config, TEMPLATE.replace("EXCLUDE", &exclude_setting(&root)?).as_bytes())?;
        ui::status("Wrote", format!("{}; now run `lclean`", lclean_config::FILE_NAME));
    }
    Ok(Exit::Done)
}

/// Says what it leaves out, as that is not the project's own code.
fn exclude_setting(root: &Path) -> Result<String> {
    let (path, _) = database::find(root).context("the database is gone; run `lclean init` again")?;
    let home = path.parent().unwrap_or(root);
    let sources = database::read(&path)?
        .into_iter()
        .filter_map(|entry| home.join(entry.directory).join(entry.file).canonicalize().ok());
    let files = sources.filter(|file| has_extension(file, &["c"])).map(|file| lclean_clang::project_path(root, &file));
    let excluded =
        subject::exclusions(root, &files.filter(|file| !file.starts_with(crate::state::FOLDER)).collect::<Vec<_>>());
    if excluded.is_empty() {
        return Ok(r#"# exclude = ["tests/", "third_party/"]"#.into());
    }
    let mut by_kind: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    let mut setting = String::from("exclude = [\n");
    for (glob, kind) in &excluded {
        by_kind.entry(kind).or_default().push(glob.trim_start_matches('/'));
        setting += &format!("  {}, # {kind}\n", toml::Value::from(glob.as_str()));
    }
    for (kind, globs) in by_kind {
        ui::status("Excluding", ui::shortened(&format!("{kind}: {}", globs.join(", "))));
    }
    Ok(setting + "]")
}

struct Builder<'a> {
    root: &'a Path,
    /// The folder that is copied to build with make.
    top: &'a Path,
    build: PathBuf,
    log: PathBuf,
    arguments: &'a [String],
}

impl Builder<'_> {
    fn cmake(&self) -> Result<Vec<Entry>> {
        ui::status("Configuring", "with CMake");
        self.run(
            Command::new("cmake")
                .args(["-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", "-S", ".", "-B"])
                .arg(&self.build)
                .args(self.arguments),
        )?;
        self.generated(Command::new("cmake").arg("--build").arg(&self.build).args(["--parallel", &cores().to_string()]))
    }

    fn meson(&self) -> Result<Vec<Entry>> {
        ui::status("Configuring", "with Meson");
        let again = self.build.join("meson-private/coredata.dat").exists().then_some("--reconfigure");
        self.run(Command::new("meson").arg("setup").args(again).arg(&self.build).args(self.arguments))?;
        self.generated(Command::new("meson").args(["compile", "-C"]).arg(&self.build))
    }

    /// The generator's database. The project is built too if some source or header is not there yet.
    fn generated(&self, build: &mut Command) -> Result<Vec<Entry>> {
        let entries = database::read(&self.build.join(database::FILE_NAME))?;
        let is_ready = |(): &mut (), entry: &Entry| match entry.built(&self.build) {
            Ok(Built::Unit(unit)) => unit.preprocess(true).is_ok(),
            other => other.is_ok(),
        };
        if lclean_core::threads::map(cores(), &entries, is_ready).contains(&false) {
            ui::status("Building", "to get the generated files");
            self.run(build).unwrap_or_else(|error| ui::warning(format!("{error:#}")));
        }
        Ok(entries)
    }

    /// Builds a copy of the tree, and then keeps of that copy only what the build generated.
    fn make(&self, configure: bool) -> Result<Vec<Entry>> {
        ui::status("Building", "a copy of the project with make, to record its compiler calls");
        let is_product = |path: &Path| has_extension(path, &PRODUCT_EXTENSIONS);
        remove_folder(&self.build)?;
        // A program that is built straight from its sources would count as up to date.
        mirror(self.top, &self.build, |path, copy| {
            if is_product(path) || is_program(path) { Ok(()) } else { copy_file(path, copy) }
        })?;
        let folder = self.build.join(self.root.strip_prefix(self.top)?);
        if configure {
            self.run(Command::new("./configure").args(self.arguments).current_dir(&folder))?;
        }
        let mut make = Command::new("make");
        make.current_dir(&folder)
            .env("PWD", &folder)
            .args(["--keep-going", "--jobs", &cores().to_string()])
            .args(self.arguments.iter().filter(|_| !configure));
        let (status, recording) = observe(self.logged(&mut make)?)?;
        let entries = recording.entries(Path::new(""), &[]);
        if !status.success() {
            let failure = format!("all of its output is in {}\n{}", self.log.display(), self.causes()?);
            ensure!(!entries.is_empty(), "make failed; {failure}help: mend that, or run `lclean record -- YOUR BUILD`");
            ui::warning(format!("make failed, so some files may be missing from the database; {}", failure.trim_end()));
        }
        ensure!(
            !entries.is_empty(),
            "make compiled nothing; see {}\nhelp: name a target with `lclean init -- TARGET`, or run `lclean record -- make -B`",
            self.log.display()
        );
        for entry in
            walkdir::WalkDir::new(&self.build).into_iter().flatten().filter(|entry| entry.file_type().is_file())
        {
            if is_product(entry.path()) || self.original(entry.path()).is_some() {
                std::fs::remove_file(entry.path())?;
            }
        }
        Ok(entries.into_iter().map(|entry| self.pointing_home(entry)).collect())
    }

    fn original(&self, path: &Path) -> Option<PathBuf> {
        Some(self.top.join(path.strip_prefix(&self.build).ok()?)).filter(|original| original.exists())
    }

    /// Makes an entry compile the user's own files. Generated headers are still found in the copy.
    fn pointing_home(&self, entry: Entry) -> Entry {
        let in_copy = |path: &str| {
            Some(entry.directory.join(path))
                .map(|path| path.canonicalize().unwrap_or(path))
                .filter(|path| path.starts_with(&self.build))
        };
        let text = |path: &Path| path.to_string_lossy().into_owned();
        let either = |copy: PathBuf| text(&self.original(&copy).unwrap_or(copy));
        let source = entry.directory.join(&entry.file);
        let file = either(source.clone());
        let (mut words, mut arguments) = (entry.arguments.clone().unwrap_or_default().into_iter(), Vec::new());
        while let Some(word) = words.next() {
            let Some(option) = path_option(&word) else {
                arguments.push(if Path::new(&word) == entry.file { file.clone() } else { word });
                continue;
            };
            let value = if word == option { words.next().unwrap_or_default() } else { word[option.len()..].into() };
            let paths = match in_copy(&value) {
                Some(copy) if copy.is_dir() => {
                    self.original(&copy).iter().chain([&copy]).map(|path| text(path)).collect()
                }
                Some(copy) if copy.exists() || self.original(&copy).is_some() => vec![either(copy)],
                _ => vec![value],
            };
            arguments.extend(paths.into_iter().flat_map(|path| [option.into(), path]));
        }
        // A header beside the source may be generated, and one beside a generated source may be the user's.
        let beside =
            source.parent().map(|folder| if Path::new(&file) == source { either(folder.into()) } else { text(folder) });
        arguments.extend(beside.into_iter().flat_map(|folder| ["-I".into(), folder]));
        Entry {
            directory: either(entry.directory.clone()).into(),
            file: file.into(),
            arguments: Some(arguments),
            ..entry
        }
    }

    fn logged<'c>(&self, command: &'c mut Command) -> Result<&'c mut Command> {
        let log = File::create(&self.log).with_context(|| format!("cannot write {}", self.log.display()))?;
        Ok(command.stdin(std::process::Stdio::null()).stdout(log.try_clone()?).stderr(log))
    }

    fn run(&self, command: &mut Command) -> Result<()> {
        let program = command.get_program().to_string_lossy().into_owned();
        let status = self.logged(command)?.status().with_context(|| format!("cannot run `{program}`; install it"))?;
        if !status.success() {
            let (log, causes) = (self.log.display(), self.causes()?);
            bail!(
                "`{program}` failed; all of its output is in {log}\n{causes}help: pass it options with `lclean init -- OPTIONS`"
            );
        }
        Ok(())
    }

    /// The lines of the log that say why the build failed.
    fn causes(&self) -> Result<String> {
        let log = String::from_utf8_lossy(&std::fs::read(&self.log)?).into_owned();
        let lines: Vec<&str> = log.lines().collect();
        let is_cause = |line: &&str| {
            let line = line.to_lowercase();
            let is_probe = line.starts_with("checking") || line.starts_with("-- ");
            !is_probe && ["error:", "error ", "***", "not found", "no such file"].iter().any(|sign| line.contains(sign))
        };
        // make's own line comes after that of the command which failed.
        let first = lines.iter().position(is_cause).map(|at| at.saturating_sub(usize::from(lines[at].contains("***"))));
        let shown = &lines[first.unwrap_or(lines.len().saturating_sub(MOST_LOG_LINES))..];
        Ok(shown.iter().take(MOST_LOG_LINES).map(|line| format!("  {}\n", ui::shortened(line))).collect())
    }
}

/// The folder that holds all that the Makefile names through `..`, which must be copied with it.
fn top_for_make(root: &Path) -> &Path {
    let text = MAKEFILES.iter().find_map(|name| std::fs::read(root.join(name)).ok()).unwrap_or_default();
    let text = String::from_utf8_lossy(&text);
    let words = text.split(|each: char| each.is_whitespace() || "=:;()\"'".contains(each));
    let climbs = words.map(|word| word.trim_start_matches("-I").trim_start_matches("-L").trim_start_matches('/'));
    let levels = climbs.map(|word| word.split('/').take_while(|part| *part == "..").count()).max().unwrap_or(0);
    // The user's home, or the whole disk, is no project.
    let is_too_wide = |top: &Path| {
        top.parent().is_none_or(|above| above.parent().is_none()) || std::env::home_dir().as_deref() == Some(top)
    };
    root.ancestors().take(levels + 1).take_while(|top| *top == root || !is_too_wide(top)).last().unwrap_or(root)
}

fn is_program(path: &Path) -> bool {
    let mut magic = [0; 4];
    File::open(path).and_then(|mut file| std::io::Read::read_exact(&mut file, &mut magic)).is_ok()
        && magic == *b"\x7fELF"
}
