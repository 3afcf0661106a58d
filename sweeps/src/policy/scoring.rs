//! How a search judges a draw: as the report does, so that it heads for the setting that `best` will name.

use cutsweep_model::agreement::{Vote, vote};
use cutsweep_model::columns::SOLVED;
use cutsweep_model::statistics::Statistic;
use cutsweep_model::{Extent, Goal, Measure, Observation, Role, RowTest, Score, Status, SweepInfo, Value};

pub(super) struct Scoring {
    pub goal: Goal,
    role: Role,
    cut_short: RowTest,
    agree: Vec<String>,
    /// The lowest value so far. A negative one rules out a geometric mean.
    lowest: f64,
}

/// What one trial gave.
#[derive(Clone)]
pub(super) struct Reading {
    /// The goal's metric, if the trial ran to its end and gave a finite number.
    value: Option<f64>,
    is_solved: bool,
    /// One for each metric of `agree`.
    answers: Vec<Option<Value>>,
}

impl Scoring {
    /// `None` if the sweep has no goal.
    pub fn of(info: SweepInfo) -> Option<Self> {
        let goal = info.goal.clone()?;
        let (role, cut_short) =
            (info.role(&goal.metric), info.rules.map(|rules| rules.cut_short).unwrap_or_default());
        Some(Self { goal, role, cut_short, agree: info.agree, lowest: 0.0 })
    }

    pub fn read(&self, result: &Observation) -> Reading {
        let is_finished = result.ending.status == Status::Ok && !self.cut_short.holds(&result.metrics);
        let is_solved = is_finished && result.number(SOLVED) != Some(0.0);
        Reading {
            value: result.number(&self.goal.metric).filter(|_| is_finished),
            is_solved,
            answers: self.agree.iter().map(|metric| result.metric(metric).filter(|_| is_solved)).collect(),
        }
    }

    /// Takes in the reading of one of the search's own trials. Says whether the other draws' scores may have changed.
    pub fn note(&mut self, reading: &Reading) -> bool {
        let before = self.statistic();
        self.lowest = self.lowest.min(reading.value.unwrap_or(0.0));
        self.statistic() != before || !self.agree.is_empty()
    }

    fn statistic(&self) -> Statistic {
        Measure::of(&self.goal.metric, self.role, Extent::of([self.lowest])).statistic
    }

    /// For the trials of several draws on one instance and seed: the places of those that most contradict.
    pub fn wrong_among(&self, readings: &[&Reading]) -> Vec<usize> {
        let mut wrong = Vec::new();
        for metric in 0..self.agree.len() {
            let given = readings
                .iter()
                .enumerate()
                .filter_map(|(place, reading)| Some((place, reading.answers[metric].clone()?)));
            let (places, answers): (Vec<usize>, Vec<Value>) = given.unzip();
            if let Vote::Dissenters(dissenters) = vote(&answers) {
                wrong.extend(dissenters.into_iter().map(|dissenter| places[dissenter]));
            }
        }
        wrong
    }

    /// Each trial comes with whether its answer is wrong. Those of one instance are neighbours, and there are `seeds` of them.
    pub fn score(&self, trials: &[(&Reading, bool)], seeds: usize) -> Score {
        let statistic = self.statistic();
        let of_instance = |trials: &[(&Reading, bool)]| {
            statistic.value(&Vec::from_iter(trials.iter().filter_map(|(reading, _)| reading.value)))
        };
        let instances: Vec<f64> = trials.chunks(seeds).filter_map(of_instance).collect();
        let successes = trials
            .iter()
            .filter(|(reading, is_wrong)| reading.is_solved && reading.value.is_some() && !is_wrong);
        Score {
            complete: successes.count() as f64 / trials.len() as f64,
            average: statistic.value(&instances),
        }
    }
}
