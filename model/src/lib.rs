//! The types that all parts of cutsweep share. This crate depends on none of them.

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

pub mod agreement;
pub mod columns;
pub mod containers;
pub mod csv_file;
mod ending;
pub mod failure;
mod goal;
mod gpus;
mod id;
mod limits;
mod log;
mod loss;
mod measure;
pub mod numbers;
pub mod par2;
pub mod paths;
mod record;
mod resources;
pub mod roles;
mod rows;
mod secrets;
pub mod sequences;
mod source;
pub mod statistics;
mod status;
mod sweep;
pub mod text;
pub mod time;
mod value;
mod word;

pub use ending::{Ending, Retry};
pub use goal::{Better, Constraint, Goal, Goals, OverSteps, Score, Standing};
pub use gpus::Gpus;
pub use id::{JobId, SweepIndex, TrialId, TrialIndex, TrialKey, WorkerId};
pub use limits::{KILL_GRACE, Limits, StopRule};
pub use log::TrialLog;
pub use loss::{Blame, Loss};
pub use measure::{Extent, Measure, differ_from_zero};
pub use record::{Fingerprints, FingerprintsKey, Outcome, Record};
pub use resources::{Pool, Resources};
pub use roles::{Baseline, DefaultReport, Notice, Ratio, Role, RowTest, Rules};
pub use rows::Rows;
pub use secrets::{Secrets, has_secret_name, looks_like_key};
pub use source::{
    Cap, Decision, Detail, Gate, Group, Needs, Observation, Proposal, Retraction, RunningTime, StartOrder,
    TrialSource,
};
pub use status::{Accounting, Status, UnknownNumber};
pub use sweep::{ColumnInfo, HeldOut, Sampling, SweepInfo};
pub use value::{DecodeError, Lookup, Type, Value, Values};
pub use word::{Piece, Word};
