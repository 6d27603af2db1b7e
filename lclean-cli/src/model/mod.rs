//! The result of a run, which is also its JSON form. Its fields are a promise to users: add to them, but never change
//! or remove one.

mod report;

pub use report::*;
