//! A YAML document as a tree whose every value knows its place.

use cutsweep_model::Value;
use cutsweep_pipelines::{Accepted, Domain};

use crate::error::Place;
use crate::{Error, Result};

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub content: Content,
    pub place: Place,
    /// How a number or flag was written.
    pub spelling: Option<Box<str>>,
    /// Whether it is a scalar that was written without quotes.
    pub is_bare: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Content {
    Null,
    Scalar(Value),
    List(Vec<Node>),
    Map(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub key: String,
    pub key_place: Place,
    pub value: Node,
}

/// A mapping whose keys are all known.
pub(crate) struct Fields<'a>(&'a [Entry]);

impl<'a> Fields<'a> {
    /// A key with no value counts as absent.
    pub fn get(&self, key: &str) -> Option<&'a Node> {
        let entry = self.0.iter().find(|entry| entry.key.eq_ignore_ascii_case(key));
        entry.map(|entry| &entry.value).filter(|node| !node.is_null())
    }

    /// The items of the key's list, or its one value, or nothing if it is absent.
    pub fn items(&self, key: &str) -> &'a [Node] {
        self.get(key).map_or(&[], Node::items)
    }

    pub fn read<T>(&self, key: &str, read: impl FnOnce(&'a Node, &str) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(|node| read(node, key)).transpose()
    }
}

impl Content {
    pub fn text(text: &str) -> Self {
        Self::Scalar(text.into())
    }
}

impl Node {
    pub fn new(content: Content, place: Place) -> Self {
        Self { content, place, spelling: None, is_bare: false }
    }

    pub fn is_null(&self) -> bool {
        matches!(self.content, Content::Null)
    }

    pub fn error(&self, message: impl ToString) -> Error {
        self.place.error(message)
    }

    /// Refuses a `pattern` that is no regular expression. The error calls the pattern `subject`.
    pub fn check_pattern(&self, pattern: &str, subject: &str) -> Result<()> {
        let Err(error) = regex::Regex::new(pattern) else { return Ok(()) };
        let message = error.to_string();
        let cause = message.lines().last().unwrap_or_default().trim_start_matches("error: ");
        Err(self.error(format!("{subject} is not a valid regular expression: {cause}")))
    }

    /// The error for a value of `key` that is not what it should be.
    pub fn expected(&self, key: &str, what: &str) -> Error {
        let found = match &self.content {
            Content::Null => "empty".to_owned(),
            Content::Scalar(value) => {
                format!("`{}`", value.to_string().chars().take(60).collect::<String>().escape_debug())
            }
            Content::List(items) if items.is_empty() => "an empty list".to_owned(),
            Content::List(_) => "a list".to_owned(),
            Content::Map(_) => "a mapping".to_owned(),
        };
        let error = self.error(format!("`{key}` must be {what}, not {found}"));
        match self.children() {
            [only] if only.value.is_null() => {
                error.help(format!(r#"put a placeholder in quotes, as in "{{{}}}""#, only.key))
            }
            _ => error,
        }
    }

    pub fn to_json(&self) -> serde_json::Value {
        match &self.content {
            Content::Null => serde_json::Value::Null,
            Content::Scalar(value) => serde_json::json!(value),
            Content::List(items) => items.iter().map(Self::to_json).collect(),
            Content::Map(entries) => {
                entries.iter().map(|entry| (entry.key.as_str(), entry.value.to_json())).collect()
            }
        }
    }

    pub fn scalar(&self) -> Option<&Value> {
        match &self.content {
            Content::Scalar(value) => Some(value),
            _ => None,
        }
    }

    pub fn as_text(&self) -> Option<&str> {
        self.scalar()?.text()
    }

    pub fn text(&self, key: &str) -> Result<String> {
        let text = self.scalar().ok_or_else(|| self.expected(key, "text"))?.to_string();
        if text.contains('\0') { Err(self.error(format!("`{key}` holds a zero byte"))) } else { Ok(text) }
    }

    /// The value in the domain's canonical form. `None` is no limit.
    pub fn accepted(&self, key: &str, domain: &Domain) -> Result<Option<Value>> {
        self.scalar().and_then(|value| domain.accept(value)).map(Accepted::into_value).ok_or_else(|| {
            let word = self.as_text().unwrap_or_default();
            self.expected(key, &domain.describe()).suggest(word, domain.words().iter().copied())
        })
    }

    pub fn integer(&self, key: &str, low: usize, high: usize) -> Result<usize> {
        let value = self.accepted(key, &Domain::Integer(low as i64, high as i64))?;
        Ok(value.and_then(|value| value.number()).unwrap_or_default() as usize)
    }

    pub fn flag(&self, key: &str) -> Result<bool> {
        Ok(self.accepted(key, &Domain::Flag)? == Some(Value::Flag(true)))
    }

    /// Looks this node's word up in `table`.
    pub fn choice<T: Copy>(&self, key: &str, table: &[(&'static str, T)]) -> Result<T> {
        let word = self.accepted(key, &Domain::Choice(table.iter().map(|entry| entry.0).collect()))?;
        let entry = table.iter().find(|entry| word == Some(entry.0.into()));
        Ok(entry.expect("the accepted word is in the table").1)
    }

    /// The items of a list, or else this one value.
    pub fn items(&self) -> &[Node] {
        match &self.content {
            Content::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    /// The entries of a mapping. Any other value has none.
    pub fn children(&self) -> &[Entry] {
        if let Content::Map(entries) = &self.content { entries } else { &[] }
    }

    pub fn child(&self, key: &str) -> Option<&Node> {
        self.children().iter().find(|entry| entry.key == key).map(|entry| &entry.value)
    }

    pub fn entries(&self, key: &str) -> Result<&[Entry]> {
        match &self.content {
            Content::Map(entries) => Ok(entries),
            _ => Err(self.expected(key, "a mapping of keys to values")),
        }
    }

    /// A mapping with keys from `known`, in any letter case.
    pub fn fields(&self, key: &str, known: &[&str]) -> Result<Fields<'_>> {
        let entries = self.entries(key)?;
        let mut seen = Vec::new();
        for entry in entries.iter().filter(|entry| !entry.is_for_anchors()) {
            let Some(name) = known.iter().find(|name| name.eq_ignore_ascii_case(&entry.key)) else {
                return Err(entry
                    .error(format!("unknown key `{}` in `{key}`", entry.key))
                    .among(&entry.key, known)
                    .help_if(crate::spec::foreign::advice_on_key(&entry.key)));
            };
            if seen.contains(name) {
                return Err(entry.repeated());
            }
            seen.push(*name);
        }
        Ok(Fields(entries))
    }
}

impl Entry {
    /// Whether the key is one of `keys`, in any letter case.
    pub fn is_one_of(&self, keys: &[&str]) -> bool {
        keys.iter().any(|key| self.key.eq_ignore_ascii_case(key))
    }

    /// Keys that start with `x-` or `.` are left for the user's anchors.
    pub fn is_for_anchors(&self) -> bool {
        self.key.starts_with("x-") || self.key.starts_with('.')
    }

    /// An error at the key.
    pub fn error(&self, message: impl ToString) -> Error {
        self.key_place.error(message)
    }

    pub fn repeated(&self) -> Error {
        self.error(format!("the key `{}` is given twice", self.key))
            .help("to sweep several values, put them in one list")
    }
}
