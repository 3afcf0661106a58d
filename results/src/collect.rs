//! Turns a stream of rows into frames, a few thousand at a time.

use std::collections::{HashMap, HashSet};

use cutsweep_model::columns::{LEADING, TRAILING, is_fixed};
use cutsweep_model::{Column, Record, SweepInfo, Type};
use indexmap::IndexMap;
use polars_core::prelude::{DataFrame, PolarsResult};
use serde_json::{Map, Value};

use crate::cell::Cell;
use crate::info::{ACCOUNTING, DROPPED, GIVING_WAY};
use crate::{Result, Results, frames};

const ROWS_PER_FRAME: usize = 16_384;
/// A sweep's metrics past this many are kept together as JSON, in [`OVERFLOW`].
const MOST_METRICS: usize = 500;
const OVERFLOW: &str = "other_metrics";
/// What [`ACCOUNTING`] and [`DROPPED`] are called until all metrics are known. Metrics keep clear of these.
const PLACEHOLDERS: [&str; 2] = ["\0accounting", "\0dropped"];

/// A table that is growing.
#[derive(Default)]
struct Growing {
    /// Each column's type so far, and its cells that are not yet in a frame.
    columns: IndexMap<String, (Option<Type>, Vec<Cell<'static>>)>,
    /// The columns that must not widen to floats.
    with_large_integers: HashSet<String>,
    rows: usize,
    frames: Vec<DataFrame>,
}

impl Growing {
    fn declare(&mut self, name: &str, declared: Option<Type>) -> &mut Vec<Cell<'static>> {
        let index = self
            .columns
            .get_index_of(name)
            .unwrap_or_else(|| self.columns.insert_full(name.to_owned(), Default::default()).0);
        let (column_type, cells) = &mut self.columns[index];
        *column_type = match (*column_type, declared) {
            (Some(known), Some(new)) => Some(known.joined(new)),
            (known, new) => known.or(new),
        };
        if *column_type == Some(Type::Real) && self.with_large_integers.contains(name) {
            *column_type = Some(Type::Text);
        }
        cells
    }

    fn set(&mut self, name: &str, cell: Cell<'static>) {
        if cell.is_large_integer() {
            self.with_large_integers.insert(name.to_owned());
        }
        let rows = self.rows;
        let cells = self.declare(name, cell.column_type());
        cells.resize(rows, Cell::Null);
        cells.push(cell);
    }

    /// Sets a parameter or metric, and notes the type that its column would have in that sweep alone.
    fn set_own(&mut self, sweep: &mut SweepInfo, name: &str, cell: Cell<'static>) {
        match (cell.column_type(), sweep.own_types.get_mut(name)) {
            (Some(new), Some(known)) => *known = known.joined(new),
            (Some(new), None) => drop(sweep.own_types.insert(name.to_owned(), new)),
            (None, _) => {}
        }
        self.set(name, cell);
    }

    fn flush(&mut self) -> PolarsResult<()> {
        let rows = std::mem::take(&mut self.rows);
        let mut columns = Vec::new();
        for (name, (column_type, cells)) in &mut self.columns {
            if let Some(column_type) = column_type.filter(|_| !cells.is_empty()) {
                cells.resize(rows, Cell::Null);
                columns.push(Cell::column(name, column_type, cells)?);
            }
            cells.clear();
        }
        self.frames.push(DataFrame::new(rows, columns)?);
        Ok(())
    }

    fn finish<'a>(mut self, order: impl Iterator<Item = &'a str>) -> PolarsResult<DataFrame> {
        self.flush()?;
        let typed = |name: &str| {
            (name.to_owned(), self.columns.get(name).and_then(|column| column.0).unwrap_or(Type::Real))
        };
        let schema = order.map(typed).collect();
        frames::stack(self.frames, &schema)
    }
}

/// Collects rows into [`Results`].
pub struct Collector {
    sweeps: Vec<SweepInfo>,
    /// For each sweep, the column of each metric that its trials gave.
    metric_columns: Vec<HashMap<String, String>>,
    trials: Growing,
    layers: Growing,
    /// A trial that two sweeps share has its layers once.
    layered: HashSet<String>,
    failure: PolarsResult<()>,
}

fn object(json: &str) -> Map<String, Value> {
    serde_json::from_str(json).unwrap_or_default()
}

impl Collector {
    /// One for the rows of these sweeps.
    pub fn new(mut sweeps: Vec<SweepInfo>) -> Self {
        let (mut trials, mut layers) = (Growing::default(), Growing::default());
        for (name, column_type) in LEADING.into_iter().chain(TRAILING) {
            trials.declare(name, Some(column_type));
        }
        layers.declare("trial_id", Some(Type::Text));
        layers.declare("depth", Some(Type::Integer));
        let mut metric_columns = Vec::new();
        for sweep in &mut sweeps {
            for column in sweep.parameters.iter().chain(&sweep.metrics) {
                trials.declare(&column.name, column.declared);
                sweep.own_types.extend(column.declared.map(|declared| (column.name.clone(), declared)));
            }
            for column in &sweep.layer_metrics {
                layers.declare(&column.name, column.declared);
            }
            let declared = sweep.metrics.iter().map(|column| (column.name.clone(), column.name.clone()));
            metric_columns.push(declared.collect());
        }
        Self { sweeps, metric_columns, trials, layers, layered: HashSet::new(), failure: Ok(()) }
    }

    /// Adds a row of one of those sweeps.
    pub fn push(&mut self, sweep: usize, row: &Record, is_dropped: Option<bool>) {
        let trial_id = row.id.to_string();
        let (sweep, columns) = (&mut self.sweeps[sweep], &mut self.metric_columns[sweep]);
        let text = |text: &str| if text.is_empty() { Cell::Null } else { Cell::text(text) };
        for (name, value) in [
            ("trial_id", trial_id.as_str()),
            ("sweep", &sweep.name),
            ("pipeline", &sweep.pipeline),
            ("status", row.status().word()),
        ] {
            self.trials.set(name, text(value));
        }
        self.trials.set("seed", Cell::Integer(row.seed));
        for (name, value) in object(row.parameters) {
            self.trials.set_own(sweep, &name, Cell::from_json(value));
        }
        let [accounting_column, dropped_column] = PLACEHOLDERS;
        if let Some(is_dropped) = is_dropped {
            self.trials.set(dropped_column, Cell::Flag(is_dropped));
        }
        if let Some(finished) = row.outcome {
            let mut overflow = Map::new();
            for (name, value) in object(finished.metrics) {
                match metric_column(&name, sweep, columns) {
                    Some(column) => self.trials.set_own(sweep, column, Cell::from_json(value)),
                    None => drop(overflow.insert(name, value)),
                }
            }
            if !overflow.is_empty() {
                self.trials.set(OVERFLOW, Cell::from_json(overflow.into()));
            }
            for (name, cell) in [
                ("error", text(finished.error)),
                ("attempts", Cell::Integer(finished.attempts.into())),
                ("wall_seconds", finished.wall_seconds.map(Cell::Real).unwrap_or_default()),
                ("cpu_seconds", finished.cpu_seconds.map(Cell::Real).unwrap_or_default()),
                ("peak_memory_bytes", finished.peak_memory_bytes.map(Cell::Integer).unwrap_or_default()),
                ("started_at", finished.started_at_micros.map(Cell::Time).unwrap_or_default()),
                ("host", text(finished.host)),
                ("cpu_model", text(finished.cpu_model)),
                ("version", text(finished.version)),
            ] {
                self.trials.set(name, cell);
            }
            if let Some(accounting) = finished.accounting {
                self.trials.set(accounting_column, Cell::text(accounting));
            }
            self.push_layers(&trial_id, finished.layers);
        }
        self.trials.rows += 1;
    }

    fn push_layers(&mut self, trial_id: &str, layers: &str) {
        if layers.is_empty() || !self.layered.insert(trial_id.to_owned()) {
            return;
        }
        for line in layers.lines() {
            object(line).into_iter().for_each(|(name, value)| self.layers.set(&name, Cell::from_json(value)));
            self.layers.set("trial_id", Cell::text(trial_id));
            self.layers.rows += 1;
        }
    }

    /// Packs the rows so far, if there are many. Call it now and then.
    pub fn pack(&mut self) {
        for table in [&mut self.trials, &mut self.layers] {
            if table.rows >= ROWS_PER_FRAME && self.failure.is_ok() {
                self.failure = table.flush();
            }
        }
    }

    /// Adds warnings about a sweep's results.
    pub fn warn(&mut self, sweep: usize, warnings: Vec<String>) {
        self.sweeps[sweep].warnings.extend(warnings);
    }

    /// The results.
    pub fn finish(mut self) -> Result<Results> {
        self.failure?;
        let layer_order: Vec<String> = self.layers.columns.keys().cloned().collect();
        let mut later: Vec<(&str, &str)> = PLACEHOLDERS.into_iter().zip([ACCOUNTING, DROPPED]).collect();
        later.retain(|pair| self.trials.columns.contains_key(pair.0));
        let mut trials =
            self.trials.finish(column_order(&self.sweeps).chain(later.iter().map(|pair| pair.0)))?;
        for (placeholder, name) in later {
            let mut name = name.to_owned();
            while trials.column(&name).is_ok() {
                name.insert_str(0, GIVING_WAY);
            }
            trials.rename(placeholder, name.into())?;
        }
        self.sweeps.iter_mut().for_each(|sweep| crate::own_types::drop_shared_types(sweep, &trials));
        Ok(Results {
            layers: self.layers.finish(layer_order.iter().map(String::as_str))?,
            trials,
            sweeps: self.sweeps,
        })
    }
}

/// The columns of the table of trials. Some names repeat.
pub(crate) fn column_order(sweeps: &[SweepInfo]) -> impl Iterator<Item = &str> {
    let own = sweeps
        .iter()
        .flat_map(|sweep| &sweep.parameters)
        .chain(sweeps.iter().flat_map(|sweep| &sweep.metrics));
    LEADING
        .iter()
        .map(|column| column.0)
        .chain(own.map(|column| column.name.as_str()))
        .chain(TRAILING.iter().map(|column| column.0))
}

/// A metric whose name is taken gets `metric_` in front. `None` once the sweep has too many.
fn metric_column<'a>(
    name: &str,
    sweep: &mut SweepInfo,
    columns: &'a mut HashMap<String, String>,
) -> Option<&'a str> {
    if !columns.contains_key(name) {
        if sweep.metrics.len() >= MOST_METRICS {
            sweep
                .metrics
                .resize(MOST_METRICS + 1, Column { name: OVERFLOW.to_owned(), declared: Some(Type::Text) });
            return None;
        }
        let mut column = name.to_owned();
        while column.is_empty()
            || column == OVERFLOW
            || PLACEHOLDERS.contains(&&*column)
            || is_fixed(&column)
            || sweep.parameters.iter().chain(&sweep.metrics).any(|other| other.name == column)
        {
            column.insert_str(0, "metric_");
        }
        sweep.metrics.push(Column { name: column.clone(), declared: None });
        columns.insert(name.to_owned(), column);
    }
    columns.get(name).map(String::as_str)
}
