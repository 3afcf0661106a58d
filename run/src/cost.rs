//! The core-hours that a plan's new trials should take, going by each sweep's `time_per_trial`.

use std::collections::HashSet;
use std::fmt;

use cutsweep_model::text::counted;
use cutsweep_model::{SweepIndex, TrialIndex};
use cutsweep_sweeps::{Member, Plan};

#[derive(Clone, Copy)]
pub struct CoreHours(pub f64);

impl fmt::Display for CoreHours {
    /// The time of a trial is an estimate, so this gives few digits.
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            hours @ 10.0.. => write!(formatter, "{hours:.0} core-hours"),
            hours @ 1.0.. => write!(formatter, "{hours:.1} core-hours"),
            hours @ 0.1.. => write!(formatter, "{hours:.2} core-hours"),
            hours => formatter.write_str(&counted((3600.0 * hours).ceil() as usize, "core-second")),
        }
    }
}

/// One sweep's new trials.
struct NewTrials {
    /// The CPUs of all these trials together.
    cpus: f64,
    /// The hours of one trial, if the sweep says.
    hours: Option<f64>,
}

pub struct Cost(Vec<NewTrials>);

impl Cost {
    /// A trial that sweeps share counts for the first of them. `to_choose` has the trials that each
    /// sweep's search has yet to choose.
    pub fn of_new_trials(
        plan: &Plan,
        members: &[Member],
        to_choose: &[usize],
        is_reused: impl Fn(TrialIndex) -> bool,
    ) -> Self {
        let mut sweeps = Vec::new();
        for (index, sweep) in plan.indexed_sweeps() {
            let cpus = f64::from(plan.largest_limits(index).resources.cpus) * to_choose[index.get()] as f64;
            sweeps.push(NewTrials {
                cpus,
                hours: sweep.time_per_trial.map(|time| time.as_secs_f64() / 3600.0),
            });
        }
        // A plan may have millions of trials, which need no counting if no sweep gives their time.
        if sweeps.iter().all(|sweep| sweep.hours.is_none()) {
            return Self(sweeps);
        }
        let mut counted = HashSet::new();
        for member in members {
            if !is_reused(member.trial) && counted.insert(member.trial) {
                let limits = plan.trial(member.trial).needs.limits;
                sweeps[member.sweep].cpus += f64::from(limits.resources.cpus);
            }
        }
        Self(sweeps)
    }

    /// `None` if the sweep does not say, or has no new trials.
    pub fn of_sweep(&self, index: SweepIndex) -> Option<CoreHours> {
        let NewTrials { cpus, hours } = self.0[index];
        hours.filter(|_| cpus > 0.0).map(|hours| CoreHours(cpus * hours))
    }

    /// `None` unless every sweep says, as a part must not pass for the whole.
    pub fn total(&self) -> Option<CoreHours> {
        self.0.iter().map(|sweep| Some(sweep.cpus * sweep.hours?)).sum::<Option<f64>>().map(CoreHours)
    }
}
