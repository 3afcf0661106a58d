//! Which sweeps may start trials, given `after` and `limits.failures`.

use std::collections::{BTreeSet, HashMap};

use cutsweep_model::{Gate, Group, Status, SweepIndex, TrialId};

use crate::Plan;

/// Counts how the trials of each sweep have ended.
pub(crate) struct Gates {
    /// For each trial that was proposed, its current status and the sweeps that asked for it.
    trials: HashMap<TrialId, (Status, Vec<SweepIndex>)>,
    sweeps: Vec<SweepGate>,
    /// The sweeps whose gates have to be worked out again.
    outdated: BTreeSet<SweepIndex>,
    /// Each group's gate as it was last given.
    given: Vec<Gate>,
}

#[derive(Clone, Default)]
struct SweepGate {
    not_ok: usize,
    failures: usize,
    max_failures: Option<usize>,
    /// The sweeps in this sweep's `after`. They have lower indices.
    earlier: Vec<SweepIndex>,
    /// The sweeps that name this sweep in their `after`.
    later: Vec<SweepIndex>,
    /// The groups that hold this sweep's trials.
    groups: Vec<usize>,
    /// The first of the earlier sweeps that is not done.
    awaited: Option<SweepIndex>,
    /// Whether this sweep holds up the later ones.
    is_unfinished: bool,
}

impl SweepGate {
    /// Adds `change` to the counts that a trial of this status belongs to.
    fn count(&mut self, status: Status, change: isize) {
        // A trial that was stopped has done all that its sweep wanted of it.
        if !matches!(status, Status::Ok | Status::Stopped) {
            self.not_ok = self.not_ok.saturating_add_signed(change);
        }
        if matches!(status, Status::Failed | Status::Crashed) {
            self.failures = self.failures.saturating_add_signed(change);
        }
    }

    fn gate(&self) -> Gate {
        match (self.awaited, self.max_failures) {
            (Some(_), _) => Gate::Waiting,
            (None, Some(max)) if self.failures >= max => Gate::Stopped,
            (None, Some(max)) => Gate::OpenForFailures(max - self.failures),
            (None, None) => Gate::Open,
        }
    }
}

impl Gates {
    /// `None` if no sweep has `after` or `limits.failures`.
    pub fn new(plan: &Plan) -> Option<Self> {
        if plan.sweeps().iter().all(|sweep| sweep.max_failures.is_none() && sweep.after.is_empty()) {
            return None;
        }
        let mut sweeps = vec![SweepGate::default(); plan.sweeps().len()];
        let mut indices = HashMap::new();
        for (index, sweep) in plan.indexed_sweeps() {
            let earlier: BTreeSet<SweepIndex> =
                sweep.after().into_iter().filter_map(|name| indices.get(name).copied()).collect();
            for &earlier in &earlier {
                sweeps[earlier].later.push(index);
            }
            sweeps[index].earlier = earlier.into_iter().collect();
            sweeps[index].max_failures = sweep.max_failures;
            indices.insert(sweep.name.as_str(), index);
        }
        for (group, owners) in plan.groups.iter().enumerate() {
            for &sweep in owners {
                sweeps[sweep].groups.push(group);
            }
        }
        Some(Self {
            trials: HashMap::new(),
            outdated: SweepIndex::all(sweeps.len()).collect(),
            sweeps,
            given: vec![Gate::Open; plan.groups.len()],
        })
    }

    /// `status` comes from a reusable result, and counts only when the trial is first proposed.
    pub fn on_proposed(&mut self, id: TrialId, sweep: SweepIndex, status: Status) {
        let (status, sweeps) = self.trials.entry(id).or_insert((status, Vec::new()));
        sweeps.push(sweep);
        self.sweeps[sweep].count(*status, 1);
        self.outdated.insert(sweep);
    }

    /// Undoes [`on_proposed`](Self::on_proposed).
    pub fn on_retracted(&mut self, id: TrialId, sweep: SweepIndex) {
        let Some((status, sweeps)) = self.trials.get_mut(&id) else { return };
        sweeps.retain(|&other| other != sweep);
        self.sweeps[sweep].count(*status, -1);
        self.outdated.insert(sweep);
    }

    /// Says whether the trial was proposed.
    pub fn on_result(&mut self, id: TrialId, new: Status) -> bool {
        let Some((status, sweeps)) = self.trials.get_mut(&id) else { return false };
        for &sweep in sweeps.iter() {
            self.sweeps[sweep].count(*status, -1);
            self.sweeps[sweep].count(new, 1);
            self.outdated.insert(sweep);
        }
        *status = new;
        true
    }

    /// A trial that several sweeps share may start if one of them lets it.
    pub fn take_changes(&mut self, plan: &Plan) -> Vec<(Group, Gate)> {
        let mut groups = BTreeSet::<usize>::new();
        while let Some(index) = self.outdated.pop_first() {
            let mut earlier = self.sweeps[index].earlier.iter().copied();
            let awaited = earlier.find(|&earlier| self.sweeps[earlier].is_unfinished);
            let sweep = &mut self.sweeps[index];
            let is_unfinished = sweep.not_ok > 0 || awaited.is_some();
            if is_unfinished != sweep.is_unfinished {
                self.outdated.extend(&sweep.later);
            }
            sweep.awaited = awaited;
            sweep.is_unfinished = is_unfinished;
            groups.extend(&sweep.groups);
        }
        let mut changes = Vec::new();
        for group in groups {
            let owners = &plan.groups[group];
            let gate = owners.iter().map(|&sweep| self.sweeps[sweep].gate()).max().unwrap_or(Gate::Open);
            if std::mem::replace(&mut self.given[group], gate) != gate {
                changes.push((Group(group as u32), gate));
            }
        }
        changes
    }

    /// Why trials were not run, each reason with its sweep's name.
    pub fn warnings(&self, plan: &Plan) -> Vec<(String, String)> {
        let pending = self.trials.values().filter(|(status, _)| *status == Status::Pending);
        let with_pending: BTreeSet<SweepIndex> = pending.flat_map(|(_, sweeps)| sweeps).copied().collect();
        let mut warnings = Vec::new();
        for index in with_pending {
            let sweep = &self.sweeps[index];
            let warning = match sweep.awaited {
                Some(awaited) => {
                    format!("It waits until every trial of `{}` is ok.", plan.sweep(awaited).name)
                }
                None if sweep.gate() == Gate::Stopped => format!(
                    "It has stopped, as {} of its trials failed. Once the cause is mended, go on with --retry-failed; or raise `limits.failures`.",
                    sweep.failures
                ),
                None => continue,
            };
            warnings.push((plan.sweep(index).name.clone(), warning));
        }
        warnings
    }
}
