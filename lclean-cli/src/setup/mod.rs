//! Gets a compilation database: `lclean init` and `lclean record`.

mod init;
mod record;

use std::path::Path;

use anyhow::{Context, Result};

pub use init::init;
pub use record::record;

/// The compiler options whose value is a path to search or to include.
pub const PATH_OPTIONS: [&str; 6] = ["-I", "-isystem", "-iquote", "-idirafter", "-include", "-imacros"];

/// Copies the folders, links and wanted files of a tree, with their times, so that make sees the same state.
pub fn mirror(from: &Path, to: &Path, wanted: impl Fn(&Path) -> bool) -> Result<()> {
    let is_own = |entry: &walkdir::DirEntry| {
        entry.depth() == 0 || ![".git", crate::state::FOLDER].iter().any(|name| entry.file_name() == *name)
    };
    for entry in walkdir::WalkDir::new(from).into_iter().filter_entry(is_own).flatten() {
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
            kind if kind.is_file() && wanted(source) => {
                std::fs::copy(source, &target)?;
                std::fs::File::open(&target)?.set_modified(entry.metadata()?.modified()?)
            }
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
