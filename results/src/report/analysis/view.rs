//! The rows of one sweep, with what analyses need to know about each.

use std::collections::HashMap;

use crate::info::Kinded;
use crate::info::PolarsType;
use cutsweep_model::{SweepInfo, Type};
use indexmap::IndexMap;
use polars_core::prelude::{DataFrame, IdxCa};
use serde_json::Value;

use crate::cell::Cell;
use crate::frames::{group_numbers, rows_of_sweep};
use crate::info::Pipeline;
use crate::report::spec::{Filter, as_list};
use crate::{Result, Results};

/// The parameters of the built-in pipelines that say which data a trial has.
const DATA_PARAMETERS: [&str; 5] = ["instance", "m", "n", "rhs", "slack"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Progress {
    Finished,
    /// It hit a limit of time or nodes, so its effort is a lower bound.
    CutShort,
    Missing,
}

/// Whether a run found the optimum. Only a pruner that guesses can fail to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Optimum {
    Kept,
    Unknown,
    Lost,
}

pub(crate) struct View<'a> {
    pub info: &'a SweepInfo,
    frame: DataFrame,
    /// The parameters whose values differ between its trials.
    pub swept: Vec<&'a str>,
    pub progress: Vec<Progress>,
    pub optimum: Vec<Optimum>,
}

impl<'a> View<'a> {
    pub fn new(results: &Results, info: &'a SweepInfo) -> Result<Self> {
        let frame = if results.sweeps.len() == 1 && info.own_types.is_empty() {
            results.trials.clone()
        } else {
            crate::own_types::as_if_alone(
                info,
                &rows_of_sweep(&results.trials, &info.name)?,
                &results.sweeps,
            )?
        };
        let mut view = Self { info, frame, swept: Vec::new(), progress: Vec::new(), optimum: Vec::new() };
        let rows = 0..view.len();
        view.swept = info.axes.iter().map(String::as_str).filter(|name| view.is_swept(name)).collect();
        let is_search = info.kind() == Pipeline::Bnb;
        let progress = |row| match view.text("status", row) {
            Some("ok") if is_search && view.text("outcome", row) == Some("limit") => Progress::CutShort,
            Some("ok") => Progress::Finished,
            Some("timeout") => Progress::CutShort,
            _ => Progress::Missing,
        };
        view.progress = rows.map(progress).collect();
        view.optimum = if is_search { view.judge_optima()? } else { vec![Optimum::Kept; view.len()] };
        Ok(view)
    }

    /// A parameter that has one value wherever it is in use is not swept.
    fn is_swept(&self, name: &str) -> bool {
        let is_used = |row: &usize| match self.cell(name, *row) {
            Cell::Null => {
                self.info.kind() == Pipeline::Other
                    || self.is_limit(name, *row)
                    || DATA_PARAMETERS.contains(&name)
            }
            _ => true,
        };
        let mut cells = (0..self.len()).filter(is_used).map(|row| self.cell(name, row));
        cells.next().is_some_and(|first| cells.any(|cell| cell != first))
    }

    /// The optimum is HiGHS's, or that of an exact run on the same program.
    fn judge_optima(&self) -> Result<Vec<Optimum>> {
        let is_random = |row| self.cell("instance", row) == Cell::Null;
        let (programs, seeds) = (self.group_numbers(&DATA_PARAMETERS)?, self.group_numbers(&["seed"])?);
        let program = |row: usize| (programs[row], is_random(row).then(|| seeds[row]));
        let mut optima = HashMap::new();
        for row in 0..self.len() {
            match (self.number("reference_objective", row), self.text("outcome", row)) {
                (Some(optimum), _) => optima.insert(program(row), Some(optimum)),
                (None, Some("optimal" | "infeasible")) => {
                    optima.insert(program(row), self.number("objective", row))
                }
                _ => None,
            };
        }
        let judge = |row| match (optima.get(&program(row)), self.number("objective", row)) {
            _ if !matches!(self.text("pruner", row), Some("greedy" | "learned"))
                || self.progress[row] != Progress::Finished =>
            {
                Optimum::Kept
            }
            // Older results have no `guessed`, but all that their `greedy` pruned was a guess.
            _ if self.number("guessed", row).or(self.number("pruned", row)) == Some(0.0) => Optimum::Kept,
            (None, _) => Optimum::Unknown,
            (Some(None), _) => Optimum::Kept,
            (Some(&Some(optimum)), Some(found))
                if (found - optimum).abs() <= 1e-6 * optimum.abs().max(1.0) =>
            {
                Optimum::Kept
            }
            _ => Optimum::Lost,
        };
        Ok((0..self.len()).map(judge).collect())
    }

    /// One row for each layer of each trial, in which the layer's metrics replace the trial's.
    pub fn by_layer(&self, layers: &DataFrame) -> Result<Self> {
        let trials: HashMap<_, _> =
            (0..self.len()).map(|row| (self.text("trial_id", row), row as u32)).collect();
        let owners = (0..)
            .zip(layers.column("trial_id")?.str()?.iter())
            .filter_map(|(row, id)| Some((row, *trials.get(&id)?)));
        let (layer_rows, trial_rows): (Vec<u32>, Vec<u32>) = owners.unzip();
        let layers = layers.take(&IdxCa::from_vec("".into(), layer_rows))?;
        let wanted =
            self.info.parameters.iter().map(|column| column.name.as_str()).chain(["seed", "cpu_model"]);
        let own = self.frame.select(wanted.filter(|name| self.has(name) && layers.column(name).is_err()))?;
        let frame = own.take(&IdxCa::from_vec("".into(), trial_rows.clone()))?.hstack(layers.columns())?;
        Ok(Self {
            info: self.info,
            frame,
            swept: self.swept.clone(),
            progress: trial_rows.iter().map(|&row| self.progress[row as usize]).collect(),
            optimum: trial_rows.iter().map(|&row| self.optimum[row as usize]).collect(),
        })
    }

    pub fn len(&self) -> usize {
        self.frame.height()
    }

    pub fn has(&self, column: &str) -> bool {
        self.frame.column(column).is_ok()
    }

    pub fn is_numeric(&self, column: &str) -> bool {
        self.frame
            .column(column)
            .is_ok_and(|column| matches!(Type::of(column.dtype()), Some(Type::Integer | Type::Real)))
    }

    /// The swept parameters that say which data a trial has.
    pub fn data_parameters(&self) -> Vec<&'a str> {
        self.swept
            .iter()
            .copied()
            .filter(|name| self.info.kind() != Pipeline::Other && DATA_PARAMETERS.contains(name))
            .collect()
    }

    /// Null where there is no such column.
    pub fn cell(&self, column: &str, row: usize) -> Cell<'_> {
        self.frame.column(column).map_or(Cell::Null, |column| Cell::at(column, row))
    }

    pub fn text(&self, column: &str, row: usize) -> Option<&str> {
        self.frame.column(column).ok()?.str().ok()?.get(row)
    }

    /// A flag counts as 0 or 1. A search's `accuracy` follows from its audit.
    pub fn number(&self, column: &str, row: usize) -> Option<f64> {
        match self.cell(column, row) {
            Cell::Flag(flag) => Some(flag.into()),
            Cell::Null if column == "accuracy" && self.info.kind() == Pipeline::Bnb => {
                let [tn, fp, fn_, tp] = ["tn", "fp", "fn", "tp"].map(|name| self.cell(name, row).number());
                Some((tn? + tp?) / (tn? + fp? + fn_? + tp?))
            }
            cell => cell.number(),
        }
        .filter(|number| number.is_finite())
    }

    /// Whether null in this column means no limit, rather than not in use.
    fn is_limit(&self, column: &str, row: usize) -> bool {
        self.info.kind() == Pipeline::Bnb
            && (column == "node_limit"
                || ["K", "L"].contains(&column) && self.text("pruner", row) != Some("none"))
    }

    /// A parameter's value, for people.
    pub fn shown(&self, column: &str, row: usize) -> String {
        match self.cell(column, row) {
            Cell::Null if self.is_limit(column, row) => "all".to_owned(),
            Cell::Real(number) if number.fract() == 0.0 && number.abs() < 1e15 => number.to_string(),
            cell => cell.to_string(),
        }
    }

    /// Such as `greedy, rank = 2`.
    pub fn label(&self, keys: &[&str], row: usize) -> String {
        let parts = keys.iter().map(|key| (key, self.shown(key, row))).filter(|pair| !pair.1.is_empty());
        let named = parts.map(|(key, value)| match self.cell(key, row) {
            Cell::Text(_) if ["pruner", "classifier", "instance"].contains(key) || keys.len() == 1 => value,
            _ => format!("{key} = {value}"),
        });
        named.collect::<Vec<_>>().join(", ")
    }

    /// Whether the row's parameter has this value, as a sweep file would spell it.
    pub fn is(&self, column: &str, row: usize, value: &Value) -> bool {
        match (value, self.cell(column, row)) {
            (Value::Null, cell) => cell == Cell::Null,
            (Value::Number(number), cell) if cell.number().is_some() => number.as_f64() == cell.number(),
            (Value::String(text), _) if self.info.kind() != Pipeline::Other => {
                text.eq_ignore_ascii_case(&self.shown(column, row))
            }
            _ => Cell::from_json(value.clone()).to_string() == self.shown(column, row),
        }
    }

    pub fn matches(&self, filter: &Filter, row: usize) -> bool {
        filter.iter().all(|(column, values)| as_list(values).iter().any(|value| self.is(column, row, value)))
    }

    pub fn group_numbers(&self, keys: &[&str]) -> Result<Vec<u32>> {
        group_numbers(&self.frame, keys)
    }

    /// `rows`, split by their values in `keys`.
    pub fn groups(&self, rows: &[usize], keys: &[&str]) -> Result<Vec<Vec<usize>>> {
        Ok(split(rows, &self.group_numbers(keys)?))
    }
}

/// `rows`, split by their group numbers, in the order in which the groups first appear.
pub(crate) fn split(rows: &[usize], numbers: &[u32]) -> Vec<Vec<usize>> {
    let mut groups: IndexMap<u32, Vec<usize>> = IndexMap::new();
    rows.iter().for_each(|&row| groups.entry(numbers[row]).or_default().push(row));
    groups.into_values().collect()
}
