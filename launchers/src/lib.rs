//! What starts a run's workers: Slurm, any other batch system, or ssh.
//!
//! A launcher only brings workers to the coordinator, which alone decides what they run.

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

mod command;
mod fleet;
mod generic;
mod settings;
mod slurm;
mod ssh;
mod system;

pub use command::CommandRunner;
pub use fleet::{Demand, Fleet, FleetEvent, FleetPolicy};
pub use generic::{BatchCommands, BatchJobs, BatchSettings, KnownSystem};
pub use settings::{JobSettings, Walltime};
pub use slurm::{SlurmJobs, SlurmSettings};
pub use ssh::{Host, Hosts, SshSettings};
pub use system::{BatchError, BatchSystem, JobPhase, JobStatus, Launcher};
