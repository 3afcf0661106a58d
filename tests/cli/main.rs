//! The real binary, used as a user would use it.

mod commands;
mod docs;
mod faults;
mod harness;
mod limits;
mod merging;
mod own_programs;
mod proxy;
mod released;
mod reports;
mod running;
mod searches;
mod security;
mod slurm;
mod third_party;
