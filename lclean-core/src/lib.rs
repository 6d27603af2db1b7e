//! The C tree, the criteria and the prover of lclean. It knows nothing of libclang, files or terminals.
//!
//! [`tree`] → [`labels`] → `ir` → [`analysis`] of the whole program → `encode` → [`prove`] → [`verdict`].
//! `search` can only refute or suggest, so no verdict has to trust it.

pub mod analysis;
pub mod child;
mod digest;
mod encode;
pub mod findings;
mod gates;
pub mod instrument;
mod ir;
pub mod labels;
pub mod prove;
pub mod search;
pub mod solver;
pub mod splice;
pub mod term;
pub mod threads;
pub mod tree;
pub mod verdict;

pub use digest::Digest;
