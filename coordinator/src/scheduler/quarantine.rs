//! Tells a broken worker from trials that fail by themselves.
//!
//! Quick failures are held back, not stored. After several in a row the worker is
//! paused, and one of its trials runs again on a worker that is known to work. If
//! it fails there too, the failures are stored. If not, the worker is set aside and its
//! trials go back in the queue.

use std::time::Duration;

use super::worker::Link;
use super::{Command, Scheduler, State, Time, TrialKey, Verdict, WorkerId};

/// A failure within this time is a quick one.
pub const QUICK_FAILURE: Duration = Duration::from_secs(5);
/// This many quick failures in a row pause a worker.
const MAX_QUICK_FAILURES: usize = 5;

pub(super) struct Watch<R> {
    trust: Trust,
    held: Vec<(TrialKey, R)>,
    last_failure: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Trust {
    Watched,
    /// Paused, until this trial has run elsewhere.
    Suspect(Option<TrialKey>),
    /// The worker's failures count as the trials' own, until it next succeeds.
    Cleared,
    Broken,
}

impl<R> Scheduler<R> {
    fn trust(&self, id: WorkerId) -> Trust {
        self.watches.get(&id).map_or(Trust::Watched, |watch| watch.trust)
    }

    pub(super) fn is_paused(&self, id: WorkerId) -> bool {
        matches!(self.trust(id), Trust::Suspect(_) | Trust::Broken)
    }

    /// Whether the failures on their way from the worker will be enough to pause it.
    pub(super) fn awaits_failures(&self, id: WorkerId) -> bool {
        self.trust(id) == Trust::Watched
            && self.workers.get(&id).is_some_and(|worker| {
                worker.quick_failures >= MAX_QUICK_FAILURES
                    && worker.leases.values().any(|lease| lease.has_ended)
            })
    }

    /// Stores a trial's first result, holds it back, or drops it.
    pub(super) fn store_or_hold(&mut self, id: WorkerId, trial: TrialKey, verdict: Verdict, result: R) {
        let is_own = self.state(trial) == Some(State::Running(id));
        let suspect = self
            .watches
            .iter()
            .find(|(_, watch)| watch.trust == Trust::Suspect(Some(trial)))
            .map(|(&id, _)| id);
        let suspect = suspect.filter(|&suspect| suspect != id);
        match (verdict, self.trust(id)) {
            (Verdict::QuickFailure, Trust::Broken) if is_own => self.run_again(id, trial),
            (Verdict::QuickFailure, Trust::Broken | Trust::Suspect(_)) if !is_own => {
                self.commands.push_back(Command::Revoke(id, trial));
            }
            (Verdict::QuickFailure, Trust::Watched | Trust::Suspect(_)) if is_own && suspect.is_none() => {
                self.hold(id, trial, result)
            }
            _ => {
                self.store(id, trial, result);
                if verdict == Verdict::Normal && self.trust(id) != Trust::Broken {
                    if let Some(worker) = self.workers.get_mut(&id) {
                        worker.has_worked = true;
                    }
                    self.release(id, Trust::Watched);
                }
                match (suspect, verdict) {
                    (Some(suspect), Verdict::QuickFailure) => self.release(suspect, Trust::Cleared),
                    (Some(suspect), Verdict::Normal) => self.set_aside(suspect),
                    (None, _) => return,
                }
                self.fill_all();
            }
        }
    }

    fn hold(&mut self, id: WorkerId, trial: TrialKey, result: R) {
        self.set_state(trial, State::Held(id));
        let watch = self.watches.entry(id).or_insert(Watch {
            trust: Trust::Watched,
            held: Vec::new(),
            last_failure: self.now,
        });
        watch.held.push((trial, result));
        watch.last_failure = self.now;
        if watch.trust == Trust::Watched && watch.held.len() >= MAX_QUICK_FAILURES {
            watch.trust = Trust::Suspect(None);
        }
        self.review(id);
    }

    pub(super) fn review_all(&mut self) {
        let watched: Vec<WorkerId> = self.watches.keys().copied().collect();
        for id in watched {
            self.review(id);
        }
    }

    pub(super) fn review(&mut self, id: WorkerId) {
        let Some(watch) = self.watches.get(&id) else { return };
        let worker = self.workers.get(&id).filter(|worker| worker.link != Link::Leaving);
        let quiet = self.now.saturating_sub(watch.last_failure);
        match (watch.trust, worker) {
            // With nothing queued there is nothing to protect.
            (Trust::Watched, _)
                if worker.is_none() || quiet > 2 * QUICK_FAILURE || self.startable().next().is_none() =>
            {
                self.release(id, Trust::Watched);
            }
            (Trust::Suspect(_), None) => self.run_all_again(id, Trust::Watched),
            (Trust::Suspect(probe), Some(worker)) => {
                let probe = probe
                    .filter(|&probe| matches!(self.state(probe), Some(State::Queued | State::Running(_))));
                let subject = probe.or(watch.held.last().map(|held| held.0));
                if !subject.is_some_and(|trial| self.has_proven_worker(trial)) {
                    if worker.has_worked || quiet >= self.comparison_wait {
                        self.release(id, Trust::Cleared);
                    }
                } else if probe.is_none()
                    && let Some(watch) = self.watches.get_mut(&id)
                    && let Some((trial, _)) = watch.held.pop()
                {
                    watch.trust = Trust::Suspect(Some(trial));
                    self.trials[trial.0 as usize].is_probe = true;
                    self.run_again(id, trial);
                }
            }
            _ => {}
        }
    }

    /// Whether a worker that is known to work could run the trial.
    fn has_proven_worker(&self, trial: TrialKey) -> bool {
        let Some(needs) = self.trials[trial.0 as usize].line.map(|line| self.queue.needs(line)) else {
            return false;
        };
        self.workers
            .iter()
            .any(|(&id, worker)| worker.has_worked && !self.is_paused(id) && worker.suits(needs, self.now))
    }

    /// Ends the worker's watch, and gives the failures that were held back.
    fn end_watch(&mut self, id: WorkerId, trust: Trust) -> Vec<(TrialKey, R)> {
        let Some(watch) = self.watches.remove(&id) else { return Vec::new() };
        if let Trust::Suspect(Some(probe)) = watch.trust {
            self.trials[probe.0 as usize].is_probe = false;
            if self.state(probe) == Some(State::Queued) {
                self.set_state(probe, State::Queued);
            }
        }
        if trust != Trust::Watched {
            self.watches.insert(id, Watch { trust, held: Vec::new(), last_failure: self.now });
        }
        watch.held
    }

    fn release(&mut self, id: WorkerId, trust: Trust) {
        for (trial, result) in self.end_watch(id, trust) {
            self.store(id, trial, result);
        }
    }

    fn run_all_again(&mut self, id: WorkerId, trust: Trust) {
        for (trial, _) in self.end_watch(id, trust) {
            self.run_again(id, trial);
        }
    }

    fn run_again(&mut self, id: WorkerId, trial: TrialKey) {
        self.commands.push_back(Command::Revoke(id, trial));
        self.set_state(trial, State::Queued);
    }

    fn set_aside(&mut self, id: WorkerId) {
        self.run_all_again(id, Trust::Broken);
        self.dismiss_if_broken(id);
    }

    pub(super) fn dismiss_if_broken(&mut self, id: WorkerId) {
        if self.trust(id) == Trust::Broken {
            self.on_leaving(id);
            self.commands.push_back(Command::SetAside(id));
        }
    }

    pub(super) fn held_failures(&self) -> impl Iterator<Item = TrialKey> {
        self.watches.values().flat_map(|watch| &watch.held).map(|held| held.0)
    }

    pub(super) fn drop_held_failure(&mut self, id: WorkerId, trial: TrialKey) {
        if let Some(watch) = self.watches.get_mut(&id) {
            watch.held.retain(|held| held.0 != trial);
        }
    }

    #[cfg(test)]
    pub(super) fn held_by(&self, id: WorkerId) -> Vec<TrialKey> {
        self.watches.get(&id).into_iter().flat_map(|watch| &watch.held).map(|held| held.0).collect()
    }
}
