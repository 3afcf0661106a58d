//! Workers that keep to the protocol.

use super::*;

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
        self.add_node();
    }

    pub(super) fn pulse(&mut self, index: usize) {
        self.after(millis(1000), Event::Pulse(index));
        let node = &mut self.nodes[index];
        let holdings = Holdings {
            running: node.running.keys().copied().collect(),
            finished: node.finished.keys().copied().collect(),
        };
        if node.stream.is_some() {
            self.send_up(index, Up::Heartbeat(holdings));
        } else if self.coordinator.is_some() {
            (node.stream, node.arrivals) = (Some(self.serial), [self.now; 2]);
            let results = node.finished.clone();
            self.send_up(index, Up::Hello(holdings));
            results.into_iter().for_each(|(trial, stored)| self.send_up(index, Up::Result(trial, stored)));
        }
    }

    pub(super) fn obey(&mut self, index: usize, message: Down) {
        let node = &mut self.nodes[index];
        match message {
            Down::Assign(trial) => match node.finished.get(&trial) {
                Some(&stored) => self.send_up(index, Up::Result(trial, stored)),
                None if node.running.contains_key(&trial) => {}
                None => {
                    node.running.insert(trial, self.serial);
                    self.trials[trial.0 as usize].starts += 1;
                    let length =
                        if node.is_broken { millis(10) } else { self.trials[trial.0 as usize].length };
                    self.after(length, Event::Finish { node: index, trial, attempt: self.serial });
                }
            },
            Down::Drop(trial) => {
                node.running.remove(&trial);
                node.finished.remove(&trial);
            }
            Down::Stored(trial) => drop(node.finished.remove(&trial)),
            Down::Dismiss => {
                self.send_up(index, Up::Leaving);
                self.kill(index);
            }
        }
    }

    pub(super) fn finish(&mut self, node: usize, trial: TrialKey) {
        let stored = match self.trials[trial.0 as usize].nature {
            _ if self.nodes[node].is_broken => Stored::Failed,
            Nature::Killer => return self.kill(node),
            Nature::Failing => Stored::Failed,
            Nature::Sound => Stored::Ok,
        };
        self.nodes[node].running.remove(&trial);
        self.nodes[node].finished.insert(trial, stored);
        self.send_up(node, Up::Result(trial, stored));
    }
}
