//! Rows on their way into a file of a trial's own.

use crate::{Type, Value};

#[derive(Debug)]
pub struct Rows {
    columns: Vec<(String, Type, Vec<Option<Value>>)>,
}

impl Rows {
    /// A batch is to be written once it has this many cells.
    const FULL: usize = 1 << 20;

    pub fn new(columns: impl IntoIterator<Item = (impl ToString, Type)>) -> Self {
        Self {
            columns: columns
                .into_iter()
                .map(|(name, of_type)| (name.to_string(), of_type, Vec::new()))
                .collect(),
        }
    }

    /// Takes one cell for each column.
    pub fn push(&mut self, row: impl IntoIterator<Item = Option<Value>>) {
        self.columns.iter_mut().zip(row).for_each(|(column, cell)| column.2.push(cell));
    }

    pub fn height(&self) -> usize {
        self.columns.first().map_or(0, |column| column.2.len())
    }

    pub fn is_full(&self) -> bool {
        self.height() * self.columns.len() >= Self::FULL
    }

    /// Gives the rows so far, and keeps the columns.
    pub fn take(&mut self) -> Self {
        let empty = Self::new(self.columns().map(|(name, of_type, _)| (name, of_type)));
        std::mem::replace(self, empty)
    }

    pub fn columns(&self) -> impl Iterator<Item = (&str, Type, &[Option<Value>])> {
        self.columns.iter().map(|(name, of_type, cells)| (name.as_str(), *of_type, &cells[..]))
    }
}
