//! Kills, damage and bad input.

mod faults;
mod folders;
mod fuzzing;
mod interruptions;
mod security;
mod store;
