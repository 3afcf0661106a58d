//! One value of a table.

use std::borrow::Cow;
use std::fmt;
use std::time::{Duration, SystemTime};

use crate::info::PolarsType;
use cutsweep_model::Type;
use polars_core::prelude::{AnyValue, Column, IntoColumn, NamedFrom, PolarsResult, Series};
use serde_json::Value;

#[derive(Clone, Debug, Default, PartialEq, PartialOrd)]
pub(crate) enum Cell<'a> {
    Flag(bool),
    Integer(i64),
    Real(f64),
    Time(i64),
    Text(Cow<'a, str>),
    /// Last, so that "no limit" sorts after every limit.
    #[default]
    Null,
}

impl<'a> Cell<'a> {
    pub fn at(column: &'a Column, row: usize) -> Self {
        match column.get(row) {
            Ok(AnyValue::Boolean(flag)) => Self::Flag(flag),
            Ok(AnyValue::Int64(number)) => Self::Integer(number),
            Ok(AnyValue::Float64(number)) => Self::Real(number),
            Ok(AnyValue::Datetime(micros, ..) | AnyValue::DatetimeOwned(micros, ..)) => Self::Time(micros),
            Ok(AnyValue::String(text)) => Self::Text(text.into()),
            Ok(AnyValue::StringOwned(text)) => Self::Text(text.to_string().into()),
            _ => Self::Null,
        }
    }

    pub fn text(text: &str) -> Cell<'static> {
        Cell::Text(text.to_owned().into())
    }

    /// Lists and objects are kept as their JSON text.
    pub fn from_json(value: Value) -> Cell<'static> {
        match value {
            Value::Null => Cell::Null,
            Value::Bool(flag) => Cell::Flag(flag),
            Value::Number(number) => {
                number.as_i64().map(Cell::Integer).or(number.as_f64().map(Cell::Real)).unwrap_or_default()
            }
            Value::String(text) => Cell::Text(text.into()),
            nested => Cell::Text(nested.to_string().into()),
        }
    }

    pub fn to_json(&self) -> Value {
        match *self {
            Self::Null => Value::Null,
            Self::Flag(flag) => flag.into(),
            Self::Integer(number) => number.into(),
            Self::Real(number) => number.into(),
            Self::Time(_) | Self::Text(_) => self.to_string().into(),
        }
    }

    pub fn column_type(&self) -> Option<Type> {
        match self {
            Self::Null => None,
            Self::Flag(_) => Some(Type::Flag),
            Self::Integer(_) => Some(Type::Integer),
            Self::Real(_) => Some(Type::Real),
            Self::Time(_) => Some(Type::Time),
            Self::Text(_) => Some(Type::Text),
        }
    }

    /// Whether it is an integer that a float would round, such as a 64-bit seed.
    pub fn is_large_integer(&self) -> bool {
        matches!(self, Self::Integer(number) if number.unsigned_abs() > 1 << f64::MANTISSA_DIGITS)
    }

    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Integer(number) => Some(number as f64),
            Self::Real(number) => Some(number),
            _ => None,
        }
    }

    /// A Polars column of `cells`, all of which `column_type` must be able to hold.
    pub fn column(name: &str, column_type: Type, cells: &[Self]) -> PolarsResult<Column> {
        let name = name.into();
        let series = match column_type {
            Type::Real => Series::new(name, cells.iter().map(Self::number).collect::<Vec<_>>()),
            Type::Flag => Series::new(
                name,
                cells
                    .iter()
                    .map(|cell| (*cell != Self::Null).then_some(*cell == Self::Flag(true)))
                    .collect::<Vec<_>>(),
            ),
            Type::Integer | Type::Time => {
                let integer = |cell: &Self| {
                    if let Self::Integer(number) | Self::Time(number) = *cell { Some(number) } else { None }
                };
                Series::new(name, cells.iter().map(integer).collect::<Vec<_>>())
            }
            Type::Text => {
                let texts = cells.iter().map(|cell| match cell {
                    Self::Null => None,
                    Self::Text(text) => Some(Cow::Borrowed(&**text)),
                    other => Some(other.to_string().into()),
                });
                Series::new(name, texts.collect::<Vec<_>>())
            }
        };
        Ok(column_type.cast(&series)?.into_column())
    }
}

/// Every digit of the value; nothing for null.
impl fmt::Display for Cell<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Null => Ok(()),
            Self::Flag(flag) => flag.fmt(f),
            Self::Integer(number) => number.fmt(f),
            Self::Real(number) => write!(f, "{number:?}"),
            Self::Text(text) => text.fmt(f),
            &Self::Time(micros) => humantime::format_rfc3339_micros(moment(micros)).fmt(f),
        }
    }
}

/// The time that many microseconds after 1970, kept within the years that RFC 3339 can spell.
pub fn moment(micros: i64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_micros(micros.clamp(0, 253_402_300_799_000_000).unsigned_abs())
}
