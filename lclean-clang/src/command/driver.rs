//! Asks a compiler's driver what a command means. With `-###` it only prints what it would run.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::{Mutex, PoisonError};

/// What the driver makes of a unit's options.
pub(crate) struct Account {
    pub triple: String,
    /// The options of the compiler proper, where aliases, spec files and config files have been resolved.
    pub options: Vec<String>,
}

impl Account {
    pub fn parse(output: &str) -> Account {
        let triple = output.lines().find_map(|line| line.strip_prefix("Target: ")).unwrap_or("").trim().into();
        let options = jobs(output).find(|job| job.contains("cc1")).and_then(shlex::split);
        Account { triple, options: options.unwrap_or_default() }
    }
}

/// Whether the option takes `next` as its value, which it does if the driver sees no input in the two.
pub(super) fn takes_value(compiler: &str, directory: &Path, option: &str, next: &str) -> bool {
    static ANSWERS: Mutex<BTreeMap<(String, String), bool>> = Mutex::new(BTreeMap::new());
    let ask = || {
        let mut command = Command::new(program(compiler, directory));
        command.current_dir(directory).env("LC_MESSAGES", "C").stdin(Stdio::null());
        let Ok(output) = command.args(["-###", "-c", "-x", "c", option, next]).output() else { return false };
        let text = String::from_utf8_lossy(&output.stderr).to_lowercase();
        let misses_input = text.lines().any(|line| line.contains("no such file") && !line.contains("config"));
        text.contains("target: ") && jobs(&text).next().is_none() && !misses_input
    };
    let mut answers = ANSWERS.lock().unwrap_or_else(PoisonError::into_inner);
    *answers.entry((compiler.into(), option.into())).or_insert_with(ask)
}

pub(crate) fn program(compiler: &str, directory: &Path) -> std::path::PathBuf {
    if compiler.contains('/') { directory.join(compiler) } else { compiler.into() }
}

pub(crate) fn jobs(output: &str) -> impl Iterator<Item = &str> {
    output.lines().filter(|line| line.starts_with(' '))
}
