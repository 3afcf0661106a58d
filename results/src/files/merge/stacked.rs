//! One sweep's rows from all sources, under one set of columns.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use cutsweep_model::{Status, SweepInfo, Type};
use polars_core::prelude::{Column, DataFrame};
use polars_lazy::prelude::{IntoLazy, lit};

use super::Share;
use crate::column::{InternalColumn, column_names, convert, has_values, internal, stack, type_of};
use crate::files::tables::{TIME_LIMIT, between_fixed_columns, common_schema};
use crate::query::{column, number, numbered, only_if, run};
use crate::{Error, Result, SweepFrames};

/// The index of each row's source.
pub(super) const SOURCE: InternalColumn = internal!("source");

/// A source's index and path, and one of its frames.
type Part<'a> = (usize, &'a Path, &'a DataFrame);

pub(super) struct Stack {
    /// The last column is [`SOURCE`].
    pub frame: DataFrame,
}

impl Stack {
    /// Also brings the sweep's own types up to date.
    pub fn of_trials(shares: &[Share], info: &mut SweepInfo) -> Result<Self> {
        let mut types = Types::default();
        for Share { path, frames, .. } in shares {
            types.add(path, &frames.trials, &frames.info.own_types)?;
        }
        let own: Vec<&str> = info.columns().map(|column| column.name.as_str()).collect();
        let parts = shares.iter().map(|share| (share.source, share.path, &share.frames.trials));
        let stacked = Self::new(&parts.collect::<Vec<_>>(), &between_fixed_columns(&own))?;
        info.own_types.clear();
        for (name, (own, _)) in types.0 {
            if type_of(stacked.frame.column(name)?) != Some(own) {
                info.own_types.insert(name.to_owned(), own);
            }
        }
        Ok(stacked)
    }

    /// Stacks layers, or steps.
    pub fn of_details(parts: Vec<Part>, order: &[&str]) -> Result<Self> {
        let mut types = Types::default();
        for &(_, path, frame) in &parts {
            types.add(path, frame, &BTreeMap::new())?;
        }
        Self::new(&parts, order)
    }

    /// Columns come in the given order, and then by name.
    fn new(parts: &[Part], order: &[&str]) -> Result<Self> {
        let columns = parts.iter().flat_map(|(_, _, frame)| frame.columns());
        let mut columns: Vec<(&Column, bool)> = columns.map(|column| (column, has_values(column))).collect();
        columns.sort_by_key(|(column, _)| column.name());
        let mut frame = stack(parts.iter().map(|&(_, _, frame)| frame), &common_schema(order, &columns))?;
        let sources =
            parts.iter().flat_map(|&(source, _, frame)| std::iter::repeat_n(source as i64, frame.height()));
        frame.with_column(Column::new(SOURCE.into(), Vec::from_iter(sources)))?;
        Ok(Self { frame })
    }

    /// The columns that came from the sources.
    pub fn names(&self) -> Vec<&str> {
        column_names(&self.frame).filter(|name| *name != SOURCE.name()).collect()
    }
}

/// An exported table cannot tell the text `1` from the number. So a share that was guessed from
/// its columns has text where another share has.
pub(super) fn adopt_types(shares: &mut [Share]) -> Result<()> {
    let columns = shares.iter().flat_map(|share| share.frames.trials.columns());
    let texts = columns.filter(|column| has_values(column) && type_of(column) == Some(Type::Text));
    let names: BTreeSet<String> = texts.map(|column| column.name().to_string()).collect();
    for SweepFrames { info, trials, .. } in shares.iter_mut().map(|share| &mut share.frames) {
        if !info.text.is_empty() {
            continue;
        }
        for own in info.parameters.iter_mut().chain(&mut info.metrics).filter(|own| names.contains(&own.name))
        {
            trials.with_column(convert(trials.column(&own.name)?, Type::Text)?)?;
            own.declared = Some(Type::Text);
        }
    }
    Ok(())
}

/// The merged sweep has the largest time limit. An unsolved trial from a source with a lower one keeps that.
pub(super) fn keep_time_limits(shares: &mut [Share]) -> Result<()> {
    let described = shares.iter().filter(|share| !share.frames.info.text.is_empty());
    let largest = described.map(|share| share.frames.info.time_limit_millis.unwrap_or(u64::MAX)).max();
    for SweepFrames { info, trials, .. } in shares.iter_mut().map(|share| &mut share.frames) {
        let Some(millis) = info.time_limit_millis.filter(|&own| Some(own) < largest) else { continue };
        let rows = numbered(trials.clone())?;
        let has_failed = column("status")
            .neq(lit(Status::Ok.word()))
            .and(column("status").neq(lit(Status::Pending.word())));
        let limits =
            number(&rows, TIME_LIMIT.name()).fill_null(only_if(has_failed, lit(millis as f64 / 1000.0)));
        let limits = run(rows.lazy().select([limits.alias(TIME_LIMIT)]))?;
        if has_values(&limits.columns()[0]) {
            trials.with_column(limits.columns()[0].clone())?;
        }
    }
    Ok(())
}

/// The type of each column that has values, and the first source that has some.
#[derive(Default)]
struct Types<'a>(BTreeMap<&'a str, (Type, &'a Path)>);

impl<'a> Types<'a> {
    /// Other sweeps may use the same names otherwise, but two shares of one sweep may not.
    fn add(
        &mut self,
        path: &'a Path,
        frame: &'a DataFrame,
        own_types: &BTreeMap<String, Type>,
    ) -> Result<()> {
        for column in frame.columns().iter().filter(|column| has_values(column)) {
            let name = column.name().as_str();
            let found = own_types.get(name).copied().or(type_of(column)).unwrap_or(Type::Text);
            let (known, earlier) = self.0.entry(name).or_insert((found, path));
            let Some(widened) = known.widened(found) else {
                let (name, earlier) = (InternalColumn::label_of(name), earlier.display());
                let cause = format!(
                    "the column `{name}` holds {}, but in {earlier} it holds {}",
                    plural(found),
                    plural(*known)
                );
                return Err(Error::Input(path.to_owned(), cause));
            };
            *known = widened;
        }
        Ok(())
    }
}

fn plural(column_type: Type) -> &'static str {
    match column_type {
        Type::Flag => "booleans",
        Type::Integer => "integers",
        Type::Real => "floats",
        Type::Text => "text",
        Type::Time => "times",
    }
}
