//! Bit-blasting: terms as Boolean gates, and the checker of proofs about those. Verdicts trust this code.

mod blast;
mod certificate;
mod circuit;

pub use blast::Blaster;
pub use certificate::Certificate;
pub use circuit::{Circuit, HIGH, Kind, LOW, Lit};
