//! Bit-blasting: terms as Boolean gates. A proof that is put to the solver as gates trusts this code.

mod blast;
mod circuit;

pub use blast::Blaster;
pub use circuit::{Circuit, HIGH, Kind, LOW, Lit};
