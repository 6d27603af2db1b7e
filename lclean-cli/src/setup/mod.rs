//! Gets a compilation database: `lclean init` and `lclean record`.

mod init;
mod record;
mod subject;

pub use init::init;
pub use record::record;
