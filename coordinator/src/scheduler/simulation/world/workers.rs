//! Workers that keep to the protocol.

use super::*;

/// The least time for which a worker leaves an ending unconfirmed.
const CONFIRMATION: u64 = 300;

impl World {
    pub(super) fn add_node(&mut self) {
        self.nodes.push(Node { is_alive: true, slots: self.rng.random_range(2..5), ..Node::default() });
        let delay = millis(self.rng.random_range(0..1000));
        self.after(delay, Event::Pulse(self.nodes.len() - 1));
    }

    /// A new worker takes its place.
    pub(super) fn kill(&mut self, node: usize) {
        self.hang_up(node);
        self.nodes[node].is_alive = false;
        for (trial, attempt) in &self.nodes[node].running {
            self.trials[trial.0 as usize].lost_results += usize::from(attempt.ending.is_some());
        }
        self.add_node();
    }

    /// The worker's own clock, and so each of its trials, stands still meanwhile.
    pub(super) fn freeze(&mut self, index: usize, length: Duration) {
        let node = &mut self.nodes[index];
        if node.frozen_until <= self.now {
            node.frozen_until = self.now + length;
            for attempt in node.running.values_mut() {
                (attempt.started, attempt.due) = (attempt.started + length, attempt.due + length);
            }
        }
    }

    /// Each trial exits as if it had succeeded. The worker gets its own signal a moment later.
    pub(super) fn signal_trials_first(&mut self, node: usize) {
        if self.nodes[node].frozen_until > self.now {
            return;
        }
        let skew = millis(self.rng.random_range(0..CONFIRMATION));
        self.after(skew, Event::Signal(node));
        for (trial, attempt) in self.nodes[node].running.clone() {
            if attempt.ending.is_none() {
                self.end(node, trial, Stored::Interrupted);
            }
        }
    }

    pub(super) fn leave(&mut self, node: usize) {
        self.send_up(node, Up::Leaving);
        for trial in std::mem::take(&mut self.nodes[node].running).into_keys() {
            self.send_up(node, Up::Returned(trial));
        }
        self.kill(node);
    }

    pub(super) fn pulse(&mut self, index: usize) {
        let lateness = if self.weather == Weather::SlowMachine { self.rng.random_range(0..2500) } else { 0 };
        self.after(millis(1000 + lateness), Event::Pulse(index));
        let node = &mut self.nodes[index];
        let running =
            |(&trial, attempt): (&TrialKey, &Attempt)| Running { trial, time: self.now - attempt.started };
        let holdings = Holdings {
            running: node.running.iter().map(running).collect(),
            finished: node.finished.keys().copied().collect(),
        };
        if node.stream.is_some() {
            self.send_up(index, Up::Heartbeat(holdings));
        } else if self.coordinator.is_some() && self.now >= node.dials_from {
            (node.stream, node.arrivals) = (Some(self.serial), [self.now; 2]);
            let results = node.finished.clone();
            self.send_up(index, Up::Hello(holdings));
            for (trial, stored) in results {
                self.send_up(index, Up::Result(trial, stored));
            }
        }
    }

    pub(super) fn obey(&mut self, index: usize, message: Down) {
        let node = &mut self.nodes[index];
        match message {
            Down::Assign(trial) => match node.finished.get(&trial) {
                Some(&stored) => self.send_up(index, Up::Result(trial, stored)),
                None if node.running.contains_key(&trial) => {}
                None => self.start(index, trial),
            },
            Down::Drop(trial) => {
                node.running.remove(&trial);
                node.finished.remove(&trial);
            }
            Down::Stored(trial) => drop(node.finished.remove(&trial)),
            Down::Dismiss => self.leave(index),
        }
    }

    fn start(&mut self, index: usize, key: TrialKey) {
        let has_finished_it = |node: &Node| node.is_alive && node.finished.contains_key(&key);
        assert!(
            !(self.weather.is_within_patience() && self.nodes.iter().any(has_finished_it)),
            "seed {}: {key:?} runs again while the worker that finished it lives",
            self.seed
        );
        let (node, trial) = (&mut self.nodes[index], &mut self.trials[key.0 as usize]);
        trial.starts += 1;
        let length = if node.is_broken { millis(10) } else { trial.length };
        node.running.insert(key, Attempt { started: self.now, due: self.now + length, ending: None });
        self.after(length, Event::Look { node: index, trial: key });
    }

    /// Ends the trial or confirms its ending, if that is due.
    pub(super) fn look_at(&mut self, node: usize, trial: TrialKey) {
        let Some(&attempt) = self.nodes[node].running.get(&trial) else { return };
        match (attempt.ending, self.trials[trial.0 as usize].nature) {
            _ if attempt.due > self.now => self.after(attempt.due - self.now, Event::Look { node, trial }),
            (Some(stored), _) => {
                self.nodes[node].running.remove(&trial);
                self.nodes[node].finished.insert(trial, stored);
                self.send_up(node, Up::Result(trial, stored));
            }
            (None, _) if self.nodes[node].is_broken => self.end(node, trial, Stored::Failed),
            (None, Nature::Killer) => self.kill(node),
            (None, Nature::Failing) => self.end(node, trial, Stored::Failed),
            (None, Nature::Normal) => self.end(node, trial, Stored::Ok),
        }
    }

    fn end(&mut self, node: usize, trial: TrialKey, stored: Stored) {
        let attempt = self.nodes[node].running.get_mut(&trial).unwrap();
        (attempt.ending, attempt.due) = (Some(stored), self.now + millis(CONFIRMATION));
        self.after(millis(CONFIRMATION), Event::Look { node, trial });
        self.send_up(node, Up::Ended(trial, stored));
    }
}
