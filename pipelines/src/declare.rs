//! The vocabulary in which pipelines declare their parameters and metrics.

use std::ops::Bound::{self, Excluded, Included};
use std::ops::RangeBounds;
use std::sync::Arc;

use serde_json::json;

use crate::{Type, Value, Values};

/// Something wrong with a trial's parameters or files.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Problem {
    /// The parameter to point at, if there is one.
    pub parameter: Option<&'static str>,
    /// What is wrong.
    pub message: String,
}

impl Problem {
    pub(crate) fn at(parameter: &'static str, message: impl ToString) -> Self {
        Self { parameter: Some(parameter), message: message.to_string() }
    }

    pub(crate) fn general(message: impl ToString) -> Self {
        Self { parameter: None, message: message.to_string() }
    }
}

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.chars().take(64).flat_map(char::to_lowercase).collect();
    let likeness = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        // Jaro-Winkler favours a common start, but misses two swapped letters in a short word.
        let is_one_slip = word.len() > 2 && strsim::osa_distance(&word, &candidate) == 1;
        strsim::jaro_winkler(&word, &candidate) + f64::from(is_one_slip)
    };
    let scored = candidates.into_iter().map(|candidate| (likeness(candidate), candidate));
    scored.filter(|pair| pair.0 > 0.75).max_by(|a, b| a.0.total_cmp(&b.0)).map(|pair| pair.1)
}

/// The values that a parameter can take.
#[derive(Clone, Debug)]
pub enum Kind {
    /// True or false.
    Flag,
    /// A whole number between these two.
    Integer(i64, i64),
    /// An even number between these two.
    Even(i64, i64),
    /// A whole number from this one up, or `all` for no limit.
    Limit(i64),
    /// A number between these two.
    Real(Bound<f64>, Bound<f64>),
    /// One of these words, in any letter case.
    Choice(Vec<&'static str>),
    /// `none`, `optimum` or a number, kept as text.
    Cutoff,
    /// A file's name.
    File,
}

impl Kind {
    pub(crate) const POSITIVE: Self = Self::Real(Excluded(0.0), Included(1e6));

    pub(crate) fn choice<T>(table: &[(&'static str, T)]) -> Self {
        Self::Choice(table.iter().map(|entry| entry.0).collect())
    }

    /// The type of the parameter's column.
    pub fn column_type(&self) -> Type {
        match self {
            Self::Flag => Type::Flag,
            Self::Integer(..) | Self::Even(..) | Self::Limit(_) => Type::Integer,
            Self::Real(..) => Type::Real,
            Self::Choice(_) | Self::Cutoff | Self::File => Type::Text,
        }
    }

    /// The words that are allowed.
    pub fn words(&self) -> &[&'static str] {
        match self {
            Self::Choice(words) => words,
            Self::Limit(_) => &["all"],
            Self::Cutoff => &["none", "optimum"],
            _ => &[],
        }
    }

    /// `value` in its one accepted form, if it is allowed. `Some(None)` is no limit.
    pub fn accept(&self, value: &Value) -> Option<Option<Value>> {
        let text = value.text().map(str::trim);
        let word = self.words().iter().find(|word| text.is_some_and(|text| text.eq_ignore_ascii_case(word)));
        // A quoted number, or one with digit separators, is still that number.
        let number = value
            .number()
            .or_else(|| text?.replace('_', "").parse().ok())
            .filter(|number| number.is_finite());
        let integer = match number.map(|number| Value::Real(number).canonical()) {
            Some(Value::Integer(integer)) => Some(integer),
            _ => None,
        };
        Some(Some(match (self, word) {
            (Self::Limit(_), Some(_)) => return Some(None),
            (_, Some(&word)) => word.into(),
            (Self::Flag, _) => match value.to_string().to_lowercase().as_str() {
                "true" | "yes" | "on" => true.into(),
                "false" | "no" | "off" => false.into(),
                _ => return None,
            },
            (&Self::Integer(low, high), _) => Value::Integer(integer.filter(|n| (low..=high).contains(n))?),
            (&Self::Even(low, high), _) => {
                Value::Integer(integer.filter(|n| (low..=high).contains(n) && n % 2 == 0)?)
            }
            (&Self::Limit(low), _) => Value::Integer(integer.filter(|&n| n >= low)?),
            (&Self::Real(low, high), _) => {
                Value::Real(number.filter(|number| (low, high).contains(number))? + 0.0)
            }
            (Self::Cutoff, _) => Value::Real(number?).to_string().as_str().into(),
            (Self::File, _) if text.is_some_and(|text| !text.is_empty()) => value.clone(),
            (Self::Choice(_) | Self::File, _) => return None,
        }))
    }

    /// What is allowed, in words.
    pub fn describe(&self) -> String {
        let bound = |bound: &Bound<f64>, closed: &str, open: &str| match bound {
            Included(number) => format!("{closed} {number}"),
            Excluded(number) => format!("{open} {number}"),
            Bound::Unbounded => "finite".to_owned(),
        };
        match self {
            Self::Flag => "`true` or `false`".to_owned(),
            Self::Integer(low, high) => format!("a whole number from {low} to {high}"),
            Self::Even(low, high) => format!("an even number from {low} to {high}"),
            Self::Limit(low) => format!("`all` or a whole number from {low}"),
            Self::Real(low, high) => {
                format!(
                    "a number {} and {}",
                    bound(low, "at least", "above"),
                    bound(high, "at most", "below")
                )
            }
            Self::Choice(words) => format!("one of `{}`", words.join("`, `")),
            Self::Cutoff => "`none`, `optimum` or a number".to_owned(),
            Self::File => "a file's name".to_owned(),
        }
    }

    /// The JSON Schema of one value.
    pub fn schema(&self) -> serde_json::Value {
        match self {
            Self::Flag => json!({"type": "boolean"}),
            Self::Integer(low, high) => json!({"type": "integer", "minimum": low, "maximum": high}),
            Self::Even(low, high) => {
                json!({"type": "integer", "minimum": low, "maximum": high, "multipleOf": 2})
            }
            Self::Limit(low) => {
                json!({"anyOf": [{"enum": ["all", null]}, {"type": "integer", "minimum": low}]})
            }
            Self::Real(low, high) => {
                let mut schema = json!({"type": "number"});
                for (bound, closed, open) in
                    [(low, "minimum", "exclusiveMinimum"), (high, "maximum", "exclusiveMaximum")]
                {
                    match bound {
                        Included(number) => schema[closed] = json!(number),
                        Excluded(number) => schema[open] = json!(number),
                        Bound::Unbounded => {}
                    }
                }
                schema
            }
            Self::Choice(words) => json!({"enum": words}),
            Self::Cutoff => json!({"anyOf": [{"enum": self.words()}, {"type": "number"}]}),
            Self::File => json!({"type": "string"}),
        }
    }
}

/// What earlier parameters must be for a parameter to be in use.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Condition {
    Is(&'static str, &'static [&'static str]),
    On(&'static str),
    Without(&'static str),
    Either(&'static Condition, &'static Condition),
}

impl Condition {
    fn holds(self, earlier: &Values) -> bool {
        match self {
            Self::Is(name, words) => earlier.text(name).is_some_and(|word| words.contains(&word)),
            Self::On(name) => earlier.flag(name),
            Self::Without(name) => earlier.get(name).is_none(),
            Self::Either(one, other) => one.holds(earlier) || other.holds(earlier),
        }
    }

    fn describe(&self) -> String {
        match self {
            Self::Is(name, words) => format!("`{name}` is `{}`", words.join("`, `")),
            Self::On(name) => format!("`{name}` is on"),
            Self::Without(name) => format!("no `{name}`"),
            Self::Either(one, other) => format!("{}, or {}", one.describe(), other.describe()),
        }
    }
}

/// What a default may depend on.
pub(crate) struct Context<'a> {
    pub earlier: &'a Values,
    /// The rows and columns of the trial's input file.
    pub shape: Option<(usize, usize)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Fallback {
    Required,
    Absent,
    Fixed(Value),
    /// In words, and as a function.
    Derived(&'static str, fn(&Context) -> Option<Value>),
}

/// A parameter of a built-in pipeline.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// Its key and column.
    pub name: &'static str,
    /// The values it can take.
    pub kind: Kind,
    /// What it means.
    pub meaning: &'static str,
    /// `name`, ready to be shared by millions of trials.
    pub(crate) shared_name: Arc<str>,
    pub(crate) fallback: Fallback,
    conditions: Vec<Condition>,
}

impl Parameter {
    pub(crate) fn new(name: &'static str, kind: Kind, meaning: &'static str) -> Self {
        Self {
            name,
            kind,
            meaning,
            shared_name: name.into(),
            fallback: Fallback::Absent,
            conditions: Vec::new(),
        }
    }

    pub(crate) fn default(self, value: impl Into<Value>) -> Self {
        Self { fallback: Fallback::Fixed(value.into()), ..self }
    }

    pub(crate) fn derived(self, words: &'static str, derive: fn(&Context) -> Option<Value>) -> Self {
        Self { fallback: Fallback::Derived(words, derive), ..self }
    }

    pub(crate) fn required(self) -> Self {
        Self { fallback: Fallback::Required, ..self }
    }

    pub(crate) fn when(mut self, condition: Condition) -> Self {
        self.conditions.push(condition);
        self
    }

    pub(crate) fn is_used(&self, earlier: &Values) -> bool {
        self.conditions.iter().all(|condition| condition.holds(earlier))
    }

    /// Its default, in words.
    pub fn describe_default(&self) -> String {
        match (&self.fallback, &self.kind) {
            (Fallback::Required, _) => "required".to_owned(),
            (Fallback::Absent, Kind::Limit(_)) => "`all`".to_owned(),
            (Fallback::Absent, _) => "none".to_owned(),
            (Fallback::Fixed(value), _) => format!("`{value}`"),
            (Fallback::Derived(words, _), _) => (*words).to_owned(),
        }
    }

    /// When it is in use, in words.
    pub fn describe_use(&self) -> String {
        match &self.conditions[..] {
            [] => "always".to_owned(),
            conditions => conditions.iter().map(Condition::describe).collect::<Vec<_>>().join("; "),
        }
    }
}

/// A result column of a built-in pipeline.
#[derive(Clone, Copy, Debug)]
pub struct Metric {
    /// The column's name.
    pub name: &'static str,
    /// The column's type.
    pub column_type: Type,
    /// What it means.
    pub meaning: &'static str,
}

pub(crate) const fn metric(name: &'static str, column_type: Type, meaning: &'static str) -> Metric {
    Metric { name, column_type, meaning }
}
