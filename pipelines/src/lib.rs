//! The computations that a trial can run.
//!
//! Each built-in pipeline declares its parameters and metrics once. Checking,
//! trial ids, the JSON Schema and the manual's tables all follow from that.

mod bnb;
mod builtin;
mod chm;
mod command;
mod declare;
mod files;
mod learning;
mod value;

pub use builtin::{Builtin, Checked, Progress, Request, Resolved, Resolver};
pub use command::{Command, Launch, Template};
pub use declare::{Kind, Metric, Parameter, Problem, nearest};
pub use files::{Input, MiplibFolder, read_text};
pub use value::{Type, Value, Values};
