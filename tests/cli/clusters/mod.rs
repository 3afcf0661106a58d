//! Workers on other machines.

mod batch;
pub mod cluster;
mod everywhere;
mod far_host;
mod hosts;
mod login_nodes;
mod pbs_and_lsf;
mod sites;
mod slurm;
mod sshd;
