//! Keeps the values of `env` out of a trial's log, error and metrics, should the trial print them.

use serde_json::Value;

/// A shorter value, such as `cpu`, is no key, and would be found in all kinds of text.
const MIN_SECRET_BYTES: usize = 8;
/// A value of small letters alone, such as `training`, is an ordinary word unless its variable's name has one of these.
const SECRET_NAMES: [&str; 6] = ["AUTH", "KEY", "PASS", "PWD", "SECRET", "TOKEN"];

/// Variables' names and values, the longest value first.
#[derive(Clone, Default)]
pub struct Secrets(Vec<(String, String)>);

pub fn has_secret_name(variable: &str) -> bool {
    SECRET_NAMES.iter().any(|part| variable.to_ascii_uppercase().contains(part))
}

impl Secrets {
    /// Whether the variable is plainly no secret, as in `DEVICE: cpu`.
    pub fn is_ordinary(name: &str, value: &str) -> bool {
        !has_secret_name(name)
            && (value.len() < MIN_SECRET_BYTES || value.bytes().all(|byte| byte.is_ascii_lowercase()))
    }

    pub fn add(&mut self, name: &str, value: &str) {
        if value.len() >= MIN_SECRET_BYTES && !Self::is_ordinary(name, value) {
            self.0.push((name.to_owned(), value.to_owned()));
            self.0.sort_by_key(|(_, value)| std::cmp::Reverse(value.len()));
        }
    }

    /// The name of a variable whose value these bytes hold.
    pub fn found_in(&self, bytes: &[u8]) -> Option<&str> {
        let text = String::from_utf8_lossy(bytes);
        self.0.iter().find(|(_, value)| text.contains(value)).map(|(name, _)| name.as_str())
    }

    /// Each value, with what [`hide`](Self::hide) puts in its place.
    pub fn replacements(&self) -> impl Iterator<Item = (&str, String)> {
        self.0.iter().map(|(name, value)| (value.as_str(), format!("${{{name}}}")))
    }

    /// The length of the longest value.
    pub fn longest(&self) -> usize {
        self.0.first().map_or(0, |(_, value)| value.len())
    }

    /// Puts `${NAME}` in the place of each value.
    pub fn hide(&self, mut text: String) -> String {
        for (value, stand_in) in self.replacements() {
            text = text.replace(value, &stand_in);
        }
        text
    }

    /// The same for the texts within JSON objects, one on each line. Names and numbers stay.
    pub fn hide_in_objects(&self, lines: String) -> String {
        if self.0.is_empty() {
            return lines;
        }
        let mut hidden = String::new();
        for mut object in serde_json::Deserializer::from_str(&lines).into_iter::<Value>().flatten() {
            self.hide_within(&mut object);
            hidden += &format!("{object}\n");
        }
        hidden
    }

    fn hide_within(&self, value: &mut Value) {
        match value {
            Value::String(text) => *text = self.hide(std::mem::take(text)),
            Value::Array(items) => items.iter_mut().for_each(|item| self.hide_within(item)),
            Value::Object(fields) => fields.values_mut().for_each(|field| self.hide_within(field)),
            Value::Null | Value::Bool(_) | Value::Number(_) => {}
        }
    }
}
