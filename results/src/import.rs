//! The way back from an exported table, also after a spreadsheet or pandas has saved it again.

use std::path::Path;

use cutsweep_model::{Type, Value};
use indexmap::IndexMap;
use polars_core::prelude::DataFrame;

use crate::column::build;
use crate::export::escape_formula;
use crate::rewritten::{Describe, Expected, narrowest, parse_as};
use crate::{Error, Result, Tables};

/// Each column's cells, by its name.
type Cells = IndexMap<String, Vec<Option<Value>>>;

/// A file of many short lines, each with a key of its own, would otherwise fill the memory with nulls.
const MAX_CELLS: usize = 200_000_000;

impl Tables {
    /// Reads the text of a table that [`export`](Self::export) wrote, in either format. `path` is for errors.
    pub fn import(path: &Path, text: &str, describe: Describe) -> Result<Self> {
        let cells = if text.trim_start().starts_with('{') { json_lines(text) } else { csv(text, describe) };
        let cells = cells.map_err(|cause| Error::Input(path.to_owned(), cause))?;
        let mut columns = Vec::new();
        for (name, values) in &cells {
            let joined = values.iter().flatten().map(Value::column_type).reduce(Type::joined);
            let would_round =
                joined == Some(Type::Real) && values.iter().flatten().any(Value::is_large_integer);
            columns.push(build(name, joined.filter(|_| !would_round).unwrap_or(Type::Text), values)?);
        }
        let frame = DataFrame::new(cells.first().map_or(0, |(_, values)| values.len()), columns)?;
        Self::of_frame(path, frame, Vec::new(), describe)
    }
}

fn json_lines(text: &str) -> Result<Cells, String> {
    let (mut cells, mut rows) = (Cells::new(), 0);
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

fn csv(text: &str, describe: Describe) -> Result<Cells, String> {
    let mut cells = csv_texts(text)?;
    let texts = |name: &str| cells.get(name).into_iter().flatten().flatten().filter_map(Value::text);
    let expected = Expected::new(texts("pipeline"), describe);
    // Text may hold commas too, so only a column that is sure to hold numbers can tell.
    let has_decimal_comma =
        texts("wall_seconds").chain(texts("solve_seconds")).any(|cell| cell.contains(','));
    for (name, column) in &mut cells {
        let expected = expected.of(name);
        if matches!(expected, Some(Type::Text | Type::Time)) {
            continue;
        }
        let plain = |cell: &Value| {
            let text = cell.text().unwrap_or_default().trim();
            Value::from(if has_decimal_comma { text.replacen(',', ".", 1) } else { text.to_owned() }.as_str())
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
    // Titles may stand above the headings.
    let Some(start) = text.find("trial_id").map(|at| text[..at].rfind('\n').map_or(0, |end| end + 1)) else {
        return Err("is neither Parquet, nor CSV or JSON lines with a column `trial_id`".to_owned());
    };
    let (lines_above, table) = (text[..start].lines().count() as u64, &text[start..]);
    let first_line = table.lines().next().unwrap_or_default();
    let after_id = first_line.split_once("trial_id").map_or("", |(_, rest)| rest);
    let separator = after_id.bytes().find(|byte| b",;\t|".contains(byte)).unwrap_or(b',');
    // Spaces are part of a text, unless the headings show that each cell has them.
    let trim =
        if after_id.contains(&format!("{} ", separator as char)) { csv::Trim::All } else { csv::Trim::None };
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .flexible(true)
        .trim(trim)
        .from_reader(table.as_bytes());
    let headings = reader.headers().map_err(|error| error.to_string())?.clone();

    let mut columns = vec![Vec::new(); headings.len()];
    for record in reader.records() {
        let record = record.map_err(|error| error.to_string())?;
        if record.iter().all(|cell| cell.trim().is_empty()) {
            continue;
        }
        if record.len() < headings.len() || record.iter().skip(headings.len()).any(|cell| !cell.is_empty()) {
            let line = lines_above + record.position().map_or(0, csv::Position::line);
            return Err(format!(
                "line {line}: the row has {} cells, but there are {} headings",
                record.len(),
                headings.len()
            ));
        }
        for (column, cell) in columns.iter_mut().zip(&record) {
            column.push((!cell.is_empty()).then(|| as_written(cell).into()));
        }
    }
    let mut cells = Cells::new();
    for (heading, column) in headings.iter().map(str::trim).zip(columns) {
        // A column with no heading is a margin, or an index.
        if !heading.is_empty() && cells.insert(as_written(heading).to_owned(), column).is_some() {
            return Err(format!("line {}: the heading `{heading}` stands twice", lines_above + 1));
        }
    }
    Ok(cells)
}

/// Without the apostrophe that the export puts before a formula.
fn as_written(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| escape_formula(rest) != *rest).unwrap_or(cell)
}
