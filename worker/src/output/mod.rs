//! What a trial prints, kept in bounded memory: its log, its metrics and its curve.

mod curve;
mod json;
mod lines;
mod metrics;
mod patterns;
mod printed;
mod whole_log;

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use curve::Curve;
pub(crate) use cutsweep_model::Secrets;
use cutsweep_model::columns::SHARED_TRAINING_SECONDS;
use cutsweep_model::{Cap, TrialLog, Values};
use encoding_rs::{Decoder, UTF_8};
use lines::{Extent, Lines};
pub(crate) use metrics::{MetricsError, MetricsReader};
use parking_lot::Mutex;
pub(crate) use whole_log::WholeLog;

use crate::ChildReport;

const END_BYTES: usize = 4096;
const MAX_LAYER_BYTES: usize = 8 << 20;

/// What a trial's thread shares with the rest of the worker while it runs.
#[derive(Default)]
pub(crate) struct Live {
    /// Set to kill the trial and drop its result.
    pub cancel: AtomicBool,
    /// Set as well if the trial now belongs to another attempt, so that its files are not wanted.
    pub is_revoked: AtomicBool,
    /// Set once its processes are gone, and only its files remain to be sent.
    pub ended_at: OnceLock<Instant>,
    /// Set to end the trial early and keep its result. The text says why.
    pub stop: OnceLock<String>,
    /// When to set that, if the coordinator has said so beforehand.
    pub cap: Option<Cap>,
    pub log: Mutex<TrialLog>,
    pub whole_log: Mutex<WholeLog>,
    pub curve: Mutex<Curve>,
    pub secrets: Mutex<Secrets>,
    /// What a built-in trial says that it is doing.
    pub state: Mutex<String>,
}

impl Live {
    /// Adds a line of the worker's own to the trial's log.
    pub fn note(&self, text: &str) {
        let line_end = if self.log.lock().ends_a_line() { "" } else { "\n" };
        self.print(&format!("{line_end}[{text}]\n"));
    }

    fn print(&self, text: &str) {
        self.log.lock().push(text);
        self.whole_log.lock().push(text, &self.secrets.lock());
    }

    /// Writes the rest of the whole log, if it is too long for the store.
    pub fn close_log(&self) {
        let closed = self.whole_log.lock().close(&self.secrets.lock());
        if let Err(error) = closed {
            self.note(&format!("the whole log could not be kept: {error}"));
        }
    }
}

/// How the output carries the results.
pub(crate) enum Dialect {
    Builtin(Reports),
    Command(Box<MetricsReader>),
}

/// What a built-in trial has said in its [`ChildReport`]s.
#[derive(Default)]
pub(crate) struct Reports {
    pub metrics: String,
    pub layers: String,
    pub error: Option<String>,
    pub is_out_of_time: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stream {
    Output,
    Errors,
}

pub(crate) struct Output {
    pub dialect: Dialect,
    pub live: Arc<Live>,
    /// One for each [`Stream`], as a read may end within a line or a character.
    lines: [Lines; 2],
    decoders: [Decoder; 2],
    /// The end of each stream, for the reason of a failure.
    ends: [Vec<u8>; 2],
}

impl Output {
    pub fn new(dialect: Dialect, live: Arc<Live>) -> Self {
        let decoders = [(); 2].map(|()| UTF_8.new_decoder_without_bom_handling());
        Self { dialect, live, lines: Default::default(), decoders, ends: Default::default() }
    }

    pub fn take(&mut self, stream: Stream, bytes: &[u8]) {
        if stream == Stream::Errors || matches!(self.dialect, Dialect::Command(_)) {
            let end = &mut self.ends[stream as usize];
            end.extend(bytes);
            end.drain(..end.len().saturating_sub(END_BYTES));
            let mut text = String::with_capacity(3 * bytes.len() + 16);
            let _ = self.decoders[stream as usize].decode_to_string(bytes, &mut text, false);
            self.live.print(&text);
        }
        self.lines[stream as usize].take(bytes, |line, extent| match &mut self.dialect {
            Dialect::Command(reader) => reader.read_line(stream, line, extent, &self.live.curve),
            Dialect::Builtin(reports) if stream == Stream::Output && extent != Extent::Rest => {
                reports.read_line(line, &self.live)
            }
            Dialect::Builtin(_) => {}
        });
    }

    /// Takes the last lines, if they have no line end. A built-in trial's report that was cut short is no report.
    pub fn finish(&mut self) {
        if let Dialect::Command(reader) = &mut self.dialect {
            for stream in [Stream::Errors, Stream::Output] {
                let (line, extent) = self.lines[stream as usize].unfinished();
                reader.read_line(stream, line, extent, &self.live.curve);
            }
            reader.close_output();
        }
    }

    /// The training that a built-in trial has taken from others, and that counts in its times.
    pub fn shared_time(&self) -> Duration {
        let Dialect::Builtin(reports) = &self.dialect else { return Duration::ZERO };
        let metrics: Values = serde_json::from_str(&reports.metrics).unwrap_or_default();
        Duration::try_from_secs_f64(metrics.number(SHARED_TRAINING_SECONDS).unwrap_or(0.0))
            .unwrap_or_default()
    }

    /// The line that says why the program has failed, without the text `left_out`.
    pub fn name_failure(&self, left_out: &str) -> Option<String> {
        let end_of = |stream: Stream| {
            self.live
                .secrets
                .lock()
                .hide(String::from_utf8_lossy(&self.ends[stream as usize]).replace(left_out, ""))
        };
        cutsweep_model::failure::name(&end_of(Stream::Errors), &end_of(Stream::Output))
    }
}

impl Reports {
    fn read_line(&mut self, line: &[u8], live: &Live) {
        let line = String::from_utf8_lossy(line);
        match ChildReport::parse(line.trim_end()) {
            Some(ChildReport::Metrics(json)) => json.clone_into(&mut self.metrics),
            Some(ChildReport::Layer(json)) if self.layers.len() < MAX_LAYER_BYTES => {
                self.layers.extend([json, "\n"])
            }
            Some(ChildReport::State(state)) => state.clone_into(&mut live.state.lock()),
            Some(ChildReport::Error(message)) => self.error = Some(message.to_owned()),
            Some(ChildReport::OutOfTime) => self.is_out_of_time = true,
            Some(ChildReport::Layer(_)) | None => live.print(&line),
        }
    }
}

#[cfg(test)]
mod tests;
