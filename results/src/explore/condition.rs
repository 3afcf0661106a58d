//! What a `where` asks of one column. `web/page/embedded.js` does the same for the trials within `report.html`.

use cutsweep_model::{Value, failure};
use polars_core::prelude::DataFrame;
use serde::Deserialize;

use crate::column::{Cell, Cells};
use crate::report::as_list;

pub(crate) enum Condition {
    /// `None` stands for null.
    Among(Vec<Option<Value>>),
    /// Both ends are included.
    Between(f64, f64),
    /// The lowercase pieces of a pattern, between its stars.
    Like(Vec<String>),
    /// The errors that have this [`failure::pattern`].
    Alike(String),
}

/// An object that is neither a range nor a pattern.
#[derive(Debug, thiserror::Error)]
#[error(
    "expected a value, a list of values, a range such as `{{from: 0.1, to: 1}}`, or `{{like: \"*text*\"}}`"
)]
pub(crate) struct NotACondition;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    from: Option<f64>,
    to: Option<f64>,
    like: Option<String>,
    alike: Option<String>,
}

impl Condition {
    pub fn read(json: &serde_json::Value) -> Result<Self, NotACondition> {
        if !json.is_object() {
            return Ok(Self::Among(as_list(json).iter().flat_map(spellings).collect()));
        }
        match Keys::deserialize(json).or(Err(NotACondition))? {
            Keys { alike: Some(error), like: None, from: None, to: None } => {
                Ok(Self::Alike(failure::pattern(&error)))
            }
            Keys { like: Some(pattern), alike: None, from: None, to: None } => {
                Ok(Self::Like(pattern.to_lowercase().split('*').map(String::from).collect()))
            }
            Keys { like: None, alike: None, from, to } if from.or(to).is_some() => {
                Ok(Self::Between(from.unwrap_or(f64::NEG_INFINITY), to.unwrap_or(f64::INFINITY)))
            }
            _ => Err(NotACondition),
        }
    }

    /// Keeps the `rows` whose value in this column passes.
    pub fn keep(&self, frame: &DataFrame, name: &str, rows: &mut Vec<usize>) {
        // Neighbouring rows mostly have the same value.
        let mut cells = Cells::of(frame, name);
        let mut last = (Cell::Null, self.holds(Cell::Null));
        rows.retain(|&row| {
            let cell = cells.get(row);
            if cell != last.0 {
                last = (cell, self.holds(cell));
            }
            last.1
        });
    }

    fn holds(&self, cell: Cell) -> bool {
        match self {
            Self::Among(values) => values.iter().any(|value| is_same(cell, value.as_ref())),
            Self::Between(low, high) => cell.number().is_some_and(|number| (*low..=*high).contains(&number)),
            Self::Alike(pattern) => matches!(cell, Cell::Text(error) if failure::pattern(error) == *pattern),
            Self::Like(pieces) => cell != Cell::Null && is_like(&cell.spelled().to_lowercase(), pieces),
        }
    }
}

/// A value as a number and as text: a page has large numbers as text, and a column of mixed types has all as text.
fn spellings(json: &serde_json::Value) -> Vec<Option<Value>> {
    let value = Value::from_json(json.clone()).map(|value| value.to_cell());
    let other = match &value {
        Some(Value::Text(text)) => text.parse().map(Value::Integer).or(text.parse().map(Value::Real)).ok(),
        Some(value) => Some(value.spelled().as_str().into()),
        None => None,
    };
    std::iter::once(value).chain(other.map(Some)).collect()
}

fn is_same(cell: Cell, value: Option<&Value>) -> bool {
    let Some(value) = value else { return cell == Cell::Null };
    match (cell, value) {
        (Cell::Flag(own), Value::Flag(wanted)) => own == *wanted,
        (Cell::Text(own), Value::Text(wanted)) => own == &**wanted,
        (Cell::Time(_), Value::Text(wanted)) => cell.spelled() == **wanted,
        (Cell::Integer(own), Value::Integer(wanted)) => own == *wanted,
        (Cell::Integer(own), Value::Real(wanted)) => own as f64 == *wanted,
        (Cell::Real(own), _) => {
            value.number().is_some_and(|wanted| own == wanted || own.is_nan() && wanted.is_nan())
        }
        _ => false,
    }
}

fn is_like(text: &str, pieces: &[String]) -> bool {
    let [first, middle @ .., last] = pieces else { return pieces.first().is_some_and(|only| only == text) };
    let Some(mut rest) = text.strip_prefix(first).and_then(|rest| rest.strip_suffix(last)) else {
        return false;
    };
    for piece in middle {
        let Some((_, after)) = rest.split_once(piece) else { return false };
        rest = after;
    }
    true
}
