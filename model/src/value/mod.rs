//! The values of parameters and metrics. They keep this one form from the sweep file to the frames.

mod json;
mod named;
mod spelling;

use std::fmt;
use std::sync::Arc;

pub use json::DecodeError;
pub use named::{Lookup, Values};
use serde::{Deserialize, Serialize};
use spelling::Spelled;

/// A float holds every integer up to this one.
const MAX_EXACT_INTEGER: u64 = 1 << f64::MANTISSA_DIGITS;

/// A value that is not null. Two numbers are equal whatever their spellings.
#[derive(Clone, Debug)]
pub enum Value {
    Flag(bool),
    Integer(i64),
    /// It may be NaN or infinite.
    Real(f64),
    Spelled(Arc<Spelled>),
    Text(Arc<str>),
    List(Arc<[Value]>),
    /// Only a metric can be one.
    Map(Arc<Values>),
}

/// The type of a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Type {
    Flag,
    Integer,
    Real,
    Text,
    /// Microseconds since 1970, in UTC. No parameter or metric has this type.
    Time,
}

impl Type {
    /// The type that holds both with no change of meaning.
    pub fn widened(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Integer, Self::Real) | (Self::Real, Self::Integer) => Some(Self::Real),
            _ => (self == other).then_some(self),
        }
    }

    /// The type of a column with both. Values of types that clash are all kept, as text.
    pub fn joined(self, other: Self) -> Self {
        self.widened(other).unwrap_or(Self::Text)
    }

    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Integer | Self::Real)
    }
}

impl Value {
    /// `None` for null.
    pub fn from_json(json: serde_json::Value) -> Option<Self> {
        Option::deserialize(json).expect("every JSON value is a value or null")
    }

    /// The scalar that a table holds for it. A list or a map becomes its JSON text.
    pub fn to_cell(&self) -> Self {
        match self {
            Self::List(_) | Self::Map(_) => Self::Text(self.to_json().into()),
            scalar => scalar.without_spelling().clone(),
        }
    }

    pub fn column_type(&self) -> Type {
        match self {
            Self::Flag(_) => Type::Flag,
            Self::Integer(_) => Type::Integer,
            Self::Real(_) => Type::Real,
            Self::Spelled(spelled) => spelled.value.column_type(),
            Self::Text(_) | Self::List(_) | Self::Map(_) => Type::Text,
        }
    }

    /// Whether it is an integer that a float would round, such as a 64-bit seed.
    pub fn is_large_integer(&self) -> bool {
        self.integer().is_some_and(|number| number.unsigned_abs() > MAX_EXACT_INTEGER)
    }

    /// Its text in a table, where `1.0` is not `1`.
    pub fn spelled(&self) -> String {
        match self.without_spelling() {
            Self::Real(number) => format!("{number:?}"),
            other => other.to_string(),
        }
    }

    /// The one form of all values that mean the same: `1.0` and `1` are both `1`.
    pub fn canonical(&self) -> Self {
        match self.without_spelling() {
            &Self::Real(number) if number.fract() == 0.0 && number.abs() <= MAX_EXACT_INTEGER as f64 => {
                Self::Integer(number as i64)
            }
            Self::List(items) => Self::List(items.iter().map(Self::canonical).collect()),
            other => other.clone(),
        }
    }

    pub fn number(&self) -> Option<f64> {
        match *self.without_spelling() {
            Self::Integer(number) => Some(number as f64),
            Self::Real(number) => Some(number),
            _ => None,
        }
    }

    pub fn integer(&self) -> Option<i64> {
        if let Self::Integer(number) = *self.without_spelling() { Some(number) } else { None }
    }

    pub fn flag(&self) -> Option<bool> {
        if let Self::Flag(flag) = *self.without_spelling() { Some(flag) } else { None }
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self.without_spelling() { Some(text) } else { None }
    }

    /// The items of a list, or else this one value.
    pub fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { std::slice::from_ref(self) }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (self.without_spelling(), other.without_spelling()) {
            (Self::Flag(one), Self::Flag(other)) => one == other,
            (Self::Integer(one), Self::Integer(other)) => one == other,
            (Self::Real(one), Self::Real(other)) => one == other || one.is_nan() && other.is_nan(),
            (Self::Text(one), Self::Text(other)) => one == other,
            (Self::List(one), Self::List(other)) => one == other,
            (Self::Map(one), Self::Map(other)) => one == other,
            _ => false,
        }
    }
}

impl Eq for Value {}

impl std::hash::Hash for Value {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        match self {
            Self::Flag(flag) => flag.hash(state),
            Self::Integer(number) => number.hash(state),
            // Equal floats may differ in their bits: 0.0 and -0.0 do, and so do NaNs.
            Self::Real(number) if *number == 0.0 || number.is_nan() => {}
            Self::Real(number) => number.to_bits().hash(state),
            Self::Spelled(spelled) => spelled.value.hash(state),
            Self::Text(text) => text.hash(state),
            Self::List(items) => items.hash(state),
            Self::Map(values) => values.hash(state),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.canonical() {
            Self::Flag(flag) => flag.fmt(f),
            Self::Integer(number) => number.fmt(f),
            Self::Real(number) => write!(f, "{number:?}"),
            Self::Text(text) => text.fmt(f),
            other => other.to_json().fmt(f),
        }
    }
}

macro_rules! value_from {
    ($($source:ty => |$value:ident| $made:expr),* $(,)?) => {
        $(impl From<$source> for Value {
            fn from($value: $source) -> Self {
                $made
            }
        })*
    };
}

value_from! {
    bool => |flag| Self::Flag(flag),
    i32 => |number| Self::Integer(number.into()),
    i64 => |number| Self::Integer(number),
    u64 => |count| Self::Integer(count.try_into().unwrap_or(i64::MAX)),
    usize => |count| Self::from(count as u64),
    f64 => |number| Self::Real(number),
    std::time::Duration => |time| Self::Real(time.as_secs_f64()),
    &str => |text| Self::Text(text.into()),
}
