//! Text with `{name}` placeholders.

#[derive(Clone, Debug, PartialEq, Eq)]
enum Piece {
    Literal(String),
    Placeholder(String),
}

/// Text in which `{name}` stands for a value and `{{name}}` for the text
/// `{name}`. All other braces stay as typed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Template {
    source: String,
    pieces: Vec<Piece>,
}

/// The identifier between `open` and `close` at the start of `text`.
fn enclosed<'a>(text: &'a str, open: &str, close: &str) -> Option<&'a str> {
    let inner = text.strip_prefix(open)?;
    let end = inner.find(|letter: char| !Template::is_name_letter(letter))?;
    (Template::is_name(&inner[..end]) && inner[end..].starts_with(close)).then(|| &inner[..end])
}

impl Template {
    /// Finds the placeholders in `source`.
    pub fn new(source: &str) -> Self {
        let mut pieces = Vec::new();
        let mut rest = source;
        while let Some(brace) = rest.find('{') {
            let (before, from_brace) = rest.split_at(brace);
            let (piece, length) = match (enclosed(from_brace, "{{", "}}"), enclosed(from_brace, "{", "}")) {
                (Some(name), _) => (Piece::Literal(format!("{{{name}}}")), name.len() + 4),
                (None, Some(name)) => (Piece::Placeholder(name.to_owned()), name.len() + 2),
                (None, None) => (Piece::Literal("{".to_owned()), 1),
            };
            pieces.extend([Piece::Literal(before.to_owned()), piece]);
            rest = &from_brace[length..];
        }
        pieces.push(Piece::Literal(rest.to_owned()));
        Self { source: source.to_owned(), pieces }
    }

    fn is_name_letter(letter: char) -> bool {
        letter.is_alphanumeric() || letter == '_'
    }

    /// Whether `{text}` would be a placeholder.
    pub fn is_name(text: &str) -> bool {
        text.starts_with(|letter: char| !letter.is_numeric()) && text.chars().all(Self::is_name_letter)
    }

    /// The text as typed.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// The names of its placeholders.
    pub fn placeholders(&self) -> impl Iterator<Item = &str> {
        self.pieces.iter().filter_map(|piece| match piece {
            Piece::Placeholder(name) => Some(name.as_str()),
            Piece::Literal(_) => None,
        })
    }

    /// Replaces each placeholder once: braces in a value stay text.
    pub(super) fn render(&self, value_of: impl Fn(&str) -> String) -> String {
        let mut text = String::new();
        for piece in &self.pieces {
            match piece {
                Piece::Literal(literal) => text.push_str(literal),
                Piece::Placeholder(name) => text.push_str(&value_of(name)),
            }
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::Template;

    #[test]
    fn only_identifiers_in_single_braces_are_replaced() {
        for (source, rendered) in [
            ("--rate={rate}/{rate}", "--rate=<{rate}>/<{rate}>"),
            ("{{rate}}", "{rate}"),
            (r#"{"a": {rate}}"#, r#"{"a": <{rate}>}"#),
            ("{} {1} {a b} {print $1} {{ }} {", "{} {1} {a b} {print $1} {{ }} {"),
        ] {
            assert_eq!(Template::new(source).render(|name| format!("<{{{name}}}>")), rendered);
        }
    }
}
