//! The C tree, the criteria and the prover of lclean. It knows nothing of libclang, files or terminals.
//!
//! [`tree`] → [`facts`] about the whole program → [`labels`] → `ir` → `encode` → [`prove`] → [`verdict`].

pub mod child;
mod digest;
mod encode;
pub mod facts;
pub mod instrument;
mod ir;
pub mod labels;
pub mod prove;
mod scout;
pub mod solver;
mod term;
pub mod threads;
pub mod tree;
pub mod verdict;

pub use digest::Digest;
