//! The values of parameters and metrics.

use std::fmt;
use std::sync::Arc;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Up to here a float holds every integer.
const EXACT_INTEGERS: f64 = 9_007_199_254_740_992.0;

/// A scalar, or a list of them.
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
    /// Only a command's parameter can be one. A table holds it as its JSON text.
    #[serde(skip_deserializing)]
    List(Arc<[Value]>),
}

/// The type of a value, and of the column that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Type {
    /// True or false.
    Flag,
    /// A 64-bit integer.
    Integer,
    /// A 64-bit float.
    Real,
    /// UTF-8 text.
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

    /// Whether it holds integers or floats.
    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Integer | Self::Real)
    }
}

impl Value {
    /// `None` for null. A list or an object is kept as its JSON text.
    pub fn from_json(json: serde_json::Value) -> Option<Self> {
        match json {
            serde_json::Value::Null => None,
            serde_json::Value::Bool(flag) => Some(Self::Flag(flag)),
            serde_json::Value::Number(number) => {
                number.as_i64().map(Self::Integer).or(number.as_f64().map(Self::Real))
            }
            serde_json::Value::String(text) => Some(Self::Text(text.into())),
            nested => Some(Self::Text(nested.to_string().into())),
        }
    }

    /// The type of a column of such values.
    pub fn column_type(&self) -> Type {
        match self {
            Self::Flag(_) => Type::Flag,
            Self::Integer(_) => Type::Integer,
            Self::Real(_) => Type::Real,
            Self::Text(_) | Self::List(_) => Type::Text,
        }
    }

    /// Whether it is an integer that a float would round, such as a 64-bit seed.
    pub fn is_large_integer(&self) -> bool {
        matches!(self, Self::Integer(number) if number.unsigned_abs() > 1 << f64::MANTISSA_DIGITS)
    }

    /// Its spelling in a table, where `1.0` is not `1`.
    pub fn spelled(&self) -> String {
        match self {
            Self::Real(number) => format!("{number:?}"),
            other => other.to_string(),
        }
    }

    /// The one form of this value: `1.0` and `1` are the same number.
    pub fn canonical(&self) -> Self {
        match *self {
            Self::Real(number) if number.fract() == 0.0 && number.abs() <= EXACT_INTEGERS => {
                Self::Integer(number as i64)
            }
            Self::List(ref items) => Self::List(items.iter().map(Self::canonical).collect()),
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

    /// The integer, if this is one.
    pub fn integer(&self) -> Option<i64> {
        if let Self::Integer(number) = *self { Some(number) } else { None }
    }

    /// The flag, if this is one.
    pub fn flag(&self) -> Option<bool> {
        if let Self::Flag(flag) = *self { Some(flag) } else { None }
    }

    /// The items of a list, or else this one value.
    pub fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { std::slice::from_ref(self) }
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
            list @ Self::List(_) => serde_json::json!(list).fmt(f),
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
        serde_json::to_string(self).expect("names are strings and values are plain data")
    }

    /// Adds the value if there is one.
    pub fn push_some(&mut self, name: &str, value: Option<impl Into<Value>>) {
        self.0.extend(value.map(|value| (name.into(), value.into())));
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
