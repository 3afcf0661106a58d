//! The machine and the batch job that a worker runs in: what they offer, and what the kernel knows of a trial.

pub mod allocation;
mod cards;
pub mod cgroup;
pub mod devices;
pub mod janitor;
pub mod machine;
pub mod memory;
pub mod processes;
pub mod unfrozen_clock;
