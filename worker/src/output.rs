//! What a trial prints, kept in bounded memory: the end of its log, and its metrics.

use std::collections::VecDeque;

use crate::ChildReport;

const LOG_BYTES: usize = 64 << 10;
const LONGEST_LINE: usize = 1 << 20;
const LAYER_BYTES: usize = 8 << 20;

/// How standard output carries the results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// As [`ChildReport`]s.
    Builtin,
    /// As the last line that is a JSON object.
    Command,
}

pub(crate) struct Output {
    dialect: Dialect,
    /// The unfinished line of standard output, up to just past the longest allowed.
    line: Vec<u8>,
    log: VecDeque<u8>,
    dropped: u64,
    /// The end of standard error, for the reason of a failure.
    last_errors: Vec<u8>,
    pub metrics: String,
    pub layers: String,
    pub error: Option<String>,
    pub is_out_of_time: bool,
}

impl Output {
    pub fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            line: Vec::new(),
            log: VecDeque::new(),
            dropped: 0,
            last_errors: Vec::new(),
            metrics: String::new(),
            layers: String::new(),
            error: None,
            is_out_of_time: false,
        }
    }

    pub fn take_stderr(&mut self, bytes: &[u8]) {
        self.append_to_log(bytes);
        self.last_errors.extend(bytes);
        self.last_errors.drain(..self.last_errors.len().saturating_sub(1024));
    }

    pub fn take_stdout(&mut self, bytes: &[u8]) {
        if self.dialect == Dialect::Command {
            self.append_to_log(bytes);
        }
        // A progress bar's carriage return ends a line too.
        for piece in bytes.split_inclusive(|byte| b"\n\r".contains(byte)) {
            self.line.extend(&piece[..piece.len().min(LONGEST_LINE + 1 - self.line.len())]);
            if piece.ends_with(b"\n") || piece.ends_with(b"\r") {
                self.end_line();
            }
        }
    }

    /// Takes the last line, if it has no line end, and gives the log.
    pub fn finish(&mut self) -> String {
        // A report that was cut short by a kill is no report.
        if self.dialect == Dialect::Command {
            self.end_line();
        }
        let log = String::from_utf8_lossy(self.log.make_contiguous());
        if self.dropped == 0 {
            log.into_owned()
        } else {
            format!("[{} earlier bytes were dropped]\n{log}", self.dropped)
        }
    }

    pub fn last_error_line(&self) -> Option<String> {
        let text = String::from_utf8_lossy(&self.last_errors);
        let line = text.lines().map(str::trim).rfind(|line| !line.is_empty())?;
        Some(line.chars().filter(|letter| !letter.is_control()).take(300).collect())
    }

    fn append_to_log(&mut self, bytes: &[u8]) {
        self.log.extend(bytes);
        let excess = self.log.len().saturating_sub(LOG_BYTES);
        self.log.drain(..excess);
        self.dropped += excess as u64;
    }

    fn end_line(&mut self) {
        let mut line = std::mem::take(&mut self.line);
        match self.dialect {
            Dialect::Command => self.read_command_line(&line),
            Dialect::Builtin => match ChildReport::parse(String::from_utf8_lossy(&line).trim_end()) {
                Some(ChildReport::Metrics(json)) => json.clone_into(&mut self.metrics),
                Some(ChildReport::Layer(json)) if self.layers.len() < LAYER_BYTES => {
                    self.layers.extend([json, "\n"])
                }
                Some(ChildReport::Error(message)) => self.error = Some(message.to_owned()),
                Some(ChildReport::OutOfTime) => self.is_out_of_time = true,
                Some(ChildReport::Layer(_)) | None => self.append_to_log(&line),
            },
        }
        line.clear();
        self.line = line;
    }

    fn read_command_line(&mut self, line: &[u8]) {
        let trimmed = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii();
        if !trimmed.starts_with(b"{") {
            return;
        }
        if line.len() > LONGEST_LINE {
            self.metrics.clear();
            self.error = Some(
                "the line of metrics is longer than the limit of 1 MiB; write bulk data to {trial_dir}"
                    .to_owned(),
            );
            return;
        }
        let json = strict(&String::from_utf8_lossy(trimmed));
        if serde_json::from_str::<serde_json::Value>(&json).is_ok() {
            (self.metrics, self.error) = (json, None);
        }
    }
}

/// Mends what Python writes and a strict reader refuses, so that one odd value does not cost all the
/// others. Numbers that are not finite become null; the escape of half a character stays as typed.
fn strict(json: &str) -> String {
    let is_word = |letter: char| letter.is_ascii_alphanumeric() || "+-.".contains(letter);
    let (mut clean, mut rest) = (String::with_capacity(json.len()), json);
    while let Some(first) = rest.chars().next() {
        let mut escaped = false;
        let mut ends_string = |letter| {
            let ends = letter == '"' && !escaped;
            escaped = letter == '\\' && !escaped;
            ends
        };
        let length = match first {
            '"' => rest[1..].find(&mut ends_string).map_or(rest.len(), |end| end + 2),
            _ if is_word(first) => rest.find(|letter| !is_word(letter)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let token = &rest[..length];
        if token.parse::<f64>().is_ok_and(|number| !number.is_finite()) {
            clean.push_str("null");
        } else if first == '"' && token.contains("\\u") && serde_json::from_str::<String>(token).is_err() {
            clean.push_str(&token.replace("\\u", "\\\\u"));
        } else {
            clean.push_str(token);
        }
        rest = &rest[length..];
    }
    clean
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_json_object_counts_wherever_the_reads_split_it() {
        let text = b"{\"a\": 1}\r\n50%\r{\"a\": NaN, \"b\": \"\\\"NaN\"}\n[1]\n{not json}\ndone";
        for size in 1..text.len() {
            let mut output = Output::new(Dialect::Command);
            for chunk in text.chunks(size) {
                output.take_stdout(chunk);
            }
            assert_eq!(output.finish().as_bytes(), text);
            assert_eq!(output.metrics, r#"{"a": null, "b": "\"NaN"}"#);
        }
    }

    #[test]
    fn one_odd_value_costs_no_other() {
        let mended = strict(r#"{"a": 1e999, "b": -Infinity, "c": "\udcff", "d": "\u00e9", "e": -0.5}"#);
        assert_eq!(mended, r#"{"a": null, "b": null, "c": "\\udcff", "d": "\u00e9", "e": -0.5}"#);
    }

    #[test]
    fn a_flood_keeps_its_end_in_bounded_memory() {
        let mut output = Output::new(Dialect::Command);
        for _ in 0..400 {
            output.take_stdout(&[0xff; 1 << 16]);
        }
        output.take_stdout(b"\n{\"end\": true}");
        assert!(output.line.capacity() + output.log.capacity() < 4 << 20);
        let log = output.finish();
        assert!(log.starts_with("[26148878 earlier bytes") && log.ends_with("\u{fffd}\n{\"end\": true}"));
        assert_eq!(output.metrics, "{\"end\": true}");
    }
}
