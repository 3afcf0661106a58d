use std::fmt;

/// A line that a built-in trial prints for its worker. Other output is its log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChildReport<'a> {
    /// All metrics so far, as a JSON object.
    Metrics(&'a str),
    /// One more layer, as a JSON object.
    Layer(&'a str),
    /// What it is doing, in a few words.
    State(&'a str),
    /// Why the trial fails.
    Error(&'a str),
    /// It stopped itself at its time limit.
    OutOfTime,
}

impl<'a> ChildReport<'a> {
    pub(crate) fn parse(line: &'a str) -> Option<Self> {
        match line.split_once(' ').unwrap_or((line, "")) {
            ("@metrics", json) => Some(Self::Metrics(json)),
            ("@layer", json) => Some(Self::Layer(json)),
            ("@state", state) => Some(Self::State(state)),
            ("@error", message) => Some(Self::Error(message)),
            ("@timeout", _) => Some(Self::OutOfTime),
            _ => None,
        }
    }
}

impl fmt::Display for ChildReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Metrics(json) => write!(f, "@metrics {json}"),
            Self::Layer(json) => write!(f, "@layer {json}"),
            Self::State(state) => write!(f, "@state {state}"),
            Self::Error(message) => write!(f, "@error {}", message.replace('\n', " ")),
            Self::OutOfTime => f.write_str("@timeout"),
        }
    }
}
