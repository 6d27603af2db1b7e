//! End-to-end tests. They drive the binary that `cargo test --workspace` builds beside them.

mod builds;
mod cache;
mod cases;
mod coverage;
mod errors;
mod firmware;
mod formats;
mod gates;
mod interrupts;
mod labels;
mod layers;
mod mcdc;
mod projects;
mod proofs;
mod reach;
mod reliance;
mod scenarios;
mod support;
