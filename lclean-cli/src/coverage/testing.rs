//! Gathers hits: from a test command, or from elsewhere.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use lclean_core::Digest;

use super::builds::{files_in, manifests, states};
use super::console;
use super::dumps::Dumps;
use super::hits::{self, Dump, is_hit_file};
use crate::project::Project;
use crate::state::{remove_folder, write_atomically};
use crate::ui;

const FOLDER_VARIABLE: &str = "LCLEAN_HITS";

/// Every folder that may hold the project's hits. The last is where the tests are told to write.
pub(super) fn hit_folders(project: &Project) -> Vec<PathBuf> {
    let named = std::env::var_os(FOLDER_VARIABLE).and_then(|folder| std::path::absolute(folder).ok());
    let last = named.unwrap_or(project.state.path(hits::FOLDER));
    let others = states(project).into_iter().map(|state| state.path(hits::FOLDER));
    others.filter(|folder| *folder != last).chain([last.clone()]).collect()
}

/// Forgets the earlier hits, and runs the command. Returns its exit code if it fails.
pub fn run(project: &Project, command: &[OsString]) -> Result<Option<i32>> {
    let Some((program, arguments)) = command.split_first() else { return Ok(None) };
    let folders = hit_folders(project);
    let folder = &folders[folders.len() - 1];
    project.state.folder("")?;
    for each in &folders {
        clear(each).with_context(|| format!("cannot empty {}; check its permissions", each.display()))?;
    }
    let line = command.join(OsStr::new(" ")).to_string_lossy().into_owned();
    ui::status("Running", &line);
    let (ran, lost) = while_listening(folder, || {
        let mut tests = Command::new(program);
        tests.args(arguments).env(FOLDER_VARIABLE, folder);
        // The command may itself build, so only a build for Linux alone shows that its output holds no dumps.
        let built = manifests(&states(project)).unwrap_or_default();
        if built.is_empty() || built.iter().any(|manifest| manifest.bare) {
            return console::run(&mut tests);
        }
        // Standard output is kept for the report.
        Ok((tests.stdout(std::io::stderr()).status()?, Dumps::default()))
    });
    let (status, dumps) = ran.with_context(|| format!("cannot run `{}`; check the test command", program.display()))?;
    keep(project, &std::env::var("LCLEAN_TEST").unwrap_or(line), dumps)?;
    for stamp in lost {
        write_atomically(&project.state.folder(hits::FOLDER)?.join(format!("{}{stamp}", hits::LOST)), b"")?;
    }
    Ok((!status.success()).then(|| status.code().unwrap_or(128 + status.signal().unwrap_or(0))))
}

/// A folder that the user has named keeps its other files and its permissions.
fn clear(folder: &Path) -> Result<()> {
    if folder.ends_with(Path::new(crate::state::FOLDER).join(hits::FOLDER)) {
        remove_folder(folder)?;
    }
    for file in files_in(folder).into_iter().filter(|file| is_hit_file(file)) {
        std::fs::remove_file(file)?;
    }
    if !folder.exists() {
        std::fs::create_dir_all(folder)?;
        // Tests may run as other users.
        std::fs::set_permissions(folder, PermissionsExt::from_mode(0o1777))?;
    }
    Ok(())
}

/// A process that cannot write into the folder sends its stamp to a local socket that is named after it.
fn while_listening<T>(folder: &Path, work: impl FnOnce() -> T) -> (T, BTreeSet<String>) {
    let mix = |hash: u64, &byte: &u8| {
        (hash ^ u64::from(byte) ^ hash >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(1)
    };
    let name = format!("lclean.{:016x}", folder.as_os_str().as_encoded_bytes().iter().fold(0, mix));
    // Without a listener, such a process says so on standard error.
    let Ok(socket) = SocketAddr::from_abstract_name(name).and_then(|address| UnixDatagram::bind_addr(&address)) else {
        return (work(), BTreeSet::new());
    };
    std::thread::scope(|scope| {
        let listener = scope.spawn(|| {
            let (mut stamps, mut stamp) = (BTreeSet::new(), [0; 32]);
            while let Ok(1..) = socket.recv(&mut stamp) {
                stamps.extend(stamp.iter().all(u8::is_ascii_hexdigit).then(|| String::from_utf8_lossy(&stamp).into()));
            }
            stamps
        });
        let result = work();
        // What has been sent can still be read.
        let _ = socket.shutdown(std::net::Shutdown::Read);
        (result, listener.join().unwrap_or_default())
    })
}

/// Adds to the project's hits. To import the same again changes nothing.
pub fn import(project: &Project, path: &Path) -> Result<()> {
    ensure!(path.exists(), "{} does not exist; check the path after `--import`", path.display());
    if path.is_dir() || is_hit_file(path) && hits::is_readable(path) {
        return import_hit_files(project, path);
    }
    let bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let dumps = Dumps::of(&bytes);
    match (dumps.whole.len(), dumps.faults.first()) {
        (0, Some(fault)) => bail!("{}: {fault}", path.display()),
        (0, None) => bail!(
            "{} holds no hits; give a log with the lines of `lclean_dump`, a raw dump of the target's RAM, or the folder that {FOLDER_VARIABLE} named",
            path.display()
        ),
        (count, _) => ui::status("Imported", format!("{} from {}", ui::count(count, "dump"), path.display())),
    }
    keep(project, &path.to_string_lossy(), dumps)
}

/// Stores the dumps of one log as hit files. Its faults stand until a log of that name is imported without any.
fn keep(project: &Project, name: &str, dumps: Dumps) -> Result<()> {
    let file_for = |identity: &[u8]| format!("{}{}", hits::DUMP, Digest::of_bytes(identity));
    let (folder, faults) = (project.state.folder(hits::FOLDER)?, file_for(name.as_bytes()));
    for units in dumps.whole {
        let bytes = Dump { name: name.into(), units: Ok(units) }.to_bytes()?;
        write_atomically(&folder.join(file_for(&bytes)), &bytes)?;
    }
    if let Some(first) = dumps.faults.first() {
        let fault = format!("{} left out, the first at {first}", ui::count(dumps.faults.len(), "dump"));
        write_atomically(&folder.join(faults), &Dump { name: name.into(), units: Err(fault) }.to_bytes()?)?;
    } else if folder.join(&faults).exists() {
        std::fs::remove_file(folder.join(faults)).with_context(|| format!("cannot write in {}", folder.display()))?;
    }
    Ok(())
}

fn import_hit_files(project: &Project, path: &Path) -> Result<()> {
    let (folder, mut count) = (project.state.folder(hits::FOLDER)?, 0);
    for entry in walkdir::WalkDir::new(path).follow_links(true) {
        let entry = entry.with_context(|| format!("cannot read {}", path.display()))?;
        if entry.file_type().is_file() && is_hit_file(entry.path()) {
            count += 1;
            let bytes =
                std::fs::read(entry.path()).with_context(|| format!("cannot read {}", entry.path().display()))?;
            // Process ids repeat from one machine to the next.
            let from = entry.path().parent().and_then(|parent| parent.canonicalize().ok()).unwrap_or_default();
            if from != folder {
                let tag = Digest::of_bytes(from.as_os_str().as_encoded_bytes()).short();
                write_atomically(&folder.join(format!("{}.{tag:x}", entry.file_name().display())), &bytes)?;
            }
        }
    }
    ensure!(
        count > 0,
        "{} holds no hits; run the tests with {FOLDER_VARIABLE} set to a folder, or name each log or dump itself",
        path.display()
    );
    ui::status("Imported", format!("{} from {}", ui::count(count, "hit file"), path.display()));
    Ok(())
}
