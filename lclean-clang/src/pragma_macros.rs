//! `#pragma GCC target` and `optimize` define macros such as `__AVX2__`. Some versions of gcc leave that out when they
//! only preprocess, and then give lclean another program than they compile.

use std::collections::BTreeSet;
use std::fmt::Write;

use anyhow::{Result, bail};

use crate::compilation::Compilation;
use crate::text::{Preprocessed, tokens};

const DEFINING: [&str; 2] = ["GCC target", "GCC optimize"];
const UNDOING: [&str; 3] = ["GCC push_options", "GCC pop_options", "GCC reset_options"];

/// Fails if the user's files name a macro that their pragmas change only in a real compilation.
pub fn ensure_none_is_missed(compilation: &Compilation, text: &Preprocessed) -> Result<()> {
    let is_among = |starts: &[&str], pragma: &[u8]| starts.iter().any(|start| pragma.starts_with(start.as_bytes()));
    if !text.own_pragmas.iter().any(|pragma| is_among(&DEFINING, pragma)) {
        return Ok(());
    }
    let (names, mut probe, mut tried) = (reserved_names(compilation, text), String::new(), BTreeSet::new());
    for &pragma in &text.own_pragmas {
        if is_among(&DEFINING, pragma) || is_among(&UNDOING, pragma) {
            writeln!(probe, "#pragma {}", String::from_utf8_lossy(pragma))?;
        }
        if is_among(&DEFINING, pragma) && tried.insert(pragma) {
            for name in &names {
                writeln!(probe, "#ifdef {name}\n#error {name}\n#endif\n#if {name} + 0\n#error {name}\n#endif")?;
            }
        }
    }
    let [preprocessed, compiled] = ["-E", "-fsyntax-only"].map(|stage| compilation.messages_about(&probe, stage));
    let (preprocessed, compiled) = (preprocessed?, compiled?);
    if let Some((_, name)) = errors(&preprocessed).symmetric_difference(&errors(&compiled)).next() {
        bail!(
            "a `#pragma GCC` changes `{name}` only when {} compiles it, not under `-E`, so no verdict would be safe; \
             give the pragma's options on the command line, or exclude the file in lclean.toml",
            compilation.compiler
        );
    }
    Ok(())
}

/// The words in the user's files that look like a macro of the compiler.
fn reserved_names(compilation: &Compilation, text: &Preprocessed) -> BTreeSet<String> {
    let own_files: BTreeSet<_> = text.files.iter().filter(|file| !file.system).map(|file| &file.physical).collect();
    let mut names = BTreeSet::new();
    for file in own_files {
        let source = std::fs::read(compilation.directory.join(file)).unwrap_or_default();
        let reserved = tokens(&source).filter(|word| matches!(word, [b'_', b'_', b'A'..=b'Z' | b'0'..=b'9', ..]));
        names.extend(reserved.map(|word| String::from_utf8_lossy(word).into_owned()));
    }
    names
}

/// The place and the text of each `#error`.
fn errors(messages: &str) -> BTreeSet<(&str, &str)> {
    messages.lines().filter_map(|line| line.split_once("error: #error ")).collect()
}
