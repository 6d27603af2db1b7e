//! Records the compiler calls of any build. A preloaded library makes each process that may be a compiler write down
//! its own command line, so it does not matter how make finds the compiler or how many run at once.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::sync::LazyLock;

use anyhow::{Context, Result, bail};
use lclean_clang::command::{ENVIRONMENT, Goal, Invocation, Language, resolved, without_launchers};
use lclean_clang::database::{self, Entry};
use regex::Regex;

use crate::files::has_extension;
use crate::state::write_atomically;
use crate::{Exit, stored, ui};

static TOOL: LazyLock<Regex> = LazyLock::new(|| {
    let (compiler, assembler) = (r"cc|gcc|clang|c89|c99|[cg]\+\+|clang\+\+", "as|[ny]asm");
    Regex::new(&format!(r"(^|/|-)({compiler}|(?<assembler>{assembler}))(-[0-9.]+|-posix|-win32)?$"))
        .expect("the pattern is valid")
});
const RECORDER: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/recorder.so"));

/// One run of a compiler or an assembler.
struct Call {
    directory: PathBuf,
    invocation: Invocation,
    /// The command that does the same whatever the environment.
    words: Vec<String>,
    is_assembler: bool,
}

pub fn record(command: &[OsString], output: &Path) -> Result<Exit> {
    let path = std::path::absolute(output)?;
    // A damaged database is reported before the build, not after it.
    let existing = if path.exists() { database::read(&path)? } else { vec![] };
    let (status, recorded) = observe(Command::new(&command[0]).args(&command[1..]))?;
    let home = path.parent().unwrap_or(&path);
    let recorded = recorded.entries(home, &existing);
    if recorded.is_empty() {
        let advice = "if it was up to date, run `make clean` first or use `lclean record -- make -B`";
        if existing.is_empty() && status.success() {
            bail!("the build compiled nothing, so {} was not written\nhelp: {advice}", output.display());
        }
        ui::warning(format!("the build compiled nothing, so {} is unchanged; {advice}", output.display()));
    } else {
        // What the build has made again, it has made in all of its variants.
        let renewed: BTreeSet<_> = recorded.iter().map(|entry| slot(home, entry)).collect();
        let is_current = |entry: &Entry| source_of(home, entry).exists() && !renewed.contains(&slot(home, entry));
        let entries = distinct(home, existing.into_iter().filter(is_current).chain(recorded.iter().cloned()));
        write_atomically(&path, &stored::json(&entries)?)?;
        ui::status(
            "Recorded",
            format!(
                "{} in {}, which now has {}",
                ui::count(recorded.len(), "compilation"),
                output.display(),
                entries.len()
            ),
        );
    }
    if !status.success() {
        ui::error(format!("the build failed with {status}; what it compiled until then is recorded"));
    }
    Ok(Exit::of(status))
}

pub(super) struct Recording(Vec<Call>);

pub(super) fn observe(build: &mut Command) -> Result<(ExitStatus, Recording)> {
    let scratch = tempfile::tempdir().context("cannot make a temporary folder; check TMPDIR")?;
    let [library, log] = ["recorder.so", "log"].map(|name| scratch.path().join(name));
    std::fs::write(&library, RECORDER)?;
    std::fs::create_dir(&log)?;

    let prefixed = |name: &str, value: &std::ffi::OsStr| {
        [value, &std::env::var_os(name).unwrap_or_default()].join(std::ffi::OsStr::new(":"))
    };
    build.env("LD_PRELOAD", prefixed("LD_PRELOAD", library.as_os_str())).env("LCLEAN_RECORD", &log);
    build.env("ASAN_OPTIONS", prefixed("ASAN_OPTIONS", "verify_asan_link_order=0".as_ref()));
    let status =
        build.status().with_context(|| format!("cannot run `{}`; check the command", build.get_program().display()))?;
    let calls = std::fs::read_dir(&log)?.flatten().filter_map(|call| std::fs::read(call.path()).ok());
    Ok((status, Recording(calls.filter_map(|call| Call::parse(&call)).collect())))
}

impl Recording {
    /// An entry for each source that still exists. So that no code goes unseen, there is also one for each object that
    /// was linked although neither this build nor an `earlier` one shows how it was made.
    pub(super) fn entries(&self, home: &Path, earlier: &[Entry]) -> Vec<Entry> {
        let mut entries = Vec::new();
        let mut explained: BTreeSet<PathBuf> = earlier.iter().map(|entry| slot(home, entry).1).collect();
        for call in &self.0 {
            let inputs =
                call.invocation.inputs.iter().filter(|input| call.is_assembler || input.language != Language::Linked);
            let (present, gone): (Vec<_>, Vec<_>) =
                inputs.partition(|input| call.directory.join(&input.path).is_file());
            let links = call.invocation.goal == Goal::Link && !call.is_assembler;
            // Code from standard input, or from a file that is gone, is part of the same program.
            let unseen = gone.iter().filter(|_| links && !present.is_empty()).map(|_| Path::new("-"));
            entries.extend(present.iter().map(|input| input.path.as_path()).chain(unseen).map(|file| call.entry(file)));
            if links && gone.is_empty() {
                explained.insert(real(&call.directory.join(call.invocation.output_of(Path::new("")))));
            }
        }
        explained.extend(entries.iter().map(|entry| slot(home, entry).1));
        for call in self.0.iter().filter(|call| call.invocation.goal == Goal::Link && !call.is_assembler) {
            for path in call.invocation.linked_files().iter().filter(|path| has_extension(path, &["o", "obj"])) {
                let object = real(&call.directory.join(path));
                if object.exists() && explained.insert(object) {
                    let arguments = Some(vec![call.invocation.compiler.clone(), path.to_string_lossy().into()]);
                    entries.push(Entry { arguments, output: None, ..call.entry(path) });
                }
            }
            // It may give any function a caller that no source shows.
            entries.extend(call.invocation.aliases_symbols().then(|| call.entry(Path::new("-"))));
        }
        distinct(home, entries.into_iter())
    }
}

impl Call {
    fn parse(record: &[u8]) -> Option<Call> {
        let fields = record.strip_suffix(b"\0")?.split(|&byte| byte == 0);
        let fields: Vec<String> = fields.map(|field| String::from_utf8_lossy(field).into()).collect();
        let [directory, count, rest @ ..] = &fields[..] else { return None };
        let (directory, (words, settings)) = (PathBuf::from(directory), rest.split_at_checked(count.parse().ok()?)?);
        let environment: BTreeMap<&str, &str> = settings.iter().filter_map(|each| each.split_once('=')).collect();
        let mut words = without_launchers(words).to_vec();
        let is_assembler = TOOL.captures(words.first()?)?.name("assembler").is_some();
        words[0] = resolved(&words[0], environment.get("PATH").copied(), &directory);
        // An assembler has no driver to ask about its options, and gcc's own call to it adds nothing.
        if is_assembler {
            let mut kept = vec![words[0].clone()];
            for pair in words.windows(2).filter(|pair| pair[0] == "-o" || !pair[1].starts_with('-')) {
                kept.extend((pair[0] == "-o").then(|| "-o".into()).into_iter().chain([pair[1].clone()]));
            }
            words = if environment.contains_key("COLLECT_GCC_OPTIONS") { return None } else { kept };
        }
        let invocation = Invocation::parse(&words, &directory).ok()?;
        let settings = ENVIRONMENT.iter().filter_map(|name| Some(format!("{name}={}", environment.get(name)?)));
        let mut command: Vec<String> = settings.collect();
        if !command.is_empty() {
            command.insert(0, "env".into());
        }
        command.push(invocation.compiler.clone());
        command.extend(invocation.arguments.iter().cloned());
        let makes_code = invocation.goal != Goal::Text && !invocation.is_internal();
        makes_code.then_some(Call { directory, invocation, words: command, is_assembler })
    }

    fn entry(&self, file: &Path) -> Entry {
        let (directory, output) = (self.directory.clone(), self.invocation.output.clone());
        Entry { directory, file: file.into(), arguments: Some(self.words.clone()), command: None, output }
    }
}

fn source_of(home: &Path, entry: &Entry) -> PathBuf {
    real(&home.join(&entry.directory).join(&entry.file))
}

fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or(path.into())
}

/// The source and the output, which a later build of the same thing has too.
fn slot(home: &Path, entry: &Entry) -> (PathBuf, PathBuf) {
    (source_of(home, entry), real(&entry.object(home)))
}

/// Each command once, in order of the paths.
fn distinct(home: &Path, entries: impl Iterator<Item = Entry>) -> Vec<Entry> {
    let keyed = entries.map(|entry| ((slot(home, &entry), entry.arguments.clone(), entry.command.clone()), entry));
    keyed.collect::<BTreeMap<_, _>>().into_values().collect()
}
