//! `lclean.toml`: its types, defaults, discovery and schema.

mod choices;
mod globs;
mod load;
mod settings;

pub use choices::{Assumption, Criterion, FindingKind, Gate, Scope, World};
pub use globs::Globs;
pub use load::{Config, FILE_NAME, find};
pub use settings::{Exclusions, Flags, FunctionModel, Limits, Mutants, Override, Settings, Waiver};

/// The JSON schema of `lclean.toml`.
pub fn schema() -> serde_json::Value {
    schemars::schema_for!(Settings).to_value()
}
