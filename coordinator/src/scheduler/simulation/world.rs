//! Workers that keep to the protocol, a network that does not, and a disk.

use std::collections::BTreeMap;
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::super::*;

const STORM_ENDS: Duration = Duration::from_secs(60);
const DEADLINE: Duration = Duration::from_secs(3600);

fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Weather {
    /// Everything below, and messages that are lost, late or repeated, and workers that die, freeze or leave.
    Storm,
    /// The coordinator crashes, and connections break for a moment.
    Restarts,
    Killers,
    BrokenWorker,
    Failures,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Nature {
    Sound,
    Failing,
    Killer,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stored {
    Ok,
    Failed,
    Crashed,
}

pub struct Trial {
    pub nature: Nature,
    pub needs: Needs,
    length: Duration,
    pub starts: usize,
}

pub struct Disk {
    pub results: Vec<Option<Stored>>,
    losses: Vec<u16>,
}

#[derive(Clone, Debug)]
enum Up {
    Hello(Holdings),
    Heartbeat(Holdings),
    Result(TrialKey, Stored),
    Leaving,
    Closed,
}

#[derive(Clone, Copy, Debug)]
enum Down {
    Assign(TrialKey),
    Drop(TrialKey),
    Stored(TrialKey),
    Dismiss,
}

#[derive(Clone, Debug)]
enum Event {
    Tick,
    Fault,
    /// Each worker's own second.
    Pulse(usize),
    Finish {
        node: usize,
        trial: TrialKey,
        attempt: usize,
    },
    Up {
        node: usize,
        stream: usize,
        message: Up,
    },
    Down {
        node: usize,
        stream: usize,
        message: Down,
    },
    Commit,
    Restart,
}

#[derive(Default)]
struct Node {
    is_alive: bool,
    is_broken: bool,
    frozen_until: Duration,
    slots: u32,
    running: BTreeMap<TrialKey, usize>,
    finished: BTreeMap<TrialKey, Stored>,
    /// Its stream, as it sees it and as the coordinator does.
    stream: Option<usize>,
    known_stream: Option<usize>,
    /// Streams keep their order: when the last message in each direction arrives.
    arrivals: [Duration; 2],
}

pub struct World {
    weather: Weather,
    rng: ChaCha8Rng,
    now: Duration,
    events: BTreeMap<(Duration, usize), Event>,
    serial: usize,
    /// The scheduler and when it started; `None` while the coordinator is down.
    coordinator: Option<(Scheduler<Stored>, Duration)>,
    /// Streams with a lower number went to an earlier coordinator.
    first_stream: usize,
    uncommitted: Vec<Command<Stored>>,
    nodes: Vec<Node>,
    pub trials: Vec<Trial>,
    pub disk: Disk,
    pub has_broken_worker: bool,
    pub set_aside: usize,
    pub faults: [usize; 5],
}

impl World {
    /// Runs until every trial has a result and every worker has let go of it.
    pub fn run(seed: u64, weather: Weather) -> Self {
        let mut world = Self::new(seed, weather);
        let is_settled = |world: &Self| {
            world.coordinator.as_ref().is_some_and(|pair| pair.0.is_finished())
                && world
                    .nodes
                    .iter()
                    .all(|node| !node.is_alive || node.running.is_empty() && node.finished.is_empty())
        };
        while !is_settled(&world) {
            let ((now, _), event) = world.events.pop_first().unwrap();
            assert!(now < DEADLINE, "seed {seed}: the run is stuck");
            world.now = now;
            world.handle(event);
            world.carry_out(seed);
        }
        assert!(world.disk.results.iter().all(Option::is_some), "seed {seed}: a result was lost");
        world
    }

    fn new(seed: u64, weather: Weather) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let is = |other| weather == other || weather == Weather::Storm;
        let failing_share =
            if is(Weather::Failures) { [0.0, 0.3, 0.8, 1.0][rng.random_range(0..4)] } else { 0.0 };
        let trial = |_| {
            let nature = match (is(Weather::Killers) && rng.random_bool(0.06), rng.random_bool(failing_share))
            {
                (true, _) => Nature::Killer,
                (_, true) => Nature::Failing,
                _ => Nature::Sound,
            };
            let needs = Needs {
                cpus: if rng.random_bool(0.1) { 2 } else { 1 },
                memory: [0, 3, 20][rng.random_range(0..3)],
                time: None,
                attempts: rng.random_range(1..=3),
            };
            Trial {
                nature,
                needs,
                length: millis(if nature == Nature::Failing { 30 } else { rng.random_range(100..12_000) }),
                starts: 0,
            }
        };
        let trials: Vec<Trial> = (0..40).map(trial).collect();
        let mut world = Self {
            weather,
            now: Duration::ZERO,
            events: BTreeMap::new(),
            serial: 0,
            coordinator: None,
            first_stream: 0,
            uncommitted: Vec::new(),
            nodes: Vec::new(),
            disk: Disk { results: vec![None; trials.len()], losses: vec![0; trials.len()] },
            trials,
            has_broken_worker: weather == Weather::BrokenWorker
                || weather == Weather::Storm && rng.random_bool(0.3),
            set_aside: 0,
            faults: [0; 5],
            rng,
        };
        world.start_coordinator(Past::Clean);
        (0..world.rng.random_range(2..5)).for_each(|_| world.add_node());
        world.nodes[0].is_broken = world.has_broken_worker;
        world.after(Duration::ZERO, Event::Tick);
        world.after(millis(1500), Event::Fault);
        world
    }

    fn after(&mut self, delay: Duration, event: Event) {
        self.serial += 1;
        self.events.insert((self.now + delay, self.serial), event);
    }

    fn add_node(&mut self) {
        self.nodes.push(Node { is_alive: true, slots: self.rng.random_range(2..5), ..Node::default() });
        let delay = millis(self.rng.random_range(0..1000));
        self.after(delay, Event::Pulse(self.nodes.len() - 1));
    }

    fn start_coordinator(&mut self, past: Past) {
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

    /// Sends a message on the node's stream. In a storm it may come late, twice or never.
    fn post(&mut self, node: usize, direction: usize, event: Event) {
        let is_framing = matches!(
            event,
            Event::Up { message: Up::Hello(_) | Up::Closed, .. } | Event::Down { message: Down::Dismiss, .. }
        );
        let is_stormy = self.weather == Weather::Storm && self.now < STORM_ENDS && !is_framing;
        let (copies, delay) = match if is_stormy { self.rng.random_range(0..100) } else { 100 } {
            0..3 => (0, 0),
            3..6 => (2, 5),
            6 => (1, self.rng.random_range(0..12_000)),
            _ => (1, self.rng.random_range(0..20)),
        };
        let arrival = self.nodes[node].arrivals[direction].max(self.now + millis(delay));
        self.nodes[node].arrivals[direction] = arrival;
        (0..copies).for_each(|_| self.after(arrival - self.now, event.clone()));
    }

    fn send_up(&mut self, node: usize, message: Up) {
        if let Some(stream) = self.nodes[node].stream {
            self.post(node, 0, Event::Up { node, stream, message });
        }
    }

    fn send_down(&mut self, id: WorkerId, message: Down) {
        let node = id.0 as usize;
        if let Some(stream) = self.nodes[node].known_stream {
            self.post(node, 1, Event::Down { node, stream, message });
        }
    }

    fn hang_up(&mut self, node: usize) {
        self.send_up(node, Up::Closed);
        self.nodes[node].stream = None;
    }

    /// A new worker takes its place.
    fn kill(&mut self, node: usize) {
        self.hang_up(node);
        self.nodes[node].is_alive = false;
        self.add_node();
    }

    fn handle(&mut self, event: Event) {
        if let Event::Pulse(node) | Event::Finish { node, .. } | Event::Down { node, .. } = event {
            match self.nodes[node].frozen_until.checked_sub(self.now).filter(|left| !left.is_zero()) {
                _ if !self.nodes[node].is_alive => return,
                Some(left) => return self.after(left, event),
                None => {}
            }
        }
        match event {
            Event::Tick => {
                self.coordinator
                    .iter_mut()
                    .for_each(|(scheduler, started)| scheduler.on_tick(self.now - *started));
                self.after(millis(400), Event::Tick);
            }
            Event::Fault => self.inject_fault(),
            Event::Restart => self.start_coordinator(Past::Crashed),
            Event::Commit => self.commit(),
            Event::Pulse(node) => self.pulse(node),
            Event::Finish { node, trial, attempt }
                if self.nodes[node].running.get(&trial) == Some(&attempt) =>
            {
                self.finish(node, trial)
            }
            Event::Down { node, stream, message } if self.nodes[node].stream == Some(stream) => {
                self.obey(node, message)
            }
            Event::Up { node, stream, message } if stream >= self.first_stream => {
                self.deliver(node, stream, message)
            }
            _ => {}
        }
    }

    fn inject_fault(&mut self) {
        let kinds = match self.weather {
            _ if self.now >= STORM_ENDS => return,
            Weather::Storm => 5,
            Weather::Restarts => 2,
            _ => return,
        };
        let alive: Vec<usize> = (0..self.nodes.len()).filter(|&node| self.nodes[node].is_alive).collect();
        let (kind, node) = (self.rng.random_range(0..kinds), alive[self.rng.random_range(0..alive.len())]);
        self.faults[kind] += 1;
        match kind {
            0 if self.coordinator.take().is_some() => {
                // The last commit may have reached the disk unacknowledged.
                if self.rng.random() {
                    self.commit();
                }
                self.uncommitted.clear();
                self.first_stream = self.serial + 1;
                self.nodes.iter_mut().for_each(|node| (node.stream, node.known_stream) = (None, None));
                let downtime = millis(self.rng.random_range(0..5000));
                self.after(downtime, Event::Restart);
            }
            1 => self.hang_up(node),
            2 => self.kill(node),
            3 => self.nodes[node].frozen_until = self.now + millis(self.rng.random_range(0..20_000)),
            4 => {
                self.send_up(node, Up::Leaving);
                self.kill(node);
            }
            _ => {}
        }
        let pause = millis(self.rng.random_range(1500..8000));
        self.after(pause, Event::Fault);
    }

    fn pulse(&mut self, index: usize) {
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

    fn obey(&mut self, index: usize, message: Down) {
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

    fn finish(&mut self, node: usize, trial: TrialKey) {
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

    fn deliver(&mut self, index: usize, stream: usize, message: Up) {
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

    fn commit(&mut self) {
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

    fn carry_out(&mut self, seed: u64) {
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
