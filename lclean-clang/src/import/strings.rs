//! The bytes of string literals.

use super::Importer;
use crate::ffi::Cursor;

/// The contents of a longer literal are not kept.
const LONGEST: usize = 256;

impl<'u> Importer<'_, 'u> {
    /// With the terminator. Only for ASCII text without a prefix, on whose bytes all compilers and builds agree.
    pub fn string_bytes(&self, literal: Cursor<'u>) -> Option<Vec<Option<u8>>> {
        let tokens = self.text.tokens_in(literal.bytes());
        // The path that `__FILE__` gives depends on where the project is built.
        let file = self.text.file_of(tokens.start).name.file_name()?.as_encoded_bytes();
        let is_path =
            |word: &[u8]| word.strip_suffix(b"\"").is_some_and(|text| text.ends_with(file) || text.ends_with(b".c"));
        if self.clock.is_read_by(self.text, tokens) || self.text.spellings(tokens).any(is_path) {
            return None;
        }
        let mut bytes = Vec::new();
        for word in self.text.spellings(tokens) {
            unescape(word.strip_prefix(b"\"")?.strip_suffix(b"\"")?, &mut bytes)?;
        }
        (bytes.len() < LONGEST).then(|| bytes.into_iter().chain([0]).map(Some).collect())
    }
}

fn unescape(mut text: &[u8], bytes: &mut Vec<u8>) -> Option<()> {
    const ESCAPES: [&[u8; 11]; 2] = [b"abfnrtv\\'\"?", b"\x07\x08\x0c\n\r\t\x0b\\'\"?"];
    while !text.is_empty() {
        let (byte, length) = match text {
            // It may be a trigraph.
            [b'?', b'?', ..] => return None,
            [b'\\', b'x', digits @ ..] => number(digits, 16, usize::MAX).map(|(byte, length)| (byte, length + 2))?,
            [b'\\', b'0'..=b'7', ..] => number(&text[1..], 8, 3).map(|(byte, length)| (byte, length + 1))?,
            [b'\\', name, ..] => (ESCAPES[1][ESCAPES[0].iter().position(|each| each == name)?], 2),
            [byte @ b' '..=b'~', ..] => (*byte, 1),
            _ => return None,
        };
        bytes.push(byte);
        text = &text[length..];
    }
    Some(())
}

/// The value of the leading digits, and their number.
fn number(text: &[u8], radix: u32, most: usize) -> Option<(u8, usize)> {
    let length = text.iter().take(most).take_while(|&&digit| char::from(digit).is_digit(radix)).count();
    Some((u8::from_str_radix(str::from_utf8(&text[..length]).ok()?, radix).ok()?, length))
}
