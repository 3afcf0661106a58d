//! The scheduler's rules, one to a test. `simulation/` checks that they hold together.

mod absence;
mod failures;
mod gates;
mod handing_out;
mod results;

use std::time::Duration;

use cutsweep_model::{Gpus, Limits, Needs, Resources, StartOrder};

use super::{
    Capacity, Command, Holdings, Past, Running, Scheduler, Start, Time, TrialKey, Verdict, WorkerId,
};

const A: WorkerId = WorkerId(1);
const B: WorkerId = WorkerId(2);
const T0: TrialKey = TrialKey(0);
const T1: TrialKey = TrialKey(1);
const T2: TrialKey = TrialKey(2);

/// A result is the worker that computed it.
type Commands = Vec<Command<WorkerId>>;

fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

fn wanted(needs: Needs) -> Start {
    Start::Wanted { needs, order: StartOrder([5; 3]), losses: 0 }
}

fn limited(limits: Limits) -> Start {
    wanted(Needs { limits, ..Needs::default() })
}

fn plain() -> Start {
    wanted(Needs::default())
}

fn slots(cpus: u32) -> Capacity {
    Capacity { resources: Resources { cpus, gpus: Gpus::NONE, memory: None }, ..Capacity::default() }
}

fn running(trial: TrialKey, time: Duration) -> Holdings {
    Holdings { running: vec![Running { trial, time }], finished: Vec::new() }
}

/// A scheduler and its clock. Each step gives the commands that follow from it.
struct Script {
    scheduler: Scheduler<WorkerId>,
    now: Time,
}

impl Script {
    fn new(trials: &[Start]) -> Self {
        Self::after(Past::default(), trials)
    }

    fn after(past: Past, trials: &[Start]) -> Self {
        Self { scheduler: Scheduler::new(trials.iter().copied(), past, Duration::ZERO), now: Time::ZERO }
    }

    /// Enrolments are on disk at once, and are left out.
    fn commands(&mut self) -> Commands {
        let mut commands = Vec::new();
        while let Some(command) = self.scheduler.poll() {
            match command {
                Command::Enrol(worker) => self.scheduler.on_enrolled(worker),
                other => commands.push(other),
            }
        }
        commands
    }

    fn join(&mut self, worker: WorkerId, capacity: Capacity) -> Commands {
        self.join_with(worker, capacity, &Holdings::default())
    }

    fn join_with(&mut self, worker: WorkerId, capacity: Capacity, holdings: &Holdings) -> Commands {
        self.scheduler.on_join(self.now, worker, capacity, holdings);
        self.commands()
    }

    fn result(&mut self, worker: WorkerId, trial: TrialKey, verdict: Verdict) -> Commands {
        self.scheduler.on_ended(self.now, worker, trial, verdict);
        self.scheduler.on_result(self.now, worker, trial, verdict, worker);
        self.commands()
    }

    fn stored(&mut self, trial: TrialKey) -> Commands {
        self.scheduler.on_stored(trial);
        self.commands()
    }

    /// Lets time pass, in which only these workers send heartbeats.
    fn wait(&mut self, count: u64, heard: &[WorkerId]) -> Commands {
        let mut commands = Vec::new();
        for _ in 0..count {
            self.now += seconds(1);
            for &worker in heard {
                let running = self.scheduler.running_on(worker, self.now).collect();
                self.scheduler.on_heartbeat(self.now, worker, &Holdings { running, finished: Vec::new() });
            }
            self.scheduler.on_tick(self.now);
            commands.extend(self.commands());
        }
        commands
    }

    /// The worker's connection closes, and its process is seen to have ended.
    fn kill(&mut self, worker: WorkerId) -> Commands {
        self.scheduler.on_disconnect(self.now, worker);
        self.scheduler.on_process_seen(worker, super::ProcessState::Ended);
        self.commands()
    }
}
