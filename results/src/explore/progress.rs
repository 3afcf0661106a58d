//! How far each sweep is, and its failures by their causes.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use cutsweep_model::{Status, failure};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;

use crate::SweepFrames;
use crate::column::{Cell, Cells};
use crate::files::tables::HELD_OUT;
use crate::report::Filter;
use cutsweep_model::numbers::shortened;

/// For one sweep: the most causes of failure that are told apart, and the most that are listed.
const MAX_CAUSES: usize = 10_000;
const MAX_LISTED_CAUSES: usize = 20;

/// The number of trials with each status, in the order of [`Status::ALL`].
type Counts = [usize; Status::ALL.len()];

const PENDING: usize = Status::ALL.len() - 1;

/// How far a race has come.
#[derive(Serialize, JsonSchema)]
struct Race {
    settings: usize,
    /// How many of them have the most trials that have ended, and how many that are.
    leaders: usize,
    trials_of_leader: usize,
}

/// How the trials of some sweeps have ended.
#[derive(Serialize, JsonSchema)]
pub struct Progress {
    /// A trial that two sweeps share counts once.
    pub counts: Counts,
    sweeps: Vec<SweepProgress>,
}

#[derive(Serialize, JsonSchema)]
struct SweepProgress {
    name: String,
    description: String,
    counts: Counts,
    /// The trials that an unfinished search has yet to choose, as far as that is known with no live run.
    to_choose: usize,
    race: Option<Race>,
    warnings: Vec<String>,
    failures: Vec<Failure>,
    /// The number of causes that are not listed.
    more_failures: usize,
}

/// The trials that ended alike, as `failure::pattern` has it.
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
    pub fn is_complete(&self) -> bool {
        self.counts[PENDING] == 0
    }

    /// Reads each trial's status once.
    pub fn of(sweeps: &[SweepFrames]) -> Self {
        let mut totals = Counts::default();
        let mut seen = HashSet::new();
        let mut list = Vec::new();
        for sweep in sweeps {
            let [mut ids, mut statuses, mut errors] =
                ["trial_id", "status", "error"].map(|name| Cells::of(&sweep.trials, name));
            let mut counts = Counts::default();
            // Neighbouring rows mostly have the same error.
            let mut last = ("", String::new());
            let mut causes = IndexMap::<(usize, String), Vec<usize>>::new();
            for row in 0..sweep.trials.height() {
                let word = statuses.text(row);
                let Some(status) = Status::ALL.iter().position(|status| status.word() == word) else {
                    continue;
                };
                counts[status] += 1;
                totals[status] += usize::from(sweeps.len() == 1 || seen.insert(ids.text(row)));
                if !matches!(Status::ALL[status], Status::Ok | Status::Stopped | Status::Pending) {
                    let error = errors.text(row);
                    if error != last.0 {
                        last = (error, failure::pattern(error));
                    }
                    let key = (status, last.1.clone());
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
                to_choose: if counts[PENDING] > 0 {
                    sweep.info.search_trials.saturating_sub(sweep.trials.height())
                } else {
                    0
                },
                race: sweep.info.is_raced.then(|| sweep.race()),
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

impl SweepFrames {
    fn race(&self) -> Race {
        let settings = self.info.axes.iter().filter(|name| !self.info.is_instance(name));
        let mut settings = Vec::from_iter(settings.map(|name| Cells::of(&self.trials, name)));
        let [mut statuses, mut held_out] =
            ["status", HELD_OUT.name()].map(|name| Cells::of(&self.trials, name));
        let mut ended = HashMap::<Vec<_>, usize>::new();
        for row in (0..self.trials.height()).filter(|&row| held_out.get(row) != Cell::Flag(true)) {
            let setting = settings.iter_mut().map(|cells| cells.get(row).spelled()).collect();
            *ended.entry(setting).or_default() += usize::from(statuses.text(row) != Status::Pending.word());
        }
        let trials_of_leader = ended.values().copied().max().unwrap_or(0);
        Race {
            settings: ended.len(),
            leaders: ended.values().filter(|&&count| count == trials_of_leader).count(),
            trials_of_leader,
        }
    }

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
        let error = if cause.is_empty() { json!(null) } else { json!({"alike": cause}) };
        let filter = Filter::from([("status".to_owned(), status.word().into()), ("error".to_owned(), error)]);
        let [trial, error] = ["trial_id", "error"].map(|name| Cells::of(&self.trials, name).text(rows[0]));
        let (trial, error) = (trial.to_owned(), shortened(error, 400));
        Failure { status: status.word(), count: rows.len(), trial, error, shared, filter }
    }
}
