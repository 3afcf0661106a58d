//! A whole table as text.

use std::borrow::Cow;
use std::io::{self, Write};

use cutsweep_model::Value;

use crate::column::column_names;
use crate::{Tables, column};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// With a header. Null is an empty field.
    Csv,
    /// One JSON object a line.
    Jsonl,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableName {
    /// One row for each trial.
    Results,
    /// One row for each layer of each search.
    Layers,
    /// One row for each step of each curve.
    Steps,
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula.
pub(crate) fn escape_formula(text: &str) -> Cow<'_, str> {
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) && !text.parse::<f64>().is_ok_and(f64::is_finite);
    if is_formula || text.starts_with(['\t', '\r']) { format!("'{text}").into() } else { text.into() }
}

/// CSV that is built in memory, with its formulas escaped.
pub(crate) struct CsvText(csv::Writer<Vec<u8>>);

impl CsvText {
    pub fn new() -> Self {
        Self(csv::Writer::from_writer(Vec::new()))
    }

    pub fn push_row(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        let cells = cells.into_iter().map(|cell| escape_formula(cell.as_ref()).into_owned());
        self.0.write_record(cells).expect("all rows have one length");
    }

    pub fn bytes_so_far(&self) -> usize {
        self.0.get_ref().len()
    }

    pub fn finish(self) -> String {
        String::from_utf8_lossy(&self.0.into_inner().expect("memory takes every write")).into_owned()
    }
}

/// csv's own conversion would hide a closed pipe.
fn csv_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

impl Tables {
    pub fn export(&self, table: TableName, format: Format, mut output: impl Write) -> io::Result<()> {
        let frame = match table {
            TableName::Results => &self.trials,
            TableName::Layers => &self.layers,
            TableName::Steps => &self.steps,
        };
        let names = column_names(frame);
        let mut columns: Vec<_> = frame.columns().iter().map(column::values).collect();
        let next_row = |_| Vec::from_iter(columns.iter_mut().map(|column| column.next().flatten()));
        let rows = (0..frame.height()).map(next_row);
        if format == Format::Jsonl {
            for row in rows {
                let object: indexmap::IndexMap<&str, Option<Value>> = names.clone().zip(row).collect();
                serde_json::to_writer(&mut output, &object)?;
                writeln!(output)?;
            }
            return output.flush();
        }
        let mut writer = csv::Writer::from_writer(output);
        writer.write_record(names.map(|name| escape_formula(name).into_owned())).map_err(csv_error)?;
        for row in rows {
            let spell = |value: &Option<Value>| match value {
                Some(Value::Text(text)) => escape_formula(text).into_owned(),
                value => value.as_ref().map(Value::spelled).unwrap_or_default(),
            };
            writer.write_record(row.iter().map(spell)).map_err(csv_error)?;
        }
        writer.flush()
    }
}
