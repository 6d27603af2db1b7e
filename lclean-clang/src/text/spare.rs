//! Static functions of headers, which a unit need not read if it does not use them and another unit has the same.
//!
//! Leaving one out is safe whatever its signature says, as no run of this unit enters it. The signature only sees to it
//! that each variant of it gets labels from some unit.

use std::hash::{Hash, Hasher};
use std::path::Path;

use lclean_core::Digest;
use lclean_core::tree::Span;
use rustc_hash::{FxHashMap, FxHashSet, FxHasher};
use serde::{Deserialize, Serialize};

use super::declarations::{Declaration, is_keyword};
use super::{Preprocessed, is_name};

/// With one of these attributes, a function may be used without being named.
const KEPT_BY: [&str; 9] =
    ["used", "retain", "constructor", "destructor", "section", "interrupt", "signal", "asm", "externally_visible"];

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Spare {
    /// A hash of the function, of the declarations that it names, and of the compiler's options.
    pub signature: u64,
    pub name: u64,
}

pub fn name_hash(name: &[u8]) -> u64 {
    Digest::of_bytes(name).short()
}

/// Functions that share lines, as when one macro makes them. They stay or go together.
struct Piece {
    tokens: Span,
    names: Vec<u32>,
    signature: u64,
}

#[derive(Clone, Copy)]
struct Meaning {
    /// `None` if it is particular to this unit.
    hash: Option<u64>,
    is_type_or_constant: bool,
}

struct Signer<'t> {
    text: &'t Preprocessed<'t>,
    /// By name, and whether that is a tag.
    meanings: FxHashMap<(&'t [u8], bool), Meaning>,
    defined_by_unit: FxHashSet<&'t [u8]>,
}

impl Preprocessed<'_> {
    pub fn spares(&self, directory: &Path, dialect: Digest) -> Vec<Spare> {
        let spare = |piece: &Piece, name| Spare { signature: piece.signature, name: name_hash(self.spelling(name)) };
        let pieces = self.pieces(directory, dialect);
        pieces.iter().flat_map(|piece| piece.names.iter().map(move |&name| spare(piece, name))).collect()
    }

    /// Removes the spare functions that are neither wanted nor named by what stays.
    pub fn omit_spares(&mut self, directory: &Path, dialect: Digest, wanted: &[u64]) {
        let (mut pieces, wanted) = (self.pieces(directory, dialect), FxHashSet::from_iter(wanted));
        pieces.retain(|piece| !wanted.contains(&piece.signature));
        let mut by_name: FxHashMap<&[u8], Vec<usize>> = FxHashMap::default();
        for (index, piece) in pieces.iter().enumerate() {
            for &name in &piece.names {
                by_name.entry(self.spelling(name)).or_default().push(index);
            }
        }
        let starts = [0].into_iter().chain(pieces.iter().map(|piece| piece.tokens.end));
        let ends = pieces.iter().map(|piece| piece.tokens.start).chain([self.tokens.len() as u32]);
        let mut staying: Vec<Span> = starts.zip(ends).map(|(start, end)| Span { start, end }).collect();
        let mut texts: Vec<&[u8]> = self.pragmas.iter().map(|(_, pragma)| *pragma).collect();
        let mut is_used = vec![false; pieces.len()];
        while let Some(tokens) = staying.pop() {
            let mentions = (tokens.start..tokens.end).filter(|&token| !self.is_member(token));
            texts.extend(mentions.map(|token| self.spelling(token)).filter(|word| word.len() > 1 || is_name(word)));
            // An alias or assembly names a function inside a string, which may be several literals.
            let joined = self.joined_strings(tokens);
            let is_in_name = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | b'\\' | 0x80..);
            for text in texts.drain(..).chain([&joined[..]]) {
                let names = text.split(|byte| !is_in_name(byte)).flat_map(|word| [word, after_escapes(word)]);
                for index in names.filter_map(|name| by_name.remove(name)).flatten() {
                    if !std::mem::replace(&mut is_used[index], true) {
                        staying.push(pieces[index].tokens);
                    }
                }
            }
        }
        let unused = pieces.iter().zip(is_used).filter(|(_, is_used)| !is_used);
        self.remove(&unused.map(|(piece, _)| piece.tokens).collect::<Vec<_>>());
    }

    fn pieces(&self, directory: &Path, dialect: Digest) -> Vec<Piece> {
        if !self.tokens.iter().map(|token| &self.files[token.file as usize]).any(|file| file.included && !file.system) {
            return vec![];
        }
        let declarations = self.declarations();
        let mut signer = Signer::new(self, &declarations);
        let mut paths: FxHashMap<&Path, Digest> = FxHashMap::default();

        let place = |token: u32| (&self.file_of(token).name, self.tokens[token as usize].line);
        let share_a_line = |a: &Declaration, b: &Declaration| place(a.tokens.end - 1) == place(b.tokens.start);
        let mut pieces = Vec::new();
        for group in declarations.chunk_by(share_a_line) {
            let hashes: Vec<Option<u64>> = group.iter().map(|each| signer.declare(each)).collect();
            let tokens = group[0].tokens.union(group[group.len() - 1].tokens);
            let functions = group.iter().filter(|each| self.spelling(each.tokens.start) != b";");
            let names: Option<Vec<u32>> = functions.map(|each| self.name_if_spare(each)).collect();
            // A pragma would be left behind at file scope.
            let pragmas_before = |token: u32| self.pragmas.partition_point(|(next, _)| *next <= token as usize);
            let has_pragma = pragmas_before(tokens.start) != pragmas_before(tokens.end - 1);
            let Some(names) = names.filter(|names| !names.is_empty() && !has_pragma && !hashes.contains(&None)) else {
                continue;
            };
            let file = &self.file_of(tokens.start).physical;
            let path = paths
                .entry(file)
                .or_insert_with(|| Digest::of(&directory.join(file).canonicalize().unwrap_or(file.clone())));
            let signature = Digest::of(&(dialect, path, place(tokens.start).1, hashes)).short();
            pieces.push(Piece { tokens, names, signature });
        }
        pieces
    }

    fn name_if_spare(&self, Declaration { tokens, function }: &Declaration) -> Option<u32> {
        let (name, file) = ((*function)?, self.file_of(tokens.start));
        let before_name = || self.spellings(Span { end: name, ..*tokens });
        let keeps = |word| str::from_utf8(word).is_ok_and(|word| KEPT_BY.contains(&word.trim_matches('_')));
        let is_static = before_name().any(|word| word == b"static");
        (is_static && !file.system && !before_name().any(keeps)).then_some(name)
    }

    fn is_member(&self, token: u32) -> bool {
        matches!(self.spelling(token.wrapping_sub(1)), b"." | b"->")
    }
}

/// `f` for `\n\tf`.
fn after_escapes(word: &[u8]) -> &[u8] {
    word.iter().rposition(|&byte| byte == b'\\').and_then(|last| word.get(last + 2..)).unwrap_or(b"")
}

impl<'t> Signer<'t> {
    fn new(text: &'t Preprocessed, declarations: &[Declaration]) -> Self {
        let mut defined_by_unit = FxHashSet::default();
        for each in declarations.iter().filter(|each| !text.file_of(each.tokens.start).included) {
            let names = each.function.map_or_else(|| text.declarators(each.tokens), |name| vec![name]);
            defined_by_unit.extend(names.into_iter().map(|token| text.spelling(token)));
        }
        Signer { text, meanings: FxHashMap::default(), defined_by_unit }
    }

    /// Notes what the declaration's names mean from here on, and returns its hash.
    fn declare(&mut self, declaration @ Declaration { tokens, function }: &Declaration) -> Option<u64> {
        let text = self.text;
        let mut hash = self.hash(declaration).filter(|_| text.file_of(tokens.start).included);
        if let Some(name) = *function {
            self.meanings.insert((text.spelling(name), false), Meaning { hash, is_type_or_constant: false });
            return hash;
        }
        // It is a function whose name could not be made out, so any new name before its body may be that.
        if text.spelling(tokens.end - 1) == b"}" {
            let head = (tokens.start..tokens.end).take_while(|&token| text.spelling(token) != b"{");
            let may_be_name = |&token: &u32| {
                let word = text.spelling(token);
                is_name(word) && !is_keyword(word) && matches!(text.spelling(token + 1), b"(" | b")")
            };
            for name in head.filter(may_be_name).map(|token| text.spelling(token)) {
                let known = self.meanings.get(&(name, false));
                if known.is_none_or(|meaning| !meaning.is_type_or_constant) {
                    self.meanings.insert((name, false), Meaning { hash, is_type_or_constant: false });
                }
            }
        }
        for name in text.tags_and_constants(*tokens) {
            let is_tag = text.spelling(name + 1) == b"{";
            self.meanings.insert((text.spelling(name), is_tag), Meaning { hash, is_type_or_constant: true });
        }
        let has = |wanted: &[u8]| text.spellings(*tokens).any(|word| word == wanted);
        let (is_typedef, has_value) = (has(b"typedef"), has(b"="));
        // Each unit has its own, and may do with it as it likes.
        if has(b"static") && !(has(b"const") && has_value) {
            hash = None;
        }
        for name in text.declarators(*tokens).into_iter().map(|token| text.spelling(token)) {
            let hash = hash.filter(|_| !self.defined_by_unit.contains(name));
            let meaning = Meaning { hash, is_type_or_constant: is_typedef };
            let known = self.meanings.entry((name, false)).or_insert(meaning);
            if has_value {
                *known = meaning;
            }
        }
        hash
    }

    fn hash(&self, Declaration { tokens, function }: &Declaration) -> Option<u64> {
        let (text, mut hasher) = (self.text, FxHasher::default());
        let before = &text.pragmas[..text.pragmas.partition_point(|(next, _)| *next <= tokens.start as usize)];
        let layout = before.iter().rev().map(|(_, pragma)| *pragma).find(|pragma| pragma.starts_with(b"pack"));
        layout.filter(|pragma| pragma.iter().any(u8::is_ascii_digit)).hash(&mut hasher);
        let reads_values = |word: &[u8]| matches!(word, b"=" | b"sizeof" | b"typeof" | b"__typeof" | b"__typeof__");
        let is_code = text.spelling(tokens.end - 1) == b"}" || text.spellings(*tokens).any(reads_values);
        for token in tokens.start..tokens.end {
            let (word, is_tag) = (text.spelling(token), text.is_tag(token));
            let is_named = is_name(word) && !text.is_member(token) && *function != Some(token);
            // Whether a struct is complete yet depends on the order of the headers, and matters only to code.
            let is_behind_pointer = is_tag && text.spelling(token + 1) == b"*";
            let matters = |meaning: &&Meaning| is_code || meaning.is_type_or_constant && !is_behind_pointer;
            match is_named.then(|| self.meanings.get(&(word, is_tag))).flatten().filter(matters) {
                Some(meaning) => (word, meaning.hash?).hash(&mut hasher),
                None if is_named => without_counter(word).hash(&mut hasher),
                None => word.hash(&mut hasher),
            }
        }
        Some(hasher.finish())
    }
}

/// Macros make names with `__COUNTER__`, which differs from unit to unit.
fn without_counter(name: &[u8]) -> &[u8] {
    let is_the_compilers = ["__builtin", "__int", "__uint", "__atomic", "__sync", "__float"]
        .iter()
        .any(|start| name.starts_with(start.as_bytes()));
    let digits = name.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    if name.starts_with(b"__") && !is_the_compilers { &name[..name.len() - digits] } else { name }
}
