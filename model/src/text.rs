//! Small pieces of text for people.

use std::path::Path;
use std::time::Duration;

use crate::time::moment;

/// Replaces the control characters with which users' text could steer a terminal.
pub fn strip_control_characters(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && letter != '\n' && letter != '\t', "\u{fffd}")
}

/// A program's output without its colours, and with a line end for each of a progress bar's carriage returns.
pub fn plain_output(text: &str) -> String {
    strip_control_characters(&console::strip_ansi_codes(text).replace("\r\n", "\n").replace('\r', "\n"))
}

/// A word as a POSIX shell needs it.
pub fn shell_quoted(word: impl AsRef<Path>) -> String {
    shell_escape::unix::escape(word.as_ref().to_string_lossy()).into_owned()
}

/// Such as `1 trial` or `3 trials`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Such as `0.4s`, `12s` or `3h 20m`.
pub fn duration(seconds: f64) -> String {
    let whole = seconds.clamp(0.0, 1e9).round() as u64;
    let unit = match whole {
        ..10 => return format!("{seconds:.1}s"),
        10..3600 => 1,
        3600..86_400 => 60,
        _ => 3600,
    };
    humantime::format_duration(Duration::from_secs(whole / unit * unit)).to_string()
}

/// Such as `2026-03-01T12:00:00Z`.
pub fn timestamp(micros: i64) -> String {
    humantime::format_rfc3339_seconds(moment(micros)).to_string()
}
