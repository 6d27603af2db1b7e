//! `#pragma GCC target` and `optimize` define macros such as `__AVX2__`. Some versions of gcc leave that out when they
//! only preprocess, and then give lclean another program than they compile.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::ops::RangeInclusive;

use anyhow::{Result, bail};

use crate::compilation::Compilation;
use crate::text::{Preprocessed, tokens};

const ALL_LINES: RangeInclusive<u32> = 0..=u32::MAX;

/// Fails if the user's code names a macro that its own pragmas change only in a real compilation.
pub fn ensure_none_is_missed(compilation: &Compilation, text: &Preprocessed) -> Result<()> {
    let (mut probe, mut asked) = (String::new(), BTreeSet::new());
    for (index, (&(_, pragma), place)) in text.pragmas.iter().zip(&text.pragma_places).enumerate() {
        let is_own = place.file.is_some_and(|file| !text.files[file].system);
        let defines = pragma.starts_with(b"GCC target") || pragma.starts_with(b"GCC optimize");
        if is_own && (defines || pragma.starts_with(b"GCC ") && pragma.trim_ascii_end().ends_with(b"_options")) {
            writeln!(probe, "#pragma {}", String::from_utf8_lossy(pragma))?;
        }
        if is_own && defines {
            for name in reserved_names(compilation, text, &reach_of(text, index)) {
                if asked.insert((pragma, name.clone())) {
                    writeln!(probe, "#ifdef {name}\n#error {name}\n#endif\n#if {name} + 0\n#error {name}\n#endif")?;
                }
            }
        }
    }
    if asked.is_empty() {
        return Ok(());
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

/// The files, by index, and the lines in them that may be read while the pragma of this index is in force.
fn reach_of(text: &Preprocessed, index: usize) -> Vec<(usize, RangeInclusive<u32>)> {
    let (start, mut depth) = (text.pragma_places[index], 0);
    let end = text.pragmas.iter().zip(&text.pragma_places).skip(index).find(|((_, pragma), _)| {
        depth += i32::from(pragma.starts_with(b"GCC push_options")) - i32::from(pragma.starts_with(b"GCC pop_options"));
        depth < 0
    });
    let own = start.file.filter(|&file| text.files[file].name == text.files[file].physical);
    let (own, others) = match (own, end) {
        (Some(own), Some((_, end))) if end.file == start.file => {
            (Some((own, start.line..=end.line)), start.files_before..end.files_before)
        }
        (Some(own), _) if !text.files[own].included => {
            (Some((own, start.line..=u32::MAX)), start.files_before..text.files.len())
        }
        _ => (None, 0..text.files.len()),
    };
    own.into_iter().chain(others.map(|file| (file, ALL_LINES))).collect()
}

/// The words on these lines of the user's files that may be a macro of the compiler.
fn reserved_names(
    compilation: &Compilation,
    text: &Preprocessed,
    stretches: &[(usize, RangeInclusive<u32>)],
) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    for (file, lines) in stretches.iter().filter(|(file, _)| !text.files[*file].system) {
        let source = std::fs::read(compilation.directory.join(&text.files[*file].physical)).unwrap_or_default();
        let wanted = (1..).zip(source.split(|&byte| byte == b'\n')).filter(|(number, _)| lines.contains(number));
        let reserved = wanted.flat_map(|(_, line)| tokens(line)).filter(|word| word.starts_with(b"__"));
        names.extend(reserved.map(|word| String::from_utf8_lossy(word).into_owned()));
    }
    names
}

/// The place and the text of each `#error`.
fn errors(messages: &str) -> BTreeSet<(&str, &str)> {
    messages.lines().filter_map(|line| line.split_once("error: #error ")).collect()
}
