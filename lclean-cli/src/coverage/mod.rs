//! Measures which labels a test suite covers, and holds the verdicts against that.

pub mod audit;
mod launcher;
pub mod store;

pub use launcher::launch;
