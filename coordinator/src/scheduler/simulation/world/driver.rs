//! What stands between the scheduler and the world, with checks on all that the scheduler asks for.

use super::*;

impl World {
    pub(super) fn start_coordinator(&mut self, past: Past) {
        let start = |(index, trial): (usize, &Trial)| match self.disk.results[index] {
            Some(_) => Start::Done,
            None => Start::Wanted {
                needs: trial.needs,
                cost: (index % 7) as f32,
                losses: self.disk.losses[index],
            },
        };
        self.coordinator =
            Some((Scheduler::new(self.trials.iter().enumerate().map(start), past, millis(15_000)), self.now));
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
                    Capacity { slots: node.slots, memory: 10, ends_at: None },
                    &holdings,
                );
            }
            // The coordinator has closed this stream, as the worker now learns.
            _ if node.known_stream != Some(stream) => drop(node.stream.take_if(|own| *own == stream)),
            Up::Heartbeat(holdings) => scheduler.on_heartbeat(now, id, &holdings),
            Up::Result(trial, Stored::Ok) => scheduler.on_result(now, id, trial, Verdict::Sound, Stored::Ok),
            Up::Result(trial, stored) => scheduler.on_result(now, id, trial, Verdict::QuickFailure, stored),
            Up::Leaving => scheduler.on_leaving(id),
            Up::Closed => {
                node.known_stream = None;
                scheduler.on_disconnect(now, id);
            }
        }
    }

    pub(super) fn commit(&mut self) {
        for change in std::mem::take(&mut self.uncommitted) {
            let (trial, stored) = match change {
                Command::Store { trial, result, .. } => (trial, result),
                Command::StoreCrash { trial, .. } => {
                    let index = trial.0 as usize;
                    assert!(
                        self.disk.losses[index] >= self.trials[index].needs.attempts,
                        "{trial:?} crashed with attempts left"
                    );
                    (trial, Stored::Crashed)
                }
                Command::RecordLoss { trial, charged, .. } => {
                    self.disk.losses[trial.0 as usize] += u16::from(charged);
                    continue;
                }
                _ => continue,
            };
            assert_eq!(
                self.disk.results[trial.0 as usize].replace(stored),
                None,
                "{trial:?} was stored twice"
            );
            self.coordinator.iter_mut().for_each(|pair| pair.0.on_stored(trial));
        }
    }

    pub(super) fn carry_out(&mut self, seed: u64) {
        while let Some((scheduler, _)) = &mut self.coordinator {
            let Some(command) = scheduler.poll() else { return scheduler.check_invariants() };
            let is_stored = |trial: TrialKey| self.disk.results[trial.0 as usize].is_some();
            match command {
                Command::Assign(id, trial) => {
                    assert!(!is_stored(trial), "seed {seed}: {trial:?} was handed out again");
                    scheduler.check_room(id, trial);
                    self.send_down(id, Down::Assign(trial));
                }
                Command::Acknowledge(id, trial) => {
                    assert!(
                        is_stored(trial),
                        "seed {seed}: {trial:?} was acknowledged before it was on disk"
                    );
                    self.send_down(id, Down::Stored(trial));
                }
                Command::Revoke(id, trial) => self.send_down(id, Down::Drop(trial)),
                Command::SetAside(id) => {
                    self.set_aside += 1;
                    self.send_down(id, Down::Dismiss);
                }
                Command::Forget(id) => self.nodes[id.0 as usize].known_stream = None,
                change => {
                    self.uncommitted.push(change);
                    self.after(millis(30), Event::Commit);
                }
            }
        }
    }
}
