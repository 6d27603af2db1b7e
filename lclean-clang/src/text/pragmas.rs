//! Where a pragma stands, and what it says once its macros are expanded.

use super::Preprocessed;
use super::lexer::tokens;

/// clang expands the macros in these when it compiles, but not when it only preprocesses.
const EXPANDED_BY_CLANG: [&[u8]; 3] = [b"pack", b"weak", b"redefine_extname"];
const MOST_EXPANSIONS: usize = 100;
/// Hints that must stand right before a loop, where a label may have to go.
const LOOP_HINTS: [&str; 7] =
    ["omp simd", "GCC unroll", "GCC ivdep", "GCC novector", "clang loop", "unroll", "nounroll"];

#[derive(Clone, Copy)]
pub struct PragmaPlace {
    /// An index into [`Preprocessed::files`], unless no line marker comes before it.
    pub file: Option<usize>,
    pub line: u32,
    /// How many files were entered before it.
    pub files_before: usize,
}

impl Preprocessed<'_> {
    /// The line that takes the place of the latest pragma in the text, if it cannot stay as it is.
    pub(super) fn replacement_of(&self, pragma: &[u8]) -> Option<Vec<u8>> {
        if LOOP_HINTS.iter().any(|hint| pragma.starts_with(hint.as_bytes())) {
            return Some(b"\n".into());
        }
        let name = EXPANDED_BY_CLANG.into_iter().find(|name| tokens(pragma).next() == Some(name))?;
        self.predefined("__clang__")?;
        Some(match self.with_macros_expanded(&pragma.trim_ascii_start()[name.len()..], self.tokens.len()) {
            Some(arguments) => [b"#pragma ", name, b" ", &arguments, b"\n"].concat(),
            None => [b"#error lclean cannot expand the macros of a `#pragma ", name, b"`\n"].concat(),
        })
    }

    /// `None` if the words call a macro, or name one that was defined anew, as `pop_macro` leaves no trace.
    pub fn with_macros_expanded(&self, words: &[u8], token: usize) -> Option<Vec<u8>> {
        let (mut pending, mut expansions) = (Vec::from_iter(tokens(words)), 0);
        let mut done: Vec<&[u8]> = Vec::new();
        while let Some(word) = pending.pop() {
            let body = self.macro_at(word, token).map(|(definition, _)| &definition[word.len()..]);
            let is_called = done.last().is_some_and(|next| *next == b"(");
            match body {
                _ if self.was_redefined(word, token) || expansions == MOST_EXPANSIONS => return None,
                Some([b'(', ..]) if is_called => return None,
                Some([b'(', ..]) | None => done.push(word),
                Some(body) => {
                    pending.extend(tokens(body));
                    expansions += 1;
                }
            }
        }
        done.reverse();
        Some(done.join(&b' '))
    }
}
