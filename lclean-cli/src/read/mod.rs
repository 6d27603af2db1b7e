//! From compile commands to C trees.

pub mod inputs;
pub mod units;
pub mod world;
