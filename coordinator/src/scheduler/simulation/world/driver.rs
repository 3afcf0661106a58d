//! What stands between the scheduler and the world, with checks on all that the scheduler asks for.

use super::*;

impl Disk {
    fn losses_of(&self, trial: TrialKey) -> u16 {
        self.losses.iter().filter(|loss| loss.0 == trial).count() as u16
    }

    fn has_real_result(&self, trial: TrialKey) -> bool {
        self.results[trial.0 as usize].is_some_and(|stored| stored != Stored::Crashed)
    }
}

fn verdict(stored: Stored) -> Verdict {
    if stored == Stored::Failed { Verdict::QuickFailure } else { Verdict::Normal }
}

impl World {
    pub(super) fn start_coordinator(&mut self, workers: Option<Vec<WorkerId>>) {
        let start = |(index, trial): (usize, &Trial)| {
            let (needs, losses) = (trial.needs, self.disk.losses_of(TrialKey(index as u32)));
            match self.disk.results[index] {
                Some(Stored::Crashed) => Start::Crashed { needs, losses },
                Some(_) => Start::Done,
                None => {
                    Start::Wanted { needs, order: cutsweep_model::StartOrder([index as u32 % 7; 3]), losses }
                }
            }
        };
        let presumed_lost =
            self.disk.losses.iter().filter_map(|&(trial, worker)| Some((trial, worker?))).collect();
        let starts = self.trials.iter().enumerate().map(start);
        self.coordinator = Some((
            Scheduler::new(
                starts,
                Past { workers: workers.unwrap_or_default(), presumed_lost },
                millis(15_000),
            ),
            self.now,
        ));
    }

    pub(super) fn deliver(&mut self, index: usize, stream: usize, message: Up) {
        let Some((scheduler, started)) = &mut self.coordinator else { return };
        let (now, id, node) = (self.now - *started, WorkerId(index as u64), &mut self.nodes[index]);
        match message {
            Up::Hello(holdings) => {
                node.known_stream = Some(stream);
                scheduler.on_join(
                    now,
                    id,
                    Capacity {
                        resources: Resources { cpus: node.slots, gpus: Gpus::NONE, memory: Some(10) },
                        ..Capacity::default()
                    },
                    &holdings,
                );
            }
            // The coordinator has closed this stream, as the worker now learns.
            _ if node.known_stream != Some(stream) => drop(node.stream.take_if(|own| *own == stream)),
            Up::Heartbeat(holdings) => scheduler.on_heartbeat(now, id, &holdings),
            Up::Ended(trial, stored) => scheduler.on_ended(now, id, trial, verdict(stored)),
            Up::Result(trial, stored) => scheduler.on_result(now, id, trial, verdict(stored), stored),
            Up::Returned(trial) => scheduler.on_returned(now, id, trial, Loss::HandedBack),
            Up::Leaving => scheduler.on_leaving(id),
            Up::Closed => {
                node.known_stream = None;
                scheduler.on_disconnect(now, id);
            }
        }
    }

    pub(super) fn commit(&mut self) {
        let (seed, disk) = (self.seed, &mut self.disk);
        for change in std::mem::take(&mut self.uncommitted) {
            let scheduler = self.coordinator.as_mut().map(|pair| &mut pair.0);
            match change {
                Command::Store { trial, result, .. } => {
                    assert_ne!(result, Stored::Interrupted, "seed {seed}: {trial:?} was stored half done");
                    let earlier = disk.results[trial.0 as usize].replace(result);
                    assert_eq!(earlier, None, "seed {seed}: {trial:?} was stored twice");
                    if let Some(scheduler) = scheduler {
                        scheduler.on_stored(trial);
                    }
                }
                Command::StoreCrash { trial, .. } => {
                    let attempts = self.trials[trial.0 as usize].needs.limits.attempts;
                    assert!(
                        disk.losses_of(trial) >= attempts,
                        "seed {seed}: {trial:?} crashed with attempts left"
                    );
                    let earlier = disk.results[trial.0 as usize].replace(Stored::Crashed);
                    assert_eq!(earlier, None, "seed {seed}: a guess replaced the result of {trial:?}");
                }
                Command::Reopen(trial) => {
                    assert_eq!(disk.results[trial.0 as usize].take(), Some(Stored::Crashed), "seed {seed}");
                    self.reopened += 1;
                }
                Command::RecordLoss { trial, worker, loss } if loss.is_charged() => {
                    disk.losses.push((trial, (loss == Loss::WorkerLost).then_some(worker)))
                }
                Command::Refund { trial, worker } => {
                    let charged = disk.losses.iter().position(|&loss| loss == (trial, Some(worker)));
                    disk.losses.remove(charged.expect("only a loss that was charged is refunded"));
                }
                Command::Enrol(worker) => {
                    disk.workers.insert(worker);
                    if let Some(scheduler) = scheduler {
                        scheduler.on_enrolled(worker);
                    }
                }
                Command::Forget(worker) => drop(disk.workers.remove(&worker)),
                _ => {}
            }
        }
    }

    fn write(&mut self, change: Command<Stored>) {
        if self.uncommitted.is_empty() {
            let delay =
                if self.weather == Weather::SlowMachine { self.rng.random_range(30..3000) } else { 30 };
            self.after(millis(delay), Event::Commit);
        }
        self.uncommitted.push(change);
    }

    pub(super) fn carry_out(&mut self) {
        let seed = self.seed;
        while let Some((scheduler, _)) = &mut self.coordinator {
            let Some(command) = scheduler.poll() else { return scheduler.check_invariants() };
            match command {
                Command::Assign(id, trial) => {
                    assert!(!self.disk.has_real_result(trial), "seed {seed}: {trial:?} was handed out again");
                    scheduler.check_room(id, trial);
                    self.send_down(id, Down::Assign(trial));
                }
                Command::Acknowledge(id, trial) => {
                    assert!(
                        self.disk.has_real_result(trial),
                        "seed {seed}: a worker was told to drop {trial:?}, of which the disk has no real result"
                    );
                    self.send_down(id, Down::Stored(trial));
                }
                Command::Revoke(id, trial) => {
                    assert!(
                        !scheduler.takes_for_crashed(trial),
                        "seed {seed}: {trial:?} was dropped for a guess"
                    );
                    self.send_down(id, Down::Drop(trial));
                }
                Command::SetAside(id) => {
                    self.set_aside += 1;
                    self.send_down(id, Down::Dismiss);
                }
                Command::Forget(id) => {
                    self.nodes[id.0 as usize].known_stream = None;
                    self.write(command);
                }
                change => self.write(change),
            }
        }
    }
}
