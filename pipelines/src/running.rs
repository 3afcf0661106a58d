//! What a running trial gets from its worker, and what it sends back.

use std::path::Path;
use std::time::Instant;

use cutsweep_model::{Rows, Values};

/// What a trial gets from its worker.
#[derive(Clone, Copy, Debug, Default)]
pub struct Surroundings<'a> {
    /// The text of the trial's [`Input`](crate::Input).
    pub input: Option<&'a str>,
    /// The end of the trial's time limit, on the clock given to [`replace_clock`](crate::replace_clock).
    pub deadline: Option<Instant>,
    /// A folder that all trials of the worker share.
    pub cache: Option<&'a Path>,
    /// The program and the arguments of the user's own model, if the trial has one.
    pub model: &'a [String],
}

/// A message from a running trial to its worker.
#[derive(Debug)]
pub enum Progress {
    /// All the metrics so far.
    Metrics(Values),
    /// One more row for the table of layers.
    Layer(Values),
    /// The name and the text of a file for the trial's folder.
    File(&'static str, String),
    /// More rows for the Parquet file of this name in the trial's folder.
    Rows(&'static str, Rows),
    /// What the trial is doing, in a few words.
    State(String),
    Log(String),
    OutOfTime,
}

/// Where a trial sends its progress.
pub(crate) type Sink<'a> = &'a dyn Fn(Progress);
