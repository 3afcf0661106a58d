//! Stacking, grouping and filtering frames.

use crate::info::PolarsType;
use cutsweep_model::Type;
use indexmap::IndexMap;
use polars_core::prelude::{ChunkCompareEq, Column, DataFrame, GroupsIndicator, PolarsResult};

use crate::Result;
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

/// For each row, the number of its group. Groups are numbered as they first appear.
pub(crate) fn group_numbers(frame: &DataFrame, keys: &[&str]) -> Result<Vec<u32>> {
    let mut numbers = vec![0; frame.height()];
    let keys: indexmap::IndexSet<&str> =
        keys.iter().copied().filter(|key| frame.column(key).is_ok()).collect();
    if keys.is_empty() || numbers.is_empty() {
        return Ok(numbers);
    }
    for (number, group) in (0..).zip(frame.group_by_stable(keys)?.get_groups().iter()) {
        match group {
            GroupsIndicator::Idx((_, rows)) => rows.iter().for_each(|&row| numbers[row as usize] = number),
            GroupsIndicator::Slice([first, length]) => {
                numbers[first as usize..][..length as usize].fill(number)
            }
        }
    }
    Ok(numbers)
}

pub(crate) fn rows_of_sweep(trials: &DataFrame, name: &str) -> Result<DataFrame> {
    Ok(trials.filter(&trials.column("sweep")?.str()?.equal(name))?)
}
