//! Objects as programs print them: JSON with Python's additions, over one line or several, and Python's own dicts.

use super::lines::LONGEST_LINE;

pub(super) type Object = serde_json::Map<String, serde_json::Value>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Syntax {
    Json,
    Python,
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
/// others. Numbers that are not finite become null; the escape of half a character stays as typed.
fn push_strictly(token: &str, json: &mut String) {
    if token.parse::<f64>().is_ok_and(|number| !number.is_finite()) {
        json.push_str("null");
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
        (self.depth <= 0 || self.text.len() > LONGEST_LINE).then(|| std::mem::take(self).text)
    }
}
