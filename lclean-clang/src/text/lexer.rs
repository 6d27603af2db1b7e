//! Splits bytes in any ASCII-compatible encoding into preprocessing tokens.

use std::borrow::Cow;
use std::ops::Range;

use logos::{Lexer, Logos};

#[derive(Logos, Clone, Copy, PartialEq, Eq)]
#[logos(source = [u8])]
#[logos(skip br"[ \t\x0b\x0c]+")]
pub enum Lexeme {
    #[regex(br"\r\n|\n|\r")]
    Newline,
    /// A comment or a line splice.
    #[regex(br"\\[ \t]*(\r\n|\n|\r)")]
    #[token(b"/*", block_comment)]
    #[token(b"//", line_comment)]
    Blank,
    #[regex(br"(?-u)([A-Za-z_$\x80-\xff]|\\[uU])([A-Za-z0-9_$\x80-\xff]|\\[uU])*")]
    #[regex(br"\.?[0-9]([A-Za-z0-9_.]|[eEpP][+-]|'[A-Za-z0-9])*")]
    #[regex(br#"(u8|[uUL])?["']"#, literal)]
    #[regex(br#"(u8|[uUL])?R""#, raw_string)]
    #[regex(br"\.\.\.|<<=|>>=|->|\+\+|--|<<|>>|&&|\|\||##|[-+*/%&|^<>=!]=")]
    Token,
}

/// Any byte that starts nothing else is a token by itself.
pub fn lex(text: &[u8]) -> impl Iterator<Item = (Lexeme, Range<usize>)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let mut lexer = Lexeme::lexer(&text[at..]);
        let (lexeme, span) = (lexer.next()?, lexer.span());
        let span = at + span.start..at + if lexeme.is_ok() { span.end } else { span.start + 1 };
        at = span.end;
        Some((lexeme.unwrap_or(Lexeme::Token), span))
    })
}

pub fn tokens(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    lex(text).filter(|(lexeme, _)| *lexeme == Lexeme::Token).map(|(_, span)| &text[span])
}

pub fn is_name(token: &[u8]) -> bool {
    let is_literal = matches!(token.last(), Some(b'"' | b'\''));
    !is_literal && matches!(token, [b'A'..=b'Z' | b'a'..=b'z' | b'_' | b'$' | 0x80.., ..] | [b'\\', b'u' | b'U', ..])
}

/// What stands between the quotes of a plain or raw string. The brackets of the latter stay.
pub fn string_content(token: &[u8]) -> Option<&[u8]> {
    token.strip_prefix(b"R").unwrap_or(token).strip_prefix(b"\"")?.strip_suffix(b"\"")
}

/// The text with its universal character names replaced, which is how libclang spells a name.
pub fn in_utf8(text: &[u8]) -> Cow<'_, [u8]> {
    let character = |rest: &[u8]| {
        let digits = [(b"\\u", 4), (b"\\U", 8)].into_iter().find(|(start, _)| rest.starts_with(*start))?.1;
        let code = u32::from_str_radix(str::from_utf8(rest.get(2..2 + digits)?).ok()?, 16).ok()?;
        Some((char::from_u32(code)?, 2 + digits))
    };
    match (0..text.len()).find_map(|at| Some((at, character(&text[at..])?))) {
        Some((at, (found, length))) => {
            [&text[..at], found.to_string().as_bytes(), &in_utf8(&text[at + length..])].concat().into()
        }
        None => text.into(),
    }
}

fn block_comment(lexer: &mut Lexer<Lexeme>) {
    let rest = lexer.remainder();
    lexer.bump(rest.windows(2).position(|pair| pair == b"*/").map_or(rest.len(), |at| at + 2));
}

fn line_comment(lexer: &mut Lexer<Lexeme>) {
    lexer.bump(find_unescaped(lexer.remainder(), b'\n'));
}

/// A quote without a partner on its line, as in prose under `#if 0`, stands alone.
fn literal(lexer: &mut Lexer<Lexeme>) {
    let (quote, rest) = (lexer.slice()[lexer.slice().len() - 1], lexer.remainder());
    let end = find_unescaped(rest, quote);
    if rest.get(end) == Some(&quote) {
        lexer.bump(end + 1);
    }
}

/// `R"end(text)end"`, which may span lines. Anything else is a name before a plain literal.
fn raw_string(lexer: &mut Lexer<Lexeme>) {
    const LONGEST_DELIMITER: usize = 16;
    let rest = lexer.remainder();
    let length = || {
        let open = rest.iter().take(LONGEST_DELIMITER + 1).position(|byte| b"( )\\\n".contains(byte))?;
        let closing = [b")", &rest[..open], b"\""].concat();
        Some(memchr::memmem::find(rest, &closing).filter(|_| rest[open] == b'(')? + closing.len())
    };
    match length() {
        Some(length) => lexer.bump(length),
        None => literal(lexer),
    }
}

/// The lines of the preprocessor's output. One with a raw string goes on to the end of that.
pub fn lines(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    let raw_start = memchr::memmem::Finder::new("R\"");
    std::iter::from_fn(move || {
        let mut length = memchr::memchr(b'\n', rest).map_or(rest.len(), |at| at + 1);
        if *rest.first()? != b'#' && raw_start.find(&rest[..length]).is_some() {
            let end = lex(rest).find(|(lexeme, span)| *lexeme == Lexeme::Newline && span.end >= length);
            length = end.map_or(rest.len(), |(_, span)| span.end);
        }
        rest.split_off(..length)
    })
}

/// Stops at `wanted` or at the end of the line.
fn find_unescaped(text: &[u8], wanted: u8) -> usize {
    let mut at = 0;
    loop {
        at += match text[at..] {
            [b'\\', b'\r', b'\n', ..] => 3,
            [b'\\', next, ..] if wanted != b'\n' || matches!(next, b'\n' | b'\r') => 2,
            [byte, ..] if byte != wanted && !matches!(byte, b'\n' | b'\r') => 1,
            _ => return at,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splits_as_the_preprocessor_does() {
        let found: Vec<&[u8]> = tokens(b"a+++1e+3/*\xe9*/L\"x\\\"\" ..x>>=// c\\\n d\n don't").collect();
        let expected: [&[u8]; 12] =
            [b"a", b"++", b"+", b"1e+3", b"L\"x\\\"\"", b".", b".", b"x", b">>=", b"don", b"'", b"t"];
        assert_eq!(found, expected);
    }

    #[test]
    fn only_a_raw_string_joins_lines() {
        let found: Vec<&[u8]> = lines(b"f(R\"x(\n#a)\"\n)x\");\nputs(\"ERROR\"); g(\"\n)\");\n").collect();
        let expected: [&[u8]; 3] = [b"f(R\"x(\n#a)\"\n)x\");\n", b"puts(\"ERROR\"); g(\"\n", b")\");\n"];
        assert_eq!(found, expected);
    }
}
