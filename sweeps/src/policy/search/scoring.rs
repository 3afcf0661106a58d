//! How a search judges a point: as the report does, so that it heads for the setting that `best` will name.

use std::collections::BTreeMap;
use std::time::Duration;

use cutsweep_model::agreement::{Vote, vote};
use cutsweep_model::columns::SOLVED;
use cutsweep_model::statistics::Statistic;
use cutsweep_model::{
    Extent, Goals, Measure, Observation, Role, RowTest, Score, Standing, Status, SweepInfo, Value, par2,
};

pub(super) struct Scoring {
    pub goals: Goals,
    /// One for each of the goals' metrics.
    metrics: Vec<Metric>,
    step: String,
    cut_short: RowTest,
    agree: Vec<String>,
    /// The most seconds that a trial has taken to solve its instance, if PAR2 needs that.
    longest: f64,
}

struct Metric {
    name: String,
    role: Role,
    /// The lowest value so far. A negative one rules out a geometric mean.
    lowest: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    Solved,
    /// It ran to its end, and said `solved: false`.
    GaveUp,
    /// Most of the other points' trials on its instance contradict it.
    Wrong,
    Stopped,
    /// It ended at a limit, or with an error.
    Failed,
}

/// What one trial gave.
#[derive(Clone)]
pub(super) struct Reading {
    pub outcome: Outcome,
    /// Each metric, if it is a finite number. A stopped trial has what it had reached.
    values: Vec<Option<f64>>,
    /// One for each metric of `agree`.
    answers: Vec<Option<Value>>,
    pub time: Duration,
    /// In seconds.
    limit: Option<f64>,
}

impl Reading {
    /// Whether a search can learn from it.
    pub fn has_numbers(&self) -> bool {
        self.outcome != Outcome::Failed && self.values.iter().all(Option::is_some)
    }

    /// The first goal's metric as the program gave it, with no penalty.
    pub fn own_value(&self) -> Option<f64> {
        self.values[0]
    }
}

impl Scoring {
    /// `None` if the sweep has no goal.
    pub fn of(info: SweepInfo) -> Option<Self> {
        let goals = info.goals()?;
        let metric = |name: &str| Metric { name: name.to_owned(), role: info.role(name), lowest: 0.0 };
        Some(Self {
            metrics: goals.metrics().map(metric).collect(),
            goals,
            step: info.step.unwrap_or_default(),
            cut_short: info.rules.map(|rules| rules.cut_short).unwrap_or_default(),
            agree: info.agree,
            longest: 0.0,
        })
    }

    pub fn read(&self, result: &Observation) -> Reading {
        let at_best_step = self.goals.at_best_step(&result.metrics, &self.step, &result.curve);
        let at_best_step = at_best_step.map(|metrics| Observation { metrics, ..result.clone() });
        let result = at_best_step.as_ref().unwrap_or(result);
        let limit = result.ending.limits.time.map(|limit| limit.as_secs_f64());
        let outcome = match result.ending.status {
            Status::Stopped => Outcome::Stopped,
            Status::Ok if self.cut_short.holds(&result.metrics) => Outcome::Failed,
            Status::Ok if result.number(SOLVED) == Some(0.0) => Outcome::GaveUp,
            Status::Ok => Outcome::Solved,
            _ => Outcome::Failed,
        };
        let value = |metric: &Metric| match metric.name.as_str() {
            par2::NAME => par2::time_of(result),
            name => result.number(name),
        };
        let answer = |metric: &String| result.metrics.metric(metric).filter(|_| outcome == Outcome::Solved);
        Reading {
            outcome,
            values: self.metrics.iter().map(value).collect(),
            answers: self.agree.iter().map(answer).collect(),
            time: Duration::try_from_secs_f64(result.wall_seconds.unwrap_or(0.0)).unwrap_or_default(),
            limit,
        }
    }

    /// Takes in the reading of one of the search's own trials. Says whether the other points' scores may have changed.
    pub fn note(&mut self, reading: &Reading) -> bool {
        let mut has_changed = !self.agree.is_empty();
        for (metric, value) in self.metrics.iter_mut().zip(&reading.values) {
            let Some(value) = value.filter(|_| reading.outcome != Outcome::Failed) else { continue };
            has_changed |= value < 0.0 && metric.lowest >= 0.0;
            metric.lowest = metric.lowest.min(value);
            if metric.name == par2::NAME && reading.outcome == Outcome::Solved && value > self.longest {
                (self.longest, has_changed) = (value, true);
            }
        }
        has_changed
    }

    /// How the metric with this number is averaged.
    pub fn statistic(&self, metric: usize) -> Statistic {
        let Metric { name, role, lowest } = &self.metrics[metric];
        Measure::of(name, *role, Extent::of([*lowest])).statistic
    }

    /// Of the first goal.
    pub fn has_negative_values(&self) -> bool {
        self.metrics[0].lowest < 0.0
    }

    /// What a trial adds to the metric's average, and whether it counts as complete.
    fn value(&self, reading: &Reading, metric: usize) -> (Option<f64>, bool) {
        let own = reading.values[metric];
        match reading.outcome {
            // A search learns from what a stopped trial had reached. Its point is never among the winners.
            Outcome::Solved | Outcome::Stopped => (own, own.is_some()),
            _ if self.metrics[metric].name == par2::NAME => {
                let penalty =
                    Some(par2::penalty(reading.limit, self.longest)).filter(|&penalty| penalty > 0.0);
                (penalty, penalty.is_some())
            }
            Outcome::GaveUp | Outcome::Wrong => (own, false),
            Outcome::Failed => (None, false),
        }
    }

    /// The first goal's value, if the trial counts as complete.
    pub fn complete_value(&self, reading: &Reading) -> Option<f64> {
        let (value, is_complete) = self.value(reading, 0);
        value.filter(|_| is_complete && reading.outcome != Outcome::Stopped)
    }

    pub fn checks_answers(&self) -> bool {
        !self.agree.is_empty()
    }

    /// Takes the trials of several points on one instance and seed, and marks those that most contradict.
    pub fn mark_wrong(&self, readings: &mut [&mut Reading]) {
        for reading in readings.iter_mut().filter(|reading| reading.outcome == Outcome::Wrong) {
            reading.outcome = Outcome::Solved;
        }
        for metric in 0..self.agree.len() {
            let given = readings
                .iter()
                .enumerate()
                .filter_map(|(place, reading)| Some((place, reading.answers[metric].clone()?)));
            let (places, answers): (Vec<usize>, Vec<Value>) = given.unzip();
            if let Vote::Dissenters(dissenters) = vote(&answers) {
                for dissenter in dissenters {
                    readings[places[dissenter]].outcome = Outcome::Wrong;
                }
            }
        }
    }

    /// Each trial comes with the number of its instance. `None` if some metric has no number.
    pub fn standing(&self, trials: &[(usize, &Reading)]) -> Option<Standing> {
        self.goals.standing(&Vec::from_iter((0..self.metrics.len()).map(|metric| self.score(trials, metric))))
    }

    fn score(&self, trials: &[(usize, &Reading)], metric: usize) -> Score {
        let (mut instances, mut complete) = (BTreeMap::<usize, Vec<f64>>::new(), 0);
        for &(instance, reading) in trials {
            let (value, is_complete) = self.value(reading, metric);
            instances.entry(instance).or_default().extend(value);
            complete += usize::from(is_complete);
        }
        // No penalty is so small that solving nothing could win.
        let is_hopeless =
            |(_, reading): &(usize, &Reading)| !matches!(reading.outcome, Outcome::Solved | Outcome::Stopped);
        if trials.iter().all(is_hopeless) {
            complete = 0;
        }
        let statistic = self.statistic(metric);
        let averages: Vec<f64> = instances.values().filter_map(|values| statistic.value(values)).collect();
        Score {
            reach: 1.0,
            complete: complete as f64 / trials.len().max(1) as f64,
            average: statistic.value(&averages),
        }
    }
}
