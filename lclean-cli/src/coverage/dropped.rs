//! A program links without a symbol whose every use the compiler drops: a call under `if (FEATURE && x)`, or one to an
//! `inline` function that has no other definition. Instrumented, such a use may stay. Then the reference is made weak,
//! or the function is inlined by force, so that the program still links.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use lclean_clang::compilation::Expansion;
use lclean_core::tree::{SymbolKey, Unit};
use rustc_hash::FxHashSet;

/// The symbols of a unit that a compiler drops only where no run uses them. It also folds calls to the C library and to
/// `pure` functions, and the instrumented program may make those.
pub struct Externals(FxHashSet<SymbolKey>);

impl Externals {
    pub fn of(unit: &Unit, expansion: &Expansion) -> Externals {
        let mut keys = &FxHashSet::from_iter(unit.exposed.iter().copied()) - &expansion.library_symbols();
        let symbols = || unit.functions.iter().flat_map(|each| &each.function.symbols);
        keys.extend(symbols().map(|symbol| symbol.key));
        for symbol in symbols().filter(|symbol| symbol.system || symbol.elidable) {
            keys.remove(&symbol.key);
        }
        for name in &unit.defined_names {
            keys.remove(&SymbolKey::external(name));
        }
        Externals(keys)
    }
}

/// It stands before the definition of a function that may have to be inlined.
pub fn inline_marker(function: &str) -> String {
    format!("/* lclean: inline {function} */")
}

pub struct Dropped {
    externals: Externals,
    /// What the plain object leaves undefined, and what has been dealt with since.
    settled: BTreeSet<String>,
    object: PathBuf,
    /// The file of the instrumented text.
    text: PathBuf,
}

impl Dropped {
    pub fn from_plain(object: PathBuf, externals: Externals, text: PathBuf) -> Option<Dropped> {
        Some(Dropped { externals, settled: undefined(&object)?, object, text })
    }

    /// Once the object is the instrumented one. Says whether the text has changed, and must be compiled again.
    pub fn drop_again(&mut self) -> Result<bool> {
        let (mut text, mut is_changed) = (std::fs::read(&self.text)?, false);
        let new = &undefined(&self.object).unwrap_or_default() - &self.settled;
        for name in &new {
            let marker = inline_marker(name);
            if let Some(at) = memchr::memmem::find(&text, marker.as_bytes()) {
                text.splice(at..at + marker.len(), *b" __attribute__((__always_inline__)) ");
            } else if self.externals.0.contains(&SymbolKey::external(name)) {
                // The pragma goes by the name in C, and the directive is lost under `-flto`.
                text.extend(format!("\n#pragma weak {name}\n__asm__(\".weak {name}\");\n").bytes());
            } else {
                continue;
            }
            is_changed = true;
        }
        self.settled.extend(new);
        if is_changed {
            std::fs::write(&self.text, text)?;
        }
        Ok(is_changed)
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
