//! What a running trial gets from its worker, and what it sends back.

use std::path::Path;
use std::time::Instant;

use cutsweep_model::Values;

/// What a trial gets from its worker.
#[derive(Clone, Copy, Debug, Default)]
pub struct Surroundings<'a> {
    /// The text of its [`Input`](crate::Input).
    pub input: Option<&'a str>,
    /// When its time is up, on the clock given to [`replace_clock`](crate::replace_clock).
    pub deadline: Option<Instant>,
    /// A folder that all trials of that worker share.
    pub cache: Option<&'a Path>,
}

/// What a running trial has reached.
#[derive(Debug)]
pub enum Progress {
    /// All the metrics so far.
    Metrics(Values),
    /// One more row for the table of layers.
    Layer(Values),
    /// A file for its folder: the name, and the text.
    File(&'static str, String),
    /// A line for its log.
    Log(String),
    /// The trial has reached its time limit.
    OutOfTime,
}

/// Where a trial sends its progress.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(Progress);
