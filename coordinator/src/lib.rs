//! Who runs what: the scheduler, the store, the gRPC service and the batch systems.
//!
//! The coordinator knows nothing of what a trial computes. A [`Job`] tells it
//! which trials there are and what to send for each.

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

mod batch;
mod complaints;
mod connections;
mod driver;
mod endpoint;
mod forecast;
mod hosts;
mod identity;
mod job;
mod ledger;
mod outbox;
mod scheduler;
mod service;
mod store;
mod trial_files;
mod writer;

pub use batch::slurm::{SlurmOptions, shell_quoted};
pub use batch::{BatchError, BatchOptions, Launcher, longest_trial};
pub use driver::{Coordinator, Handle, Options, Summary};
pub use endpoint::{Listen, host_name, release_workers};
pub use hosts::{Host, HostOptions};
pub use job::{Doubt, InputFile, Job, Output, Scope, Task, Tasks};
pub use store::{
    Changed, FormerTrial, Kept, Rows, Selection, Store, StoreError, SweepFiles, SweepRecord, Version,
};
pub use trial_files::trial_folder;

/// Why a run cannot start or go on.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// `run.db` cannot be read or written.
    #[error(transparent)]
    Store(#[from] StoreError),
    /// The coordinator cannot listen, or cannot tell workers where.
    #[error("{0}")]
    Endpoint(String),
    /// The batch system will not run the workers.
    #[error(transparent)]
    Batch(#[from] BatchError),
    /// No host of `--hosts` can be used, for these reasons.
    #[error("no host can be used:\n{}", .0.join("\n"))]
    Hosts(Vec<String>),
    /// The job is no longer what it was at the start.
    #[error("the input {} changed during the run; other contents make other trials", .0.display())]
    InputChanged(std::path::PathBuf),
}
