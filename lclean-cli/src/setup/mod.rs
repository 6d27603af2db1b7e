//! Gets a compilation database: `lclean init` and `lclean record`.

mod init;
mod record;

pub use init::init;
pub use record::record;

/// The compiler options whose value is a path to search or to include.
pub const PATH_OPTIONS: [&str; 6] = ["-I", "-isystem", "-iquote", "-idirafter", "-include", "-imacros"];
