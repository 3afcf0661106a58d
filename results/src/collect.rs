//! Turns a stream of rows into frames, a few thousand at a time.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use polars::prelude::{DataFrame, PolarsResult};
use serde_json::{Map, Value};

use crate::cell::Cell;
use crate::info::{LEADING, TRAILING, is_fixed_column};
use crate::{Column, Result, Results, SweepInfo, Type, frames};

const ROWS_PER_FRAME: usize = 16_384;
/// A sweep's metrics past this many are kept together as JSON, in [`OVERFLOW`].
const MOST_METRICS: usize = 500;
const OVERFLOW: &str = "other_metrics";

/// One trial of one sweep.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    /// The sweep's name.
    pub sweep: &'a str,
    /// The trial's id.
    pub trial_id: &'a str,
    /// Its seed.
    pub seed: i64,
    /// Its status.
    pub status: &'a str,
    /// Its parameters, as a JSON object.
    pub parameters: &'a str,
    /// Its result, if it has one.
    pub finished: Option<Finished<'a>>,
}

/// A trial's result. Most fields are the columns of the same name.
#[derive(Clone, Copy, Debug, Default)]
#[allow(missing_docs)]
pub struct Finished<'a> {
    /// A JSON object.
    pub metrics: &'a str,
    /// One JSON object a line.
    pub layers: &'a str,
    pub error: &'a str,
    pub attempts: i64,
    pub wall_seconds: Option<f64>,
    pub cpu_seconds: Option<f64>,
    pub peak_memory_bytes: Option<i64>,
    pub started_at_micros: Option<i64>,
    pub host: &'a str,
    pub cpu_model: &'a str,
    pub version: &'a str,
}

/// A table that is growing.
#[derive(Default)]
struct Growing {
    /// Each column's type so far, and its cells that are not yet in a frame.
    columns: IndexMap<String, (Option<Type>, Vec<Cell<'static>>)>,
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
        // Values of types that clash are all kept, as text.
        *column_type = match (*column_type, declared) {
            (Some(known), Some(new)) => Some(known.widened(new).unwrap_or(Type::Text)),
            (known, new) => known.or(new),
        };
        cells
    }

    fn set(&mut self, name: &str, cell: Cell<'static>) {
        let rows = self.rows;
        let cells = self.declare(name, cell.column_type());
        cells.resize(rows, Cell::Null);
        cells.push(cell);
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
    /// For each sweep by name: its index, and the column of each metric that its trials gave.
    metric_columns: HashMap<String, (usize, HashMap<String, String>)>,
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
    pub fn new(sweeps: Vec<SweepInfo>) -> Self {
        let (mut trials, mut layers) = (Growing::default(), Growing::default());
        for (name, column_type) in LEADING.into_iter().chain(TRAILING) {
            trials.declare(name, Some(column_type));
        }
        layers.declare("trial_id", Some(Type::Text));
        layers.declare("depth", Some(Type::Integer));
        let mut metric_columns = HashMap::new();
        for (index, sweep) in sweeps.iter().enumerate() {
            for column in sweep.parameters.iter().chain(&sweep.metrics) {
                trials.declare(&column.name, column.declared);
            }
            for column in &sweep.layer_metrics {
                layers.declare(&column.name, column.declared);
            }
            let declared = sweep.metrics.iter().map(|column| (column.name.clone(), column.name.clone()));
            metric_columns.insert(sweep.name.clone(), (index, declared.collect()));
        }
        Self { sweeps, metric_columns, trials, layers, layered: HashSet::new(), failure: Ok(()) }
    }

    /// Adds a row of one of those sweeps.
    pub fn push(&mut self, row: Row) {
        let Some((index, columns)) = self.metric_columns.get_mut(row.sweep) else { return };
        let sweep = &mut self.sweeps[*index];
        let text = |text: &str| if text.is_empty() { Cell::Null } else { Cell::text(text) };
        for (name, value) in [
            ("trial_id", row.trial_id),
            ("sweep", row.sweep),
            ("pipeline", &sweep.pipeline),
            ("status", row.status),
        ] {
            self.trials.set(name, text(value));
        }
        self.trials.set("seed", Cell::Integer(row.seed));
        object(row.parameters)
            .into_iter()
            .for_each(|(name, value)| self.trials.set(&name, Cell::from_json(value)));
        if let Some(finished) = row.finished {
            let mut overflow = Map::new();
            for (name, value) in object(finished.metrics) {
                match metric_column(&name, sweep, columns) {
                    Some(column) => self.trials.set(column, Cell::from_json(value)),
                    None => drop(overflow.insert(name, value)),
                }
            }
            if !overflow.is_empty() {
                self.trials.set(OVERFLOW, Cell::from_json(overflow.into()));
            }
            for (name, cell) in [
                ("error", text(finished.error)),
                ("attempts", Cell::Integer(finished.attempts)),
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
            self.push_layers(row.trial_id, finished.layers);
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

    /// The results.
    pub fn finish(self) -> Result<Results> {
        self.failure?;
        let layer_order: Vec<String> = self.layers.columns.keys().cloned().collect();
        let trials = self.trials.finish(column_order(&self.sweeps))?;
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
            || is_fixed_column(&column)
            || sweep.parameters.iter().chain(&sweep.metrics).any(|other| other.name == column)
        {
            column.insert_str(0, "metric_");
        }
        sweep.metrics.push(Column { name: column.clone(), declared: None });
        columns.insert(name.to_owned(), column);
    }
    columns.get(name).map(String::as_str)
}
