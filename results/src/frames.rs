//! Stacks frames whose columns differ.

use indexmap::IndexMap;
use polars::prelude::{Column, DataFrame, PolarsResult};

use crate::Type;
use crate::cell::Cell;

/// The rows of `frames` under the columns of `schema`. Missing values are null.
pub(crate) fn stack(
    frames: impl IntoIterator<Item = DataFrame>,
    schema: &IndexMap<String, Type>,
) -> PolarsResult<DataFrame> {
    let conform = |frame: &DataFrame| {
        let columns = schema.iter().map(|(name, &wanted)| match frame.column(name) {
            Ok(column) if *column.dtype() == wanted.dtype() => Ok(column.clone()),
            // Spelled as in the exports, which Polars' own cast would not do.
            Ok(column) if wanted == Type::Text && !column.dtype().is_categorical() => Cell::column(
                name,
                wanted,
                &(0..column.len()).map(|row| Cell::at(column, row)).collect::<Vec<_>>(),
            ),
            Ok(column) if column.null_count() < column.len() => {
                wanted.cast(column.as_materialized_series()).map(Column::from)
            }
            _ => Ok(Column::full_null(name.into(), frame.height(), &wanted.dtype())),
        });
        DataFrame::new(frame.height(), columns.collect::<PolarsResult<_>>()?)
    };
    let mut stacked = conform(&DataFrame::empty())?;
    for frame in frames {
        stacked.vstack_mut_owned(conform(&frame)?)?;
    }
    Ok(stacked)
}
