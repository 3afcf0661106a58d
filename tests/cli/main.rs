//! The real binary, used as a user would use it.

mod accounting;
mod commands;
mod docs;
mod edits;
mod faults;
mod harness;
mod interruptions;
mod limits;
mod logging;
mod merging;
mod own_programs;
mod proxy;
mod released;
mod reports;
mod running;
mod searches;
mod security;
mod seeds;
mod shim;
mod slurm;
mod store;
mod third_party;
