//! Small parts from which lazy queries are built.

use cutsweep_model::{RowTest, Type};
use indexmap::IndexSet;
use polars_core::prelude::{Column, DataFrame, DataType, PolarsResult, SortMultipleOptions};
use polars_lazy::prelude::{Expr, JoinType, LazyFrame, NULL, lit, when};
use polars_ops::prelude::MaintainOrderJoin;

use crate::column::{InternalColumn, internal, type_of};

/// A row's number in its frame, which it keeps through filters and joins.
pub(crate) const ROW: InternalColumn = internal!("row");

/// The column of exactly this name. Polars' `col` would take `*` or `^a$` for a pattern.
pub(crate) fn column(name: impl AsRef<str>) -> Expr {
    Expr::Column(name.as_ref().into())
}

pub(crate) fn columns(names: &[&str]) -> Vec<Expr> {
    names.iter().collect::<IndexSet<_>>().into_iter().map(column).collect()
}

/// Runs a query in memory. Polars' `collect` obeys variables that are meant for a user's own Polars,
/// and panics if they ask for the streaming engine, which this build lacks.
pub(crate) fn run(query: LazyFrame) -> PolarsResult<DataFrame> {
    query._collect_post_opt(|_, _, _, _| Ok(()))
}

/// Like `filter`, but spares a large frame its copy if every row passes.
pub(crate) fn filtered(rows: LazyFrame, condition: Expr) -> PolarsResult<LazyFrame> {
    let fails = condition.clone().eq_missing(lit(true)).not();
    Ok(if count(rows.clone(), fails.any(true))? > 0 { rows.filter(condition) } else { rows })
}

/// Adds or replaces the column [`ROW`].
pub(crate) fn numbered(mut frame: DataFrame) -> PolarsResult<DataFrame> {
    // In the same chunks as the other columns, or Polars would copy them all to make them agree.
    let first = frame.columns().first().map(Column::as_materialized_series);
    let mut numbers = integers(ROW.name(), []);
    for length in first.into_iter().flat_map(|first| first.chunk_lengths()) {
        numbers.append_owned(integers(ROW.name(), numbers.len()..numbers.len() + length))?;
    }
    frame.with_column(numbers)?;
    Ok(frame)
}

/// For each row, `aggregate` over the rows that agree with it in `keys`.
pub(crate) fn within(aggregate: Expr, keys: &[&str]) -> PolarsResult<Expr> {
    if keys.is_empty() { Ok(aggregate) } else { aggregate.over(columns(keys)) }
}

/// For each row, the number of the first one that agrees with it in `keys`.
pub(crate) fn first_alike(keys: &[&str]) -> PolarsResult<Expr> {
    within(column(ROW).first(), keys)
}

/// Null where the condition fails.
pub(crate) fn only_if(condition: Expr, value: Expr) -> Expr {
    when(condition).then(value).otherwise(lit(NULL))
}

/// Whether there are two different values. Null is one.
pub(crate) fn differs(values: Expr) -> Expr {
    values.clone().neq_missing(values.first()).any(true)
}

pub(crate) fn integers(name: &str, numbers: impl IntoIterator<Item = usize>) -> Column {
    Column::new(name.into(), Vec::from_iter(numbers.into_iter().map(|number| number as i64)))
}

pub(crate) fn is_among(values: Expr, numbers: impl IntoIterator<Item = usize>) -> Expr {
    values.is_in(lit(integers("", numbers).take_materialized_series()).implode(false), false)
}

/// Each combination of `keys` with the number of its first row, in order.
pub(crate) fn firsts(rows: LazyFrame, keys: &[&str]) -> LazyFrame {
    if keys.is_empty() {
        rows.select([column(ROW)]).limit(1)
    } else {
        rows.group_by_stable(columns(keys)).agg([column(ROW).first()])
    }
}

/// The row numbers of [`firsts`].
pub(crate) fn first_rows(rows: LazyFrame, keys: &[&str]) -> PolarsResult<Vec<usize>> {
    read_counts(&run(firsts(rows, keys))?, ROW)
}

/// The same value in every row of a [`numbered`] frame. A bare literal would be one row long.
pub(crate) fn broadcast(value: Expr) -> Expr {
    only_if(column(ROW).is_not_null(), value)
}

/// A column as finite floats, with a flag as 0 or 1. Anything else is null, as is a column that the frame lacks.
pub(crate) fn number(frame: &DataFrame, name: &str) -> Expr {
    match frame.column(name).ok().and_then(type_of) {
        Some(Type::Flag | Type::Integer) => column(name).cast(DataType::Float64),
        Some(Type::Real) => only_if(column(name).is_finite(), column(name)),
        Some(Type::Text | Type::Time) | None => broadcast(lit(NULL).cast(DataType::Float64)),
    }
}

/// A column of text. Any other is null.
pub(crate) fn text(frame: &DataFrame, name: &str) -> Expr {
    match frame.column(name).ok().and_then(type_of) {
        Some(Type::Text) => column(name),
        _ => broadcast(lit(NULL).cast(DataType::String)),
    }
}

/// Whether each row passes the test. It is never null.
pub(crate) fn passes(frame: &DataFrame, test: &RowTest) -> Expr {
    let each = |tests: &[RowTest]| Vec::from_iter(tests.iter().map(|test| passes(frame, test)));
    match test {
        RowTest::Is(name, word) => text(frame, name).eq_missing(lit(word.as_str())),
        RowTest::IsNull(name) if frame.column(name).is_ok() => column(name).is_null(),
        RowTest::IsNull(_) => broadcast(lit(true)),
        RowTest::IsZero(name) => number(frame, name).eq_missing(lit(0.0)),
        RowTest::Not(test) => passes(frame, test).not(),
        RowTest::All(tests) => each(tests).into_iter().reduce(Expr::and).unwrap_or(broadcast(lit(true))),
        RowTest::Any(tests) => each(tests).into_iter().reduce(Expr::or).unwrap_or(broadcast(lit(false))),
    }
}

/// An inner join, in the order of the left rows and then of the right ones. Null matches null.
pub(crate) fn join(left: LazyFrame, right: LazyFrame, keys: &[&str]) -> LazyFrame {
    let join = left.join_builder().with(right).on(columns(keys)).how(JoinType::Inner);
    join.join_nulls(true).maintain_order(MaintainOrderJoin::LeftRight).finish()
}

/// A stable sort. Null comes last, so "no limit" follows every limit.
pub(crate) fn sorted(rows: LazyFrame, keys: &[&str]) -> LazyFrame {
    rows.sort_by_exprs(
        columns(keys),
        SortMultipleOptions::default().with_nulls_last(true).with_maintain_order(true),
    )
}

/// Reads a column of counts, row numbers or flags, with its nulls.
pub(crate) fn read_optional(frame: &DataFrame, name: impl AsRef<str>) -> PolarsResult<Vec<Option<usize>>> {
    let integers = frame.column(name.as_ref())?.cast(&DataType::Int64)?;
    Ok(integers.i64()?.iter().map(|integer| integer.map(|integer| integer as usize)).collect())
}

/// Like [`read_optional`], with 0 for null.
pub(crate) fn read_counts(frame: &DataFrame, name: impl AsRef<str>) -> PolarsResult<Vec<usize>> {
    let integers = frame.column(name.as_ref())?.cast(&DataType::Int64)?;
    let mut counts = Vec::with_capacity(integers.len());
    counts.extend(integers.i64()?.iter().map(|integer| integer.unwrap_or(0) as usize));
    Ok(counts)
}

/// A column of floats, with its nulls.
pub(crate) fn read_numbers(frame: &DataFrame, name: impl AsRef<str>) -> PolarsResult<Vec<Option<f64>>> {
    Ok(frame.column(name.as_ref())?.cast(&DataType::Float64)?.f64()?.iter().collect())
}

/// A column whose every value is a list of floats. Nulls in the lists are left out.
pub(crate) fn read_lists(lists: &Column) -> PolarsResult<Vec<Vec<f64>>> {
    let lists = lists.list()?.rechunk();
    let items: Vec<Option<f64>> = lists.get_inner().cast(&DataType::Float64)?.f64()?.iter().collect();
    let list = |ends: &[i64]| items[ends[0] as usize..ends[1] as usize].iter().flatten().copied().collect();
    Ok(lists.downcast_as_array().offsets().as_slice().windows(2).map(list).collect())
}

/// The value of one aggregate over all rows, as a count. A flag is 0 or 1.
pub(crate) fn count(rows: LazyFrame, aggregate: Expr) -> PolarsResult<usize> {
    let counts = read_counts(&run(rows.select([aggregate.alias("count")]))?, "count")?;
    Ok(counts.first().copied().unwrap_or(0))
}
