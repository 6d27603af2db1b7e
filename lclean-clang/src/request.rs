//! What the parser is asked to read.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::compilation::{Compilation, Expansion};

#[derive(Hash, Serialize, Deserialize)]
pub struct Request {
    /// Tells the unit's static symbols from those of the units that it is analysed with.
    pub name: String,
    pub root: PathBuf,
    pub compilation: Compilation,
    pub expansion: Expansion,
    /// System headers that other units include as the user's own, so that their code must be read here too.
    pub adopted: Vec<PathBuf>,
    /// The signatures of the spare functions to read although the unit does not use them. `None` stands for all.
    pub spares: Option<Vec<u64>>,
    /// Whether the unit is to come with its C types and names.
    pub with_declarations: bool,
}
