//! What is made of the rows.

mod best;
mod merging;
mod reports;
