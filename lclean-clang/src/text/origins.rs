//! Aligns the compiler's output with the user's files, token by token.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use lclean_core::tree::{Author, MacroUse, Position, Source, Span, Token};
use rustc_hash::FxHashMap;

use super::Preprocessed;
use super::macros::{Expander, Traced};
use super::sources::UserFile;
use crate::project_path;

/// How far ahead on a line to look for a token after the texts have diverged.
const LOOK_AHEAD: usize = 40;

pub struct Origins<'a> {
    preprocessed: &'a Preprocessed<'a>,
    /// By name in a line marker: the path for reports, the canonical path, and the tokens.
    files: FxHashMap<&'a Path, (String, PathBuf, OnceCell<UserFile>)>,
    origins: Vec<Origin>,
    uses: Vec<MacroUse>,
}

/// Ranges are of the tokens of the user's file.
#[derive(Clone, Copy, Default)]
struct Origin {
    /// The token or the whole macro use that it came from. It is empty if no match was found.
    unit: Span,
    written: Span,
    macro_use: Option<u32>,
    author: Author,
}

impl<'a> Origins<'a> {
    pub fn trace(preprocessed: &'a Preprocessed<'a>, directory: &Path, root: &Path) -> Self {
        let mut files = FxHashMap::default();
        for name in preprocessed.files.iter().filter(|file| !file.system).flat_map(|file| [&file.name, &file.physical])
        {
            files.entry(name.as_path()).or_insert_with(|| {
                let path = directory.join(name).canonicalize().unwrap_or(directory.join(name));
                (project_path(root, &path), path, OnceCell::new())
            });
        }
        let mut traced = Origins { preprocessed, files, origins: vec![], uses: vec![] };
        (traced.origins, traced.uses) = traced.align();
        traced
    }

    /// The path, for reports, of the file that physically holds a token.
    pub fn physical_file(&self, token: u32) -> String {
        self.path(&self.preprocessed.file_of(token).physical)
    }

    fn path(&self, name: &Path) -> String {
        self.files.get(name).map_or_else(|| name.display().to_string(), |(path, ..)| path.clone())
    }

    fn user_file(&self, token: usize) -> Option<&UserFile> {
        let file = self.preprocessed.file_of(token as u32);
        let (_, path, tokens) = self.files.get(file.name.as_path()).filter(|_| !file.system)?;
        let read = || path.is_file().then(|| std::fs::read(path).ok()).flatten();
        Some(tokens.get_or_init(|| UserFile::new(read().unwrap_or_default())))
    }

    fn align(&self) -> (Vec<Origin>, Vec<MacroUse>) {
        let output = &self.preprocessed.tokens;
        let (mut origins, mut expander, mut made) =
            (Vec::with_capacity(output.len()), Expander::new(self.preprocessed), Vec::new());
        // By inclusion: the next token of the user's file, and the line last seen.
        let mut cursors = vec![(0, 0); self.preprocessed.files.len()];
        let mut current = (u32::MAX, None);
        while let Some(token) = output.get(origins.len()) {
            let at = origins.len();
            if current.0 != token.file {
                current = (token.file, self.user_file(at));
            }
            let Some(file) = current.1 else {
                origins.push(Origin::default());
                continue;
            };
            let (next, line) = &mut cursors[token.file as usize];
            if token.line < *line || file.tokens.get(*next).is_some_and(|user| user.line < token.line) {
                *next = file.tokens.partition_point(|user| user.line < token.line);
            }
            *line = token.line;

            let start = *next;
            made.clear();
            expander.expand_one(file, next, at, &mut made);
            let unit = Span { start: start as u32, end: *next as u32 };
            let agrees = |(index, made): (usize, &Traced)| {
                output.get(at + index).is_some_and(|each| each.file == token.file)
                    && (made.text.is_empty() || *made.text == *self.preprocessed.spelling((at + index) as u32))
            };
            if *next > start && made.iter().enumerate().all(agrees) {
                origins.extend(made.iter().map(|made| Origin {
                    unit,
                    written: made.written,
                    macro_use: made.macro_use,
                    author: made.author,
                }));
                continue;
            }
            let mut on_line = (start + 1..file.tokens.len())
                .take(LOOK_AHEAD)
                .take_while(|&ahead| file.tokens[ahead].line == token.line);
            *next = on_line
                .find(|&ahead| file.spelling(ahead) == self.preprocessed.spelling(at as u32))
                .unwrap_or_else(|| {
                    origins.push(Origin { unit: Span { end: unit.start, ..unit }, ..Origin::default() });
                    start
                });
        }
        let uses = expander.uses.iter().map(|used| MacroUse {
            name: String::from_utf8_lossy(used.name).into(),
            author: used.author,
            parent: used.parent,
            written: used.written,
            position: Position::default(),
        });
        (origins, uses.collect())
    }

    /// The source of the function that has these tokens. The importer adds the spans of its nodes.
    pub fn source(&self, tokens: Span) -> Source {
        let output = &self.preprocessed.tokens;
        let bytes = output[tokens.start as usize].bytes.union(output[tokens.end as usize - 1].bytes);
        let expanded = self.preprocessed.text[bytes.range()].to_vec();
        let mut builder = SourceBuilder {
            source: Source {
                files: vec![self.physical_file(tokens.start)],
                offset: bytes.start,
                expanded,
                ..Source::default()
            },
            unit: Span::default(),
            pieces: vec![],
            uses: FxHashMap::default(),
        };
        let mut current = (u32::MAX, 0, None);
        for index in tokens.range() {
            let (token, origin) = (output[index], self.origins[index]);
            let new_file = current.0 != token.file;
            if new_file {
                current = (
                    token.file,
                    builder.file_index(self.path(&self.preprocessed.file_of(index as u32).name)),
                    self.user_file(index),
                );
            }
            let (_, file, user) = current;
            let (written, position) = match user.filter(|_| !origin.unit.range().is_empty()) {
                Some(user) => {
                    if new_file || builder.unit != origin.unit {
                        builder.write_unit(user, file, origin.unit);
                    }
                    builder.locate(origin.written)
                }
                None => {
                    let near = user
                        .and_then(|user| user.tokens.get(origin.unit.start as usize))
                        .filter(|near| near.line == token.line);
                    let spaced = index > 0 && output[index - 1].bytes.end != token.bytes.start;
                    let position =
                        Position { file, line: token.line.max(1), column: near.map_or(1, |near| near.column) };
                    (builder.write(self.preprocessed.spelling(index as u32), spaced), position)
                }
            };
            let expanded = Span { start: token.bytes.start - bytes.start, end: token.bytes.end - bytes.start };
            let macro_use = origin.macro_use.map(|used| builder.macro_use(&self.uses, used));
            builder.source.tokens.push(Token { expanded, written, position, macro_use, author: origin.author });
        }
        builder.source
    }
}

struct SourceBuilder {
    source: Source,
    /// The user's tokens that were written last, and where each of them is.
    unit: Span,
    pieces: Vec<(Span, Position)>,
    uses: FxHashMap<u32, u32>,
}

impl SourceBuilder {
    fn file_index(&mut self, path: String) -> u16 {
        let files = &mut self.source.files;
        files.iter().position(|known| *known == path).unwrap_or_else(|| {
            files.push(path);
            files.len() - 1
        }) as u16
    }

    fn write(&mut self, spelling: &[u8], spaced: bool) -> Span {
        let written = &mut self.source.written;
        written.extend(spaced.then_some(' '));
        let start = written.len() as u32;
        written
            .extend(String::from_utf8_lossy(spelling).chars().map(|each| if each.is_control() { ' ' } else { each }));
        Span { start, end: written.len() as u32 }
    }

    fn write_unit(&mut self, user: &UserFile, file: u16, unit: Span) {
        self.unit = unit;
        self.pieces.clear();
        for index in unit.range() {
            let token = user.tokens[index];
            let span = self.write(user.spelling(index), token.after_space);
            self.pieces.push((span, Position { file, line: token.line, column: token.column }));
        }
    }

    fn locate(&self, tokens: Span) -> (Span, Position) {
        let [first, last] = [tokens.start, tokens.end - 1].map(|token| self.pieces[(token - self.unit.start) as usize]);
        (first.0.union(last.0), first.1)
    }

    fn macro_use(&mut self, all: &[MacroUse], index: u32) -> u32 {
        if let Some(&known) = self.uses.get(&index) {
            return known;
        }
        let used = &all[index as usize];
        let (parent, (written, position)) =
            (used.parent.map(|parent| self.macro_use(all, parent)), self.locate(used.written));
        self.source.macro_uses.push(MacroUse {
            name: used.name.clone(),
            author: used.author,
            parent,
            written,
            position,
        });
        *self.uses.entry(index).or_insert(self.source.macro_uses.len() as u32 - 1)
    }
}
