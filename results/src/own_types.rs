//! A column that several sweeps share has one type in the table, which may be text where one of
//! them has numbers. Each sweep is analysed with the types that it would have alone.

use crate::info::PolarsType;
use cutsweep_model::{SweepInfo, Type};
use polars_core::prelude::DataFrame;

use crate::Result;
use crate::cell::Cell;

/// Keeps in [`own_types`](SweepInfo::own_types) only what differs from the table.
pub(crate) fn drop_shared_types(info: &mut SweepInfo, trials: &DataFrame) {
    let shared = |name: &str| Type::of(trials.column(name).ok()?.dtype());
    info.own_types.retain(|name, own| shared(name).is_some_and(|shared| shared != *own));
}

/// A cell of this sweep as the sweep gave it.
pub(crate) fn own_cell<'a>(info: &SweepInfo, column: &str, cell: Cell<'a>) -> Cell<'a> {
    let number = |text: &str| text.parse().map(Cell::Integer).or(text.parse().map(Cell::Real)).ok();
    let parsed = match (&cell, info.own_types.get(column)) {
        (Cell::Text(text), Some(Type::Flag)) => text.parse().map(Cell::Flag).ok(),
        (Cell::Text(text), Some(Type::Integer | Type::Real)) => number(text),
        _ => None,
    };
    match (parsed.unwrap_or(cell), info.own_types.get(column)) {
        (Cell::Real(number), Some(Type::Integer)) => Cell::Integer(number as i64),
        (cell, _) => cell,
    }
}

/// This sweep's rows with its own types, and without the columns that only the other sweeps have.
pub(crate) fn as_if_alone(info: &SweepInfo, rows: &DataFrame, sweeps: &[SweepInfo]) -> Result<DataFrame> {
    let mut columns = Vec::new();
    for column in rows.columns() {
        let name = column.name().as_str();
        let has_it =
            |sweep: &SweepInfo| sweep.columns().map(|column| column.name.as_str()).any(|own| own == name);
        if let Some(&own_type) = info.own_types.get(name) {
            let cells: Vec<Cell> =
                (0..column.len()).map(|row| own_cell(info, name, Cell::at(column, row))).collect();
            columns.push(Cell::column(name, own_type, &cells)?);
        } else if has_it(info) || column.null_count() < column.len() || !sweeps.iter().any(has_it) {
            columns.push(column.clone());
        }
    }
    Ok(DataFrame::new(rows.height(), columns)?)
}
