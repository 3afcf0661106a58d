//! Decides who runs what. It does no I/O and reads no clock: events and the
//! time go in through `on_*`, and commands come out of `poll`.
//!
//! A trial goes only to a slot that is free, so none waits behind another. Nothing that a worker sends is trusted
//! to make sense. `rules/` has a short test for each rule, and `simulation/` runs the scheduler on a virtual clock
//! through a thousand runs with seeded faults.

mod absence;
mod gates;
mod handout;
mod interruptions;
mod quarantine;
mod queries;
mod queue;
mod recall;
#[cfg(test)]
mod rules;
#[cfg(test)]
mod simulation;
mod types;
mod worker;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use absence::LEASE;
use cutsweep_model::{Blame, Loss, Needs, TrialKey, WorkerId};
use gates::Gates;
use interruptions::Interruption;
pub use quarantine::QUICK_FAILURE;
use quarantine::Watch;
pub use queries::Wait;
use queue::{LineId, Placement, Queue};
pub use types::{Capacity, Command, Holdings, Past, ProcessState, Running, Start, Time, Verdict};
use worker::{Link, Worker};

/// A longer gap between ticks means that the coordinator itself was stopped.
const STALL: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// No sweep asks for the trial now.
    Dormant,
    Queued,
    Running(WorkerId),
    /// The trial failed at once on this worker, which may be to blame.
    Held(WorkerId),
    /// Its result is on the way to disk. The worker awaits the acknowledgement.
    Storing(WorkerId),
    /// Done, unless a worker turns up that still has it.
    Crashed,
    Done,
}

#[derive(Clone, Copy)]
struct Trial {
    state: State,
    /// `None` unless the run asks for this trial.
    line: Option<LineId>,
    losses: u16,
    /// Whether the trial runs again to test a worker on which it failed.
    is_probe: bool,
}

pub struct Scheduler<R> {
    trials: Vec<Trial>,
    queue: Queue,
    gates: Gates,
    workers: BTreeMap<WorkerId, Worker>,
    /// The workers of an earlier coordinator that are not yet back. Until they are, no trial is handed out.
    awaited: BTreeSet<WorkerId>,
    /// The losses that rest on the guess that a worker has died.
    presumed_lost: BTreeSet<(WorkerId, TrialKey)>,
    /// The attempts that were recalled. Their results may still be on the way, and do not count.
    recalled: BTreeSet<(WorkerId, TrialKey)>,
    /// For each trial, its latest interruptions that came at about the same point.
    interruptions: BTreeMap<TrialKey, Vec<Interruption>>,
    watches: BTreeMap<WorkerId, Watch<R>>,
    /// How long a worker that has only failed waits for another to compare with.
    comparison_wait: Duration,
    commands: VecDeque<Command<R>>,
    /// Trials that the run asks for and that are not done.
    unfinished: usize,
    is_stopped: bool,
    now: Time,
}

impl<R> Scheduler<R> {
    /// `starts` has one entry for each key, in order.
    pub fn new(starts: impl IntoIterator<Item = Start>, past: Past, comparison_wait: Duration) -> Self {
        let mut scheduler = Self {
            trials: Vec::new(),
            queue: Queue::default(),
            gates: Gates::default(),
            workers: BTreeMap::new(),
            awaited: past.workers.into_iter().collect(),
            presumed_lost: past.presumed_lost.into_iter().map(|(trial, id)| (id, trial)).collect(),
            recalled: BTreeSet::new(),
            interruptions: BTreeMap::new(),
            watches: BTreeMap::new(),
            comparison_wait,
            commands: VecDeque::new(),
            unfinished: 0,
            is_stopped: false,
            now: Time::ZERO,
        };
        for &id in &scheduler.awaited {
            let mut worker = Worker::new(Capacity::default(), Time::ZERO);
            worker.link = Link::Awaited;
            scheduler.workers.insert(id, worker);
        }
        let mut wanted = Vec::new();
        for (key, start) in (0..).map(TrialKey).zip(starts) {
            let trial = scheduler.new_trial(start);
            if let (Start::Wanted { order, .. }, Some(line)) = (start, trial.line) {
                wanted.push((order, line, key));
            }
            scheduler.trials.push(trial);
        }
        wanted.sort_unstable_by_key(|&(order, _, key)| (order, key));
        scheduler.unfinished = wanted.len();
        for (_, line, key) in wanted {
            scheduler.queue.push_back(line, key);
        }
        scheduler
    }

    fn new_trial(&mut self, start: Start) -> Trial {
        let (state, needs, losses) = match start {
            Start::Done => (State::Done, None, 0),
            Start::Dormant => (State::Dormant, None, 0),
            Start::Crashed { needs, losses } => (State::Crashed, Some(needs), losses),
            Start::Wanted { needs, losses, .. } => (State::Queued, Some(needs), losses),
        };
        let line = needs.map(|needs| self.queue.line(needs, placement(needs, losses)));
        Trial { state, line, losses, is_probe: false }
    }

    /// The run now asks for a trial that it did not ask for before. It goes after those that wait.
    pub fn on_added(&mut self, key: TrialKey, start: Start) {
        let mut trial = self.new_trial(start);
        if let (State::Queued, Some(line)) = (trial.state, trial.line) {
            self.unfinished += 1;
            match self.state(key) {
                // A worker of an earlier run has just brought its result.
                Some(storing @ State::Storing(_)) => trial.state = storing,
                _ => self.queue.push_back(line, key),
            }
        }
        let dormant = self.new_trial(Start::Dormant);
        self.trials.resize(self.trials.len().max(key.0 as usize + 1), dormant);
        self.trials[key.0 as usize] = trial;
    }

    pub fn poll(&mut self) -> Option<Command<R>> {
        self.commands.pop_front()
    }

    /// Whether every trial is done, or waits at a gate that no result can open any more.
    pub fn is_finished(&self) -> bool {
        if !self.gates.are_in_use() {
            return self.unfinished == 0;
        }
        let closed = self
            .queue
            .waiting()
            .filter(|&(needs, placement, _)| !self.gates.let_pass(needs.group, placement));
        self.unfinished == closed.map(|(_, _, count)| count).sum::<usize>()
    }

    /// Hands out no more trials.
    pub fn on_stop(&mut self) {
        self.is_stopped = true;
    }

    /// A worker has connected, for the first time or again.
    pub fn on_join(&mut self, now: Time, id: WorkerId, capacity: Capacity, holdings: &Holdings) {
        self.advance(now);
        let worker = self.workers.entry(id).or_insert_with(|| Worker::new(capacity, now));
        worker.offer(capacity);
        worker.link = Link::Open;
        if !worker.is_enrolled {
            self.commands.push_back(Command::Enrol(id));
        }
        self.awaited.remove(&id);
        // A greeting is complete: whatever it does not list was lost with the last connection.
        let running = holdings.running.iter().map(|running| running.trial);
        let listed: BTreeSet<TrialKey> = running.chain(holdings.finished.iter().copied()).collect();
        let unclaimed: Vec<TrialKey> =
            worker.leases.keys().copied().filter(|trial| !listed.contains(trial)).collect();
        for trial in unclaimed {
            self.lose(trial, id, Loss::Unclaimed, Placement::Any);
        }
        self.refund_losses(id);
        for trial in listed {
            self.reopen_if_crashed(trial);
        }
        for &running in holdings.running.iter() {
            self.displace_if_behind(id, running);
        }
        // Their results follow the greeting. If one never comes, its lease runs out.
        for &trial in holdings.finished.iter() {
            let _ = self.claim(id, Running { trial, time: Duration::ZERO });
        }
        self.dismiss_if_broken(id);
        self.on_heartbeat(now, id, holdings);
    }

    /// An `Enrol` is on disk.
    pub fn on_enrolled(&mut self, id: WorkerId) {
        if let Some(worker) = self.workers.get_mut(&id) {
            worker.is_enrolled = true;
        }
        self.fill(id);
    }

    pub fn on_heartbeat(&mut self, now: Time, id: WorkerId, holdings: &Holdings) {
        if !self.hear(now, id) {
            return;
        }
        for &running in &holdings.running {
            if !self.claim(id, running) {
                self.commands.push_back(Command::Revoke(id, running.trial));
            }
        }
        for &trial in &holdings.finished {
            if self.state(trial) == Some(State::Done) {
                self.commands.push_back(Command::Acknowledge(id, trial));
            }
        }
        self.fill(id);
    }

    /// The worker cannot list its new trials yet, as they wait behind an input file.
    pub fn on_receiving_input(&mut self, id: WorkerId) {
        let leases = self.workers.get_mut(&id).into_iter().flat_map(|worker| worker.leases.values_mut());
        for lease in leases {
            lease.renewed = self.now;
        }
    }

    /// The trial's slots are free, and its result will follow unless it is handed back.
    pub fn on_ended(&mut self, now: Time, id: WorkerId, trial: TrialKey, verdict: Verdict) {
        self.hear(now, id);
        self.note_if_failing(id, trial, verdict);
        if let Some(worker) = self.workers.get_mut(&id)
            && worker.end(trial)
        {
            worker.quick_failures =
                if verdict == Verdict::QuickFailure { worker.quick_failures + 1 } else { 0 };
        }
        self.fill(id);
    }

    /// The first result of a trial is the one that counts, whoever brings it.
    pub fn on_result(&mut self, now: Time, id: WorkerId, trial: TrialKey, verdict: Verdict, result: R) {
        self.hear(now, id);
        self.reopen_if_crashed(trial);
        self.note_if_failing(id, trial, verdict);
        match self.state(trial) {
            Some(State::Storing(_) | State::Held(_)) => {}
            Some(State::Done) | None => self.commands.push_back(Command::Acknowledge(id, trial)),
            Some(_) if self.is_premature(id, trial) => self.commands.push_back(Command::Revoke(id, trial)),
            Some(State::Dormant | State::Queued | State::Running(_) | State::Crashed) => {
                self.store_or_hold(id, trial, verdict, result)
            }
        }
        self.fill(id);
    }

    fn note_if_failing(&mut self, id: WorkerId, trial: TrialKey, verdict: Verdict) {
        if verdict == Verdict::QuickFailure
            && self.worker_of(trial) == Some(id)
            && let Some(line) = self.trials[trial.0 as usize].line
        {
            self.gates.note_failing(self.queue.needs(line).group, trial);
        }
    }

    pub fn on_returned(&mut self, now: Time, id: WorkerId, trial: TrialKey, loss: Loss) {
        self.hear(now, id);
        let Some((worker, lease)) =
            self.workers.get(&id).and_then(|worker| Some((worker, worker.leases.get(&trial)?)))
        else {
            return;
        };
        if loss == Loss::HandedBack && worker.link == Link::Leaving {
            self.interrupt(trial, id, loss, Interruption::of(worker, lease, self.now));
        } else {
            self.lose(trial, id, loss, Placement::Alone);
        }
        self.fill_all();
    }

    pub fn on_leaving(&mut self, id: WorkerId) {
        if let Some(worker) = self.workers.get_mut(&id).filter(|worker| worker.link == Link::Open) {
            worker.link = Link::Leaving;
            self.review(id);
        }
    }

    /// Notes that the worker is one of the run's own batch jobs, and says how long it has had nothing to do.
    pub fn on_managed(&mut self, id: WorkerId) -> Duration {
        let is_waiting = self.is_paused(id) || !self.is_handing_out();
        let Some(worker) = self.workers.get_mut(&id) else { return Duration::ZERO };
        worker.is_managed = true;
        if is_waiting || worker.link != Link::Open || !worker.leases.is_empty() {
            worker.busy_at = self.now;
        }
        self.now.saturating_sub(worker.busy_at)
    }

    /// A `Store` is on disk.
    pub fn on_stored(&mut self, trial: TrialKey) {
        if let Some(State::Storing(worker)) = self.state(trial) {
            self.set_state(trial, State::Done);
            self.unfinished -= usize::from(self.trials[trial.0 as usize].line.is_some());
            self.commands.push_back(Command::Acknowledge(worker, trial));
        }
    }

    /// The result of a `Store` turned out not to be the trial's.
    pub fn on_refused(&mut self, trial: TrialKey) {
        if let Some(State::Storing(worker)) = self.state(trial) {
            let is_wanted = self.trials[trial.0 as usize].line.is_some();
            self.set_state(trial, if is_wanted { State::Queued } else { State::Dormant });
            self.commands.push_back(Command::Revoke(worker, trial));
        }
    }

    /// To be called a few times a second.
    pub fn on_tick(&mut self, now: Time) {
        self.advance(now);
        self.remove_overdue();
        let mut lapsed = Vec::new();
        for (&id, worker) in self.workers.iter_mut().filter(|(_, worker)| worker.is_connected()) {
            for (&trial, lease) in &worker.leases {
                worker.has_worked |= !lease.has_ended && lease.renewed > lease.since + QUICK_FAILURE;
                // Judged by the worker's last message, so that a silent worker loses all its trials together.
                if lease.renewed + LEASE <= worker.last_heard {
                    lapsed.push((trial, id));
                }
            }
        }
        for (trial, id) in lapsed {
            self.lose(trial, id, Loss::Unclaimed, Placement::Any);
        }
        self.review_all();
        self.fill_all();
    }

    /// Moves the clock. Time in which the coordinator stood still is not held against workers.
    fn advance(&mut self, now: Time) {
        let gap = now.saturating_sub(self.now);
        if gap > STALL {
            for worker in self.workers.values_mut() {
                worker.last_heard += gap;
                for lease in worker.leases.values_mut() {
                    lease.renewed += gap;
                }
            }
        }
        self.now += gap;
    }

    /// Notes a sign of life, and says whether the worker is connected.
    fn hear(&mut self, now: Time, id: WorkerId) -> bool {
        self.advance(now);
        let Some(worker) = self.workers.get_mut(&id).filter(|worker| worker.is_connected()) else {
            return false;
        };
        // A worker that was frozen could not take up the trials that were on their way to it.
        let silence = self.now.saturating_sub(worker.last_heard);
        if silence > STALL {
            for lease in worker.leases.values_mut() {
                lease.renewed = self.now.min(lease.renewed + silence);
            }
        }
        worker.last_heard = self.now;
        worker.is_suspended = false;
        true
    }

    fn is_handing_out(&self) -> bool {
        !self.is_stopped && self.awaited.is_empty()
    }

    fn state(&self, trial: TrialKey) -> Option<State> {
        self.trials.get(trial.0 as usize).map(|trial| trial.state)
    }

    /// The one place where a trial's state changes, so that leases and the queue follow it.
    fn set_state(&mut self, key: TrialKey, state: State) {
        let trial = &mut self.trials[key.0 as usize];
        let before = std::mem::replace(&mut trial.state, state);
        let Trial { line: Some(line), losses, is_probe, .. } = *trial else { return };
        if !matches!(state, State::Held(_) | State::Storing(_)) {
            self.gates.note_settled(self.queue.needs(line).group, key);
        }
        match before {
            State::Queued => self.queue.leave(line),
            State::Running(id) => {
                if let Some(worker) = self.workers.get_mut(&id) {
                    worker.release(key);
                }
            }
            _ => {}
        }
        match state {
            State::Queued => {
                let needs = self.queue.needs(line);
                let line = self
                    .queue
                    .line(needs, if is_probe { Placement::ProvenWorker } else { placement(needs, losses) });
                self.trials[key.0 as usize].line = Some(line);
                self.queue.push_front(line, key);
            }
            State::Running(id) => {
                if let Some(worker) = self.workers.get_mut(&id) {
                    worker.lease(key, self.queue.needs(line), self.queue.placement(line), self.now);
                }
            }
            _ => {}
        }
    }

    /// Renews the worker's lease on a trial, or gives it one if the trial is free.
    fn claim(&mut self, id: WorkerId, running: Running) -> bool {
        let is_free =
            self.state(running.trial) == Some(State::Queued) && !self.is_premature(id, running.trial);
        if is_free {
            self.set_state(running.trial, State::Running(id));
        }
        let Some(lease) = self.workers.get_mut(&id).and_then(|worker| worker.leases.get_mut(&running.trial))
        else {
            return false;
        };
        lease.renewed = self.now;
        if is_free {
            lease.head_start = running.time;
        }
        true
    }

    fn store(&mut self, id: WorkerId, trial: TrialKey, result: R) {
        if let Some(State::Running(other)) = self.state(trial)
            && other != id
        {
            self.commands.push_back(Command::Revoke(other, trial));
        }
        self.set_state(trial, State::Storing(id));
        let attempts = self.trials[trial.0 as usize].losses.saturating_add(1);
        self.commands.push_back(Command::Store { trial, result, attempts });
    }

    /// `placement` says whether another trial could be to blame for the loss.
    fn lose(&mut self, key: TrialKey, worker: WorkerId, loss: Loss, placement: Placement) {
        let charged = loss.is_charged();
        self.commands.push_back(Command::RecordLoss { trial: key, worker, loss });
        if loss == Loss::WorkerLost {
            self.presumed_lost.insert((worker, key));
        }
        let trial = &mut self.trials[key.0 as usize];
        trial.losses = trial.losses.saturating_add(charged.into());
        let attempts = trial.losses;
        let is_spent = trial.line.is_some_and(|line| attempts >= self.queue.needs(line).limits.attempts);
        if charged && is_spent && placement == Placement::Alone {
            self.set_state(key, State::Crashed);
            self.unfinished -= 1;
            self.commands.push_back(Command::StoreCrash { trial: key, worker, loss, attempts });
        } else {
            self.set_state(key, State::Queued);
        }
    }
}

/// A trial on its last attempt runs alone, so that a loss is surely its own doing.
fn placement(needs: Needs, losses: u16) -> Placement {
    if losses > 0 && losses.saturating_add(1) >= needs.limits.attempts {
        Placement::Alone
    } else {
        Placement::Any
    }
}
