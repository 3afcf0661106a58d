//! Decides which trials of a plan are due, from the results so far.

mod gates;
pub(crate) mod rerun;
mod reuse;
pub(crate) mod samplers;
mod scoring;
mod search;
mod seeds;
pub(crate) mod source;
