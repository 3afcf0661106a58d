//! Reads a column's values in place, with no copy.

use std::borrow::Cow;
use std::cmp::Ordering;

use cutsweep_model::Value;
use cutsweep_model::time::moment;
use polars_core::prelude::{Column, DataFrame};
use polars_core::utils::arrow::array::{BooleanArray, PrimitiveArray, StaticArray, Utf8ViewArray};
use schemars::JsonSchema;
use serde::Serialize;

/// The name of a trial's place in its sweep, from 1. No frame stores it.
pub(crate) const TRIAL_NUMBER: &str = "trial_number";

/// One value, with no copy of its text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Null,
    Flag(bool),
    Integer(i64),
    Real(f64),
    Text(&'a str),
    /// Microseconds since 1970.
    Time(i64),
}

impl<'a> Cell<'a> {
    /// `None` unless the cell is a finite number.
    pub fn number(self) -> Option<f64> {
        match self {
            Self::Integer(number) => Some(number as f64),
            Self::Real(number) => number.is_finite().then_some(number),
            _ => None,
        }
    }

    pub fn value(self) -> Option<Value> {
        Some(match self {
            Self::Null => return None,
            Self::Flag(flag) => flag.into(),
            Self::Integer(number) => number.into(),
            Self::Real(number) => number.into(),
            Self::Text(text) => text.into(),
            Self::Time(micros) => {
                humantime::format_rfc3339_micros(moment(micros)).to_string().as_str().into()
            }
        })
    }

    /// The cell as an export spells it. Null is empty.
    pub fn spelled(self) -> Cow<'a, str> {
        match self {
            Self::Text(text) => text.into(),
            _ => self.value().map(|value| value.spelled()).unwrap_or_default().into(),
        }
    }

    pub fn json(self) -> JsonCell {
        JsonCell(to_json(self.value()))
    }

    /// Null and NaN cannot be sorted.
    pub fn is_missing(self) -> bool {
        self == Self::Null || matches!(self, Self::Real(number) if number.is_nan())
    }

    /// For two values of one column, of which neither is missing.
    pub fn compare(self, other: Self) -> Ordering {
        match (self, other) {
            (Self::Flag(a), Self::Flag(b)) => a.cmp(&b),
            (Self::Integer(a), Self::Integer(b)) | (Self::Time(a), Self::Time(b)) => a.cmp(&b),
            (Self::Real(a), Self::Real(b)) => a.partial_cmp(&b).unwrap_or(Ordering::Equal),
            (Self::Text(a), Self::Text(b)) => number_in(a).total_cmp(&number_in(b)).then(a.cmp(b)),
            _ => Ordering::Equal,
        }
    }
}

/// Where a text sorts in a column such as `[8, 64, auto]`: a number by its size, and then the words.
pub(crate) fn number_in(text: &str) -> f64 {
    text.parse().ok().filter(|number: &f64| number.is_finite()).unwrap_or(f64::INFINITY)
}

/// One value for a page. A number that JavaScript cannot hold, such as NaN or a 64-bit seed, comes as text.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Cell", extend("type" = ["string", "number", "boolean", "null"]))]
pub(crate) struct JsonCell(pub serde_json::Value);

/// A number that JSON or JavaScript cannot hold becomes text.
pub(crate) fn to_json(value: Option<Value>) -> serde_json::Value {
    match value {
        Some(value)
            if value.is_large_integer() || value.number().is_some_and(|number| !number.is_finite()) =>
        {
            value.spelled().into()
        }
        value => serde_json::json!(value),
    }
}

#[derive(Clone, Copy)]
enum Chunk<'a> {
    Flags(&'a BooleanArray),
    Integers(&'a PrimitiveArray<i64>),
    Reals(&'a PrimitiveArray<f64>),
    Texts(&'a Utf8ViewArray),
    Times(&'a PrimitiveArray<i64>),
    RowNumbers,
    Nulls,
}

/// A reader of one column. It is quickest when the rows come in order.
pub(crate) struct Cells<'a> {
    /// Each chunk with the number of its first row.
    chunks: Vec<(usize, Chunk<'a>)>,
    /// The chunk that was read last, and its rows.
    current: Chunk<'a>,
    rows: std::ops::Range<usize>,
}

impl<'a> Cells<'a> {
    /// A column that the frame lacks is null, except for the trial's number.
    pub fn of(frame: &'a DataFrame, name: &str) -> Self {
        let current = match frame.column(name) {
            Ok(column) => return Self::of_column(column),
            Err(_) if name == TRIAL_NUMBER => Chunk::RowNumbers,
            Err(_) => Chunk::Nulls,
        };
        Self { chunks: Vec::new(), current, rows: 0..usize::MAX }
    }

    pub fn of_column(column: &'a Column) -> Self {
        let series = column.as_materialized_series();
        let contents: Vec<Chunk> = if let Ok(flags) = series.bool() {
            flags.downcast_iter().map(Chunk::Flags).collect()
        } else if let Ok(times) = series.datetime() {
            times.physical().downcast_iter().map(Chunk::Times).collect()
        } else if let Ok(integers) = series.i64() {
            integers.downcast_iter().map(Chunk::Integers).collect()
        } else if let Ok(reals) = series.f64() {
            reals.downcast_iter().map(Chunk::Reals).collect()
        } else if let Ok(texts) = series.str() {
            texts.downcast_iter().map(Chunk::Texts).collect()
        } else {
            Vec::new()
        };
        let mut chunks = Vec::new();
        let mut start = 0;
        for (chunk, length) in contents.into_iter().zip(series.chunk_lengths()) {
            chunks.push((start, chunk));
            start += length;
        }
        chunks.push((start, Chunk::Nulls));
        Self { chunks, current: Chunk::Nulls, rows: 0..0 }
    }

    #[inline]
    pub fn get(&mut self, row: usize) -> Cell<'a> {
        if !self.rows.contains(&row) {
            self.seek(row);
        }
        let place = row - self.rows.start;
        let cell = match self.current {
            Chunk::Flags(flags) => flags.get(place).map(Cell::Flag),
            Chunk::Integers(integers) => integers.get(place).map(Cell::Integer),
            Chunk::Reals(reals) => reals.get(place).map(Cell::Real),
            Chunk::Texts(texts) => texts.get(place).map(Cell::Text),
            Chunk::Times(times) => times.get(place).map(Cell::Time),
            Chunk::RowNumbers => Some(Cell::Integer(row as i64 + 1)),
            Chunk::Nulls => None,
        };
        cell.unwrap_or(Cell::Null)
    }

    /// Empty unless the value is text.
    pub fn text(&mut self, row: usize) -> &'a str {
        if let Cell::Text(text) = self.get(row) { text } else { "" }
    }

    fn seek(&mut self, row: usize) {
        let next = self.chunks.partition_point(|&(start, _)| start <= row);
        let (start, chunk) = self.chunks[next - 1];
        self.current = chunk;
        self.rows = start..self.chunks.get(next).map_or(usize::MAX, |chunk| chunk.0);
    }
}
