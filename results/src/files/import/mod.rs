//! Reads an exported table, also after a spreadsheet or pandas has saved it again.

pub(super) mod infer;

use std::path::Path;

use cutsweep_model::csv_file::{self, CsvError, DecimalMark};
use cutsweep_model::{SweepInfo, Type, Value};
use indexmap::IndexMap;
use polars_core::prelude::DataFrame;

use crate::column::build;
use crate::files::export::escape_formula;
use crate::files::import::infer::{KnownTypes, narrowest, parse_as};
use crate::files::tables::is_of_origin;
use crate::{Error, Result, Tables};

/// Each column's cells, by its name.
type Cells = IndexMap<String, Vec<Option<Value>>>;

/// A file of many short lines, each with a key of its own, would otherwise fill the memory with nulls.
const MAX_CELLS: usize = 200_000_000;

impl Tables {
    /// Reads the text of a table that [`export`](Self::export) wrote, in either format. `path` is for errors.
    pub fn import(path: &Path, text: &str, builtins: &[SweepInfo]) -> Result<Self> {
        let cells = if text.trim_start().starts_with('{') { json_lines(text) } else { csv(text, builtins) };
        let cells = cells.map_err(|cause| Error::Input(path.to_owned(), cause))?;
        let mut columns = Vec::new();
        for (name, values) in &cells {
            let joined = values.iter().flatten().map(Value::column_type).reduce(Type::joined);
            let would_round =
                joined == Some(Type::Real) && values.iter().flatten().any(Value::is_large_integer);
            columns.push(build(name, joined.filter(|_| !would_round).unwrap_or(Type::Text), values)?);
        }
        let frame = DataFrame::new(cells.first().map_or(0, |(_, values)| values.len()), columns)?;
        Self::of_frame(path, frame, Vec::new(), builtins)
    }
}

fn json_lines(text: &str) -> Result<Cells, String> {
    let mut cells = Cells::new();
    let mut rows = 0;
    for (number, line) in (1_usize..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty()) {
        let object: serde_json::Map<String, serde_json::Value> =
            serde_json::from_str(line).map_err(|error| {
                format!("line {number}, column {}: each line must be one whole JSON object", error.column())
            })?;
        for (name, value) in object {
            let column = cells.entry(name).or_default();
            column.resize(rows, None);
            column.push(Value::from_json(value).map(|value| value.to_cell()));
            if cells.len() * (rows + 1) > MAX_CELLS {
                return Err(format!("line {number}: the table has more than the limit of {MAX_CELLS} cells"));
            }
        }
        rows += 1;
    }
    if cells.len() * rows > MAX_CELLS {
        return Err(format!("the table has more than the limit of {MAX_CELLS} cells"));
    }
    for column in cells.values_mut() {
        column.resize(rows, None);
    }
    Ok(cells)
}

fn csv(text: &str, builtins: &[SweepInfo]) -> Result<Cells, String> {
    let mut cells = csv_texts(text)?;
    let texts = |name: &str| cells.get(name).into_iter().flatten().flatten().filter_map(Value::text);
    let expected = KnownTypes::new(texts("pipeline"), builtins);
    // Text may hold commas too, so only a column that is sure to hold numbers can tell.
    let real_columns = cells.keys().filter(|name| expected.of(name) == Some(Type::Real));
    let decimal_mark = DecimalMark::guess(real_columns.flat_map(|name| texts(name)).map(str::trim));
    let last_fixed = cells.get_index_of("version").unwrap_or(usize::MAX);
    for (place, (name, column)) in cells.iter_mut().enumerate() {
        let expected = expected.of(name);
        if matches!(expected, Some(Type::Text | Type::Time)) || place > last_fixed && is_of_origin(name) {
            continue;
        }
        let plain = |cell: &Value| {
            let text = cell.text().unwrap_or_default().trim();
            // In a column of unknown type, `100,200,300` is more likely the user's own text than a number.
            let may_be_reformatted =
                expected.is_some() || decimal_mark == DecimalMark::Comma || text.contains('.');
            match decimal_mark.normalize(text) {
                Ok(Some(number)) if may_be_reformatted => Value::from(number.as_str()),
                _ => Value::from(text),
            }
        };
        let plain: Vec<Option<Value>> = column.iter().map(|cell| cell.as_ref().map(plain)).collect();
        if let Some(found) = narrowest(&plain) {
            *column = plain.iter().map(|cell| parse_as(cell.as_ref()?.text()?, found)).collect();
        } else if expected.is_some() {
            *column = plain;
        }
    }
    Ok(cells)
}

/// Every cell as text. An empty one is null.
fn csv_texts(text: &str) -> Result<Cells, String> {
    let mut rows = csv_file::rows(text).map_err(|error| error.to_string())?;
    // Titles may stand above the headings.
    let Some(headings) = rows.by_ref().flatten().find(|row| row.cells().any(|cell| cell == "trial_id"))
    else {
        return Err(
            "is neither Parquet, nor CSV or JSON lines with a column `trial_id` (letter case matters)"
                .to_owned(),
        );
    };
    // Spaces are part of a text, unless the headings show that each cell has them.
    let is_padded = (0..headings.width()).any(|index| headings.raw_cell(index) != headings.cell(index));

    let mut columns = vec![Vec::new(); headings.width()];
    let mut add_row = |row: csv_file::Row| -> Result<(), CsvError> {
        row.check_fits_under(&headings)?;
        if row.width() < headings.width() {
            return Err(row.length_error(&headings));
        }
        for (index, column) in columns.iter_mut().enumerate() {
            let cell = if is_padded { row.cell(index) } else { row.raw_cell(index) };
            column.push((!cell.is_empty()).then(|| as_written(cell).into()));
        }
        Ok(())
    };
    for row in rows {
        row.and_then(&mut add_row).map_err(|error| error.to_string())?;
    }
    let mut cells = Cells::new();
    for (heading, column) in headings.cells().zip(columns) {
        // A column with no heading is a margin, or an index.
        if !heading.is_empty() && cells.insert(as_written(heading).to_owned(), column).is_some() {
            return Err(format!("line {}: the heading `{heading}` stands twice", headings.line));
        }
    }
    Ok(cells)
}

/// Removes the apostrophe that the export puts before a formula.
fn as_written(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| escape_formula(rest) != *rest).unwrap_or(cell)
}
