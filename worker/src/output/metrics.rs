//! A command's metrics, from its output and from its metrics file.

use std::io::Read;
use std::path::{Path, PathBuf};

use cutsweep_model::columns::EXIT_CODE;
use cutsweep_proto::CommandTask;
use parking_lot::Mutex;
use serde_json::Value;

use super::Stream;
use super::curve::Curve;
use super::json::{self, Object, Syntax, Unclosed};
use super::lines::LONGEST_LINE;
use super::patterns::Patterns;

/// A file of JSON lines may be a long curve.
const MAX_FILE_BYTES: u64 = 64 << 20;

/// Why a command that ended well has failed all the same.
#[derive(Debug, thiserror::Error)]
pub(crate) enum MetricsError {
    #[error("the line of metrics is longer than the limit of 1 MiB; write bulk data to {{trial_dir}}")]
    TooLong,
    #[error("the program did not write its `metrics_file`, {}", .0.display())]
    NotWritten(PathBuf),
    #[error("cannot read the `metrics_file` {}: {}", .0.display(), .1)]
    Unreadable(PathBuf, std::io::Error),
    #[error("the `metrics_file` {} holds no JSON object, nor one on each line: {}", .0.display(), .1)]
    NoObject(PathBuf, String),
}

pub(crate) struct MetricsReader {
    patterns: Patterns,
    /// Empty if the trial has no curve.
    step: String,
    /// From JSON objects; `None` until there is one.
    printed: Option<Object>,
    /// From Python's dicts, which are as often a dump of the settings. They count only if there is no JSON.
    last_dict: Option<Object>,
    matched: Object,
    unclosed: Unclosed,
    /// What `printed` and `last_dict` were when that began, as one of its lines may look like an object of its own.
    before_unclosed: (Option<Object>, Option<Object>),
    is_too_long: bool,
}

impl MetricsReader {
    pub fn new(task: &CommandTask) -> Result<Self, regex::Error> {
        Ok(Self {
            patterns: Patterns::new(&task.patterns)?,
            step: task.step.clone(),
            printed: None,
            last_dict: None,
            matched: Object::new(),
            unclosed: Unclosed::default(),
            before_unclosed: (None, None),
            is_too_long: false,
        })
    }

    pub(super) fn read_line(&mut self, stream: Stream, line: &[u8], curve: &Mutex<Curve>) {
        let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
        self.read_patterns(line, curve);
        let trimmed = line.trim_ascii();
        let opens = trimmed.starts_with(b"{") || trimmed == b"[" || trimmed.starts_with(b"[{");
        if stream == Stream::Errors || !opens && self.unclosed.is_empty() {
            return;
        }
        if trimmed.starts_with(b"{") && line.len() > LONGEST_LINE {
            (self.printed, self.is_too_long) = (None, true);
            return;
        }
        if opens && !self.unclosed.awaits_value() {
            self.unclosed = Unclosed::default();
        }
        let line = String::from_utf8_lossy(trimmed);
        let (is_within, whole) = (!self.unclosed.is_empty(), json::parse(&line));
        if !is_within && whole.is_none() {
            self.before_unclosed = (self.printed.clone(), self.last_dict.clone());
        }
        let closed =
            (is_within || whole.is_none()).then(|| self.unclosed.add(&line)).flatten().unwrap_or_default();
        let closed_object = json::parse(&closed);
        if closed_object.is_some() || closed.starts_with('[') {
            (self.printed, self.last_dict) = std::mem::take(&mut self.before_unclosed);
        }
        match (closed_object, whole) {
            (Some((object, syntax)), _) => self.add(object, syntax, Some(curve)),
            (None, Some((object, syntax))) => {
                if syntax == Syntax::Json && self.step.is_empty() {
                    (self.printed, self.is_too_long) = (None, false);
                }
                self.add(object, syntax, Some(curve).filter(|_| !is_within));
            }
            (None, None) => {}
        }
    }

    /// A line that gives a metric is a row of the curve, at the latest step that was found.
    fn read_patterns(&mut self, line: &[u8], curve: &Mutex<Curve>) {
        let found = self.patterns.find(line);
        self.matched.extend(found.clone());
        if found.keys().any(|name| *name != self.step)
            && let Some(step) = self.matched.get(&self.step)
        {
            let mut row = Object::from_iter([(self.step.clone(), step.clone())]);
            row.extend(found);
            curve.lock().push(&row);
        }
    }

    /// The object's values replace those of the same names.
    fn add(&mut self, object: Object, syntax: Syntax, curve: Option<&Mutex<Curve>>) {
        let is_row = !self.step.is_empty() && object.contains_key(&self.step);
        if let Some(curve) = curve.filter(|_| is_row) {
            curve.lock().push(&object);
        } else if syntax == Syntax::Python {
            self.last_dict = Some(object);
            return;
        }
        let printed = self.printed.get_or_insert_default();
        let before = printed.len();
        merge(printed, object);
        // A program that gives each step's metrics names of their own would fill the memory.
        if before > 0 && printed.len() > before && printed.len().is_power_of_two() && is_too_long(printed) {
            (self.printed, self.is_too_long) = (None, true);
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
            self.add(object, Syntax::Json, Some(curve));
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

    /// A JSON object, or empty if the program gave nothing.
    pub fn finish(self, exit_code: Option<i32>) -> Result<String, MetricsError> {
        let mut metrics = self.printed.or(self.last_dict);
        if !self.matched.is_empty() {
            metrics.get_or_insert_default().extend(self.matched);
        }
        if let Some(code) = exit_code {
            let metrics = metrics.get_or_insert_default();
            if let Some(own) = metrics.insert(EXIT_CODE.to_owned(), code.into()) {
                metrics.insert(format!("metric_{EXIT_CODE}"), own);
            }
        }
        if self.is_too_long || metrics.as_ref().is_some_and(is_too_long) {
            return Err(MetricsError::TooLong);
        }
        Ok(metrics.map(|metrics| Value::from(metrics).to_string()).unwrap_or_default())
    }
}

fn merge(known: &mut Object, later: Object) {
    for (name, value) in later {
        match (known.get_mut(&name), value) {
            (Some(Value::Object(known)), Value::Object(later)) => merge(known, later),
            (_, value) => _ = known.insert(name, value),
        }
    }
}

/// With room to spare, as a number can be spelled longer here than in a line that was within the limit.
fn is_too_long(metrics: &Object) -> bool {
    serde_json::to_vec(metrics).is_ok_and(|json| json.len() > 2 * LONGEST_LINE)
}
