//! The types that all parts of cutsweep share. This crate depends on none of them.

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

mod batch;
pub mod columns;
mod ending;
mod goal;
mod id;
mod limits;
mod log;
pub mod metrics;
mod record;
mod resources;
mod roles;
mod source;
pub mod statistics;
mod status;
mod sweep;
mod value;

pub use batch::BatchCommands;
pub use ending::{Ending, Retry};
pub use goal::{Better, Goal, Score};
pub use id::TrialId;
pub use limits::Limits;
pub use log::TrialLog;
pub use record::{Outcome, Record};
pub use resources::{Pool, Resources};
pub use roles::{Baseline, DefaultReport, Ratio, Role, RowTest, Rules};
pub use source::{Gate, Group, Needs, Observation, Proposal, Retraction, StartOrder, TrialSource};
pub use status::{Accounting, Status, UnknownNumber};
pub use sweep::{Column, Sampling, SweepInfo};
pub use value::{Type, Value, Values};
