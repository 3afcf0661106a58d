//! Conversions between the model's values and Polars' columns.

mod cells;
mod internal;

use std::borrow::Cow;

pub(crate) use cells::{Cell, Cells, JsonCell, TRIAL_NUMBER, number_in, to_json};
use cutsweep_model::{Type, Value};
use indexmap::IndexMap;
pub(crate) use internal::{InternalColumn, internal};
use polars_core::prelude::{
    AnyValue, Column, DataFrame, DataType, IntoColumn, NamedFrom, PolarsResult, Series, TimeUnit, TimeZone,
};

/// The columns of a table, in order.
pub(crate) type Schema = IndexMap<String, Type>;

fn dtype(column_type: Type) -> DataType {
    match column_type {
        Type::Flag => DataType::Boolean,
        Type::Integer => DataType::Int64,
        Type::Real => DataType::Float64,
        Type::Text => DataType::String,
        Type::Time => DataType::Datetime(TimeUnit::Microseconds, Some(TimeZone::UTC)),
    }
}

/// `None` for a type that results never have.
pub(crate) fn type_of(column: &Column) -> Option<Type> {
    match column.dtype() {
        DataType::Boolean => Some(Type::Flag),
        DataType::String | DataType::Null => Some(Type::Text),
        DataType::Datetime(..) => Some(Type::Time),
        other if other.is_categorical() || other.is_enum() => Some(Type::Text),
        other if other.is_integer() => Some(Type::Integer),
        other => other.is_float().then_some(Type::Real),
    }
}

pub(crate) fn has_values(column: &Column) -> bool {
    column.null_count() < column.len()
}

/// Whether the column has an integer that a float would round.
pub(crate) fn has_large_integers(column: &Column) -> bool {
    column.dtype().is_integer() && values(column).flatten().any(|value| value.is_large_integer())
}

pub(crate) fn nulls(name: &str, column_type: Type, length: usize) -> Column {
    Series::full_null(name.into(), length, &dtype(column_type)).into_column()
}

/// A column of `values`, all of which `column_type` must be able to hold.
pub(crate) fn build(name: &str, column_type: Type, values: &[Option<Value>]) -> PolarsResult<Column> {
    fn each<'a, T>(values: &'a [Option<Value>], read: impl Fn(&'a Value) -> Option<T>) -> Vec<Option<T>> {
        values.iter().map(|value| value.as_ref().and_then(&read)).collect()
    }
    let spelled = |value| Some(Value::text(value).map_or_else(|| value.spelled().into(), Cow::Borrowed));
    let series = match column_type {
        Type::Flag => Series::new(name.into(), each(values, Value::flag)),
        Type::Integer | Type::Time => Series::new(name.into(), each(values, Value::integer)),
        Type::Real => Series::new(name.into(), each(values, Value::number)),
        Type::Text => Series::new(name.into(), each(values, spelled)),
    };
    convert(&series.into_column(), column_type)
}

/// A column's values. A time comes as its text.
pub(crate) fn values(column: &Column) -> impl Iterator<Item = Option<Value>> {
    let mut cells = Cells::of_column(column);
    (0..column.len()).map(move |row| cells.get(row).value())
}

pub(crate) fn column_names(frame: &DataFrame) -> impl Iterator<Item = &str> + Clone {
    frame.columns().iter().map(|column| column.name().as_str())
}

/// Null where the frame has no such column.
pub(crate) fn value_at(frame: &DataFrame, column: &str, row: usize) -> Option<Value> {
    let column = frame.column(column).ok()?;
    // A table reads many single values, and a slice for each is slow.
    match column.get(row).ok()? {
        AnyValue::Null => None,
        AnyValue::Int64(integer) => Some(Value::Integer(integer)),
        AnyValue::Float64(real) => Some(Value::Real(real)),
        AnyValue::String(text) => Some(text.into()),
        _ => values(&column.slice(row as i64, 1)).next()?,
    }
}

/// The same values in a type that holds them all.
pub(crate) fn convert(column: &Column, wanted: Type) -> PolarsResult<Column> {
    if *column.dtype() == dtype(wanted) {
        return Ok(column.clone());
    }
    if !has_values(column) {
        return Ok(nulls(column.name(), wanted, column.len()));
    }
    if wanted == Type::Text && !column.dtype().is_categorical() && !column.dtype().is_enum() {
        // Spelled as in the exports, which Polars' own cast would not do.
        return build(column.name(), wanted, &values(column).collect::<Vec<_>>());
    }
    let cast = column.as_materialized_series().cast(&dtype(wanted))?;
    if wanted != Type::Time {
        return Ok(cast.into_column());
    }
    // Without its `timezones` feature, Polars' cast drops the zone.
    let micros = cast.to_physical_repr().into_owned();
    Ok(micros.into_datetime(TimeUnit::Microseconds, Some(TimeZone::UTC)).into_column())
}

/// The values that a column had before it was converted from `own` to a wider type.
/// `None` if some value cannot have been of that type.
pub(crate) fn restore(column: &Column, own: Type) -> Option<Vec<Option<Value>>> {
    let restored = |value: Value| match (value, own) {
        (value, _) if value.column_type() == own => Some(value),
        (Value::Text(text), Type::Flag) => text.parse().map(Value::Flag).ok(),
        (Value::Text(text), Type::Integer | Type::Real) => {
            let number = text.parse().map(Value::Integer).or(text.parse().map(Value::Real)).ok()?;
            Some(if own == Type::Integer { number.canonical().integer()?.into() } else { number })
        }
        (real @ Value::Real(_), Type::Integer) => real.canonical().integer().map(Value::Integer),
        _ => None,
    };
    values(column).map(|value| value.map_or(Some(None), |value| restored(value).map(Some))).collect()
}

/// The rows of `frames` under the columns of `schema`. Missing values are null.
pub(crate) fn stack<'a>(
    frames: impl IntoIterator<Item = &'a DataFrame>,
    schema: &Schema,
) -> PolarsResult<DataFrame> {
    let conform = |frame: &DataFrame| {
        let columns = schema.iter().map(|(name, &wanted)| match frame.column(name) {
            Ok(column) => convert(column, wanted),
            Err(_) => Ok(nulls(name, wanted, frame.height())),
        });
        DataFrame::new(frame.height(), columns.collect::<PolarsResult<_>>()?)
    };
    let mut stacked = conform(&DataFrame::empty())?;
    for frame in frames {
        stacked.vstack_mut_owned(conform(frame)?)?;
    }
    Ok(stacked)
}
