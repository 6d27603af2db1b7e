//! Records the compiler calls of any build. A preloaded library makes each process that may be a compiler write down
//! its own command line, so it does not matter how make finds the compiler or how many run at once.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::sync::LazyLock;

use anyhow::{Context, Result, bail, ensure};
use lclean_clang::command::{Goal, Invocation, without_launchers};
use lclean_clang::database::{self, Entry};
use regex::Regex;

use crate::files::has_extension;
use crate::state::write_atomically;
use crate::{Exit, stored, ui};

static COMPILER: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(^|/|-)(cc|gcc|clang|c89|c99|[cg]\+\+|clang\+\+)(-[0-9.]+|-posix|-win32)?$")
        .expect("the pattern is valid")
});
const SOURCE_EXTENSIONS: [&str; 9] = ["c", "cc", "cpp", "cxx", "C", "m", "s", "S", "sx"];

pub fn record(command: &[OsString], output: &Path) -> Result<Exit> {
    let path = std::path::absolute(output)?;
    // A damaged database is reported before the build, not after it.
    let existing = if path.exists() { database::read(&path)? } else { vec![] };
    let (status, recorded) = observe(Command::new(&command[0]).args(&command[1..]))?;
    if recorded.is_empty() {
        let advice = "if it was up to date, run `make clean` first or use `lclean record -- make -B`";
        if existing.is_empty() && status.success() {
            bail!("the build compiled nothing, so {} was not written\nhelp: {advice}", output.display());
        }
        ui::warning(format!("the build compiled nothing, so {} is unchanged; {advice}", output.display()));
    } else {
        let home = path.parent().unwrap_or(&path);
        let alive = existing.into_iter().filter(|entry| source_of(home, entry).exists());
        let entries = distinct(home, alive.chain(recorded.iter().cloned()));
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

/// Runs a build and returns its compilations of files that still exist.
pub(super) fn observe(build: &mut Command) -> Result<(ExitStatus, Vec<Entry>)> {
    let scratch = tempfile::tempdir().context("cannot make a temporary folder; check TMPDIR")?;
    let [source, library, log] = ["recorder.c", "recorder.so", "log"].map(|name| scratch.path().join(name));
    std::fs::write(&source, include_str!("recorder.c"))?;
    std::fs::create_dir(&log)?;
    let compiled = Command::new("cc").args(["-shared", "-fPIC", "-o"]).args([&library, &source]).status();
    ensure!(
        compiled.is_ok_and(|status| status.success()),
        "cannot build the recorder; install a C compiler named `cc`"
    );

    let prefixed = |name: &str, value: &std::ffi::OsStr| {
        [value, &std::env::var_os(name).unwrap_or_default()].join(std::ffi::OsStr::new(":"))
    };
    build.env("LD_PRELOAD", prefixed("LD_PRELOAD", library.as_os_str())).env("LCLEAN_RECORD", &log);
    build.env("ASAN_OPTIONS", prefixed("ASAN_OPTIONS", "verify_asan_link_order=0".as_ref()));
    let status =
        build.status().with_context(|| format!("cannot run `{}`; check the command", build.get_program().display()))?;
    let calls = std::fs::read_dir(&log)?.flatten().filter_map(|call| std::fs::read(call.path()).ok());
    Ok((status, distinct(Path::new(""), calls.flat_map(|call| entries_of(&call).unwrap_or_default()))))
}

/// A call is its folder and its arguments, each ended by a zero byte.
fn entries_of(call: &[u8]) -> Option<Vec<Entry>> {
    let words: Vec<String> =
        call.strip_suffix(b"\0")?.split(|&byte| byte == 0).map(|word| String::from_utf8_lossy(word).into()).collect();
    let (directory, words) =
        words.split_first().map(|(directory, words)| (Path::new(directory), without_launchers(words)))?;
    let call = Invocation::parse(words, directory)
        .ok()
        .filter(|call| COMPILER.is_match(&call.compiler) && call.goal != Goal::Text)?;
    if call.arguments.first().is_some_and(|first| first.starts_with("-cc1")) {
        return None;
    }
    let is_source = |path: &Path| has_extension(path, &SOURCE_EXTENSIONS) && directory.join(path).exists();
    let arguments = [std::slice::from_ref(&call.compiler), &call.arguments].concat();
    let entry = |file: &PathBuf| Entry {
        directory: directory.into(),
        file: file.clone(),
        arguments: Some(arguments.clone()),
        command: None,
        output: call.output.clone(),
    };
    Some(call.inputs.iter().map(|input| &input.path).filter(|path| is_source(path)).map(entry).collect())
}

fn source_of(home: &Path, entry: &Entry) -> PathBuf {
    let path = home.join(&entry.directory).join(&entry.file);
    path.canonicalize().unwrap_or(path)
}

/// The last entry for each source and output, in order of their paths.
fn distinct(home: &Path, entries: impl Iterator<Item = Entry>) -> Vec<Entry> {
    let keyed = entries.map(|entry| {
        ((source_of(home, &entry), home.join(&entry.directory).join(entry.output.clone().unwrap_or_default())), entry)
    });
    keyed.collect::<BTreeMap<_, _>>().into_values().collect()
}
