//! Kills, damage and bad input.

mod faults;
mod fuzzing;
mod interruptions;
mod security;
mod store;
