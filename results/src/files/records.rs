//! A sweep's rows as records again, for whoever takes results from Parquet files or an export.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use cutsweep_model::columns::{METRIC_PREFIX, is_fixed};
use cutsweep_model::{
    Accounting, Ending, Limits, Outcome, OverSteps, Record, Status, TrialId, Value, Values,
};
use polars_core::prelude::{DataFrame, IdxCa};

use crate::column::{Cell, Cells, column_names};
use crate::feed::OVERFLOW;
use crate::files::tables::{ACCOUNTING, CODE, GIT_COMMIT, TIME_LIMIT, VERSION, with_own_types};
use crate::{Result, SweepFrames};

/// The layers or the steps of a sweep.
struct Details<'a> {
    rows: HashMap<&'a str, Vec<usize>>,
    columns: Vec<(&'a str, Cells<'a>)>,
}

impl<'a> Details<'a> {
    fn of(frame: &'a DataFrame) -> Self {
        let (mut ids, mut rows) = (Cells::of(frame, "trial_id"), HashMap::<_, Vec<usize>>::new());
        for row in 0..frame.height() {
            rows.entry(ids.text(row)).or_default().push(row);
        }
        Self { rows, columns: readers(frame, column_names(frame).filter(|name| *name != "trial_id")) }
    }

    fn of_trial(&mut self, id: &str) -> Vec<Values> {
        self.rows.get(id).into_iter().flatten().map(|&row| values_in(&mut self.columns, row)).collect()
    }
}

fn readers<'a>(frame: &'a DataFrame, names: impl Iterator<Item = &'a str>) -> Vec<(&'a str, Cells<'a>)> {
    names.map(|name| (name, Cells::of(frame, name))).collect()
}

fn values_in(columns: &mut [(&str, Cells)], row: usize) -> Values {
    let mut values = Values::default();
    for (name, cells) in columns {
        values.push_some(name, cells.get(row).value());
    }
    values
}

impl SweepFrames {
    /// When each result's trial started, by its id.
    pub fn starts(&self) -> impl Iterator<Item = (TrialId, i64)> {
        let (mut ids, mut starts) =
            (Cells::of(&self.trials, "trial_id"), Cells::of(&self.trials, "started_at"));
        (0..self.trials.height()).filter_map(move |row| match starts.get(row) {
            Cell::Time(micros) => Some((TrialId::from_hex(ids.text(row))?, micros)),
            _ => None,
        })
    }

    /// The first `most` trials whose ids start so, without their layers and steps.
    pub fn starting_with(&self, prefix: &str, most: usize) -> Result<Self> {
        let mut ids = Cells::of(&self.trials, "trial_id");
        let rows = (0..self.trials.height()).filter(|&row| ids.text(row).starts_with(prefix)).take(most);
        let trials = self.trials.take(&IdxCa::from_vec("".into(), rows.map(|row| row as u32).collect()))?;
        Ok(Self { info: self.info.clone(), trials, layers: self.layers.clear(), steps: self.steps.clear() })
    }

    /// The distinct values of the column `code`.
    pub fn code_hashes(&self) -> BTreeSet<&str> {
        let mut hashes = Cells::of(&self.trials, CODE.name());
        (0..self.trials.height()).map(|row| hashes.text(row)).filter(|hash| !hash.is_empty()).collect()
    }

    /// Calls `visit` with each row that has a result. The columns in `parameters` are no metrics, whatever was guessed of them.
    pub fn visit_records(&self, parameters: &[&str], mut visit: impl FnMut(Record)) -> Result<()> {
        let (info, trials) = (&self.info, with_own_types(self.trials.clone(), &self.info.own_types)?);
        let recorded = info.recorded();
        let own = info
            .columns()
            .map(|column| column.name.as_str())
            .filter(|name| *name != VERSION && !recorded.contains(name));
        let is_parameter = |name: &&str| match info.text.is_empty() && !parameters.is_empty() {
            true => parameters.contains(name),
            false => info.parameters.iter().any(|column| column.name == *name),
        };
        let (given, metrics): (Vec<&str>, Vec<&str>) = own.partition(is_parameter);
        let [mut parameter_cells, mut metric_cells, mut recorded_cells] =
            [&given, &metrics, &recorded].map(|names| readers(&trials, names.iter().copied()));
        let (mut layers, mut steps) = (Details::of(&self.layers), Details::of(&self.steps));
        let mut fixed = HashMap::new();
        for row in 0..trials.height() {
            let mut cell =
                |name: &'static str| fixed.entry(name).or_insert_with(|| Cells::of(&trials, name)).get(row);
            let mut text = |name| if let Cell::Text(text) = cell(name) { text } else { "" };
            let [id, status, error, host, cpu_model, version, accounting, code, git_commit] = [
                "trial_id",
                "status",
                "error",
                "host",
                "cpu_model",
                "version",
                ACCOUNTING.name(),
                CODE.name(),
                GIT_COMMIT.name(),
            ]
            .map(&mut text);
            let status = Status::from_word(status).filter(|&status| status != Status::Pending);
            let Some((trial_id, status)) = TrialId::from_hex(id).zip(status) else { continue };
            let seconds = cell(TIME_LIMIT.name())
                .number()
                .or(info.time_limit_millis.map(|millis| millis as f64 / 1000.0));
            let limits = Limits {
                time: seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()),
                ..Limits::default()
            };
            let curve = steps.of_trial(id);
            let mut metrics = as_given(&values_in(&mut metric_cells, row), &metrics, &given);
            // The row has the metrics of the best step, and a record has those of the last.
            for step in curve.iter().filter(|_| info.over_steps == OverSteps::Best) {
                metrics = metrics
                    .iter()
                    .map(|(name, value)| (name, Some(step.get(name).unwrap_or(value).clone())))
                    .collect();
            }
            let outcome = Outcome {
                ending: Ending {
                    status,
                    attempts: cell("attempts").number().unwrap_or(1.0) as _,
                    limits,
                    is_marked_for_rerun: false,
                },
                error,
                metrics,
                layers: layers.of_trial(id),
                wall_seconds: cell("wall_seconds").number(),
                cpu_seconds: cell("cpu_seconds").number(),
                peak_memory_bytes: cell("peak_memory_bytes").number().map(|bytes| bytes as i64),
                started_at_micros: if let Cell::Time(micros) = cell("started_at") {
                    Some(micros)
                } else {
                    None
                },
                accounting: Accounting::from_word(accounting),
                is_starved: false,
                host,
                cpu_model,
                version,
                code,
                git_commit,
                recorded: values_in(&mut recorded_cells, row),
            };
            visit(Record {
                sweep: &info.name,
                position: row as i64,
                id: trial_id,
                pipeline: &info.pipeline,
                seed: if let Cell::Integer(seed) = cell("seed") { seed } else { 0 },
                parameters: values_in(&mut parameter_cells, row),
                steps: curve,
                outcome: Some(outcome),
            });
        }
        Ok(())
    }
}

/// Undoes what a feed has done to metrics' names, and takes them out of the columns in which it gathered some.
fn as_given(cells: &Values, metrics: &[&str], parameters: &[&str]) -> Values {
    let mut given = Values::default();
    for (name, value) in cells.iter() {
        let is_taken = |own: &&str| is_fixed(own) || parameters.contains(own);
        let is_second_column =
            |own: &&str| cells.get(own).is_none() && metrics.windows(2).any(|pair| pair == [*own, name]);
        let name = name.strip_suffix("_text").filter(is_second_column).unwrap_or(name);
        match value.text().filter(|_| name == OVERFLOW).and_then(|json| Values::decode(json).ok()) {
            Some(others) => others.iter().for_each(|(name, value)| given.push(name, value.clone())),
            None => given
                .push(name.strip_prefix(METRIC_PREFIX).filter(is_taken).unwrap_or(name), Value::clone(value)),
        }
    }
    given
}
