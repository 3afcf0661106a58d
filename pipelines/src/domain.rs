//! The values that a parameter can take: checked, described, and as a JSON Schema.

use std::ops::Bound::{self, Excluded, Included};
use std::ops::RangeBounds;

use cutsweep_model::{Type, Value};
use serde_json::json;

#[derive(Clone, Debug)]
pub enum Domain {
    Flag,
    /// A whole number within these inclusive bounds.
    Integer(i64, i64),
    /// An even number within these inclusive bounds.
    Even(i64, i64),
    /// A whole number of at least this size, or `all` for no limit.
    Limit(i64),
    /// A finite number within these bounds.
    Real(Bound<f64>, Bound<f64>),
    /// One of these words, in any letter case.
    Choice(Vec<&'static str>),
    /// `none`, `optimum` or a number, kept as text.
    Cutoff,
    File,
}

/// A value that a [`Domain`] allows.
#[derive(Clone, Debug, PartialEq)]
pub enum Accepted {
    Value(Value),
    /// The word `all`.
    NoLimit,
}

impl Accepted {
    /// A trial's parameters have no value for `all`.
    pub fn into_value(self) -> Option<Value> {
        if let Self::Value(value) = self { Some(value) } else { None }
    }
}

impl Domain {
    pub(crate) const POSITIVE: Self = Self::Real(Excluded(0.0), Included(1e6));

    pub fn column_type(&self) -> Type {
        match self {
            Self::Flag => Type::Flag,
            Self::Integer(..) | Self::Even(..) | Self::Limit(_) => Type::Integer,
            Self::Real(..) => Type::Real,
            Self::Choice(_) | Self::Cutoff | Self::File => Type::Text,
        }
    }

    pub fn words(&self) -> &[&'static str] {
        match self {
            Self::Choice(words) => words,
            Self::Limit(_) => &["all"],
            Self::Cutoff => &["none", "optimum"],
            _ => &[],
        }
    }

    /// The canonical form of `value`, or `None` if it is not allowed.
    pub fn accept(&self, value: &Value) -> Option<Accepted> {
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
        let accepted = match (self, word) {
            (Self::Limit(_), Some(_)) => return Some(Accepted::NoLimit),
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
        };
        Some(Accepted::Value(accepted))
    }

    /// The allowed values, for the manual and for errors.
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
