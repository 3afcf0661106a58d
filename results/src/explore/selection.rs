//! The trials that pass a filter: a page of them for the table, a sample for the plots, or all as CSV.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use cutsweep_model::Status;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::columns::MAX_TEXT_LENGTH;
use super::condition::Condition;
use crate::SweepFrames;
use crate::column::{Cell, Cells, JsonCell};
use crate::files::export::CsvText;
use crate::report::Filter;
use cutsweep_model::numbers::shortened;

pub(super) const PAGE_ROWS: usize = 50;
const MAX_MARKS: usize = 2000;
/// The most trials that fail the filter and are drawn behind those that pass.
const MAX_OTHERS: usize = 500;
/// The most filters, and the most plotted columns.
pub(super) const MAX_COLUMNS: usize = 32;
const MAX_VALUES: usize = 256;
const MAX_CSV_BYTES: usize = 32 << 20;

/// Which trials a page wants, and in which order.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Query {
    #[serde(rename = "where")]
    filter: Filter,
    sort: Option<String>,
    is_descending: bool,
    /// The rows before the table's page.
    offset: usize,
    /// The columns that the plots show.
    plotted: Vec<String>,
}

/// Why a query has no answer.
#[derive(Debug, thiserror::Error)]
pub enum QueryError {
    #[error("A view has at most {MAX_COLUMNS} filters of {MAX_VALUES} values each, and {MAX_COLUMNS} axes.")]
    TooWide,
    #[error("The filter on `{0}`: {1}.")]
    Filter(String, String),
    #[error("These trials are over {} MiB as CSV. Filter them further, or use `cutsweep export`.", MAX_CSV_BYTES >> 20)]
    TooLarge,
}

/// Some columns of some trials.
#[derive(Serialize, JsonSchema)]
pub(super) struct Rows {
    pub names: Vec<String>,
    pub rows: Vec<Vec<JsonCell>>,
}

/// The answer to a [`Query`].
#[derive(Serialize, JsonSchema)]
pub struct Selected {
    total: usize,
    /// The trials that pass, and how many of them have ended.
    passing: usize,
    ended: usize,
    /// The query's offset, or the last page's if that lies past the end.
    offset: usize,
    page: Rows,
    /// Trials that have ended and pass, and some that have ended and do not.
    marks: Rows,
    others: Rows,
}

impl SweepFrames {
    /// Answers a query for the table and the plots.
    pub fn select(&self, query: &Query) -> Result<Selected, QueryError> {
        let passing = self.passing(query)?;
        let offset = query.offset.min(passing.len().saturating_sub(1) / PAGE_ROWS * PAGE_ROWS);
        let page = self.in_order(&passing, query, offset + PAGE_ROWS).split_off(offset.min(passing.len()));

        let mut ended = Vec::new();
        let mut others = Vec::new();
        let mut statuses = Cells::of(&self.trials, "status");
        let mut next = passing.iter().peekable();
        for row in 0..self.trials.height() {
            let list = if next.next_if_eq(&&row).is_some() { &mut ended } else { &mut others };
            if statuses.text(row) != Status::Pending.word() {
                list.push(row);
            }
        }
        let plotted: Vec<&str> = query.plotted.iter().map(String::as_str).collect();
        let names = [&["trial_id", "status"], &plotted[..]].concat();
        Ok(Selected {
            total: self.trials.height(),
            passing: passing.len(),
            ended: ended.len(),
            offset,
            page: self.rows(&self.shown_columns(), &page),
            marks: self.rows(&names, &self.sample_with_extremes(&ended, MAX_MARKS, &plotted)),
            others: self.rows(&names, &sample(&others, MAX_OTHERS)),
        })
    }

    /// All the trials that pass, in the query's order.
    pub fn select_as_csv(&self, query: &Query) -> Result<String, QueryError> {
        let (passing, names) = (self.passing(query)?, self.shown_columns());
        let mut columns: Vec<Cells> = names.iter().map(|name| Cells::of(&self.trials, name)).collect();
        let mut writer = CsvText::new();
        writer.push_row(&names);
        for row in self.in_order(&passing, query, passing.len()) {
            writer.push_row(columns.iter_mut().map(|cells| cells.get(row).spelled()));
            if writer.bytes_so_far() > MAX_CSV_BYTES {
                return Err(QueryError::TooLarge);
            }
        }
        Ok(writer.finish())
    }

    fn passing(&self, query: &Query) -> Result<Vec<usize>, QueryError> {
        let is_long = |wanted: &Value| wanted.as_array().is_some_and(|values| values.len() > MAX_VALUES);
        if query.filter.len().max(query.plotted.len()) > MAX_COLUMNS || query.filter.values().any(is_long) {
            return Err(QueryError::TooWide);
        }
        let mut rows = Vec::from_iter(0..self.trials.height());
        for (name, wanted) in &query.filter {
            let condition = Condition::read(wanted)
                .map_err(|error| QueryError::Filter(name.clone(), error.to_string()))?;
            condition.keep(&self.trials, name, &mut rows);
        }
        Ok(rows)
    }

    /// The first `count` of `rows` in the query's order. Missing values come last either way.
    fn in_order(&self, rows: &[usize], query: &Query, count: usize) -> Vec<usize> {
        let Some(name) = &query.sort else { return rows[..count.min(rows.len())].to_vec() };
        let mut cells = Cells::of(&self.trials, name);
        let mut keyed: Vec<(Cell, usize)> = rows.iter().map(|&row| (cells.get(row), row)).collect();
        let compare = |a: &(Cell, usize), b: &(Cell, usize)| {
            let by_value = match (a.0.is_missing(), b.0.is_missing()) {
                (false, false) if query.is_descending => b.0.compare(a.0),
                (false, false) => a.0.compare(b.0),
                (first, second) => first.cmp(&second),
            };
            by_value.then(a.1.cmp(&b.1))
        };
        if count < keyed.len() {
            keyed.select_nth_unstable_by(count, compare);
            keyed.truncate(count);
        }
        keyed.sort_unstable_by(compare);
        keyed.into_iter().map(|(_, row)| row).collect()
    }

    /// A sample, and the rows with each column's smallest and largest number, which a reader looks for.
    pub(super) fn sample_with_extremes(&self, rows: &[usize], limit: usize, names: &[&str]) -> Vec<usize> {
        let mut chosen = sample(rows, limit);
        for name in names.iter().filter(|_| rows.len() > limit) {
            let (mut cells, mut ends) = (Cells::of(&self.trials, name), [None::<(f64, usize)>; 2]);
            for &row in rows {
                let Some(number) = cells.get(row).number() else { continue };
                for (end, beyond) in ends.iter_mut().zip([Ordering::Less, Ordering::Greater]) {
                    if end.is_none_or(|(known, _)| number.total_cmp(&known) == beyond) {
                        *end = Some((number, row));
                    }
                }
            }
            chosen.extend(ends.into_iter().flatten().map(|(_, row)| row));
        }
        chosen.sort_unstable();
        chosen.dedup();
        chosen
    }

    fn rows(&self, names: &[&str], rows: &[usize]) -> Rows {
        let mut columns: Vec<Cells> = names.iter().map(|name| Cells::of(&self.trials, name)).collect();
        let brief = |cell: Cell| match cell {
            Cell::Text(text) if text.len() > MAX_TEXT_LENGTH => {
                JsonCell(shortened(text, MAX_TEXT_LENGTH).into())
            }
            _ => cell.json(),
        };
        let rows = rows.iter().map(|&row| columns.iter_mut().map(|cells| brief(cells.get(row))).collect());
        Rows { names: names.iter().map(|&name| name.to_owned()).collect(), rows: rows.collect() }
    }
}

/// At most `limit` of `rows`, in order. Each row has a fixed priority, so a sample changes little as rows are added.
pub(super) fn sample(rows: &[usize], limit: usize) -> Vec<usize> {
    // Hashed twice, as the rows of a grid repeat with periods of their own.
    let scramble = |bits: u64| (bits ^ (bits >> 32)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mut lowest = BinaryHeap::new();
    for &row in rows {
        let entry = (scramble(scramble(row as u64 + 1)), row);
        if lowest.len() < limit {
            lowest.push(entry);
        } else if let Some(mut highest) = lowest.peek_mut().filter(|highest| entry < **highest) {
            *highest = entry;
        }
    }
    let mut chosen: Vec<usize> = lowest.into_iter().map(|(_, row)| row).collect();
    chosen.sort_unstable();
    chosen
}
