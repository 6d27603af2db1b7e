//! Code that `#line` puts into a file which is not there is reported where it physically is.

use std::path::Path;
use std::sync::LazyLock;

use regex::bytes::Regex;
use rustc_hash::FxHashMap;

use super::Preprocessed;

static DIRECTIVE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r#"(?-u)^\s*#\s*(?:line\s+)?(\d+)\s*(?:"(.*)")?"#).expect("the pattern is valid"));

/// The lines after one `#line`.
struct Stretch {
    name: Vec<u8>,
    claimed: u32,
    physical: u32,
    length: u32,
}

impl Preprocessed<'_> {
    pub fn undo_renames_to_missing_files(&mut self, directory: &Path) {
        let is_missing = |file: &super::preprocessed::File| {
            !file.system && file.name != file.physical && !directory.join(&file.name).is_file()
        };
        let missing: Vec<bool> = self.files.iter().map(is_missing).collect();
        // By physical file: its stretches, and the one that the last token was in.
        let mut known = FxHashMap::default();
        for token in self.tokens.iter_mut().filter(|token| missing[token.file as usize]) {
            let file = &self.files[token.file as usize];
            let (all, last) =
                known.entry(&file.physical).or_insert_with(|| (stretches(&directory.join(&file.physical)), 0));
            let holds = |&index: &usize| {
                let Stretch { name, claimed, length, .. } = &all[index];
                *name == file.name.as_os_str().as_encoded_bytes() && token.line.wrapping_sub(*claimed) < *length
            };
            if let Some(index) = (*last..all.len()).chain(0..*last).find(holds) {
                (token.line, *last) = (token.line - all[index].claimed + all[index].physical, index);
            }
        }
        for (file, _) in self.files.iter_mut().zip(missing).filter(|(_, is_missing)| *is_missing) {
            file.name = file.physical.clone();
        }
    }
}

fn stretches(path: &Path) -> Vec<Stretch> {
    let text = if path.is_file() { std::fs::read(path).unwrap_or_default() } else { vec![] };
    let mut stretches: Vec<Stretch> = Vec::new();
    for (number, line) in (1..).zip(text.split(|&byte| byte == b'\n')) {
        match (DIRECTIVE.captures(line), stretches.last_mut()) {
            (Some(found), last) => {
                let name = found.get(2).map(|name| name.as_bytes().to_vec()).or(last.map(|last| last.name.clone()));
                let claimed = String::from_utf8_lossy(&found[1]).parse().unwrap_or(0);
                stretches.push(Stretch { name: name.unwrap_or_default(), claimed, physical: number + 1, length: 0 });
            }
            (None, Some(last)) => last.length += 1,
            (None, None) => {}
        }
    }
    stretches
}
