//! The vocabulary in which pipelines declare their parameters and metrics.

use std::sync::Arc;

use cutsweep_model::{Type, Value, Values};

use crate::Kind;

/// What earlier parameters must be for a parameter to be in use.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Condition {
    Is(&'static str, &'static [&'static str]),
    IsNot(&'static str, &'static str),
    On(&'static str),
    Without(&'static str),
    Either(&'static Condition, &'static Condition),
}

impl Condition {
    fn holds(self, earlier: &Values) -> bool {
        match self {
            Self::Is(name, words) => earlier.text(name).is_some_and(|word| words.contains(&word)),
            Self::IsNot(name, word) => earlier.text(name).is_some_and(|other| other != word),
            Self::On(name) => earlier.flag(name),
            Self::Without(name) => earlier.get(name).is_none(),
            Self::Either(one, other) => one.holds(earlier) || other.holds(earlier),
        }
    }

    fn describe(&self) -> String {
        match self {
            Self::Is(name, words) => format!("`{name}` is `{}`", words.join("`, `")),
            Self::IsNot(name, word) => format!("`{name}` is not `{word}`"),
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
    /// Whether trials were stored without it, and behaved as they do with its default.
    is_addition: bool,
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
            is_addition: false,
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

    /// Marks a parameter that released trials lack. Its default stays out of trial ids, so they keep theirs.
    pub(crate) fn addition(self) -> Self {
        Self { is_addition: true, ..self }
    }

    /// Whether the id of a trial with these parameters leaves this one out. A file enters by its contents.
    pub(crate) fn stays_out_of_id(&self, parameters: &Values) -> bool {
        match (&self.kind, &self.fallback) {
            (Kind::File, _) => true,
            (_, Fallback::Fixed(default)) => self.is_addition && parameters.get(self.name) == Some(default),
            _ => false,
        }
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
            conditions => conditions.iter().map(Condition::describe).collect::<Vec<_>>().join("; and "),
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
