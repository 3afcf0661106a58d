//! Objects as programs print them: JSON with Python's additions, over one line or several, and Python's own dicts.

use super::lines::MAX_LINE_BYTES;

pub(super) type Object = serde_json::Map<String, serde_json::Value>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Syntax {
    Json,
    Python,
}

/// A float in the form of `Values::encode`, which can say NaN and the infinities.
pub(super) fn number(number: f64) -> serde_json::Value {
    cutsweep_model::Value::Real(number).to_encoded()
}

/// Whether the text is an integer that does not fit into 64 bits with a sign.
pub(super) fn is_oversized_integer(text: &str) -> bool {
    use std::num::IntErrorKind::{NegOverflow, PosOverflow};
    let is_integer = text.trim_start_matches(['+', '-']).bytes().all(|byte| byte.is_ascii_digit());
    is_integer && text.parse::<i64>().is_err_and(|error| matches!(error.kind(), PosOverflow | NegOverflow))
}

/// The quoted names that stand before a colon, also in text that cannot be parsed.
pub(super) fn keys_in(text: &str) -> Vec<String> {
    let tokens = Vec::from_iter(tokens(text).filter(|token| !token.trim().is_empty()));
    let keys = tokens.windows(2).filter(|pair| pair[0].starts_with(['"', '\'']) && pair[1] == ":");
    keys.map(|pair| pair[0].trim_matches(['"', '\'']).to_owned()).collect()
}

/// `None` if the text is no object.
pub(super) fn parse(text: &str) -> Option<(Object, Syntax)> {
    let is_dict = text.strip_prefix('{')?.trim_start().starts_with('\'');
    let syntax = if is_dict { Syntax::Python } else { Syntax::Json };
    let mut json = String::with_capacity(text.len());
    // For each open parenthesis, whether it is a tuple's and not a call's, such as that of `np.float64(1.0)`.
    let mut parentheses = Vec::new();
    let mut tokens = tokens(text).peekable();
    while let Some(token) = tokens.next() {
        match (token, syntax) {
            ("True" | "False", Syntax::Python) => json += &token.to_lowercase(),
            ("None", Syntax::Python) => json += "null",
            ("(", Syntax::Python) => {
                parentheses.push(true);
                json.push('[');
            }
            (")", Syntax::Python) => json.extend(parentheses.pop()?.then_some(']')),
            (_, Syntax::Python) if token.starts_with("np.") && tokens.next_if_eq(&"(").is_some() => {
                parentheses.push(false)
            }
            (_, Syntax::Python) if token.starts_with('\'') => {
                let inner = token[1..].strip_suffix('\'')?;
                json += &format!("\"{}\"", inner.replace("\\'", "'").replace('"', "\\\""));
            }
            _ => push_strictly(token, &mut json),
        }
    }
    Some((serde_json::from_str(&json).ok()?, syntax))
}

/// Mends what Python writes and a strict reader refuses, so that one odd value does not cost all the
/// others. An integer that would be rounded becomes text, and the escape of half a character stays as typed.
fn push_strictly(token: &str, json: &mut String) {
    if is_oversized_integer(token) && token.parse::<u64>().is_err() {
        json.extend(["\"", token, "\""]);
    } else if let Some(odd) = token.parse::<f64>().ok().filter(|number| !number.is_finite()) {
        json.push_str(&number(odd).to_string());
    } else if token.starts_with('"')
        && token.contains("\\u")
        && serde_json::from_str::<String>(token).is_err()
    {
        json.push_str(&token.replace("\\u", "\\\\u"));
    } else {
        json.push_str(token);
    }
}

/// Each string with its quotes, each word or number, and each other character.
fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    let is_word = |letter: char| letter.is_ascii_alphanumeric() || "+-.".contains(letter);
    std::iter::from_fn(move || {
        let first = text.chars().next()?;
        let mut is_escaped = false;
        let ends_string = |letter| {
            let ends = letter == first && !is_escaped;
            is_escaped = letter == '\\' && !is_escaped;
            ends
        };
        let length = match first {
            '"' | '\'' => text[1..].find(ends_string).map_or(text.len(), |end| end + 2),
            _ if is_word(first) => text.find(|letter| !is_word(letter)).unwrap_or(text.len()),
            _ => first.len_utf8(),
        };
        let token;
        (token, text) = text.split_at(length);
        Some(token)
    })
}

/// The lines of an object or a list whose brackets are not yet closed.
#[derive(Default)]
pub(super) struct Unclosed {
    text: String,
    depth: i64,
}

impl Unclosed {
    pub fn is_empty(&self) -> bool {
        self.text.is_empty()
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether a value may come next. If not, a brace starts a new object, and this one was only text.
    pub fn awaits_value(&self) -> bool {
        self.text.ends_with(['[', ',', ':'])
    }

    /// Gives the whole text once the line closes it.
    pub fn add(&mut self, line: &str) -> Option<String> {
        self.text.push_str(line.trim());
        for token in tokens(line) {
            self.depth += i64::from(["{", "["].contains(&token)) - i64::from(["}", "]"].contains(&token));
        }
        (self.depth <= 0 || self.text.len() > MAX_LINE_BYTES).then(|| std::mem::take(self).text)
    }
}
