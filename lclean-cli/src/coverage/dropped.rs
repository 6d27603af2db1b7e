//! A compiler drops a call under `if (FEATURE && x)`, so the callee need not exist. Instrumented, the condition is no
//! longer constant to it. Such references are made weak, so that the program still links.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

/// The symbols that a unit names and that its plain object does not need.
pub struct Dropped {
    names: BTreeSet<String>,
    object: PathBuf,
    text: PathBuf,
}

impl Dropped {
    /// `externals` are named by the unit, and not defined there. `text` is the file of its instrumented text.
    pub fn from_plain(object: PathBuf, externals: BTreeSet<String>, text: PathBuf) -> Option<Dropped> {
        if externals.is_empty() {
            return None;
        }
        let names = &externals - &undefined(&object)?;
        (!names.is_empty()).then_some(Dropped { names, object, text })
    }

    /// Once the object is the instrumented one. Says whether the text has changed, and must be compiled again.
    pub fn weaken(&self) -> Result<bool> {
        let new = &self.names & &undefined(&self.object).unwrap_or_default();
        let mut text = std::fs::OpenOptions::new().append(true).open(&self.text)?;
        for name in &new {
            writeln!(text, "__asm__(\".weak {name}\");")?;
        }
        Ok(!new.is_empty())
    }
}

/// `None` if `nm` is missing or cannot read the object.
fn undefined(object: &Path) -> Option<BTreeSet<String>> {
    let output = Command::new("nm").args(["-u", "-P"]).arg(object).output().ok().filter(|own| own.status.success())?;
    Some(
        String::from_utf8_lossy(&output.stdout)
            .lines()
            .filter_map(|line| line.split(' ').next())
            .map(Into::into)
            .collect(),
    )
}
