//! Reads the preprocessor's output: its line markers, macro definitions and pragmas.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::ops::Range;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use lclean_core::tree::{Author, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::lexer::{Lexeme, lex, lines, string_content, tokens};
use super::pragmas::PragmaPlace;

const LABEL_FUNCTIONS: [&str; 3] = ["__lclean_label", "__lclean_pc_label", "__lclean_pc_label_bindings"];

pub struct Preprocessed<'a> {
    /// The output without its macro definitions.
    pub text: Vec<u8>,
    pub tokens: Vec<Token>,
    pub files: Vec<File>,
    /// Each pragma, after the word `pragma`, with the index of the next token.
    pub pragmas: Vec<(usize, &'a [u8])>,
    /// One for each of them.
    pub pragma_places: Vec<PragmaPlace>,
    /// By name: from which token on each definition holds. An empty one undefines.
    macros: FxHashMap<&'a [u8], Vec<MacroDefinition<'a>>>,
}

type MacroDefinition<'a> = (usize, &'a [u8], Author);

#[derive(Clone, Copy)]
pub struct Token {
    pub bytes: Span,
    /// An index into [`Preprocessed::files`].
    pub file: u32,
    pub line: u32,
}

/// One inclusion of a file, or a stretch of it that `#line` gives another name.
#[derive(Clone)]
pub struct File {
    pub name: PathBuf,
    /// The file that holds the text.
    pub physical: PathBuf,
    pub system: bool,
    pub included: bool,
}

impl File {
    /// Whoever includes it gets its code too.
    pub fn is_header(&self) -> bool {
        self.included || self.physical.extension().is_some_and(|extension| extension == "h")
    }
}

struct Marker {
    line: u32,
    name: PathBuf,
    enters: bool,
    returns: bool,
    system: bool,
}

impl<'a> Preprocessed<'a> {
    pub fn scan(output: &'a [u8]) -> Self {
        let mut scanned = Preprocessed {
            text: label_declarations(output),
            tokens: vec![],
            files: vec![],
            pragmas: vec![],
            pragma_places: vec![],
            macros: FxHashMap::default(),
        };
        let (mut stack, mut line): (Vec<usize>, u32) = (vec![], 1);
        for text in lines(output) {
            let (next_token, mut kept) = (scanned.tokens.len(), Cow::Borrowed(text));
            if let Some(marker) = Marker::parse(text) {
                line = marker.line.wrapping_sub(1);
                scanned.follow(marker, &mut stack);
            } else if let Some(rest) = text.strip_prefix(b"#define ").or(text.strip_prefix(b"#undef ")) {
                let is_system =
                    |&file: &usize| scanned.files[file].system || scanned.files[file].name == Path::new("<built-in>");
                let author =
                    if stack.last().is_none_or(is_system) { Author::SystemMacro } else { Author::ProjectMacro };
                let definition = if text[1] == b'd' { rest } else { b"" };
                scanned
                    .macros
                    .entry(tokens(rest).next().unwrap_or(rest))
                    .or_default()
                    .push((next_token, definition, author));
                // clang has its own macros even for preprocessed text, so it must hear of those that are gone.
                if !definition.is_empty() {
                    kept = b"\n".into();
                }
            } else if let Some(pragma) = text.trim_ascii_start().strip_prefix(b"#pragma ") {
                scanned.pragmas.push((next_token, pragma));
                let (file, files_before) = (stack.last().copied(), scanned.files.len());
                scanned.pragma_places.push(PragmaPlace { file, line, files_before });
                kept = scanned.replacement_of(pragma).map_or(kept, Cow::Owned);
            } else if let Some(&file) = stack.last().filter(|_| text[0] != b'#') {
                let offset = scanned.text.len();
                let token = |span: Range<usize>| Token {
                    bytes: Span { start: (offset + span.start) as u32, end: (offset + span.end) as u32 },
                    file: file as u32,
                    line,
                };
                scanned
                    .tokens
                    .extend(lex(text).filter(|(lexeme, _)| *lexeme == Lexeme::Token).map(|(_, span)| token(span)));
            }
            scanned.text.extend_from_slice(&kept);
            let newlines = memchr::memchr_iter(b'\n', text).count() as u32;
            // clang does not count the lines of a raw string, and makes up for them afterwards.
            let is_made_up_for = newlines > 1 && scanned.predefined("__clang__").is_some();
            line = line.wrapping_add(if is_made_up_for { 1 } else { newlines });
        }
        scanned
    }

    fn follow(&mut self, marker: Marker, stack: &mut Vec<usize>) {
        if marker.returns && stack.len() > 1 {
            stack.pop();
        }
        let file = match stack.last().map(|&index| &self.files[index]) {
            Some(current) if !marker.enters && current.name == marker.name => return,
            Some(current) if !marker.enters => {
                let file = File { name: marker.name, ..current.clone() };
                stack.pop();
                file
            }
            current => File {
                physical: marker.name.clone(),
                name: marker.name,
                system: marker.system,
                included: current.is_some(),
            },
        };
        stack.push(self.files.len());
        self.files.push(file);
    }

    /// Takes these system headers for the user's own.
    pub fn adopt(&mut self, directory: &Path, headers: &[PathBuf]) {
        for file in self.files.iter_mut().filter(|file| file.system && !headers.is_empty()) {
            file.system = !directory.join(&file.physical).canonicalize().is_ok_and(|path| headers.contains(&path));
        }
    }

    /// Blanks out stretches of tokens, which are in order. Byte offsets stay as they are.
    pub fn remove(&mut self, stretches: &[Span]) {
        let mut is_gone = vec![false; self.tokens.len()];
        for index in stretches.iter().flat_map(|stretch| stretch.range()) {
            self.text[self.tokens[index].bytes.range()].fill(b' ');
            is_gone[index] = true;
        }
        let mut new_index = vec![0];
        for &is_gone in &is_gone {
            new_index.push(new_index[new_index.len() - 1] + usize::from(!is_gone));
        }
        let definitions = self.macros.values_mut().flatten().map(|(next, ..)| next);
        for next in definitions.chain(self.pragmas.iter_mut().map(|(next, _)| next)) {
            *next = new_index[*next];
        }
        let mut is_gone = is_gone.into_iter();
        self.tokens.retain(|_| is_gone.next() == Some(false));
    }

    /// The token after the bracket that closes the one at `open`.
    pub fn after_brackets(&self, open: u32) -> u32 {
        let mut depth = 0;
        for token in open..self.tokens.len() as u32 {
            match self.spelling(token) {
                b"(" | b"[" | b"{" => depth += 1,
                b")" | b"]" | b"}" => depth -= 1,
                _ => {}
            }
            if depth <= 0 {
                return token + 1;
            }
        }
        self.tokens.len() as u32
    }

    /// The tokens with the specifiers and attributes around them, up to the next body or initialiser.
    pub fn with_specifiers(&self, tokens: Span) -> Span {
        let is_edge = |token: u32| matches!(self.spelling(token), b";" | b"{" | b"}" | b"");
        let start = (0..tokens.start).rev().find(|&token| is_edge(token)).map_or(0, |edge| edge + 1);
        let mut end = tokens.end;
        while !is_edge(end) && self.spelling(end) != b"=" {
            end = if matches!(self.spelling(end), b"(" | b"[") { self.after_brackets(end) } else { end + 1 };
        }
        Span { start, end }
    }

    /// The bytes of some tokens, of which there is at least one.
    pub fn bytes(&self, tokens: Span) -> Span {
        self.tokens[tokens.start as usize].bytes.union(self.tokens[tokens.end as usize - 1].bytes)
    }

    pub fn spelling(&self, token: u32) -> &[u8] {
        self.tokens.get(token as usize).map_or(b"", |token| &self.text[token.bytes.range()])
    }

    pub fn spellings(&self, tokens: Span) -> impl Iterator<Item = &[u8]> {
        (tokens.start..tokens.end).map(|token| self.spelling(token))
    }

    /// The tokens with a space between each two.
    pub fn joined(&self, tokens: Span) -> Vec<u8> {
        self.spellings(tokens).collect::<Vec<_>>().join(&b' ')
    }

    /// The contents of the string literals. Adjacent ones are joined, and a space stands between the others.
    pub fn joined_strings(&self, tokens: Span) -> Vec<u8> {
        let mut joined = Vec::new();
        for word in self.spellings(tokens) {
            match string_content(word) {
                Some(content) => joined.extend(content),
                _ if joined.last().is_some_and(|&last| last != b' ') => joined.push(b' '),
                _ => {}
            }
        }
        joined
    }

    pub fn file_of(&self, token: u32) -> &File {
        &self.files[self.tokens[token as usize].file as usize]
    }

    /// The token at a byte offset, or the nearest one.
    pub fn token_at(&self, offset: u32) -> u32 {
        self.tokens.partition_point(|token| token.bytes.end <= offset).min(self.tokens.len().saturating_sub(1)) as u32
    }

    /// The tokens that overlap a range of bytes, or at least one token near it.
    pub fn tokens_in(&self, bytes: Span) -> Span {
        let start = self.token_at(bytes.start) as usize;
        // A token has at least one byte, which keeps the search short.
        let most = bytes.end.saturating_sub(bytes.start) as usize + 1;
        let near = &self.tokens[start..self.tokens.len().min(start + most)];
        let length = near.partition_point(|token| token.bytes.start < bytes.end);
        Span { start: start as u32, end: (start + length.max(1)) as u32 }
    }

    /// The definition, from the macro's name on, that holds at a token.
    pub fn macro_at(&self, name: &[u8], token: usize) -> Option<(&'a [u8], Author)> {
        let history = self.macros.get(name)?;
        let &(_, text, author) = history[..history.partition_point(|(from, ..)| *from <= token)].last()?;
        (!text.is_empty()).then_some((text, author))
    }

    pub(super) fn was_redefined(&self, name: &[u8], token: usize) -> bool {
        let history = self.macros.get(name).into_iter().flatten().take_while(|(from, ..)| *from <= token);
        let mut texts = history.map(|(_, text, _)| *text).skip_while(|text| text.is_empty());
        texts.next().is_some_and(|first| texts.any(|text| text != first))
    }

    /// The names of the macros that are defined at the end.
    pub fn last_macros(&self) -> BTreeSet<String> {
        let defined = self.macros.keys().filter(|name| self.macro_at(name, self.tokens.len()).is_some());
        defined.map(|name| String::from_utf8_lossy(name).into()).collect()
    }

    /// The value of a macro that the compiler or the command line defines.
    pub fn predefined(&self, name: &str) -> Option<&'a str> {
        let (_, definition, _) = self.macros.get(name.as_bytes())?.first()?;
        Some(std::str::from_utf8(definition.get(name.len()..)?).ok()?.trim())
    }

    pub fn mentions(&self, word: &str) -> bool {
        self.tokens.iter().any(|token| &self.text[token.bytes.range()] == word.as_bytes())
    }
}

impl Marker {
    fn parse(text: &[u8]) -> Option<Marker> {
        let mut parts = tokens(text.strip_prefix(b"# ")?);
        let line = std::str::from_utf8(parts.next()?).ok()?.parse().ok()?;
        let name = OsString::from_vec(unescape(parts.next()?.strip_prefix(b"\"")?.strip_suffix(b"\"")?)).into();
        let flags: Vec<&[u8]> = parts.collect();
        let has = |flag: &[u8]| flags.contains(&flag);
        Some(Marker { line, name, enters: has(b"1"), returns: has(b"2"), system: has(b"3") })
    }
}

pub fn file_names(output: &[u8], system: bool) -> FxHashSet<PathBuf> {
    // gcc also marks as "system" the user's lines that hold a system macro, but never where it enters a user's file.
    let is_wanted = |line: &&[u8]| match system {
        true => line.ends_with(b"\" 1 3") || line.ends_with(b"\" 1 3 4"),
        false => !line.ends_with(b" 3") && !line.ends_with(b" 3 4"),
    };
    output
        .split(|&byte| byte == b'\n')
        .filter(is_wanted)
        .filter_map(Marker::parse)
        .filter(|marker| !marker.name.as_os_str().as_encoded_bytes().ends_with(b"//"))
        .map(|marker| marker.name)
        .collect()
}

/// Declares the functions that stand for custom labels, unless the file does, as LTest's annotated files do.
fn label_declarations(output: &[u8]) -> Vec<u8> {
    let mut declarations = String::new();
    for name in LABEL_FUNCTIONS {
        let uses = memchr::memmem::find_iter(output, name).filter(|at| output.get(at + name.len()) != Some(&b'_'));
        let before_uses: Vec<&[u8]> = uses.map(|at| output[..at].trim_ascii_end()).collect();
        let is_declared = before_uses.iter().any(|before| before.ends_with(b"void") || before.ends_with(b"int"));
        // The first use is the definition of the macro.
        if before_uses.len() > 1 && !is_declared {
            declarations += &format!("void {name}(_Bool, ...);\n");
        }
    }
    declarations.into_bytes()
}

fn unescape(mut quoted: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    loop {
        let (byte, length) = match *quoted {
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', ..] => {
                ((a - b'0') << 6 | (b - b'0') << 3 | (c - b'0'), 4)
            }
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', byte, ..] => (byte, 2),
            [byte, ..] => (byte, 1),
            [] => return bytes,
        };
        bytes.push(byte);
        quoted = &quoted[length..];
    }
}
