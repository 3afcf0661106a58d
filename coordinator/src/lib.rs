//! Who runs what: the scheduler, the loop that drives it, and the gRPC service.
//!
//! The coordinator knows nothing of what a trial computes. A [`Workload`] tells it
//! which trials there are and what to send for each.

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

mod driver;
mod net;
mod scheduler;
mod workload;

use cutsweep_launchers::BatchError;
use cutsweep_store::StoreError;
pub use driver::{Coordinator, Handle, Options, Purpose, Summary};
pub use net::endpoint::{Listen, release_workers};
pub use net::identity::IDENTITY_FILE;
pub use workload::{InputFile, OfferedFile, Output, Scope, StaleInputs, Task, Tasks, Workload};

/// Why a run cannot start or go on.
#[derive(Debug, thiserror::Error)]
pub enum Error {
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
    #[error("cannot write a trial's files in {}: {}. Check the free space and your quota", .0.display(), .1)]
    TrialFiles(std::path::PathBuf, std::io::Error),
    #[error(
        "{} changed during the run, and trials read it where it is. If it is an output or plays no part, list it under `ignore`",
        .0.display()
    )]
    InputChanged(std::path::PathBuf),
}
