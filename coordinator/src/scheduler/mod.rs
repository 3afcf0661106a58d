//! Decides who runs what. It does no I/O and reads no clock: events and the
//! time go in through `on_*`, and commands come out of `poll`.
//!
//! Nothing that a worker sends is trusted to make sense.

mod quarantine;
mod queries;
mod queue;
#[cfg(test)]
mod simulation;
mod types;
mod worker;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

pub use quarantine::QUICK;
use quarantine::Watch;
pub use queries::Wait;
use queue::{Company, LineId, Queue};
pub use types::{Blame, Capacity, Command, Holdings, Loss, Needs, Start, Time, TrialKey, Verdict, WorkerId};
pub use worker::KILL_GRACE;
use worker::{Link, Worker};

/// A worker, or its lease on a trial, is given up after this long with no heartbeat.
const LEASE: Duration = Duration::from_secs(8);
/// A worker whose connection closed has this long to come back with its trials.
const RECONNECT: Duration = Duration::from_secs(2);
/// The worker of a Slurm job has this long, in which Slurm can say what became of the job.
const INQUEST: Duration = Duration::from_secs(20);
/// After a crash, nothing is handed out until the earlier workers have had this long to return.
const RECOVERY: Duration = Duration::from_secs(3);
/// A longer gap between ticks means that the coordinator itself was stopped.
const STALL: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Dormant,
    Queued,
    Running(WorkerId),
    /// It failed at once on this worker, which may be to blame.
    Held(WorkerId),
    /// Its result is on the way to disk. The worker, if any, awaits the acknowledgement.
    Storing(Option<WorkerId>),
    Done,
}

#[derive(Clone, Copy)]
struct Trial {
    state: State,
    /// `None` unless the run asks for this trial.
    line: Option<LineId>,
    losses: u16,
    /// Whether it runs again to test a worker on which it failed.
    is_probe: bool,
}

/// Whether workers of an earlier coordinator may still be computing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Past {
    Clean,
    Crashed,
}

pub struct Scheduler<R> {
    trials: Vec<Trial>,
    queue: Queue,
    workers: BTreeMap<WorkerId, Worker>,
    watches: BTreeMap<WorkerId, Watch<R>>,
    /// How long a worker that has only failed waits for another to compare with.
    patience: Duration,
    commands: VecDeque<Command<R>>,
    /// Trials that the run asks for and that are not done.
    unfinished: usize,
    /// No trial is handed out before then.
    paused_until: Time,
    now: Time,
}

impl<R> Scheduler<R> {
    /// `starts` has one entry for each key, in order.
    pub fn new(starts: impl IntoIterator<Item = Start>, past: Past, patience: Duration) -> Self {
        let mut scheduler = Self {
            trials: Vec::new(),
            queue: Queue::default(),
            workers: BTreeMap::new(),
            watches: BTreeMap::new(),
            patience,
            commands: VecDeque::new(),
            unfinished: 0,
            paused_until: if past == Past::Crashed { RECOVERY } else { Time::ZERO },
            now: Time::ZERO,
        };
        let mut wanted = Vec::new();
        for (key, start) in (0..).map(TrialKey).zip(starts) {
            let trial = match start {
                Start::Done => Trial { state: State::Done, line: None, losses: 0, is_probe: false },
                Start::Dormant => Trial { state: State::Dormant, line: None, losses: 0, is_probe: false },
                Start::Wanted { needs, cost, losses } => {
                    let line = scheduler.queue.line(needs, company(needs, losses));
                    wanted.push((cost, line, key));
                    Trial { state: State::Queued, line: Some(line), losses, is_probe: false }
                }
            };
            scheduler.trials.push(trial);
        }
        wanted.sort_by(|a, b| b.0.total_cmp(&a.0));
        scheduler.unfinished = wanted.len();
        (1..).zip(wanted).for_each(|(rank, (_, line, key))| scheduler.queue.push_back(line, rank, key));
        scheduler
    }

    pub fn poll(&mut self) -> Option<Command<R>> {
        self.commands.pop_front()
    }

    pub fn is_finished(&self) -> bool {
        self.unfinished == 0
    }

    /// Hands out no more trials.
    pub fn on_stop(&mut self) {
        self.paused_until = Time::MAX;
    }

    /// A worker has connected, for the first time or again.
    pub fn on_join(&mut self, now: Time, id: WorkerId, capacity: Capacity, holdings: &Holdings) {
        self.advance(now);
        let worker = self.workers.entry(id).or_insert_with(|| Worker::new(capacity, now));
        (worker.capacity, worker.link) = (capacity, Link::Open);
        // A greeting is complete: whatever it does not list was lost with the last connection.
        let is_listed =
            |trial: &TrialKey| holdings.running.contains(trial) || holdings.finished.contains(trial);
        let unclaimed: Vec<TrialKey> =
            worker.leases.keys().copied().filter(|trial| !is_listed(trial)).collect();
        unclaimed.into_iter().for_each(|trial| self.lose(trial, id, Loss::Unclaimed, Company::Any));
        if now < self.paused_until && !(holdings.running.is_empty() && holdings.finished.is_empty()) {
            // Where one earlier worker has returned, more may be on their way.
            self.paused_until = self.paused_until.max(now + RECONNECT);
        }
        // Their results follow the greeting. If one never comes, its lease runs out.
        holdings.finished.iter().for_each(|&trial| _ = self.claim(id, trial));
        self.dismiss_if_broken(id);
        self.on_heartbeat(now, id, holdings);
    }

    pub fn on_heartbeat(&mut self, now: Time, id: WorkerId, holdings: &Holdings) {
        if !self.hear(now, id) {
            return;
        }
        for &trial in &holdings.running {
            if !self.claim(id, trial) {
                self.commands.push_back(Command::Revoke(id, trial));
            }
        }
        for &trial in &holdings.finished {
            if self.state(trial) == Some(State::Done) {
                self.commands.push_back(Command::Acknowledge(id, trial));
            }
        }
        self.fill(id);
    }

    /// The first result of a trial is the one that counts, whoever brings it.
    pub fn on_result(&mut self, now: Time, id: WorkerId, trial: TrialKey, verdict: Verdict, result: R) {
        self.hear(now, id);
        match self.state(trial) {
            Some(State::Storing(_) | State::Held(_)) => {}
            Some(State::Done) | None => self.commands.push_back(Command::Acknowledge(id, trial)),
            Some(State::Dormant | State::Queued | State::Running(_)) => {
                self.weigh(id, trial, verdict, result)
            }
        }
        self.fill(id);
    }

    pub fn on_returned(&mut self, now: Time, id: WorkerId, trial: TrialKey, loss: Loss) {
        self.hear(now, id);
        if self.state(trial) == Some(State::Running(id)) {
            self.lose(trial, id, loss, Company::Alone);
            self.fill_all();
        }
    }

    pub fn on_leaving(&mut self, id: WorkerId) {
        if let Some(worker) = self.workers.get_mut(&id).filter(|worker| worker.link == Link::Open) {
            worker.link = Link::Leaving;
            self.review(id);
        }
    }

    pub fn on_disconnect(&mut self, now: Time, id: WorkerId) {
        self.advance(now);
        let Some(worker) = self.workers.get_mut(&id) else { return };
        if worker.link == Link::Leaving || worker.leases.is_empty() {
            self.remove(id);
            return self.fill_all();
        }
        (worker.link, worker.expires) =
            (Link::Closed, now + if worker.is_managed { INQUEST } else { RECONNECT });
    }

    /// Notes that the worker is one of the run's own Slurm jobs, and says how long it has had nothing to do.
    pub fn on_managed(&mut self, id: WorkerId) -> Duration {
        let is_waiting = self.is_paused(id) || self.now < self.paused_until;
        let Some(worker) = self.workers.get_mut(&id) else { return Duration::ZERO };
        worker.is_managed = true;
        if is_waiting || worker.link != Link::Open || !worker.leases.is_empty() {
            worker.busy_at = self.now;
        }
        self.now.saturating_sub(worker.busy_at)
    }

    pub fn on_job_ended(&mut self, id: WorkerId, blame: Blame) {
        self.workers.get_mut(&id).into_iter().for_each(|worker| worker.is_managed = blame == Blame::Cluster);
        self.remove(id);
        self.fill_all();
    }

    /// A `Store` or `StoreCrash` is on disk.
    pub fn on_stored(&mut self, trial: TrialKey) {
        if let Some(State::Storing(worker)) = self.state(trial) {
            self.set_state(trial, State::Done);
            self.unfinished -= usize::from(self.trials[trial.0 as usize].line.is_some());
            self.commands.extend(worker.map(|worker| Command::Acknowledge(worker, trial)));
        }
    }

    /// To be called a few times a second.
    pub fn on_tick(&mut self, now: Time) {
        self.advance(now);
        let silent: Vec<WorkerId> =
            self.workers.iter().filter(|pair| pair.1.expires <= now).map(|pair| *pair.0).collect();
        silent.into_iter().for_each(|id| self.remove(id));
        let mut lapsed = Vec::new();
        for (&id, worker) in self.workers.iter_mut().filter(|pair| pair.1.link != Link::Closed) {
            // Judged by the worker's last word, so that a silent worker loses all its trials together.
            let heard = worker.expires.saturating_sub(LEASE);
            worker.has_worked |=
                worker.leases.values().any(|lease| lease.expires > lease.since + QUICK + LEASE);
            lapsed.extend(
                worker.leases.iter().filter(|pair| pair.1.expires <= heard).map(|pair| (*pair.0, id)),
            );
        }
        lapsed.into_iter().for_each(|(trial, id)| self.lose(trial, id, Loss::Unclaimed, Company::Any));
        self.review_all();
        self.fill_all();
    }

    /// Moves the clock. Time in which the coordinator stood still is not held against workers.
    fn advance(&mut self, now: Time) {
        let gap = now.saturating_sub(self.now);
        if gap > STALL {
            for worker in self.workers.values_mut() {
                worker.expires += gap;
                worker.leases.values_mut().for_each(|lease| lease.expires += gap);
            }
        }
        self.now += gap;
    }

    /// Notes a sign of life, and says whether the worker is connected.
    fn hear(&mut self, now: Time, id: WorkerId) -> bool {
        self.advance(now);
        let worker = self.workers.get_mut(&id).filter(|worker| worker.link != Link::Closed);
        worker.map(|worker| worker.expires = now + LEASE).is_some()
    }

    fn state(&self, trial: TrialKey) -> Option<State> {
        self.trials.get(trial.0 as usize).map(|trial| trial.state)
    }

    /// The one place where a trial's state changes, so that leases and the queue follow it.
    fn set_state(&mut self, key: TrialKey, state: State) {
        let trial = &mut self.trials[key.0 as usize];
        let before = std::mem::replace(&mut trial.state, state);
        let Trial { line: Some(line), losses, is_probe, .. } = *trial else { return };
        match before {
            State::Queued => self.queue.leave(line),
            State::Running(id) => {
                self.workers.get_mut(&id).into_iter().for_each(|worker| worker.release(key))
            }
            _ => {}
        }
        match state {
            State::Queued => {
                let needs = self.queue.needs(line);
                let line =
                    self.queue.line(needs, if is_probe { Company::Witness } else { company(needs, losses) });
                self.trials[key.0 as usize].line = Some(line);
                self.queue.push_front(line, key);
            }
            State::Running(id) => {
                if let Some(worker) = self.workers.get_mut(&id) {
                    worker.lease(
                        key,
                        self.queue.needs(line),
                        self.queue.company(line),
                        self.now,
                        self.now + LEASE,
                    );
                }
            }
            _ => {}
        }
    }

    /// Renews the worker's lease on a trial, or gives it one if the trial is free.
    fn claim(&mut self, id: WorkerId, trial: TrialKey) -> bool {
        if self.state(trial) == Some(State::Queued) {
            self.set_state(trial, State::Running(id));
        }
        let lease = self.workers.get_mut(&id).and_then(|worker| worker.leases.get_mut(&trial));
        lease.map(|lease| lease.expires = self.now + LEASE).is_some()
    }

    fn store(&mut self, id: WorkerId, trial: TrialKey, result: R) {
        if let Some(State::Running(other)) = self.state(trial)
            && other != id
        {
            self.commands.push_back(Command::Revoke(other, trial));
        }
        self.set_state(trial, State::Storing(Some(id)));
        let attempts = self.trials[trial.0 as usize].losses.saturating_add(1);
        self.commands.push_back(Command::Store { trial, result, attempts });
    }

    /// `company` says whether another trial could be to blame for the loss.
    fn lose(&mut self, key: TrialKey, worker: WorkerId, loss: Loss, company: Company) {
        let charged = loss.is_charged();
        self.commands.push_back(Command::RecordLoss { trial: key, worker, loss, charged });
        let trial = &mut self.trials[key.0 as usize];
        trial.losses = trial.losses.saturating_add(charged.into());
        let attempts = trial.losses;
        let is_spent = trial.line.is_some_and(|line| attempts >= self.queue.needs(line).attempts);
        if charged && is_spent && company == Company::Alone {
            self.set_state(key, State::Storing(None));
            self.commands.push_back(Command::StoreCrash { trial: key, worker, loss, attempts });
        } else {
            self.set_state(key, State::Queued);
        }
    }

    fn remove(&mut self, id: WorkerId) {
        let Some(worker) = self.workers.remove(&id) else { return };
        let loss = match worker.link {
            Link::Leaving => Loss::HandedBack,
            _ if worker.is_managed => Loss::JobEnded,
            _ => Loss::WorkerLost,
        };
        let company = if worker.leases.len() == 1 { Company::Alone } else { Company::Any };
        worker.leases.into_keys().for_each(|trial| self.lose(trial, id, loss, company));
        self.review(id);
        self.commands.push_back(Command::Forget(id));
    }

    /// Trials are handed out only to slots that are free now, so none waits behind another.
    fn fill(&mut self, id: WorkerId) {
        while self.now >= self.paused_until
            && !self.is_paused(id)
            && let Some(worker) = self.workers.get(&id).filter(|worker| worker.has_free_slot())
        {
            let waits_in = |key: TrialKey, line| {
                let trial = self.trials[key.0 as usize];
                trial.state == State::Queued && trial.line == Some(line)
            };
            let Some(trial) =
                self.queue.first(|needs, company| worker.fits(needs, company, self.now), waits_in)
            else {
                return;
            };
            self.set_state(trial, State::Running(id));
            self.commands.push_back(Command::Assign(id, trial));
        }
    }

    fn fill_all(&mut self) {
        if self.queue.waiting().next().is_some() {
            let free: Vec<WorkerId> =
                self.workers.iter().filter(|pair| pair.1.has_free_slot()).map(|pair| *pair.0).collect();
            free.into_iter().for_each(|id| self.fill(id));
        }
    }
}

/// A trial on its last attempt runs alone, so that a loss is surely its own doing.
fn company(needs: Needs, losses: u16) -> Company {
    if losses > 0 && losses.saturating_add(1) >= needs.attempts { Company::Alone } else { Company::Any }
}
