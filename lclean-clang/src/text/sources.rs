//! The tokens of a file as the user wrote it.

use lclean_core::tree::Span;

use super::lexer::{Lexeme, lex};

#[derive(Default)]
pub struct UserFile {
    text: Vec<u8>,
    /// Without the tokens of directives.
    pub tokens: Vec<UserToken>,
}

#[derive(Clone, Copy)]
pub struct UserToken {
    bytes: Span,
    pub line: u32,
    /// In characters, from 1.
    pub column: u32,
    pub after_space: bool,
}

impl UserFile {
    pub fn new(mut text: Vec<u8>) -> UserFile {
        if text.starts_with(b"\xef\xbb\xbf") {
            text.drain(..3);
        }
        let mut tokens = Vec::new();
        let (mut line, mut column, mut counted, mut last_end) = (1, 1, 0, 0);
        let (mut starts_line, mut in_directive) = (true, false);
        for (lexeme, span) in lex(&text) {
            match lexeme {
                Lexeme::Newline => (starts_line, in_directive) = (true, false),
                Lexeme::Blank => {}
                Lexeme::Token => {
                    in_directive |= std::mem::take(&mut starts_line) && text[span.clone()] == *b"#";
                    if !in_directive {
                        advance(&text[counted..span.start], &mut line, &mut column);
                        let bytes = Span { start: span.start as u32, end: span.end as u32 };
                        tokens.push(UserToken { bytes, line, column, after_space: last_end != span.start });
                        (counted, last_end) = (span.start, span.end);
                    }
                }
            }
        }
        UserFile { text, tokens }
    }

    pub fn spelling(&self, token: usize) -> &[u8] {
        self.tokens.get(token).map_or(b"", |token| &self.text[token.bytes.range()])
    }
}

/// A byte that is not part of a UTF-8 character counts as one column.
fn advance(text: &[u8], line: &mut u32, column: &mut u32) {
    let mut after_return = false;
    for chunk in text.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\n' if after_return => {}
                '\n' | '\r' => (*line, *column) = (*line + 1, 1),
                _ => *column += 1,
            }
            after_return = character == '\r';
        }
        *column += chunk.invalid().len() as u32;
    }
}
