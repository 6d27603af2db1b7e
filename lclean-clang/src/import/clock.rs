//! Finds the constants that come from `__DATE__`, `__TIME__` or `__TIMESTAMP__`, and so differ from build to build.

use std::sync::LazyLock;

use clang_sys::*;
use lclean_core::tree::Span;
use regex::bytes::Regex;
use rustc_hash::FxHashSet;

use crate::ffi::Cursor;
use crate::text::Preprocessed;

/// The preprocessor leaves only the shape of these macros.
static READING: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?-u)[A-Z][a-z]{2} [ \d]\d \d{4}|\d\d:\d\d:\d\d|\?\?\? \?\? \?{4}|\?\?:\?\?")
        .expect("the pattern is valid")
});

#[derive(Default)]
pub(super) struct Clock {
    /// The variables and enumerators whose values may come from it. `None` if the unit has no reading of it.
    names: Option<FxHashSet<Vec<u8>>>,
}

impl Clock {
    pub fn new(text: &Preprocessed, root: Cursor) -> Clock {
        if !(0..text.tokens.len() as u32).any(|token| is_reading(text.spelling(token))) {
            return Clock::default();
        }
        let mut clock = Clock { names: Some(FxHashSet::default()) };
        for cursor in root.descendants() {
            let declared = match cursor.kind() {
                CXCursor_VarDecl => vec![cursor],
                CXCursor_EnumDecl => cursor.children(),
                _ => continue,
            };
            if clock.is_read_by(text, text.tokens_in(cursor.bytes())) {
                clock.names.get_or_insert_default().extend(declared.iter().map(|each| each.name().into_bytes()));
            }
        }
        clock
    }

    pub fn is_read_by(&self, text: &Preprocessed, tokens: Span) -> bool {
        let Some(names) = &self.names else { return false };
        // The length of a reading is always the same.
        let is_size = text.spelling(tokens.start) == b"sizeof" && text.after_brackets(tokens.start + 1) == tokens.end;
        !is_size && text.spellings(tokens).any(|word| is_reading(word) || names.contains(word))
    }
}

fn is_reading(word: &[u8]) -> bool {
    word.ends_with(b"\"") && READING.is_match(word)
}
