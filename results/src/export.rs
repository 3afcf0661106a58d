//! A whole table as text.

use std::borrow::Cow;
use std::io::{self, Write};

use crate::Results;
use crate::cell::Cell;

/// How a table is exported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// With a header. Null is an empty field.
    Csv,
    /// One JSON object a line.
    Jsonl,
}

/// Which table is exported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableName {
    /// One row for each trial.
    Results,
    /// One row for each layer of each search.
    Layers,
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula.
pub(crate) fn inert(text: &str) -> Cow<'_, str> {
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) && !text.parse::<f64>().is_ok_and(f64::is_finite);
    if is_formula || text.starts_with(['\t', '\r']) { format!("'{text}").into() } else { text.into() }
}

/// csv's own conversion would hide a closed pipe.
pub(crate) fn csv_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

impl Results {
    /// Writes one table to `output`.
    pub fn export(&self, table: TableName, format: Format, mut output: impl Write) -> io::Result<()> {
        let frame = if table == TableName::Results { &self.trials } else { &self.layers };
        let names = || frame.columns().iter().map(|column| column.name().as_str());
        let cells = |row| frame.columns().iter().map(move |column| Cell::at(column, row));
        if format == Format::Jsonl {
            for row in 0..frame.height() {
                let object: serde_json::Map<_, _> =
                    names().map(String::from).zip(cells(row).map(|cell| cell.to_json())).collect();
                serde_json::to_writer(&mut output, &object)?;
                writeln!(output)?;
            }
            return output.flush();
        }
        let mut writer = csv::Writer::from_writer(output);
        writer.write_record(names().map(|name| inert(name).into_owned())).map_err(csv_error)?;
        for row in 0..frame.height() {
            writer
                .write_record(cells(row).map(|cell| inert(&cell.to_string()).into_owned()))
                .map_err(csv_error)?;
        }
        writer.flush()
    }
}
