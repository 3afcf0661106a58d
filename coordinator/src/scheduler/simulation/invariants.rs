use super::super::{Scheduler, State, TrialKey};

impl<R> Scheduler<R> {
    /// Panics unless the trials, the leases, the queue and the held results agree.
    pub(super) fn check_invariants(&self) {
        let count = |holds: &dyn Fn(State) -> bool| {
            self.trials.iter().filter(|trial| trial.line.is_some() && holds(trial.state)).count()
        };
        for (key, trial) in (0..).map(TrialKey).zip(&self.trials) {
            match trial.state {
                State::Running(id) => {
                    assert!(self.workers[&id].leases.contains_key(&key), "{key:?} runs with no lease")
                }
                State::Held(id) => assert!(self.held_by(id).contains(&key), "{key:?} is held by nobody"),
                _ => {}
            }
        }
        let leases: usize = self.workers.values().map(|worker| worker.leases.len()).sum();
        assert_eq!(leases, count(&|state| matches!(state, State::Running(_))), "a lease outlived its trial");
        assert_eq!(
            self.queue.waiting().map(|line| line.2).sum::<usize>(),
            count(&|state| state == State::Queued)
        );
        assert_eq!(self.unfinished, count(&|state| !matches!(state, State::Done | State::Crashed)));
    }

    pub(super) fn takes_for_crashed(&self, trial: TrialKey) -> bool {
        self.state(trial) == Some(State::Crashed)
    }

    /// Panics if the last trial handed to the worker went beyond its slots, memory or walltime.
    pub(super) fn check_room(&self, id: super::super::WorkerId, key: TrialKey) {
        let Some(worker) = self.workers.get(&id).filter(|worker| worker.leases.contains_key(&key)) else {
            return;
        };
        let needs = |key: &TrialKey| self.queue.needs(self.trials[key.0 as usize].line.unwrap()).limits;
        let capacity = worker.pool.capacity;
        let running: Vec<_> =
            worker.leases.iter().filter(|pair| !pair.1.has_ended).map(|pair| pair.0).collect();
        assert!(running.iter().map(|key| needs(key).resources.cpus).sum::<u32>() <= capacity.cpus);
        assert!(
            running.len() == 1
                || running.iter().filter_map(|key| needs(key).resources.memory).sum::<u64>()
                    <= capacity.memory.unwrap()
        );
        assert!(needs(&key).time.zip(worker.ends_at).is_none_or(|(time, end)| self.now + time <= end));
    }
}
