//! Keeps the values of `env` out of a trial's log, error and metrics, should the trial print them.

use serde_json::Value;

/// A shorter value, such as `cpu`, is no key, and would be found in all kinds of text.
const MIN_SECRET_BYTES: usize = 8;
/// A value of small letters alone, such as `training`, is an ordinary word unless its variable's name has one of these.
const SECRET_NAMES: [&str; 6] = ["AUTH", "KEY", "PASS", "PWD", "SECRET", "TOKEN"];

/// Variables' names and values, the longest value first.
#[derive(Default)]
pub(crate) struct Secrets(Vec<(String, String)>);

impl Secrets {
    pub fn add(&mut self, name: &str, value: &str) {
        let is_word = value.bytes().all(|byte| byte.is_ascii_lowercase())
            && !SECRET_NAMES.iter().any(|part| name.to_ascii_uppercase().contains(part));
        if value.len() >= MIN_SECRET_BYTES && !is_word {
            self.0.push((name.to_owned(), value.to_owned()));
            self.0.sort_by_key(|(_, value)| std::cmp::Reverse(value.len()));
        }
    }

    /// The length of the longest value.
    pub fn longest(&self) -> usize {
        self.0.first().map_or(0, |(_, value)| value.len())
    }

    /// Puts `${NAME}` in the place of each value.
    pub fn hide(&self, mut text: String) -> String {
        for (name, value) in &self.0 {
            text = text.replace(value, &format!("${{{name}}}"));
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
