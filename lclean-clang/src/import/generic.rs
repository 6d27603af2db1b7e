//! libclang does not say which association a `_Generic` selects. So a copy of the text is parsed in which each also
//! holds a twin whose associations are their own numbers.

use anyhow::Result;
use clang_sys::CXCursor_GenericSelectionExpr;
use lclean_core::tree::Span;
use rustc_hash::FxHashMap;

use crate::ffi::{Clang, Cursor};
use crate::target::Target;
use crate::text::Preprocessed;

#[derive(Clone)]
pub(super) struct Selection {
    pub index: usize,
    /// An expression whose value is the index.
    pub twin: String,
}

/// By the token `_Generic`.
pub(super) fn selections(
    clang: &Clang,
    text: &Preprocessed,
    safe_text: &[u8],
    target: &Target,
) -> Result<FxHashMap<u32, Selection>> {
    let keywords = (0..text.tokens.len() as u32)
        .filter(|&token| text.spelling(token) == b"_Generic" && !text.file_of(token).system);
    let mut inserts: Vec<(u32, Vec<u8>, Option<u32>)> = Vec::new();
    for keyword in keywords {
        let parts = split(text, Span { start: keyword + 2, end: text.tokens.len() as u32 }, b",");
        let Some((&control, associations)) = parts.split_first().filter(|(control, _)| !control.range().is_empty())
        else {
            continue;
        };
        let mut twin = [b"(_Generic(", &text.joined(control)[..]].concat();
        for (number, &association) in associations.iter().enumerate() {
            twin.extend(
                [b",", &text.joined(split(text, association, b":")[0])[..], format!(":{number}").as_bytes()].concat(),
            );
        }
        inserts.push((text.tokens[control.start as usize].bytes.start, [&twin[..], b"),"].concat(), Some(keyword)));
        inserts.push((text.tokens[control.end as usize - 1].bytes.end, b")".into(), None));
    }
    if inserts.is_empty() {
        return Ok(FxHashMap::default());
    }
    inserts.sort();
    let (mut probed, mut done, mut twins) = (Vec::new(), 0, FxHashMap::default());
    for (at, insert, keyword) in inserts {
        probed.extend(&safe_text[done..at as usize]);
        twins.extend(keyword.map(|keyword| (probed.len() as u32 + 1, (keyword, insert[1..insert.len() - 1].to_vec()))));
        probed.extend(insert);
        done = at as usize;
    }
    probed.extend(&safe_text[done..]);
    let parsed = clang.parse(&probed, &target.arguments)?;
    let selections =
        parsed.root().descendants().into_iter().filter(|cursor| cursor.kind() == CXCursor_GenericSelectionExpr);
    let selection = |cursor: Cursor| {
        let (keyword, twin) = twins.get(&cursor.bytes().start)?;
        Some((*keyword, Selection { index: cursor.integer()? as usize, twin: String::from_utf8_lossy(twin).into() }))
    };
    Ok(selections.filter_map(selection).collect())
}

/// Splits at each separator outside brackets, up to the first bracket that closes without having opened.
fn split(text: &Preprocessed, tokens: Span, separator: &[u8]) -> Vec<Span> {
    let (mut parts, mut start, mut depth, mut end) = (Vec::new(), tokens.start, 0, tokens.end);
    for token in tokens.start..tokens.end {
        match text.spelling(token) {
            b"(" | b"[" | b"{" => depth += 1,
            b")" | b"]" | b"}" if depth == 0 => {
                end = token;
                break;
            }
            b")" | b"]" | b"}" => depth -= 1,
            word if word == separator && depth == 0 => {
                parts.push(Span { start: std::mem::replace(&mut start, token + 1), end: token })
            }
            _ => {}
        }
    }
    parts.push(Span { start, end });
    parts
}
