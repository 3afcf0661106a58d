//! Keeps the values of `env` out of a trial's log, error and metrics, should the trial print them.

use serde_json::Value;

/// A shorter value, such as `cpu`, is no key, and would be found in all kinds of text.
const MIN_SECRET_BYTES: usize = 8;
/// No name of a model or a data set has so many letters and digits in a row.
const MIN_RANDOM_LETTERS: usize = 16;
/// A value of small letters alone, such as `training`, is an ordinary word unless its variable's name has one of these.
const SECRET_NAMES: [&str; 9] = ["AUTH", "COOKIE", "CRED", "HOOK", "KEY", "PASS", "PWD", "SECRET", "TOKEN"];

/// Variables' names and values, the longest value first.
#[derive(Clone, Default)]
pub struct Secrets(Vec<(String, String)>);

pub fn has_secret_name(variable: &str) -> bool {
    let name = variable.to_ascii_uppercase().replace("TOKENIZER", "");
    SECRET_NAMES.iter().any(|part| name.contains(part))
}

/// The password of an address such as `postgres://me:password@host`.
fn password_in(address: &str) -> Option<&str> {
    let authority = address.split_once("://")?.1.split('/').next()?;
    Some(authority.rsplit_once('@')?.0.split_once(':')?.1)
}

/// Whether the value gives itself away as a secret, under whatever name.
pub fn looks_like_key(value: &str) -> bool {
    let is_random =
        |run: &str| run.len() >= MIN_RANDOM_LETTERS && run.contains(|letter: char| letter.is_ascii_digit());
    password_in(value).is_some() || value.split(|letter: char| !letter.is_ascii_alphanumeric()).any(is_random)
}

impl Secrets {
    /// The keys in this process's environment, which its children inherit.
    pub fn inherited() -> Self {
        let mut secrets = Self::default();
        for (name, value) in std::env::vars_os() {
            let (Some(name), Some(value)) = (name.to_str(), value.to_str()) else { continue };
            // `PWD` and `SSH_AUTH_SOCK` are paths, and `SORT_KEY=accuracy` is a word that results may have.
            let is_key = has_secret_name(name)
                && !value.starts_with('/')
                && value.contains(|letter: char| letter.is_ascii_digit());
            if (is_key || password_in(value).is_some()) && value.parse::<f64>().is_err() {
                secrets.add(name, value);
            }
        }
        secrets
    }

    /// Whether the variable is plainly no secret, as in `DEVICE: cpu`.
    pub fn is_ordinary(name: &str, value: &str) -> bool {
        !has_secret_name(name)
            && (value.len() < MIN_SECRET_BYTES || value.bytes().all(|byte| byte.is_ascii_lowercase()))
    }

    pub fn add(&mut self, name: &str, value: &str) {
        if value.len() >= MIN_SECRET_BYTES && !Self::is_ordinary(name, value) {
            self.0.push((name.to_owned(), value.to_owned()));
            let password = password_in(value)
                .filter(|password| password.len() >= MIN_SECRET_BYTES && !Self::is_ordinary(name, password));
            self.0.extend(password.map(|password| (name.to_owned(), password.to_owned())));
            self.0.sort_by_key(|(_, value)| std::cmp::Reverse(value.len()));
        }
    }

    /// The name of a variable whose value these bytes hold.
    pub fn found_in(&self, bytes: &[u8]) -> Option<&str> {
        let text = String::from_utf8_lossy(bytes);
        self.0.iter().find(|(_, value)| text.contains(value)).map(|(name, _)| name.as_str())
    }

    /// Each name with its value.
    pub fn list(&self) -> &[(String, String)] {
        &self.0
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
