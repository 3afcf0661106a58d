//! Decides which trials of a plan are due, from the results so far.

mod gates;
mod halving;
pub(crate) mod rerun;
mod reuse;
pub(crate) mod samplers;
mod search;
mod seeds;
pub(crate) mod source;
