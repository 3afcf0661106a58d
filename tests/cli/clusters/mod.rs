//! Workers on other machines.

mod batch;
pub mod cluster;
mod far_host;
mod hosts;
mod sites;
mod slurm;
mod sshd;
