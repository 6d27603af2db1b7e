//! Finds inputs that cover labels, and writes them as unit tests. It knows nothing of libclang, files or terminals.
//!
//! [`Program`] → `machine`, which interprets a function on an `input` → `search` → `case`, one test as C → `file`.
//! No verdict or figure has to trust this crate: a test counts only once the real, compiled code has run it.

mod case;
pub mod file;
mod input;
mod library;
mod machine;
mod program;
mod search;
mod target;

pub use case::Case;
pub use machine::Fault;
pub use program::{Program, Rules, Stance};
pub use search::{Campaign, Obstacle, SearchOptions};
