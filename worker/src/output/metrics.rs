//! A command's metrics, from its output and from its metrics file.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::path::{Path, PathBuf};

use cutsweep_model::columns::EXIT_CODE;
use cutsweep_proto::CommandTask;
use parking_lot::Mutex;
use serde_json::Value;

use super::Stream;
use super::curve::Curve;
use super::json::{self, Object, Syntax};
use super::lines::Extent;
use super::patterns::{Found, Patterns};
use super::printed::{Printed, is_too_long};

/// A file of JSON lines may be a long curve.
const MAX_FILE_BYTES: u64 = 64 << 20;

/// Why a command that ended well has failed all the same.
#[derive(Debug, thiserror::Error)]
pub(crate) enum MetricsError {
    #[error("the line of metrics is longer than the limit of 1 MiB; write bulk data to {{trial_dir}}")]
    TooLong,
    #[error(
        "cannot read this line of metrics, which is not one whole object of JSON or plain Python values: {0}"
    )]
    Unread(String),
    #[error("the pattern of `{metric}` does not take the whole number in: {line}")]
    CutNumber { metric: String, line: String },
    #[error("the pattern of `{0}` matches in a line that is longer than the limit of 1 MiB")]
    MatchInLongLine(String),
    #[error("the program did not write its `metrics_file`, {}", .0.display())]
    NotWritten(PathBuf),
    #[error("cannot read the `metrics_file` {}: {}", .0.display(), .1)]
    Unreadable(PathBuf, std::io::Error),
    #[error("the `metrics_file` {} holds no JSON object, nor one on each line: {}", .0.display(), .1)]
    NoObject(PathBuf, String),
}

/// Enough of a line to find it in the log.
pub(super) fn quoted(line: &str) -> String {
    const MAX_LETTERS: usize = 200;
    let shown: String =
        line.replace('\t', " ").chars().filter(|letter| !letter.is_control()).take(MAX_LETTERS).collect();
    if shown.chars().count() == MAX_LETTERS { shown + "..." } else { shown }
}

/// What the patterns have last found in one stream.
#[derive(Default)]
struct Matches {
    values: Object,
    /// The metrics whose last match cannot be trusted. They have no value.
    faults: BTreeMap<String, MetricsError>,
    /// The metrics whose pattern has matched a whole name. Once `loss` was seen, `val/loss` is another metric.
    unqualified: BTreeSet<String>,
}

pub(crate) struct MetricsReader {
    patterns: Patterns,
    /// Empty if the trial has no curve.
    step: String,
    expects_metrics: bool,
    printed: Printed,
    /// For each [`Stream`]. They are kept apart, as the order in which two pipes are read is a race.
    matches: [Matches; 2],
}

impl MetricsReader {
    pub fn new(task: &CommandTask) -> Result<Self, regex::Error> {
        Ok(Self {
            patterns: Patterns::new(&task.patterns)?,
            step: task.step.clone(),
            expects_metrics: task.expects_metrics,
            printed: Printed::new(task.step.clone()),
            matches: Default::default(),
        })
    }

    pub(super) fn read_line(&mut self, stream: Stream, line: &[u8], extent: Extent, curve: &Mutex<Curve>) {
        let line = String::from_utf8_lossy(line.trim_ascii_end());
        let line = line.trim_start_matches('\u{feff}');
        let shown = if line.contains('\x1b') { console::strip_ansi_codes(line) } else { line.into() };
        self.read_patterns(stream, &shown, extent, curve);
        if stream == Stream::Output {
            self.printed.read_line(&shown, extent, curve);
        }
    }

    pub(super) fn close_output(&mut self) {
        self.printed.close();
    }

    /// A line that gives a metric is a row of the curve, at the latest step that was found.
    fn read_patterns(&mut self, stream: Stream, line: &str, extent: Extent, curve: &Mutex<Curve>) {
        let matches = &mut self.matches[stream as usize];
        let mut found = Object::new();
        for Found { metric, mut value, is_qualified } in self.patterns.find(line) {
            if !is_qualified {
                matches.unqualified.insert(metric.to_owned());
            } else if matches.unqualified.contains(metric) {
                continue;
            }
            if extent != Extent::Whole {
                value = Err(MetricsError::MatchInLongLine(metric.to_owned()));
            }
            match value {
                Ok(value) => {
                    matches.faults.remove(metric);
                    found.insert(metric.to_owned(), value);
                }
                Err(fault) => {
                    matches.values.shift_remove(metric);
                    matches.faults.insert(metric.to_owned(), fault);
                }
            }
        }
        matches.values.extend(found.clone());
        let mut own_first = [&self.matches[stream as usize]].into_iter().chain(&self.matches);
        if found.keys().any(|name| *name != self.step)
            && let Some(step) = own_first.find_map(|matches| matches.values.get(&self.step))
        {
            let mut row = Object::from_iter([(self.step.clone(), step.clone())]);
            row.extend(found);
            curve.lock().push(&row, &self.step);
        }
    }

    /// The file had `earlier_bytes` before this attempt.
    pub fn read_file(
        &mut self,
        path: &Path,
        earlier_bytes: usize,
        curve: &Mutex<Curve>,
    ) -> Result<(), MetricsError> {
        let mut bytes = Vec::new();
        let read =
            std::fs::File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
        match read {
            Ok(length) if length as u64 <= MAX_FILE_BYTES => {}
            Ok(_) => {
                return Err(MetricsError::Unreadable(
                    path.into(),
                    std::io::Error::other("it is larger than 64 MiB"),
                ));
            }
            Err(error) => return Err(MetricsError::Unreadable(path.into(), error)),
        }
        // A byte order mark decides between UTF-8 and UTF-16.
        let text = encoding_rs::UTF_8.decode(&bytes).0;
        let mut objects = Vec::from_iter(json::parse(text.trim()).map(|(object, _)| object));
        if objects.is_empty() {
            let lines = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
            objects = lines.map(|line| Some(json::parse(line)?.0)).collect::<Option<_>>().unwrap_or_default();
        }
        if objects.is_empty() {
            let cause = serde_json::from_str::<Object>(&text).err().map(|error| error.to_string());
            return Err(MetricsError::NoObject(path.into(), cause.unwrap_or_default()));
        }
        let earlier =
            bytes.get(..earlier_bytes).filter(|earlier| earlier.ends_with(b"\n")).unwrap_or_default();
        let earlier_lines =
            earlier.split(|&byte| byte == b'\n').filter(|line| !line.trim_ascii().is_empty()).count();
        self.drop_repeated_steps(&mut objects, earlier_lines);
        for object in objects {
            self.printed.add(object, Syntax::Json, Some(curve));
        }
        Ok(())
    }

    /// A program that appends to its file starts again, or goes on from a checkpoint. Either way, what an
    /// earlier attempt wrote from that step on no longer holds.
    fn drop_repeated_steps(&self, objects: &mut Vec<Object>, earlier: usize) {
        let step = |object: &Object| object.get(&self.step)?.as_f64();
        let Some(first_new) = objects.iter().skip(earlier).find_map(step) else { return };
        if let Some(repeated) = objects[..earlier].iter().position(|object| step(object) >= Some(first_new)) {
            objects.drain(repeated..earlier);
        }
    }

    /// The encoded metrics, which are empty if the program gave none, and why they cannot all be trusted.
    pub fn finish(self, exit_code: Option<i32>) -> (String, Option<MetricsError>) {
        let [of_output, mut of_errors] = self.matches;
        let is_in_output =
            |name: &String| of_output.values.contains_key(name) || of_output.faults.contains_key(name);
        of_errors.values.retain(|name, _| !is_in_output(name));
        of_errors.faults.retain(|name, _| !is_in_output(name));
        let matched = Object::from_iter(of_output.values.into_iter().chain(of_errors.values));
        let of_patterns = of_output.faults.into_values().chain(of_errors.faults.into_values()).next();
        let fault = of_patterns.or(self.printed.fault(&matched, self.expects_metrics));

        let mut metrics = self.printed.into_metrics();
        if !matched.is_empty() {
            metrics.get_or_insert_default().extend(matched);
        }
        if let Some(code) = exit_code {
            let metrics = metrics.get_or_insert_default();
            if let Some(own) = metrics.insert(EXIT_CODE.to_owned(), code.into()) {
                metrics.insert(format!("metric_{EXIT_CODE}"), own);
            }
        }
        if metrics.as_ref().is_some_and(is_too_long) {
            return (String::new(), Some(MetricsError::TooLong));
        }
        (metrics.map(|metrics| Value::from(metrics).to_string()).unwrap_or_default(), fault)
    }
}
