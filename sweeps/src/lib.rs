//! Sweep files, turned into checked trials with ids.
//!
//! [`Sweep::read_all`] checks files without expanding them. [`Plan::new`] then
//! walks their points as a stream and keeps a few dozen bytes for each trial.

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

mod error;
mod files;
mod plan;
mod policy;
mod space;
mod spec;
mod studies;
mod yaml;

pub use error::Error;
pub use files::MAX_COPIED_BYTES;
pub use files::known::{Inputs, Keeping, KnownFile, stamp_text};
pub use files::project::ARCHIVE_MARKER;
pub use files::set::{FileSet, Role};
pub use files::survey::{Entry, Shape, StandIn, Survey};
pub use plan::{Code, EarlierTrial, Member, Outline, Plan, Planned, SweepFiles, TrialFiles};
pub use policy::rerun::{read_assignment, select};
pub use policy::source::PlanSource;
pub use spec::after::only_named;
pub use spec::jobs::{batch_settings, slurm_settings};
pub use spec::published::published_file;
pub use spec::remarks::Remark;
pub use spec::schema::schema;
pub use spec::secrets::{
    HIDDEN, hide_secrets, is_likely_secret, may_be_secret, quoted_assignment, without_secret,
};
pub use spec::stored::Definition;
pub use spec::sweep::{Pipeline, Sweep};
pub use studies::{Study, StudyGroup};

type Result<T, E = Error> = std::result::Result<T, E>;

/// The most points that one run's sweeps may have, before exclusions.
const MAX_TRIALS: usize = 10_000_000;
