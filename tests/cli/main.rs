//! The real binary, used as a user would use it.

mod harness;
mod running;
mod third_party;
