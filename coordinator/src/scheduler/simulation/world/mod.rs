//! The simulated world: its trials, its clock and its faults.

mod driver;
mod network;
mod workers;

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
}
