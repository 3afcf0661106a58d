//! Takes back trials that were started on a preview of another trial's result, which was then withdrawn.

use cutsweep_model::{Gate, Group};

use super::{Command, Scheduler, State, TrialKey, WorkerId};

impl<R> Scheduler<R> {
    /// The run no longer asks for the trial. If it has a `Store`, the caller has dropped that.
    pub fn on_retracted(&mut self, key: TrialKey) {
        if !matches!(self.state(key), Some(State::Done | State::Crashed)) {
            self.unfinished -= 1;
        }
        self.take_back(key, State::Dormant);
        self.trials[key.0 as usize].line = None;
    }

    /// Queues the group's attempts again, as they may have read what an interrupted trial left half done.
    pub(super) fn recall(&mut self, group: Group) {
        let running = self.workers.values().flat_map(|worker| worker.leases.keys().copied());
        let started: Vec<TrialKey> =
            running.chain(self.held_failures()).filter(|&key| self.group_of(key) == Some(group)).collect();
        for key in started {
            if let Some(worker) = self.take_back(key, State::Queued) {
                self.recalled.insert((worker, key));
            }
        }
    }

    /// Whether the worker's attempt at the trial began before the sweeps in its `after` were done.
    pub(super) fn is_premature(&self, id: WorkerId, key: TrialKey) -> bool {
        self.recalled.contains(&(id, key))
            || self.group_of(key).is_some_and(|group| self.gates.get(group) == Gate::Waiting)
    }

    /// Gives the worker that had the trial.
    fn take_back(&mut self, key: TrialKey, state: State) -> Option<WorkerId> {
        let holder = match self.state(key)? {
            State::Running(id) | State::Held(id) | State::Storing(id) => Some(id),
            State::Dormant | State::Queued | State::Crashed | State::Done => None,
        };
        if let Some(id) = holder {
            self.drop_held_failure(id, key);
            self.commands.push_back(Command::Revoke(id, key));
        }
        self.set_state(key, state);
        holder
    }
}
