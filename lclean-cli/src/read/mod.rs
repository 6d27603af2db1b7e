//! From compile commands to C trees.

mod disk;
pub mod inputs;
mod reader;
mod survey;
pub mod units;
pub mod world;

pub use disk::SourceFile;
pub use reader::FunctionKey;
