//! Finds the code that libclang had to repair, and all that depends on it. Nothing is proved from that.

use anyhow::{Result, bail};
use clang_sys::*;
use lclean_core::tree::Span;
use rustc_hash::FxHashMap;

use super::Refusal;
use super::extensions::Extensions;
use super::symbols::is_system;
use crate::ffi::Cursor;
use crate::text::{Preprocessed, in_utf8, is_name};

const DEEPEST_BRACKETS: usize = 2000;

pub(super) struct Damage {
    /// By token, in order.
    errors: Vec<(u32, String)>,
    /// Names whose declarations cannot be trusted, with the first cause.
    names: FxHashMap<Vec<u8>, String>,
    /// Stretches with an error that belong to no declaration.
    pub stray: Vec<Span>,
}

impl Damage {
    pub fn assess(
        text: &Preprocessed,
        declarations: &[(Cursor, Span)],
        extensions: &Extensions,
        errors: impl Iterator<Item = (u32, String)>,
    ) -> Result<Damage> {
        let mut damage = Damage { errors: vec![], names: FxHashMap::default(), stray: vec![] };
        for (offset, message) in errors {
            if offset == 0 || text.tokens.is_empty() {
                bail!("libclang cannot be set up like the compiler: {message}; exclude the file in lclean.toml");
            }
            damage.errors.push((text.token_at(offset), message));
        }
        // An unknown attribute of a function or a variable makes only that symbol irregular.
        let is_type = |cursor: &Cursor| ![CXCursor_FunctionDecl, CXCursor_VarDecl].contains(&cursor.kind());
        for &(_, tokens) in declarations.iter().filter(|(cursor, _)| is_type(cursor) && !is_system(text, *cursor)) {
            let end = text.with_specifiers(tokens).end;
            let unknown = extensions.attributes_in(Span { end, ..tokens }).iter().find(|attribute| !attribute.is_known);
            damage.errors.extend(unknown.map(|attribute| (tokens.start, attribute.refusal())));
        }
        damage.errors.sort_by_key(|error| error.0);
        if damage.errors.is_empty() {
            return Ok(damage);
        }

        let mut covered = 0;
        for &(cursor, tokens) in declarations {
            damage.note_gap(text, Span { start: covered, end: tokens.start.max(covered) });
            covered = covered.max(tokens.end);
            // An error in a function's body leaves its type intact.
            let body = cursor.body();
            let head = body
                .map_or(tokens, |body| Span { end: text.tokens_in(body.bytes()).start.max(tokens.start), ..tokens });
            let reason =
                damage.reason(text, head).or(cursor.is_invalid().then(|| "libclang rejects its declaration".into()));
            if let Some(reason) = reason {
                let inner = if cursor.kind() == CXCursor_FunctionDecl { vec![] } else { cursor.descendants() };
                let declared = inner.into_iter().filter(|inner| {
                    [CXCursor_StructDecl, CXCursor_UnionDecl, CXCursor_EnumDecl, CXCursor_EnumConstantDecl]
                        .contains(&inner.kind())
                });
                for each in declared.chain([cursor]) {
                    damage.distrust(each.name().as_bytes(), &reason);
                }
            }
        }
        damage.note_gap(text, Span { start: covered, end: (text.tokens.len() as u32).max(covered) });
        Ok(damage)
    }

    /// An error outside every declaration may have cost any name near it its meaning.
    fn note_gap(&mut self, text: &Preprocessed, gap: Span) {
        let Some(message) = self.error_in(gap).cloned() else { return };
        let start = (0..gap.start)
            .rev()
            .find(|&token| matches!(text.spelling(token), b";" | b"}"))
            .map_or(0, |token| token + 1);
        let around = Span { start, ..gap };
        self.stray.push(around);
        for word in text
            .spellings(around)
            .map(in_utf8)
            .filter(|word| is_name(word))
            .filter(|word| !KEYWORDS.split(' ').any(|keyword| keyword.as_bytes() == &**word))
        {
            self.distrust(&word, &message);
        }
    }

    fn distrust(&mut self, name: &[u8], reason: &str) {
        self.names.entry(name.into()).or_insert_with(|| reason.into());
    }

    fn error_in(&self, tokens: Span) -> Option<&String> {
        let first = self.errors.get(self.errors.partition_point(|error| error.0 < tokens.start))?;
        (first.0 < tokens.end).then_some(&first.1)
    }

    pub fn reason(&self, text: &Preprocessed, tokens: Span) -> Option<Refusal> {
        let inherited = || {
            let mut mentioned = text.spellings(tokens).take_while(|_| !self.names.is_empty());
            let (name, cause) = mentioned.find_map(|word| self.names.get_key_value(&*in_utf8(word)))?;
            Some(if cause.starts_with("it uses") {
                cause.clone()
            } else {
                format!("it uses `{}`: {cause}", String::from_utf8_lossy(name))
            })
        };
        self.error_in(tokens).cloned().or_else(inherited)
    }
}

/// Only words that are a name in no dialect, as one too many would leave a damaged name trusted.
const KEYWORDS: &str = "void char short int long float double signed unsigned const volatile static extern typedef struct union \
    enum inline sizeof return if else for while do switch case default break continue goto __attribute__ __extension__";

/// The text with each too deeply nested body or initialiser blanked out, and an error for each.
pub(super) fn without_deep_nests(text: &Preprocessed) -> (Vec<u8>, Vec<(u32, String)>) {
    let (mut safe, mut errors) = (text.text.clone(), Vec::new());
    let (mut depth, mut deepest, mut first) = (0usize, 0, 0);
    for (index, token) in text.tokens.iter().enumerate() {
        match text.text[token.bytes.range()] {
            [b'(' | b'[' | b'{'] => {
                (first, deepest) = if depth == 0 { (index, 1) } else { (first, deepest.max(depth + 1)) };
                depth += 1;
            }
            [b')' | b']' | b'}'] if depth > 0 => {
                depth -= 1;
                if depth == 0 && deepest > DEEPEST_BRACKETS && text.spelling(first as u32) == b"{" {
                    for inner in text.tokens[first + 1..index].iter() {
                        safe[inner.bytes.range()].fill(b' ');
                    }
                    errors.push((token.bytes.start, format!("brackets nest more than {DEEPEST_BRACKETS} deep")));
                }
            }
            _ => {}
        }
    }
    (safe, errors)
}
