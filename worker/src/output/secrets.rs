//! Keeps the values of `env` out of a trial's log and error, should the trial print them.

/// A shorter value, such as `cpu`, is no key, and would be found in all kinds of text.
const MIN_SECRET_BYTES: usize = 8;

/// Variables' names and values, the longest value first.
#[derive(Default)]
pub(crate) struct Secrets(Vec<(String, String)>);

impl Secrets {
    pub fn add(&mut self, name: &str, value: &str) {
        if value.len() >= MIN_SECRET_BYTES {
            self.0.push((name.to_owned(), value.to_owned()));
            self.0.sort_by_key(|(_, value)| std::cmp::Reverse(value.len()));
        }
    }

    /// Puts `${NAME}` in the place of each value.
    pub fn hide(&self, mut text: String) -> String {
        for (name, value) in &self.0 {
            text = text.replace(value, &format!("${{{name}}}"));
        }
        text
    }
}
