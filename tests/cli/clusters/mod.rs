//! Workers on other machines.

mod batch;
pub mod cluster;
mod hosts;
mod sites;
mod slurm;
