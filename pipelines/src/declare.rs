//! The vocabulary in which pipelines declare their parameters and metrics.

use std::sync::Arc;

use cutsweep_model::{Better, ColumnInfo, Role, RowTest, Type, Value, Values};

use crate::Domain;

/// What earlier parameters must be for a parameter to be in use.
#[derive(Clone, Debug)]
pub(crate) enum Condition {
    Is(&'static str, Vec<&'static str>),
    IsNot(&'static str, &'static str),
    On(&'static str),
    Without(&'static str),
    Either(Box<Condition>, Box<Condition>),
    Both(Box<Condition>, Box<Condition>),
}

impl Condition {
    pub fn or(self, other: Self) -> Self {
        Self::Either(Box::new(self), Box::new(other))
    }

    pub fn and(self, other: Self) -> Self {
        Self::Both(Box::new(self), Box::new(other))
    }

    fn holds(&self, earlier: &Values) -> bool {
        let word_of = |name| earlier.get(name).and_then(Value::text);
        match self {
            Self::Is(name, words) => word_of(name).is_some_and(|word| words.contains(&word)),
            Self::IsNot(name, word) => word_of(name).is_some_and(|other| other != *word),
            Self::On(name) => earlier.get(name) == Some(&Value::Flag(true)),
            Self::Without(name) => earlier.get(name).is_none(),
            Self::Either(one, other) => one.holds(earlier) || other.holds(earlier),
            Self::Both(one, other) => one.holds(earlier) && other.holds(earlier),
        }
    }

    /// The condition as a test on a row of results.
    fn row_test(&self) -> RowTest {
        let is_null = |name: &str| RowTest::IsNull(name.to_owned());
        match self {
            Self::Is(name, words) => RowTest::Any(words.iter().map(|word| RowTest::is(name, word)).collect()),
            Self::IsNot(name, word) => RowTest::All(vec![!is_null(name), !RowTest::is(name, word)]),
            Self::On(name) => RowTest::All(vec![!is_null(name), !RowTest::IsZero((*name).to_owned())]),
            Self::Without(name) => is_null(name),
            Self::Either(one, other) => RowTest::Any(vec![one.row_test(), other.row_test()]),
            Self::Both(one, other) => RowTest::All(vec![one.row_test(), other.row_test()]),
        }
    }

    fn describe(&self) -> String {
        match self {
            Self::Is(name, words) => format!("`{name}` is `{}`", words.join("`, `")),
            Self::IsNot(name, word) => format!("`{name}` is not `{word}`"),
            Self::On(name) => format!("`{name}` is on"),
            Self::Without(name) => format!("no `{name}`"),
            Self::Either(one, other) => format!("{}, or {}", one.describe(), other.describe()),
            Self::Both(one, other) => format!("{} while {}", one.describe(), other.describe()),
        }
    }
}

/// What a default may depend on.
pub(crate) struct Context<'a> {
    pub earlier: &'a Values,
    /// The rows and columns of the trial's input file.
    pub shape: Option<(usize, usize)>,
}

type Derive = dyn Fn(&Context) -> Option<Value> + Send + Sync;

#[derive(Clone)]
pub(crate) enum DefaultValue {
    Required,
    Absent,
    Fixed(Value),
    /// The default's description for the manual, and the function that computes it.
    Derived(&'static str, Arc<Derive>),
}

#[derive(Clone, Copy)]
enum InId {
    Always,
    UnlessDefault,
    Never,
}

/// A parameter of a built-in pipeline.
#[derive(Clone)]
pub struct Parameter {
    pub name: &'static str,
    pub domain: Domain,
    pub meaning: &'static str,
    /// `name`, allocated once for the millions of trials that may hold it.
    pub(crate) shared_name: Arc<str>,
    pub(crate) default: DefaultValue,
    role: Role,
    conditions: Vec<Condition>,
    in_id: InId,
}

impl Parameter {
    pub(crate) fn new(name: &'static str, domain: Domain, meaning: &'static str) -> Self {
        Self {
            name,
            domain,
            meaning,
            shared_name: name.into(),
            default: DefaultValue::Absent,
            role: Role::Plain,
            conditions: Vec::new(),
            in_id: InId::Always,
        }
    }

    pub(crate) fn default(self, value: impl Into<Value>) -> Self {
        Self { default: DefaultValue::Fixed(value.into()), ..self }
    }

    pub(crate) fn derived(
        self,
        words: &'static str,
        derive: impl Fn(&Context) -> Option<Value> + Send + Sync + 'static,
    ) -> Self {
        Self { default: DefaultValue::Derived(words, Arc::new(derive)), ..self }
    }

    pub(crate) fn required(self) -> Self {
        Self { default: DefaultValue::Required, ..self }
    }

    pub(crate) fn role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    pub(crate) fn when(mut self, condition: Condition) -> Self {
        self.conditions.push(condition);
        self
    }

    /// Keeps the parameter out of a trial's id while it has its default, so that declaring it changes no id.
    pub(crate) fn omit_default_from_id(self) -> Self {
        Self { in_id: InId::UnlessDefault, ..self }
    }

    /// For a parameter that changes no result.
    pub(crate) fn omit_from_id(self) -> Self {
        Self { in_id: InId::Never, ..self }
    }

    /// Whether the id of a trial with these parameters leaves this one out. A file's contents are hashed, not its name.
    pub(crate) fn stays_out_of_id(&self, parameters: &Values) -> bool {
        match (&self.domain, self.in_id, &self.default) {
            (Domain::File, ..) | (_, InId::Never, _) => true,
            (_, InId::UnlessDefault, DefaultValue::Fixed(default)) => {
                parameters.get(self.name) == Some(default)
            }
            _ => false,
        }
    }

    pub(crate) fn is_used(&self, earlier: &Values) -> bool {
        self.conditions.iter().all(|condition| condition.holds(earlier))
    }

    pub(crate) fn column(&self) -> ColumnInfo {
        let mut column = ColumnInfo {
            declared: Some(self.domain.column_type()),
            role: self.role,
            ..ColumnInfo::named(self.name)
        };
        if matches!(self.domain, Domain::Limit(_)) {
            column.null_is_no_limit = RowTest::All(self.conditions.iter().map(Condition::row_test).collect());
        }
        column
    }

    pub fn describe_default(&self) -> String {
        match (&self.default, &self.domain) {
            (DefaultValue::Required, _) => "required".to_owned(),
            (DefaultValue::Absent, Domain::Limit(_)) => "`all`".to_owned(),
            (DefaultValue::Absent, _) => "none".to_owned(),
            (DefaultValue::Fixed(value), _) => format!("`{value}`"),
            (DefaultValue::Derived(words, _), _) => (*words).to_owned(),
        }
    }

    /// The conditions under which the parameter is used, for the manual.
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
    pub name: &'static str,
    pub column_type: Type,
    pub meaning: &'static str,
    role: Role,
    better: Option<Better>,
    label: Option<&'static str>,
    is_incidental: bool,
}

pub(crate) const fn metric(name: &'static str, column_type: Type, meaning: &'static str) -> Metric {
    Metric { name, column_type, meaning, role: Role::Plain, better: None, label: None, is_incidental: false }
}

pub(crate) const fn count(name: &'static str, meaning: &'static str) -> Metric {
    metric(name, Type::Integer, meaning)
}

pub(crate) const fn seconds(name: &'static str, meaning: &'static str) -> Metric {
    metric(name, Type::Real, meaning).role(Role::Time).better(Better::Lower)
}

impl Metric {
    pub(crate) const fn role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    pub(crate) const fn better(self, better: Better) -> Self {
        Self { better: Some(better), ..self }
    }

    /// Sets the axis label in figures.
    pub(crate) const fn label(self, label: &'static str) -> Self {
        Self { label: Some(label), ..self }
    }

    /// Marks a count that may differ between two correct runs of one trial.
    pub(crate) const fn incidental(self) -> Self {
        Self { is_incidental: true, ..self }
    }

    pub(crate) fn column(&self) -> ColumnInfo {
        ColumnInfo {
            declared: Some(self.column_type),
            role: self.role,
            better: self.better,
            label: self.label.map(String::from),
            is_incidental: self.is_incidental,
            ..ColumnInfo::named(self.name)
        }
    }
}

pub(crate) fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.to_owned()).collect()
}
