//! C as text: the preprocessor's output, and its way back to what the user wrote.

mod lexer;
mod macros;
mod origins;
mod preprocessed;
mod renamed;
mod sources;

pub use lexer::{in_utf8, is_name};
pub use origins::Origins;
pub use preprocessed::{Preprocessed, file_names};
