//! The trials that a page with no server carries: all of them if they fit into a mail, and else a sample.

use std::collections::BTreeMap;

use cutsweep_model::{Status, failure};
use schemars::JsonSchema;
use serde::Serialize;

use super::columns::Columns;
use super::selection::{MAX_COLUMNS, PAGE_ROWS, Rows, sample};
use crate::SweepFrames;
use crate::column::{Cells, JsonCell};

/// The most trials of each sweep, and about the most JSON for all sweeps together.
const MAX_TRIALS: usize = 5000;
const MAX_BYTES: usize = 5 << 20;

/// The trials of one sweep that a page with no server carries.
#[derive(Serialize, JsonSchema)]
pub struct EmbeddedSweep {
    name: String,
    total: usize,
    columns: Columns,
    /// The columns in which these trials differ, and the one value of each other.
    trials: Rows,
    constants: BTreeMap<String, JsonCell>,
    /// For each of their errors, what alike errors have in common.
    error_patterns: BTreeMap<String, String>,
}

pub fn embedded_trials(sweeps: &[SweepFrames]) -> Vec<EmbeddedSweep> {
    let row_bytes = Vec::from_iter(sweeps.iter().map(SweepFrames::bytes_of_row));
    let wanted = |index: usize| sweeps[index].trials.height().min(MAX_TRIALS);
    let mut smallest_first = Vec::from_iter(0..sweeps.len());
    smallest_first.sort_by_key(|&index| wanted(index) * row_bytes[index]);
    // What a small sweep leaves of its share goes to the larger ones.
    let (mut limits, mut bytes_left) = (vec![0; sweeps.len()], MAX_BYTES);
    for (served, index) in smallest_first.into_iter().enumerate() {
        let share = bytes_left / (sweeps.len() - served);
        limits[index] = (share / row_bytes[index]).max(PAGE_ROWS).min(wanted(index));
        bytes_left = bytes_left.saturating_sub(limits[index] * row_bytes[index]);
    }
    sweeps.iter().zip(limits).map(|(sweep, limit)| sweep.embedded(&sweep.rows_to_embed(limit))).collect()
}

impl SweepFrames {
    /// The columns that differ between these rows, and the others.
    fn varying_and_constant(&self, rows: &[usize]) -> (Vec<&str>, Vec<&str>) {
        self.shown_columns().into_iter().partition(|name| {
            let mut cells = Cells::of(&self.trials, name);
            rows.windows(2).any(|pair| cells.get(pair[0]) != cells.get(pair[1]))
        })
    }

    fn whole_rows(&self, names: &[&str], rows: &[usize]) -> Vec<Vec<JsonCell>> {
        let mut columns = Vec::from_iter(names.iter().map(|name| Cells::of(&self.trials, name)));
        rows.iter().map(|&row| columns.iter_mut().map(|cells| cells.get(row).json()).collect()).collect()
    }

    /// An estimate from a sample.
    fn bytes_of_row(&self) -> usize {
        let rows = sample(&Vec::from_iter(0..self.trials.height()), 2 * PAGE_ROWS);
        let values = self.whole_rows(&self.varying_and_constant(&rows).0, &rows);
        serde_json::to_vec(&values).map_or(1, |json| json.len().div_ceil(rows.len().max(1)))
    }

    /// Of too many trials: a sample, the extremes, and some that went wrong.
    fn rows_to_embed(&self, limit: usize) -> Vec<usize> {
        let mut rows = Vec::from_iter(0..self.trials.height());
        if rows.len() <= limit {
            return rows;
        }
        let metrics = self.info.metrics.iter().map(|metric| metric.name.as_str());
        let mut chosen = self.sample_with_extremes(&rows, limit, &Vec::from_iter(metrics.take(MAX_COLUMNS)));
        let mut statuses = Cells::of(&self.trials, "status");
        rows.retain(|&row| ![Status::Ok.word(), Status::Pending.word()].contains(&statuses.text(row)));
        chosen.extend(sample(&rows, limit / 10));
        chosen.sort_unstable();
        chosen.dedup();
        chosen
    }

    fn embedded(&self, rows: &[usize]) -> EmbeddedSweep {
        let (varying, constant) = self.varying_and_constant(rows);
        let constants = self.whole_rows(&constant, &rows[..rows.len().min(1)]).into_iter().flatten();
        let (mut errors, mut error_patterns) = (Cells::of(&self.trials, "error"), BTreeMap::new());
        for error in rows.iter().map(|&row| errors.text(row)).filter(|error| !error.is_empty()) {
            error_patterns.entry(error.to_owned()).or_insert_with(|| failure::pattern(error));
        }
        EmbeddedSweep {
            name: self.info.name.clone(),
            total: self.trials.height(),
            columns: self.columns(),
            trials: Rows {
                rows: self.whole_rows(&varying, rows),
                names: varying.into_iter().map(String::from).collect(),
            },
            constants: constant.into_iter().map(String::from).zip(constants).collect(),
            error_patterns,
        }
    }
}
