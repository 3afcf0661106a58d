use std::fmt;

use base64::prelude::{BASE64_STANDARD, Engine};
use cutsweep_proto::OutputFile;

/// A line that a built-in trial prints for its worker. Other output is its log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChildReport<'a> {
    /// All metrics so far, as a JSON object.
    Metrics(&'a str),
    /// One more layer, as a JSON object.
    Layer(&'a str),
    /// A piece of a file's packed data, in Base64.
    Piece(&'a str),
    /// The pieces so far are the file of this name.
    File(&'a str),
    /// Why the trial fails.
    Error(&'a str),
    /// It stopped itself at its time limit.
    OutOfTime,
}

impl<'a> ChildReport<'a> {
    /// Gives `report` the lines that carry a file.
    pub fn send_file(name: &str, contents: &[u8], report: impl Fn(ChildReport)) -> std::io::Result<()> {
        for piece in OutputFile::pack(contents)?.chunks(1 << 16) {
            report(ChildReport::Piece(&BASE64_STANDARD.encode(piece)));
        }
        report(ChildReport::File(name));
        Ok(())
    }

    pub(crate) fn parse(line: &'a str) -> Option<Self> {
        match line.split_once(' ').unwrap_or((line, "")) {
            ("@metrics", json) => Some(Self::Metrics(json)),
            ("@layer", json) => Some(Self::Layer(json)),
            ("@piece", data) => Some(Self::Piece(data)),
            ("@file", name) => Some(Self::File(name)),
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
            Self::Piece(data) => write!(f, "@piece {data}"),
            Self::File(name) => write!(f, "@file {name}"),
            Self::Error(message) => write!(f, "@error {}", message.replace('\n', " ")),
            Self::OutOfTime => f.write_str("@timeout"),
        }
    }
}
