//! Who runs what: the scheduler, the store, the gRPC service and Slurm.
//!
//! The coordinator knows nothing of what a trial computes. A [`Job`] tells it
//! which trials there are and what to send for each.

// A part of the `cutsweep` binary, with no API for other programs. Clippy still asks for its docs.
#![cfg_attr(not(clippy), doc(hidden))]

mod connections;
mod driver;
mod endpoint;
mod identity;
mod job;
mod ledger;
mod outbox;
mod scheduler;
mod service;
mod slurm;
mod store;
mod writer;

pub use driver::{Coordinator, Handle, Options};
pub use endpoint::{Listen, host_name, release_workers};
pub use job::{Doubt, Ending, InputFile, Job, Retry, Task, Wanted};
pub use slurm::{SlurmOptions, shell_quoted};
pub use store::{MemberRecord, Selection, Store, StoreError, SweepFiles, SweepRecord};

/// Why a run cannot start or go on.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// `run.db` cannot be read or written.
    #[error(transparent)]
    Store(#[from] StoreError),
    /// The coordinator cannot listen, or cannot tell workers where.
    #[error("{0}")]
    Endpoint(String),
    /// Slurm will not run the workers. This is its own message.
    #[error("{0}")]
    Slurm(String),
    /// The job is no longer what it was at the start.
    #[error("{0}")]
    Job(String),
}
