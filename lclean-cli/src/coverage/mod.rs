//! Measures which labels a test suite covers, and holds the verdicts against that.

mod audit;
mod cover;
mod launcher;
mod store;

pub use cover::cover;
pub use launcher::launch;
