//! The rows of all sources, and which of two results of one trial is the better.

use std::cmp::Ordering;
use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use crate::info::PolarsType;
use cutsweep_model::Type;
use indexmap::{IndexMap, IndexSet};
use polars_core::prelude::{Column, DataFrame, IdxCa};

use crate::cell::Cell;
use crate::{Error, Result, frames};
use cutsweep_model::Status;

/// The sources' tables under one set of columns.
pub(super) struct Pile<'a> {
    pub frame: DataFrame,
    /// For each row, the index of its source.
    pub origins: Vec<usize>,
    pub paths: Vec<&'a Path>,
}

/// The error for a column that has one type in one source and another in an earlier one.
pub(super) fn clash(column: &str, (found, path): (Type, &Path), earlier: (Type, &Path)) -> Error {
    let cause = format!(
        "the column `{column}` holds {}, but in {} it holds {}",
        crate::info::plural(found),
        earlier.1.display(),
        crate::info::plural(earlier.0)
    );
    Error::Input(path.to_owned(), cause)
}

impl<'a> Pile<'a> {
    /// Columns come in the given order, and then by name. Those in `may_clash` turn to text if their types do.
    pub fn new<'b>(
        tables: Vec<(&'a Path, &DataFrame)>,
        order: impl Iterator<Item = &'b str>,
        may_clash: &HashSet<&str>,
    ) -> Result<Self> {
        // A column that is all null has a type only if no other source has values in it.
        let mut types = BTreeMap::<&str, (bool, Type, &Path)>::new();
        for &(path, frame) in &tables {
            for column in frame.columns() {
                let new = (
                    column.null_count() < column.len(),
                    Type::of(column.dtype()).unwrap_or(Type::Text),
                    path,
                );
                let known = types.entry(column.name()).or_insert(new);
                match (known.1.widened(new.1), known.0, new.0) {
                    (Some(widened), ..) => {
                        *known = (known.0 || new.0, widened, if known.0 { known.2 } else { path })
                    }
                    (None, true, true) if may_clash.contains(column.name().as_str()) => known.1 = Type::Text,
                    (None, true, true) => {
                        return Err(clash(column.name(), (new.1, path), (known.1, known.2)));
                    }
                    (None, ..) if (new.0, new.1) > (known.0, known.1) => *known = new,
                    (None, ..) => {}
                }
            }
        }
        for column in tables.iter().flat_map(|table| table.1.columns()) {
            let Some((_, merged @ Type::Real, _)) = types.get_mut(column.name().as_str()) else { continue };
            if column.dtype().is_integer()
                && (0..column.len()).any(|row| Cell::at(column, row).is_large_integer())
            {
                *merged = Type::Text;
            }
        }
        let names: IndexSet<String> = order
            .filter(|name| types.contains_key(name))
            .map(String::from)
            .chain(types.keys().map(|&name| name.to_owned()))
            .collect();
        let schema: IndexMap<String, Type> =
            names.iter().map(|name| (name.clone(), types[name.as_str()].1)).collect();
        let mut frame = frames::stack(tables.iter().map(|table| table.1.clone()), &schema)?;
        frame.rechunk_mut();
        let origins = tables
            .iter()
            .enumerate()
            .flat_map(|(index, table)| std::iter::repeat_n(index, table.1.height()))
            .collect();
        Ok(Self { frame, origins, paths: tables.iter().map(|table| table.0).collect() })
    }

    pub fn cell(&self, column: &str, row: usize) -> Cell<'_> {
        self.frame.column(column).map_or(Cell::Null, |column| Cell::at(column, row))
    }

    pub fn compare<'c>(&self, columns: impl IntoIterator<Item = &'c Column>, a: usize, b: usize) -> Ordering {
        let mut orders =
            columns.into_iter().map(|column| Cell::at(column, a).partial_cmp(&Cell::at(column, b)));
        orders.find_map(|order| order.filter(|order| order.is_ne())).unwrap_or(Ordering::Equal)
    }

    /// A better status; then, at a limit, the longer run; then the earlier one.
    pub fn prefer(&self, a: usize, b: usize) -> Ordering {
        let rank = |row| {
            Status::ALL
                .map(Status::word)
                .iter()
                .position(|&status| self.cell("status", row) == Cell::Text(status.into()))
                .unwrap_or(Status::ALL.map(Status::word).len())
        };
        let longer = || {
            if rank(a) == 0 {
                Ordering::Equal
            } else {
                self.compare(self.frame.column("wall_seconds").ok(), b, a)
            }
        };
        let everything = self.frame.column("started_at").into_iter().chain(self.frame.columns());
        rank(a).cmp(&rank(b)).then_with(longer).then_with(|| self.compare(everything, a, b))
    }

    pub fn take(&self, rows: &[usize]) -> Result<DataFrame> {
        Ok(self.frame.take(&IdxCa::from_vec("".into(), rows.iter().map(|&row| row as u32).collect()))?)
    }
}
