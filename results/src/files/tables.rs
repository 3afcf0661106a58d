//! All sweeps in one table, as files and exports have them, and the way back.
//!
//! A column that sweeps share has one type there, which may be text where one of them has numbers.
//! Each sweep's `own_types` says what it had, so that no sweep changes another's analysis.

use std::collections::HashSet;

use std::collections::BTreeMap;

use cutsweep_model::columns::{DEPTH, LEADING, TRAILING};
use cutsweep_model::{Status, SweepInfo, Type};
use polars_core::prelude::{Column, DataFrame, PolarsResult};
use polars_lazy::prelude::{IntoLazy, lit};

use crate::column::{
    self as values, Cells, InternalColumn, Schema, has_large_integers, has_values, internal, stack, type_of,
};
use crate::query::{column, join, run, within};
use crate::{Result, SweepFrames};

/// An optional column after the fixed ones, which a table has only if some row has a value for it.
/// A parameter or metric may have its name, so it is an internal column in a sweep's frame.
pub(crate) const ACCOUNTING: InternalColumn = internal!("accounting");
/// Another such column, for an export with the trials that later edits dropped.
pub(crate) const DROPPED: InternalColumn = internal!("dropped");
/// Another, for an unsolved trial whose time limit was below the largest of its sweep.
pub(crate) const TIME_LIMIT: InternalColumn = internal!("time_limit_seconds");
/// Another, for a sweep with `holdout`.
pub(crate) const HELD_OUT: InternalColumn = internal!("held_out");
/// Another, for a sweep with `race`. An export has no other sign of why its settings ran on different instances.
pub(crate) const RACED: InternalColumn = internal!("raced");
/// Two that come together. They came later than the fixed ones, so users' columns keep these names.
pub(crate) const CODE: InternalColumn = internal!("code");
pub(crate) const GIT_COMMIT: InternalColumn = internal!("git_commit");
pub(crate) const ORIGIN: [InternalColumn; 2] = [CODE, GIT_COMMIT];
pub(crate) const OPTIONAL: [InternalColumn; 7] =
    [CODE, GIT_COMMIT, ACCOUNTING, TIME_LIMIT, HELD_OUT, RACED, DROPPED];
/// The parameter by which `merge` numbers the versions of a sweep from 1, in the order in which they first ran.
pub(crate) const VERSION: &str = "sweep_version";
/// Goes before an optional column's name in a table in which that name is taken.
const PREFIX: &str = "cutsweep_";

/// The columns that every table of layers starts with.
pub(crate) const LAYER_KEYS: [(&str, Type); 2] = [("trial_id", Type::Text), (DEPTH, Type::Integer)];

/// The columns that every table of steps starts with.
pub(crate) const STEP_KEYS: [(&str, Type); 1] = [("trial_id", Type::Text)];

/// The results of some sweeps, as one table each of trials, layers and steps.
pub struct Tables {
    pub(crate) sweeps: Vec<SweepInfo>,
    pub(crate) trials: DataFrame,
    /// A trial that two sweeps share has its layers and its steps once.
    pub(crate) layers: DataFrame,
    pub(crate) steps: DataFrame,
}

impl Tables {
    /// The rows of these sweeps under the union of their columns.
    pub fn of(sweeps: &[SweepFrames]) -> Result<Self> {
        let mut infos: Vec<SweepInfo> = sweeps.iter().map(|sweep| sweep.info.clone()).collect();
        let parameters = infos.iter().flat_map(|info| &info.parameters);
        let own = parameters.chain(infos.iter().flat_map(|info| &info.metrics));
        let own: Vec<&str> = own.map(|column| column.name.as_str()).collect();
        let order = between_fixed_columns(&own);

        // A column with no values does not affect the type, unless its pipeline declares one.
        let mut candidates = Vec::new();
        for SweepFrames { info, trials, .. } in sweeps {
            let is_declared = |name: &str| info.column(name).is_some_and(|column| column.declared.is_some());
            let columns = trials.columns().iter();
            candidates
                .extend(columns.map(|column| (column, has_values(column) || is_declared(column.name()))));
        }
        let mut schema = common_schema(&order, &candidates);
        if sweeps.is_empty() {
            schema = fixed_schema(&[&LEADING[..], &TRAILING].concat());
        }
        if schema.contains_key(CODE.name()) {
            schema.insert(GIT_COMMIT.name().to_owned(), Type::Text);
        }
        for (info, sweep) in infos.iter_mut().zip(sweeps) {
            note_own_types(info, &sweep.trials, &schema);
        }
        let mut trials = stack(sweeps.iter().map(|sweep| &sweep.trials), &schema)?;
        name_optional_columns(&mut trials)?;
        let layers = distinct(sweeps.iter().map(|sweep| &sweep.layers).collect(), &LAYER_KEYS)?;
        let steps = distinct(sweeps.iter().map(|sweep| &sweep.steps).collect(), &STEP_KEYS)?;
        Ok(Self { sweeps: infos, trials, layers, steps })
    }

    /// Whether some trial here has a result, and has none in `sweeps`.
    pub fn has_results_beyond(&self, sweeps: &[SweepFrames]) -> bool {
        fn ended(trials: &DataFrame) -> impl Iterator<Item = [&str; 2]> {
            let mut columns = ["status", "sweep", "trial_id"].map(|name| Cells::of(trials, name));
            let rows = (0..trials.height()).map(move |row| columns.each_mut().map(|cells| cells.text(row)));
            rows.filter(|[status, ..]| *status != Status::Pending.word()).map(|[_, sweep, id]| [sweep, id])
        }
        let kept: HashSet<[&str; 2]> = sweeps.iter().flat_map(|sweep| ended(&sweep.trials)).collect();
        ended(&self.trials).any(|trial| !kept.contains(&trial))
    }

    /// Each sweep's frames as they would be if it had run alone. `complete` may add to what is known of a sweep.
    pub fn split(&self, complete: fn(&mut SweepInfo)) -> Result<Vec<SweepFrames>> {
        let mut table = self.trials.clone();
        for (name, optional) in optional_columns(&table) {
            table.rename(&name, optional.into())?;
        }
        let table = without_replaced(table)?;
        let mut sweeps: Vec<SweepFrames> = Vec::new();
        for info in &self.sweeps {
            if sweeps.iter().any(|sweep| sweep.info.name == info.name) {
                continue;
            }
            let mut info = info.clone();
            complete(&mut info);
            let (rows, layers, steps) = if self.sweeps.len() == 1 {
                (table.clone(), self.layers.clone(), self.steps.clone())
            } else {
                let rows = rows_of_sweep(&table, &info.name)?;
                let ids = rows.clone().lazy().select([column("trial_id").unique()]);
                let layers = run(join(self.layers.clone().lazy(), ids.clone(), &["trial_id"]))?;
                let steps = run(join(self.steps.clone().lazy(), ids, &["trial_id"]))?;
                (rows, layers, own_steps(&steps)?)
            };
            let trials = self.as_if_alone(&mut info, &rows)?;
            sweeps.push(SweepFrames { info, trials, layers, steps });
        }
        Ok(sweeps)
    }

    /// A sweep's rows with its own types, and without the columns that only other sweeps have.
    fn as_if_alone(&self, info: &mut SweepInfo, rows: &DataFrame) -> PolarsResult<DataFrame> {
        let own_types = std::mem::take(&mut info.own_types);
        let mut columns = Vec::new();
        for column in rows.columns() {
            let name = column.name().as_str();
            let Some(own) = info.column(name) else {
                if has_values(column) || self.sweeps.iter().all(|other| other.column(name).is_none()) {
                    columns.push(column.clone());
                }
                continue;
            };
            let own =
                own_types.get(name).copied().or(own.declared).filter(|&own| Some(own) != type_of(column));
            match own.and_then(|own| Some((own, values::restore(column, own)?))) {
                Some((Type::Real, restored))
                    if restored.iter().flatten().any(|value| value.is_large_integer()) =>
                {
                    info.own_types.insert(name.to_owned(), Type::Real);
                    columns.push(column.clone());
                }
                Some((own, restored)) => columns.push(values::build(name, own, &restored)?),
                None => columns.push(column.clone()),
            }
        }
        DataFrame::new(rows.height(), columns)
    }
}

/// `export --all` lists the results that were replaced as dropped, after the result that stands for their trial.
fn without_replaced(table: DataFrame) -> PolarsResult<DataFrame> {
    let Ok(flags) = table.column(DROPPED.name()).and_then(Column::bool) else { return Ok(table) };
    let rows = || table["trial_id"].str().into_iter().flat_map(|ids| ids.iter()).zip(flags.iter());
    let mut standing: HashSet<_> =
        rows().filter(|(_, is_dropped)| *is_dropped != Some(true)).map(|row| row.0).collect();
    table.filter(&rows().map(|(id, is_dropped)| is_dropped != Some(true) || standing.insert(id)).collect())
}

/// One sweep's steps without the other sweeps' columns, and with its numbers as numbers.
fn own_steps(steps: &DataFrame) -> PolarsResult<DataFrame> {
    let mut columns = Vec::new();
    for column in steps.columns() {
        let name = column.name().as_str();
        if name == "trial_id" {
            columns.push(column.clone());
        } else if has_values(column) {
            let numbers = values::restore(column, Type::Real).filter(|_| type_of(column) == Some(Type::Text));
            columns.push(
                numbers.map_or(Ok(column.clone()), |numbers| values::build(name, Type::Real, &numbers))?,
            );
        }
    }
    DataFrame::new(steps.height(), columns)
}

impl SweepFrames {
    /// Whether some trial has a value in this column.
    pub fn has_values(&self, name: &str) -> bool {
        self.trials.column(name).is_ok_and(has_values)
    }

    /// Whether some trial has a curve.
    pub fn has_steps(&self) -> bool {
        self.steps.height() > 0
    }

    /// The id of the first trial that is `ok`.
    pub fn first_ok(&self) -> Option<&str> {
        let texts = |name| self.trials.column(name).ok()?.str().ok();
        let row = texts("status")?.iter().position(|status| status == Some(Status::Ok.word()))?;
        texts("trial_id")?.get(row)
    }
}

/// Restores floats in the columns that are text only for the sake of large integers.
pub(crate) fn with_own_types(
    mut frame: DataFrame,
    own_types: &BTreeMap<String, Type>,
) -> PolarsResult<DataFrame> {
    for (name, &own) in own_types {
        if let Some(restored) = frame.column(name).ok().and_then(|column| values::restore(column, own)) {
            frame.with_column(values::build(name, own, &restored)?)?;
        }
    }
    Ok(frame)
}

pub(crate) fn rows_of_sweep(trials: &DataFrame, name: &str) -> PolarsResult<DataFrame> {
    run(trials.clone().lazy().filter(column("sweep").eq(lit(name))))
}

/// The order of the columns in a table of trials with these parameters and metrics.
pub(crate) fn between_fixed_columns<'a>(own: &[&'a str]) -> Vec<&'a str> {
    [&LEADING.map(|(name, _)| name), own, &TRAILING.map(|(name, _)| name)].concat()
}

pub(crate) fn fixed_schema(columns: &[(&str, Type)]) -> Schema {
    columns.iter().map(|&(name, column_type)| (name.to_owned(), column_type)).collect()
}

/// One type for the columns of each name. Each column comes with whether it affects that type.
/// The names in `order` come first, and the others as they appear.
pub(crate) fn common_schema(order: &[&str], columns: &[(&Column, bool)]) -> Schema {
    let mut by_name = indexmap::IndexMap::<&str, Vec<(&Column, bool)>>::new();
    by_name.extend(order.iter().map(|&name| (name, Vec::new())));
    for &(column, affects_type) in columns {
        by_name.entry(column.name()).or_default().push((column, affects_type));
    }
    let mut schema = Schema::new();
    for (name, columns) in by_name {
        let types = columns
            .iter()
            .filter(|(_, affects_type)| *affects_type)
            .filter_map(|(column, _)| type_of(column));
        let fallback = columns.iter().filter_map(|(column, _)| type_of(column)).max();
        let Some(joined) = types.reduce(Type::joined).or(fallback) else { continue };
        let would_round =
            joined == Type::Real && columns.iter().any(|(column, _)| has_large_integers(column));
        schema.insert(name.to_owned(), if would_round { Type::Text } else { joined });
    }
    schema
}

fn note_own_types(info: &mut SweepInfo, trials: &DataFrame, schema: &Schema) {
    for column in trials.columns() {
        let name = column.name().as_str();
        let is_typed = info.column(name).is_some_and(|own| own.declared.is_some() || has_values(column));
        if let Some(own) = type_of(column).filter(|own| is_typed && schema.get(name) != Some(own)) {
            info.own_types.entry(name.to_owned()).or_insert(own);
        }
    }
}

/// Moves the [`OPTIONAL`] columns to the end, under names that are free.
fn name_optional_columns(trials: &mut DataFrame) -> PolarsResult<()> {
    for optional in OPTIONAL.map(InternalColumn::name) {
        let Ok(column) = trials.drop_in_place(optional) else { continue };
        let mut name = InternalColumn::label_of(optional).to_owned();
        while trials.column(&name).is_ok() {
            name.insert_str(0, PREFIX);
        }
        trials.with_column(column.with_name(name.into()))?;
    }
    Ok(())
}

/// Whether a column after the fixed ones has a hash, which may look like a number.
pub(crate) fn is_of_origin(name: &str) -> bool {
    ORIGIN.iter().any(|own| name.trim_start_matches(PREFIX) == InternalColumn::label_of(own.name()))
}

/// The names that the [`OPTIONAL`] columns have in a table, each with the one that it has in a sweep's frame.
pub(crate) fn optional_columns(trials: &DataFrame) -> Vec<(String, &'static str)> {
    let fixed = trials.get_column_index("version").map_or(trials.width(), |last| last + 1);
    let name_of = |optional: &'static str| {
        let mut names = trials.columns()[fixed..].iter().map(|column| column.name().as_str());
        names
            .rfind(|name| name.trim_start_matches(PREFIX) == InternalColumn::label_of(optional))
            .map(|name| (name.to_owned(), optional))
    };
    OPTIONAL.map(InternalColumn::name).into_iter().filter_map(name_of).collect()
}

/// The layers or the steps of several sweeps, with those of a shared trial once.
fn distinct(mut frames: Vec<&DataFrame>, keys: &[(&str, Type)]) -> PolarsResult<DataFrame> {
    const SWEEP: InternalColumn = internal!("sweep");
    let columns = frames.iter().flat_map(|frame| frame.columns());
    let columns: Vec<(&Column, bool)> = columns.map(|column| (column, has_values(column))).collect();
    let mut schema = fixed_schema(keys);
    schema.extend(common_schema(&[], &columns));
    frames.retain(|frame| frame.height() > 0);
    let mut all = stack(frames.iter().copied(), &schema)?;
    if frames.len() < 2 {
        return Ok(all);
    }
    let owners = (0_i64..).zip(frames).flat_map(|(sweep, frame)| std::iter::repeat_n(sweep, frame.height()));
    all.with_column(Column::new(SWEEP.into(), Vec::from_iter(owners)))?;
    let is_first_owner = column(SWEEP).eq(within(column(SWEEP).first(), &["trial_id"])?);
    run(all.lazy().filter(is_first_owner))?.drop(SWEEP.name())
}
