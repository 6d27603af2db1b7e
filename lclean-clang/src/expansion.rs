//! What a unit is once it is preprocessed.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use lclean_core::tree::SymbolKey;
use regex::bytes::Regex;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use crate::text::{Preprocessed, is_name};

/// The preprocessor's output, with the macro definitions left in.
#[derive(Hash, Serialize, Deserialize)]
pub struct Expansion(#[serde(with = "serde_bytes")] pub(crate) Vec<u8>);

impl Expansion {
    /// The system headers that went into it, or else the other files, by the paths that the compiler used.
    pub fn files(&self, directory: &Path, system: bool) -> Vec<PathBuf> {
        let mut names = Vec::from_iter(crate::text::file_names(&self.0, system));
        names.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        names.into_iter().map(|name| directory.join(name)).collect()
    }

    /// The canonical paths of the files that went into it, apart from system headers.
    pub fn user_files(&self, directory: &Path) -> Vec<PathBuf> {
        self.files(directory, false).into_iter().filter_map(|path| path.canonicalize().ok()).collect()
    }

    /// Whether its inline assembly reads a file, which may use any symbol.
    pub fn includes_assembly(&self) -> bool {
        static DIRECTIVE: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r#"(?-u)\.include(\s|\\t)*(\\"|"\s*")"#).expect("the pattern is valid"));
        DIRECTIVE.is_match(&self.0)
    }

    /// The symbols that a library may define: all that system headers name, also for assembly, and those behind builtins.
    pub fn library_symbols(&self) -> FxHashSet<SymbolKey> {
        let text = Preprocessed::scan(&self.0);
        let name = |token: u32| {
            let word = text.spelling(token);
            word.strip_prefix(b"__builtin_").or(text.file_of(token).system.then_some(word))
        };
        let words: FxHashSet<&[u8]> = (0..text.tokens.len() as u32).filter_map(name).collect();
        words.into_iter().map(|word| SymbolKey::external(String::from_utf8_lossy(word).trim_matches('"'))).collect()
    }

    /// Whether the name stands for a variable or a function of the project's own, which no label of LTest is.
    pub(crate) fn has_own(&self, name: &str) -> bool {
        // The first use is the definition of the macro.
        let is_whole = |at: &usize| self.0.get(at + name.len()) != Some(&b'_');
        if memchr::memmem::find_iter(&self.0, name).filter(is_whole).nth(1).is_none() {
            return false;
        }
        let text = Preprocessed::scan(&self.0);
        let is_own = |token: u32| {
            let (before, end) = (text.spelling(token.wrapping_sub(1)), text.after_brackets(token + 1));
            let is_declared = before == b"*" || is_name(before) && !matches!(before, b"else" | b"do" | b"return");
            let takes_id = end == token + 3 || (token..end).any(|at| text.spelling(at) == b",");
            let has_effect = text.spelling(end) == b"{" && text.spelling(end + 1) != b"}";
            text.spelling(token + 1) != b"(" || is_declared && (has_effect || !takes_id)
        };
        (0..text.tokens.len() as u32).any(|token| text.spelling(token) == name.as_bytes() && is_own(token))
    }

    /// The text that the offsets of the unit's functions refer to. A compiler takes it as preprocessed C.
    pub fn text(&self) -> Vec<u8> {
        Preprocessed::scan(&self.0).text
    }
}
