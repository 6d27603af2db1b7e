//! Measures which labels a test suite covers, and holds the verdicts against that.

mod audit;
mod builds;
mod hits;
mod launcher;
mod measure;
mod rewrite;
pub mod suite;
pub mod testing;

pub use launcher::launch;
pub use measure::{Inventory, Measured, measure};
