//! What goes wrong, and in which weather.

use super::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Weather {
    /// Every fault, and messages that are lost, late or repeated.
    Storm,
    /// The coordinator crashes, and connections break for a moment.
    Restarts,
    /// The same on a machine so busy that commits take seconds, and workers long to come back.
    SlowMachine,
    /// Workers freeze with their trials, often for longer than the coordinator waits.
    Freezes,
    /// Trials take a day, and their workers freeze for minutes or lose their connections.
    DayLongTrials,
    /// Whole jobs get a signal, which reaches the trials before their worker.
    Preemptions,
    Killers,
    BrokenWorker,
    Failures,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    CoordinatorCrash,
    Cut,
    WorkerDeath,
    Freeze,
    Preemption,
}

impl Weather {
    fn faults(self) -> &'static [Fault] {
        use Fault::*;
        match self {
            Self::Storm => &[CoordinatorCrash, Cut, WorkerDeath, Freeze, Preemption],
            Self::Restarts | Self::SlowMachine => &[CoordinatorCrash, Cut],
            Self::Freezes => &[Freeze, Freeze, CoordinatorCrash],
            Self::DayLongTrials => &[Freeze, Cut],
            Self::Preemptions => &[Preemption],
            Self::Killers | Self::BrokenWorker | Self::Failures => &[],
        }
    }

    /// When faults begin and end, and the bounds of the pause between two in milliseconds.
    pub(super) fn schedule(self) -> (Range<Duration>, Range<u64>) {
        match self {
            Self::DayLongTrials => (HOUR..23 * HOUR, 600_000..3_600_000),
            _ => (millis(1500)..millis(60_000), 1500..8000),
        }
    }

    /// Whether every living worker is back before the coordinator may give it up.
    pub(super) fn is_within_patience(self) -> bool {
        matches!(self, Self::Restarts | Self::SlowMachine | Self::DayLongTrials)
    }
}

impl World {
    pub(super) fn inject_fault(&mut self) {
        let (faults, (season, pauses)) = (self.weather.faults(), self.weather.schedule());
        if faults.is_empty() || self.now >= season.end {
            return;
        }
        let alive: Vec<usize> = (0..self.nodes.len()).filter(|&node| self.nodes[node].is_alive).collect();
        let fault = faults[self.rng.random_range(0..faults.len())];
        let node = alive[self.rng.random_range(0..alive.len())];
        *self.faults.entry(fault).or_default() += 1;
        match fault {
            Fault::CoordinatorCrash => self.crash_coordinator(),
            Fault::Cut => self.hang_up(node),
            Fault::WorkerDeath => self.kill(node),
            Fault::Freeze => {
                let longest = if self.weather == Weather::DayLongTrials { 300_000 } else { 20_000 };
                let length = millis(self.rng.random_range(0..longest));
                self.freeze(node, length);
            }
            Fault::Preemption => self.signal_trials_first(node),
        }
        let pause = millis(self.rng.random_range(pauses));
        self.after(pause, Event::Fault);
    }

    fn crash_coordinator(&mut self) {
        if self.coordinator.take().is_none() {
            return;
        }
        // The last commit may have reached the disk unacknowledged.
        if self.rng.random() {
            self.commit();
        }
        self.uncommitted.clear();
        self.first_stream = self.serial + 1;
        let downtime = millis(self.rng.random_range(0..5000));
        for node in &mut self.nodes {
            (node.stream, node.known_stream) = (None, None);
            if self.weather == Weather::SlowMachine {
                node.dials_from = self.now + downtime + millis(self.rng.random_range(0..25_000));
            }
        }
        self.after(downtime, Event::Restart);
    }
}
