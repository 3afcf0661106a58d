//! Metrics that a regular expression finds in a line of text.

use cutsweep_proto::Pattern;
use regex::Regex;
use serde_json::Value;

use super::json::Object;

/// Of a match that is text, so many characters are kept.
const MAX_TEXT_LENGTH: usize = 1000;

pub(super) struct Patterns(Vec<(Pattern, Regex)>);

impl Patterns {
    pub fn new(patterns: &[Pattern]) -> Result<Self, regex::Error> {
        let compile = |pattern: &Pattern| Ok((pattern.clone(), Regex::new(&pattern.regex)?));
        patterns.iter().map(compile).collect::<Result<_, _>>().map(Self)
    }

    /// Each pattern's last match in the line: the first of its groups that took part, or else all of it.
    pub fn find(&self, line: &[u8]) -> Object {
        let mut found = Object::new();
        if self.0.is_empty() || line.trim_ascii().is_empty() {
            return found;
        }
        let line = String::from_utf8_lossy(line.trim_ascii_end());
        let line =
            if line.contains('\x1b') { console::strip_ansi_codes(&line) } else { line.as_ref().into() };
        for (pattern, regex) in self.0.iter().filter(|(_, regex)| regex.is_match(&line)) {
            if let Some(groups) = regex.captures_iter(&line).last() {
                let group = groups.iter().skip(1).flatten().next().unwrap_or(groups.get_match());
                let text = group.as_str().trim();
                let number = number_in(text).filter(|_| !pattern.is_text);
                let value =
                    number.unwrap_or_else(|| text.chars().take(MAX_TEXT_LENGTH).collect::<String>().into());
                found.insert(pattern.metric.clone(), value);
            }
        }
        found
    }
}

/// A number that is not finite is null, as in JSON.
fn number_in(text: &str) -> Option<Value> {
    text.parse::<i64>().map(Value::from).or(text.parse::<f64>().map(Value::from)).ok()
}
