//! The simulated world: its trials, its clock and its faults.

mod driver;
mod faults;
mod network;
mod workers;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::time::Duration;

use cutsweep_model::{Gpus, Limits, Needs, Resources};
pub use faults::{Fault, Weather};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::super::*;

const HOUR: Duration = Duration::from_secs(3600);

fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Nature {
    Normal,
    Failing,
    Killer,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stored {
    Ok,
    Failed,
    Crashed,
    /// What a trial gives that was cut short by a signal. Only the world can tell it from `Ok`.
    Interrupted,
}

pub struct Trial {
    pub nature: Nature,
    pub needs: Needs,
    length: Duration,
    pub starts: usize,
    /// How often its worker was lost between its end and its result.
    pub lost_results: usize,
}

pub struct Disk {
    pub results: Vec<Option<Stored>>,
    /// The losses that count against trials, each with the worker that it takes for dead.
    pub losses: Vec<(TrialKey, Option<WorkerId>)>,
    workers: BTreeSet<WorkerId>,
}

#[derive(Clone, Debug)]
enum Up {
    Hello(Holdings),
    Heartbeat(Holdings),
    Ended(TrialKey, Stored),
    Result(TrialKey, Stored),
    Returned(TrialKey),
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
    /// A worker looks whether something is due for this trial.
    Look {
        node: usize,
        trial: TrialKey,
    },
    /// A worker is told to leave.
    Signal(usize),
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

#[derive(Clone, Copy)]
struct Attempt {
    started: Duration,
    /// When it ends; once it has, when that is confirmed.
    due: Duration,
    ending: Option<Stored>,
}

#[derive(Default)]
struct Node {
    is_alive: bool,
    is_broken: bool,
    frozen_until: Duration,
    /// It tries no connection before then.
    dials_from: Duration,
    slots: u32,
    running: BTreeMap<TrialKey, Attempt>,
    finished: BTreeMap<TrialKey, Stored>,
    /// Its stream, as it sees it and as the coordinator does.
    stream: Option<usize>,
    known_stream: Option<usize>,
    /// Streams keep their order: when the last message in each direction arrives.
    arrivals: [Duration; 2],
}

pub struct World {
    seed: u64,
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
    pub faults: BTreeMap<Fault, usize>,
    /// How many trials were stored as crashed, and then turned up.
    pub reopened: usize,
}

impl World {
    /// Runs until every trial has a result and every worker has let go of it.
    pub fn run(seed: u64, weather: Weather) -> Self {
        let mut world = Self::new(seed, weather);
        while !world.is_settled() {
            let ((now, _), event) = world.events.pop_first().unwrap();
            assert!(
                now < weather.schedule().0.end
                    + 2 * HOUR
                    + world.trials.iter().map(|trial| trial.length).sum::<Duration>(),
                "seed {seed}: the run is stuck"
            );
            world.now = now;
            world.handle(event);
            world.carry_out();
        }
        assert!(world.disk.results.iter().all(Option::is_some), "seed {seed}: a result was lost");
        world
    }

    fn is_settled(&self) -> bool {
        let is_back = |node: &Node| node.frozen_until <= self.now && node.known_stream.is_some();
        let is_at_rest = |node: &Node| is_back(node) && node.running.is_empty() && node.finished.is_empty();
        self.uncommitted.is_empty()
            && self.coordinator.as_ref().is_some_and(|pair| pair.0.is_finished())
            && self.nodes.iter().all(|node| !node.is_alive || is_at_rest(node))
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
                _ => Nature::Normal,
            };
            let resources = Resources {
                cpus: if rng.random_bool(0.1) { 2 } else { 1 },
                gpus: Gpus::NONE,
                memory: [None, Some(3), Some(20)][rng.random_range(0..3)],
            };
            let needs = Needs {
                limits: Limits { resources, attempts: rng.random_range(1..=3), ..Limits::default() },
                ..Needs::default()
            };
            let length = match nature {
                Nature::Failing => millis(30),
                _ if weather == Weather::DayLongTrials => 24 * HOUR,
                _ => millis(rng.random_range(100..12_000)),
            };
            Trial { nature, needs, length, starts: 0, lost_results: 0 }
        };
        let count = if weather == Weather::DayLongTrials { 2 } else { 40 };
        let trials: Vec<Trial> = (0..count).map(trial).collect();
        let mut world = Self {
            seed,
            weather,
            now: Duration::ZERO,
            events: BTreeMap::new(),
            serial: 0,
            coordinator: None,
            first_stream: 0,
            uncommitted: Vec::new(),
            nodes: Vec::new(),
            disk: Disk { results: vec![None; trials.len()], losses: Vec::new(), workers: BTreeSet::new() },
            trials,
            has_broken_worker: weather == Weather::BrokenWorker
                || weather == Weather::Storm && rng.random_bool(0.3),
            set_aside: 0,
            faults: BTreeMap::new(),
            reopened: 0,
            rng,
        };
        world.start_coordinator(None);
        for _ in 0..world.rng.random_range(2..5) {
            world.add_node();
        }
        world.nodes[0].is_broken = world.has_broken_worker;
        world.after(Duration::ZERO, Event::Tick);
        world.after(weather.schedule().0.start, Event::Fault);
        world
    }

    fn after(&mut self, delay: Duration, event: Event) {
        self.serial += 1;
        self.events.insert((self.now + delay, self.serial), event);
    }

    fn handle(&mut self, event: Event) {
        if let Event::Pulse(node)
        | Event::Look { node, .. }
        | Event::Signal(node)
        | Event::Down { node, .. } = event
        {
            match self.nodes[node].frozen_until.checked_sub(self.now).filter(|left| !left.is_zero()) {
                _ if !self.nodes[node].is_alive => return,
                Some(left) => return self.after(left, event),
                None => {}
            }
        }
        match event {
            Event::Tick => {
                for (scheduler, started) in self.coordinator.iter_mut() {
                    scheduler.on_tick(self.now - *started);
                }
                self.after(millis(400), Event::Tick);
            }
            Event::Fault => self.inject_fault(),
            Event::Restart => self.start_coordinator(Some(self.disk.workers.iter().copied().collect())),
            Event::Commit => self.commit(),
            Event::Pulse(node) => self.pulse(node),
            Event::Look { node, trial } => self.look_at(node, trial),
            Event::Signal(node) => self.leave(node),
            Event::Down { node, stream, message } if self.nodes[node].stream == Some(stream) => {
                self.obey(node, message)
            }
            Event::Up { node, stream, message } if stream >= self.first_stream => {
                self.deliver(node, stream, message)
            }
            _ => {}
        }
    }
}
