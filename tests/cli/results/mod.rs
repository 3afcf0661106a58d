//! What is made of the rows.

mod archives;
mod best;
mod diffs;
mod merging;
mod origins;
mod print;
mod reports;
mod reusing;
mod several_sweeps;
mod study;
