//! Text with `{name}` placeholders.

use cutsweep_model::{Piece, Word};

use super::Command;

#[derive(Clone, Debug, PartialEq, Eq)]
enum Segment {
    Literal(String),
    Placeholder(String),
}

/// Text in which `{name}` stands for a value and `{{name}}` for the text
/// `{name}`. All other braces stay as typed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Template {
    source: String,
    segments: Vec<Segment>,
}

/// The name between `open` and `close` at the start of `text`.
fn enclosed<'a>(text: &'a str, open: &str, close: &str) -> Option<&'a str> {
    let inner = text.strip_prefix(open)?;
    let end = inner.find(|letter: char| !Template::is_name_letter(letter) && letter != '=')?;
    let is_name = Template::is_name(&inner[..end]) || inner[..end] == *Command::JOINED_OPTIONS;
    (is_name && inner[end..].starts_with(close)).then(|| &inner[..end])
}

impl Template {
    /// What a name may hold beside letters and digits.
    pub const PUNCTUATION: &str = "_.-/+@:~#[]";

    /// Finds the placeholders in `source`. A name that is not [plain](Self::is_plain) is one only if `is_parameter`
    /// says so, as a script may well hold `${HOME-/tmp}`, `${1}` or `f"{self.x}"`.
    pub fn new(source: &str, is_parameter: impl Fn(&str) -> bool) -> Self {
        let is_placeholder =
            |name: &&str| Self::is_plain(name) || *name == Command::JOINED_OPTIONS || is_parameter(name);
        let mut segments = Vec::new();
        let mut rest = source;
        while let Some(brace) = rest.find('{') {
            let (before, from_brace) = rest.split_at(brace);
            let doubled = enclosed(from_brace, "{{", "}}").filter(is_placeholder);
            let (segment, length) = match (doubled, enclosed(from_brace, "{", "}").filter(is_placeholder)) {
                (Some(name), _) => (Segment::Literal(format!("{{{name}}}")), name.len() + 4),
                (None, Some(name)) => (Segment::Placeholder(name.to_owned()), name.len() + 2),
                (None, None) => (Segment::Literal("{".to_owned()), 1),
            };
            segments.extend([Segment::Literal(before.to_owned()), segment]);
            rest = &from_brace[length..];
        }
        segments.push(Segment::Literal(rest.to_owned()));
        segments.retain(|segment| *segment != Segment::Literal(String::new()));
        Self { source: source.to_owned(), segments }
    }

    fn is_name_letter(letter: char) -> bool {
        letter.is_alphanumeric() || Self::PUNCTUATION.contains(letter)
    }

    /// Whether it could name a variable in most languages.
    pub fn is_plain(name: &str) -> bool {
        !name.starts_with(char::is_numeric)
            && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_')
    }

    /// Whether a parameter can have this name. Real programs have such as `+db/engine`, `@0:loops` and `2opt`.
    pub fn is_name(text: &str) -> bool {
        !text.is_empty() && text.chars().all(Self::is_name_letter)
    }

    pub fn source(&self) -> &str {
        &self.source
    }

    pub fn placeholders(&self) -> impl Iterator<Item = &str> {
        self.segments.iter().filter_map(|segment| match segment {
            Segment::Placeholder(name) => Some(name.as_str()),
            Segment::Literal(_) => None,
        })
    }

    /// The name of its placeholder, if it is nothing else.
    pub fn as_placeholder(&self) -> Option<&str> {
        if let [Segment::Placeholder(name)] = &self.segments[..] { Some(name) } else { None }
    }

    /// Replaces each placeholder once: braces in a value stay text. `None` if one has no value.
    pub fn render(&self, value_of: impl Fn(&str) -> Option<Piece>) -> Option<Word> {
        let pieces = self.segments.iter().map(|segment| match segment {
            Segment::Literal(literal) => Some(Piece::Text(literal.clone())),
            Segment::Placeholder(name) => value_of(name),
        });
        pieces.collect::<Option<_>>().map(Word)
    }
}

#[cfg(test)]
mod tests {
    use super::Template;

    #[test]
    fn only_names_in_single_braces_are_replaced() {
        for (source, rendered) in [
            ("--rate={rate}/{rate}", "--rate=<{rate}>/<{rate}>"),
            ("{a.b} {{a.b}} ${a-b} {{a.c}}", "<{a.b}> {a.b} ${a-b} {{a.c}}"),
            ("{{rate}}", "{rate}"),
            (r#"{"a": {rate}}"#, r#"{"a": <{rate}>}"#),
            ("{} {1} {a b} {print $1} {{ }} {", "{} {1} {a b} {print $1} {{ }} {"),
        ] {
            assert_eq!(
                Template::new(source, |name| name == "a.b")
                    .render(|name| Some(super::Piece::Text(format!("<{{{name}}}>"))))
                    .unwrap()
                    .fill("", ""),
                rendered
            );
        }
    }
}
