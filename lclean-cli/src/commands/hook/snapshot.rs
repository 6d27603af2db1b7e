//! Points compile commands at another tree: a copy of what is staged, or a work tree without a database of its own.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result};
use lclean_clang::command::{Flag, path_option};
use lclean_clang::compilation::Compilation;

use crate::files::mirror;
use crate::git::Repository;
use crate::state::{FOLDER, remove_folder};

pub struct Move {
    pub from: PathBuf,
    pub to: PathBuf,
}

impl Move {
    /// Copies what is staged. Untracked files are linked in, as any of them may be generated and included.
    pub fn to_staged(repository: &Repository, copy: PathBuf) -> Result<Move> {
        remove_folder(&copy)?;
        let (tracked, from): (BTreeSet<PathBuf>, _) =
            (repository.tracked()?.into_iter().collect(), repository.top.clone());
        let link = |source: &Path, target: &Path| match tracked.contains(source) {
            true => Ok(()),
            false => std::fs::hard_link(source, target).or_else(|_| std::os::unix::fs::symlink(source, target)),
        };
        mirror(&from, &copy, link)?;
        repository.export_index(&copy).context("cannot copy the staged files")?;
        Ok(Move { from, to: copy })
    }

    /// What `lclean init` has generated stays where it is.
    pub fn path(&self, path: &Path) -> PathBuf {
        let inside = path.strip_prefix(&self.from).ok().filter(|inside| inside.iter().all(|part| part != FOLDER));
        inside.map_or(path.into(), |inside| self.to.join(inside))
    }

    pub fn compilation(&self, compilation: &mut Compilation) {
        let directory = compilation.directory.clone();
        let real = |path: &Path| {
            let path = directory.join(path);
            path.canonicalize().unwrap_or(path.components().filter(|part| *part != Component::CurDir).collect())
        };
        // What was generated in the old tree is still found there.
        let mut fallbacks = Vec::from_iter(compilation.file.parent().map(PathBuf::from));
        (compilation.source, compilation.file) = (self.path(&real(&compilation.source)), self.path(&compilation.file));
        for words in compilation.flags.iter_mut().map(|flag| &mut flag.words) {
            let Some(option) = path_option(&words[0]) else { continue };
            let old = real(Path::new(words.get(1).map_or(&words[0][option.len()..], String::as_str)));
            // `-include` also searches the include path.
            if self.path(&old).exists() {
                *words = vec![option.into(), self.path(&old).to_string_lossy().into()];
                fallbacks.extend(Some(old).filter(|old| old.is_dir() && self.path(old) != *old));
            }
        }
        let search =
            |folder: PathBuf| Flag { words: vec!["-I".into(), folder.to_string_lossy().into()], preprocessing: true };
        compilation.flags.extend(fallbacks.into_iter().map(search));
    }
}
