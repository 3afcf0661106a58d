//! The computations that a trial can run.
//!
//! Each built-in pipeline declares its parameters and metrics once. Checking,
//! trial ids, reports, the JSON Schema and the manual's tables all follow from that.

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

mod bnb;
mod builtin;
mod chm;
mod command;
mod declare;
mod domain;
mod dump;
mod files;
mod key;
mod learning;
mod own_model;
mod problem;
mod request;
mod resolved;
mod resolver;
mod running;

pub use builtin::Builtin;
pub use cglp::clock::replace as replace_clock;
pub use command::{Argument, Bindings, Command, KeepFiles, Launch, Pattern, ProgramError, Template, Workdir};
pub use declare::{Metric, Parameter};
pub use domain::{Accepted, Domain};
pub use files::{DataFolder, Input, NamedTable, TableError, every_problem, read_table, read_text};
pub use problem::{Problem, nearest};
pub use request::{Request, RequestError};
pub use resolved::{FileName, Resolved};
pub use resolver::Resolver;
pub use running::{Progress, Surroundings};
