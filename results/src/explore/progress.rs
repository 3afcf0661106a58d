//! How far each sweep is, and its failures by their causes.

use std::cmp::Reverse;
use std::collections::HashSet;

use cutsweep_model::Status;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;

use super::columns::MAX_TEXT_LENGTH;
use crate::SweepFrames;
use crate::column::{Cell, Cells};
use crate::report::Filter;
use cutsweep_model::numbers::shortened;

/// For one sweep: the most causes of failure that are told apart, and the most that are listed.
const MAX_CAUSES: usize = 10_000;
const MAX_LISTED_CAUSES: usize = 20;

/// The number of trials with each status, in the order of [`Status::ALL`].
type Counts = [usize; Status::ALL.len()];

/// How the trials of some sweeps have ended.
#[derive(Serialize, JsonSchema)]
pub struct Progress {
    /// A trial that two sweeps share counts once.
    counts: Counts,
    sweeps: Vec<SweepProgress>,
}

#[derive(Serialize, JsonSchema)]
struct SweepProgress {
    name: String,
    description: String,
    counts: Counts,
    warnings: Vec<String>,
    failures: Vec<Failure>,
    /// The number of causes that are not listed.
    more_failures: usize,
}

/// The trials that ended alike, but for numbers in their errors.
#[derive(Serialize, JsonSchema)]
struct Failure {
    status: &'static str,
    count: usize,
    /// The id of the first such trial.
    trial: String,
    error: String,
    /// The values of swept parameters that all these trials share.
    shared: Vec<String>,
    /// Selects these trials.
    filter: Filter,
}

impl Progress {
    /// Reads each trial's status once.
    pub fn of(sweeps: &[SweepFrames]) -> Self {
        let mut totals = Counts::default();
        let mut seen = HashSet::new();
        let mut list = Vec::new();
        for sweep in sweeps {
            let [mut ids, mut statuses, mut errors] =
                ["trial_id", "status", "error"].map(|name| Cells::of(&sweep.trials, name));
            let mut counts = Counts::default();
            let mut causes = IndexMap::<(usize, String), Vec<usize>>::new();
            for row in 0..sweep.trials.height() {
                let word = statuses.text(row);
                let Some(status) = Status::ALL.iter().position(|status| status.word() == word) else {
                    continue;
                };
                counts[status] += 1;
                totals[status] += usize::from(sweeps.len() == 1 || seen.insert(ids.text(row)));
                if !matches!(Status::ALL[status], Status::Ok | Status::Stopped | Status::Pending) {
                    let key = (status, error_pattern(errors.text(row)));
                    if causes.len() < MAX_CAUSES || causes.contains_key(&key) {
                        causes.entry(key).or_default().push(row);
                    }
                }
            }
            // An error needs the reader's attention more than a limit that was hit.
            let is_limit =
                |status: usize| matches!(Status::ALL[status], Status::Timeout | Status::OutOfMemory);
            causes.sort_by_cached_key(|(status, _), rows| (is_limit(*status), Reverse(rows.len())));
            let given = causes.iter().take(MAX_LISTED_CAUSES);
            list.push(SweepProgress {
                name: sweep.info.name.clone(),
                description: sweep.info.description.clone(),
                counts,
                warnings: sweep.info.warnings.iter().cloned().collect(),
                failures: given
                    .map(|((status, cause), rows)| sweep.failure(Status::ALL[*status], cause, rows))
                    .collect(),
                more_failures: causes.len().saturating_sub(MAX_LISTED_CAUSES),
            });
        }
        Self { counts: totals, sweeps: list }
    }
}

/// An error as a pattern, with a star for each number. The exit status or signal that it starts with stays.
pub(crate) fn error_pattern(error: &str) -> String {
    let is_coded = error.starts_with("exit status: ") || error.starts_with("signal: ");
    let head =
        if is_coded { error.match_indices(':').nth(1).map_or(error.len(), |(place, _)| place) } else { 0 };
    let end = error.floor_char_boundary(MAX_TEXT_LENGTH);
    let mut pattern = error[..head.min(end)].to_owned();
    for letter in error[head.min(end)..end].chars() {
        let is_in_number = pattern.ends_with('*') && (letter.is_ascii_digit() || letter == '.');
        if !is_in_number {
            pattern.push(if letter.is_ascii_digit() { '*' } else { letter });
        }
    }
    pattern + if end < error.len() { "*" } else { "" }
}

impl SweepFrames {
    fn failure(&self, status: Status, cause: &str, rows: &[usize]) -> Failure {
        let mut shared = Vec::new();
        for name in &self.info.axes {
            let mut cells = Cells::of(&self.trials, name);
            let first = cells.get(rows[0]);
            let is_shared = first != Cell::Null && rows.iter().all(|&row| cells.get(row) == first);
            if is_shared && (0..self.trials.height()).any(|row| cells.get(row) != first) {
                shared.push(format!(
                    "{name} = {}",
                    shortened(&first.value().map(|value| value.to_string()).unwrap_or_default(), 60)
                ));
            }
        }
        let mut filter = Filter::from([("status".to_owned(), status.word().into())]);
        if !cause.is_empty() {
            filter.insert("error".to_owned(), json!({"like": cause}));
        }
        let [trial, error] = ["trial_id", "error"].map(|name| Cells::of(&self.trials, name).text(rows[0]));
        let (trial, error) = (trial.to_owned(), shortened(error, 300));
        Failure { status: status.word(), count: rows.len(), trial, error, shared, filter }
    }
}
