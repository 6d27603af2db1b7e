//! The result of a run, which is also its JSON form. Its fields are a promise to users: add to them, but never change
//! or remove one.

mod coverage;
mod decision;
mod finding;
mod label;
mod merge;
mod merge_decisions;
mod provenance;
mod reach;
mod report;
mod work;

pub use coverage::*;
pub use decision::*;
pub use finding::*;
pub use label::*;
pub use merge::merge_coverage;
pub use provenance::*;
pub use reach::*;
pub use report::*;
pub use work::*;
