//! Files and trees of the user's project.

use std::path::Path;

use anyhow::{Context, Result};

/// It stands near the end of each file that `lclean reach` writes. The number is the version of the checksum.
pub const SEAL: &str = "`lclean reach` replaces this file unless it was edited. Checksum 1:";

pub fn is_written_by_reach(path: &Path) -> bool {
    std::fs::read(path).is_ok_and(|bytes| memchr::memmem::rfind(&bytes, SEAL.as_bytes()).is_some())
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|known| own == *known))
}

/// Whether an entry of a walk is the user's, rather than the state of git or of lclean.
pub fn is_users(entry: &walkdir::DirEntry) -> bool {
    ![".git", crate::state::FOLDER].iter().any(|name| entry.file_name() == *name)
}

/// With its time, so that make sees the same state.
pub fn copy_file(source: &Path, target: &Path) -> std::io::Result<()> {
    std::fs::copy(source, target)?;
    std::fs::File::open(target)?.set_modified(source.metadata()?.modified()?)
}

/// Copies the folders and links of a tree, and hands each file to `place` with where it would go.
pub fn mirror(from: &Path, to: &Path, place: impl Fn(&Path, &Path) -> std::io::Result<()>) -> Result<()> {
    for entry in
        walkdir::WalkDir::new(from).into_iter().filter_entry(|entry| entry.depth() == 0 || is_users(entry)).flatten()
    {
        let (source, target) = (entry.path(), to.join(entry.path().strip_prefix(from)?));
        let copy = || match entry.file_type() {
            kind if kind.is_dir() => std::fs::create_dir_all(&target),
            kind if kind.is_symlink() => {
                // A link that leaves the tree, or names it absolutely, must still lead to the right place.
                let real = source.canonicalize().or_else(|_| source.read_link())?;
                std::os::unix::fs::symlink(
                    real.strip_prefix(from).map_or(real.clone(), |inside| to.join(inside)),
                    &target,
                )
            }
            kind if kind.is_file() => place(source, &target),
            _ => Ok(()),
        };
        copy().with_context(|| {
            format!(
                "cannot copy {} to {}; check the permissions and the free space",
                source.display(),
                target.display()
            )
        })?;
    }
    Ok(())
}
