//! The real binary, used as a user would use it.

mod builtin;
mod clusters;
mod docs;
mod failures;
mod harness;
mod limits;
mod numbers;
mod policies;
mod programs;
mod results;
mod rows;
mod terminal;
mod upgrade;
mod web;
