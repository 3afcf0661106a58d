//! Sweep files, turned into checked trials with ids.
//!
//! [`Sweep::read_all`] checks files without expanding them. [`Plan::new`] then
//! walks their points as a stream and keeps a few dozen bytes for each trial.

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

mod after;
mod axis;
mod baselines;
mod command;
mod draws;
mod error;
mod files;
mod gates;
mod glob;
mod goal;
mod id;
mod jobs;
mod limits;
mod node;
mod patterns;
mod plan;
mod program;
mod reference;
mod rerun;
mod resources;
mod sample;
mod schema;
mod scripts;
mod seeds;
mod selection;
mod settings;
mod source;
mod space;
mod spelling;
mod stored;
mod studies;
mod sweep;
mod tuning;
mod until;
mod yaml;

pub use error::Error;
pub use files::{FileSet, SetFile, fingerprint, is_unchanged};
pub use jobs::{batch_settings, slurm_settings};
pub use plan::{EarlierTrial, Inputs, Member, Outline, Plan, Planned};
pub use rerun::{read_assignment, select};
pub use schema::schema;
pub use source::PlanSource;
pub use spelling::Remark;
pub use studies::Study;
pub use sweep::{Pipeline, Sweep};

type Result<T> = std::result::Result<T, Error>;

/// The most points that one run's sweeps may have, before exclusions.
const MAX_TRIALS: usize = 10_000_000;
