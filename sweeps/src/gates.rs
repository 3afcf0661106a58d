//! Which sweeps may start trials, given `after` and `limits.failures`.

use std::collections::HashMap;

use cutsweep_model::{Gate, Group, Status, TrialId};

use crate::Plan;

/// Counts how the trials of each sweep have ended.
pub(crate) struct Gates {
    /// For each trial that was proposed, the status that stands and the sweeps that asked for it.
    trials: HashMap<TrialId, (Status, Vec<u32>)>,
    tallies: Vec<Tally>,
    /// Each group's gate as it was last given.
    given: Vec<Gate>,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    not_ok: usize,
    failures: usize,
}

impl Tally {
    fn of(status: Status) -> Self {
        Self {
            not_ok: (status != Status::Ok).into(),
            failures: matches!(status, Status::Failed | Status::Crashed).into(),
        }
    }

    fn replace(&mut self, old: Self, new: Self) {
        self.not_ok = self.not_ok + new.not_ok - old.not_ok;
        self.failures = self.failures + new.failures - old.failures;
    }
}

impl Gates {
    /// `None` if no sweep has either key.
    pub fn new(plan: &Plan) -> Option<Self> {
        let is_needed =
            plan.sweeps().iter().any(|sweep| sweep.most_failures.is_some() || !sweep.after.is_empty());
        is_needed.then(|| Self {
            trials: HashMap::new(),
            tallies: vec![Tally::default(); plan.sweeps().len()],
            given: vec![Gate::Open; plan.groups.len()],
        })
    }

    /// `status` is that of a stored result that stands, and counts only for the first sweep to ask.
    pub fn on_proposed(&mut self, id: TrialId, sweep: u32, status: Status) {
        let (status, sweeps) = self.trials.entry(id).or_insert((status, Vec::new()));
        sweeps.push(sweep);
        self.tallies[sweep as usize].replace(Tally::default(), Tally::of(*status));
    }

    /// Says whether the trial was proposed.
    pub fn on_result(&mut self, id: TrialId, new: Status) -> bool {
        let Some((status, sweeps)) = self.trials.get_mut(&id) else { return false };
        for &sweep in sweeps.iter() {
            self.tallies[sweep as usize].replace(Tally::of(*status), Tally::of(new));
        }
        *status = new;
        true
    }

    /// For each sweep its gate, and the first sweep that it waits for.
    fn of_sweeps(&self, plan: &Plan) -> Vec<(Gate, Option<usize>)> {
        let mut gates: Vec<(Gate, Option<usize>)> = Vec::new();
        for (sweep, tally) in plan.sweeps().iter().zip(&self.tallies) {
            let is_unfinished = |&index: &usize| self.tallies[index].not_ok > 0 || gates[index].1.is_some();
            let is_awaited =
                |&index: &usize| sweep.after.iter().any(|earlier| earlier.name == plan.sweeps()[index].name);
            let awaited = (0..gates.len()).filter(is_awaited).find(is_unfinished);
            let gate = match (awaited, sweep.most_failures) {
                (Some(_), _) => Gate::Waiting,
                (None, Some(most)) if tally.failures >= most => Gate::Stopped,
                (None, Some(most)) => Gate::OpenForFailures(most - tally.failures),
                (None, None) => Gate::Open,
            };
            gates.push((gate, awaited));
        }
        gates
    }

    /// A trial that several sweeps share may start if one of them lets it.
    pub fn take_changes(&mut self, plan: &Plan) -> Vec<(Group, Gate)> {
        let (of_sweeps, mut changes) = (self.of_sweeps(plan), Vec::new());
        for (number, (sweeps, given)) in (0..).zip(plan.groups.iter().zip(&mut self.given)) {
            let gate = sweeps.iter().map(|&sweep| of_sweeps[sweep as usize].0).max().unwrap_or(Gate::Open);
            if std::mem::replace(given, gate) != gate {
                changes.push((Group(number), gate));
            }
        }
        changes
    }

    /// Why trials were not run, each reason with its sweep's name.
    pub fn warnings(&self, plan: &Plan) -> Vec<(String, String)> {
        let mut warnings = Vec::new();
        for (index, (gate, awaited)) in self.of_sweeps(plan).into_iter().enumerate() {
            let has_left = |(status, sweeps): &(Status, Vec<u32>)| {
                *status == Status::Pending && sweeps.contains(&(index as u32))
            };
            let warning = match awaited {
                Some(awaited) => {
                    format!("It waits until every trial of `{}` is ok.", plan.sweeps()[awaited].name)
                }
                None if gate == Gate::Stopped => format!(
                    "It has stopped, as {} of its trials failed. Once the cause is mended, go on with --retry-failed; or raise `limits.failures`.",
                    self.tallies[index].failures
                ),
                None => continue,
            };
            if self.trials.values().any(has_left) {
                warnings.push((plan.sweeps()[index].name.clone(), warning));
            }
        }
        warnings
    }
}
