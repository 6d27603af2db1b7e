//! The front end of lclean: compilation databases, compilers, libclang and source positions.
//!
//! The project's own compiler preprocesses each file, and libclang parses that text. So what is proved is what is
//! compiled. This crate knows nothing of criteria or solvers.

pub mod command;
pub mod compilation;
pub mod database;
mod expansion;
#[allow(unsafe_code)]
mod ffi;
mod import;
pub mod parser;
mod pragma_macros;
mod request;
mod target;
mod text;

use std::path::Path;

/// A path as reports show it: relative to the project root.
pub fn project_path(root: &Path, path: &Path) -> String {
    pathdiff::diff_paths(path, root).unwrap_or(path.into()).to_string_lossy().into_owned()
}
