//! The values of parameters and metrics.

use std::fmt;
use std::sync::Arc;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Up to here a float holds every integer.
const EXACT_INTEGERS: f64 = 9_007_199_254_740_992.0;

/// A scalar.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Value {
    /// True or false.
    Flag(bool),
    /// A whole number.
    Integer(i64),
    /// Any other number.
    Real(f64),
    /// Text.
    Text(Arc<str>),
}

/// The type of a value, and of the column that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// True or false.
    Flag,
    /// A whole number.
    Integer,
    /// A floating-point number.
    Real,
    /// Text.
    Text,
}

impl Value {
    /// The one form of this value: `1.0` and `1` are the same number.
    pub fn canonical(&self) -> Self {
        match *self {
            Self::Real(number) if number.fract() == 0.0 && number.abs() <= EXACT_INTEGERS => {
                Self::Integer(number as i64)
            }
            _ => self.clone(),
        }
    }

    /// The number, if this is one.
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Integer(number) => Some(number as f64),
            Self::Real(number) => Some(number),
            _ => None,
        }
    }

    /// The text, if this is text.
    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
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
    u64 => |count| Self::Integer(count.try_into().unwrap_or(i64::MAX)),
    usize => |count| Self::from(count as u64),
    f64 => |number| Self::Real(number),
    std::time::Duration => |time| Self::Real(time.as_secs_f64()),
    &str => |text| Self::Text(text.into()),
}

/// Named values in a fixed order; a JSON object when serialised. Null is absence.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Values(Vec<(Arc<str>, Value)>);

impl Values {
    /// The value of that name.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.iter().find(|pair| &*pair.0 == name).map(|pair| &pair.1)
    }

    /// Adds a value whose name is not yet taken.
    pub fn push(&mut self, name: impl Into<Arc<str>>, value: impl Into<Value>) {
        self.0.push((name.into(), value.into()));
    }

    /// Every name with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (&**name, value))
    }

    /// These values as a JSON object.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("names are strings and values are scalars")
    }

    pub(crate) fn push_some(&mut self, name: &str, value: Option<impl Into<Value>>) {
        self.0.extend(value.map(|value| (name.into(), value.into())));
    }

    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        self.get(name)?.text()
    }

    pub(crate) fn real(&self, name: &str) -> Option<f64> {
        self.get(name)?.number()
    }

    pub(crate) fn count(&self, name: &str) -> Option<usize> {
        self.real(name).map(|number| number as usize)
    }

    pub(crate) fn flag(&self, name: &str) -> bool {
        self.get(name) == Some(&Value::Flag(true))
    }

    /// What `table` gives for the word of that name.
    pub(crate) fn choice<T: Copy>(&self, name: &str, table: &[(&str, T)]) -> Option<T> {
        let word = self.text(name)?;
        table.iter().find(|entry| entry.0 == word).map(|entry| entry.1)
    }
}

impl Serialize for Values {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl<'de> Deserialize<'de> for Values {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Object;
        impl<'de> Visitor<'de> for Object {
            type Value = Values;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("an object of scalars")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Values, A::Error> {
                std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Values)
            }
        }
        deserializer.deserialize_map(Object)
    }
}
