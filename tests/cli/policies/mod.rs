//! Which trials run, and which stored results are reused.

mod after;
mod edits;
mod previews;
mod rerunning;
mod seeds;
mod stopping;
mod tuning;
