//! Measures which labels a test suite covers, and holds the verdicts against that.

mod audit;
mod builds;
mod console;
mod dropped;
mod dumps;
mod hits;
mod launcher;
mod measure;
mod rewrite;
mod runtime;
pub mod suite;
pub mod testing;
mod vectors;

pub use audit::Audit;
pub use launcher::launch;
pub use measure::{Inventory, Measured, measure};
pub use rewrite::instrumented_text;
pub use vectors::SplitPair;
