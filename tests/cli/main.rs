//! The real binary, used as a user would use it.

mod commands;
mod harness;
mod own_programs;
mod running;
mod third_party;
