//! What makes one setting of a sweep's parameters better than another.

use std::cmp::Ordering;
use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Value, Values};

/// Which values of a metric are the better ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Better {
    Higher,
    Lower,
}

/// One metric of a sweep's `goal`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Goal {
    pub metric: String,
    pub better: Better,
}

/// An entry of `subject_to`: where a setting's average of a metric has to lie.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Constraint {
    pub metric: String,
    pub from: Option<f64>,
    pub to: Option<f64>,
}

/// Which step of a curve gives a trial its metrics.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OverSteps {
    #[default]
    Last,
    /// The one with the best value of the first goal.
    Best,
}

/// A sweep's whole `goal`.
#[derive(Clone, Debug, PartialEq)]
pub struct Goals {
    /// At least one.
    pub list: Vec<Goal>,
    pub constraints: Vec<Constraint>,
    pub over_steps: OverSteps,
}

/// How one setting did in one metric, over its seeds and instances.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Score {
    /// How many of its trials have run their course in a race. Without a race, it is the same for all.
    pub reach: f64,
    /// The share of its trials that ran to their end and gave a finite number.
    pub complete: f64,
    /// The average of those numbers.
    pub average: Option<f64>,
}

/// How one setting did in all that its sweep's `goal` asks for.
#[derive(Clone, Debug, PartialEq)]
pub struct Standing {
    /// By how much it misses the constraints, each as a share of its bound. 0 if it meets them.
    pub excess: f64,
    pub reach: f64,
    pub complete: f64,
    /// One for each goal. Less is better.
    pub losses: Vec<f64>,
}

impl Better {
    /// Sorts the better score first. Reach and completeness count before the average, which leaves out the
    /// trials that diverged, gave up or never ran.
    pub fn order(self, one: Score, other: Score) -> Ordering {
        let (Some(first), Some(second)) = (one.average, other.average) else {
            return one.average.is_none().cmp(&other.average.is_none());
        };
        let by_trials = other.reach.total_cmp(&one.reach).then(other.complete.total_cmp(&one.complete));
        by_trials.then(self.loss(first).total_cmp(&self.loss(second)))
    }

    /// The value on a scale on which less is better. This is its own inverse.
    pub fn loss(self, value: f64) -> f64 {
        if self == Self::Higher { -value } else { value }
    }
}

impl Constraint {
    fn excess(&self, average: f64) -> f64 {
        let beyond =
            |bound: f64, distance: f64| distance.max(0.0) / if bound == 0.0 { 1.0 } else { bound.abs() };
        // An average of values that all lie on the bound may pass it by a rounding error.
        let excess = self.from.map_or(0.0, |from| beyond(from, from - average))
            + self.to.map_or(0.0, |to| beyond(to, average - to));
        if excess < 1e-12 { 0.0 } else { excess }
    }
}

impl fmt::Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.from, self.to) {
            (Some(from), Some(to)) => write!(f, "{} from {from} to {to}", self.metric),
            (Some(from), None) => write!(f, "{} at least {from}", self.metric),
            (None, to) => write!(f, "{} at most {}", self.metric, to.unwrap_or(f64::INFINITY)),
        }
    }
}

impl From<Goal> for Goals {
    fn from(goal: Goal) -> Self {
        Self { list: vec![goal], constraints: Vec::new(), over_steps: OverSteps::Last }
    }
}

impl Goals {
    pub fn first(&self) -> &Goal {
        &self.list[0]
    }

    /// Whether one metric alone ranks the settings.
    pub fn is_single(&self) -> bool {
        self.list.len() == 1 && self.constraints.is_empty()
    }

    /// Those of the goals, and then those of the constraints.
    pub fn metrics(&self) -> impl Iterator<Item = &str> {
        let constrained = self.constraints.iter().map(|constraint| &*constraint.metric);
        self.list.iter().map(|goal| &*goal.metric).chain(constrained)
    }

    /// `scores` has one for each of the [`metrics`](Self::metrics). `None` if one of them has no number.
    pub fn standing(&self, scores: &[Score]) -> Option<Standing> {
        let averages: Vec<f64> = scores.iter().map(|score| score.average).collect::<Option<_>>()?;
        let constrained = self.constraints.iter().zip(&averages[self.list.len()..]);
        Some(Standing {
            excess: constrained.fold(0.0, |sum, (constraint, &average)| sum + constraint.excess(average)),
            reach: scores[0].reach,
            complete: scores.iter().map(|score| score.complete).fold(1.0, f64::min),
            losses: self.list.iter().zip(averages).map(|(goal, average)| goal.better.loss(average)).collect(),
        })
    }

    /// Under [`OverSteps::Best`], a trial's metrics as they were at its best step. `None` if its last metrics stand.
    pub fn at_best_step(&self, metrics: &Values, step: &str, curve: &[Values]) -> Option<Values> {
        let Goal { metric, better } = self.first();
        let losses = curve.iter().enumerate().filter(|_| self.over_steps == OverSteps::Best);
        let losses = losses.filter_map(|(place, row)| Some((place, better.loss(row.number(metric)?))));
        let (best, _) = losses.min_by(|one, other| one.1.total_cmp(&other.1))?;
        // Further lines of the same step may have other metrics.
        let is_of_best_step = |row: &&Values| row.get(step) == curve[best].get(step);
        let later = curve[best + 1..].iter().take_while(is_of_best_step);
        let rows = Vec::from_iter([&curve[best]].into_iter().chain(later).chain(curve[..best].iter().rev()));
        let then = |name: &str, last: Option<&Value>| {
            let row = rows.iter().find(|row| row.lookup(name) != crate::Lookup::Absent);
            row.map_or(last, |row| row.get(name)).cloned()
        };
        let known: Values = metrics.entries().map(|(name, last)| (name, then(name, last))).collect();
        Some(known.or(&curve[best]))
    }
}

impl Standing {
    /// Orders by all that counts before the goals do.
    pub fn order_of_tiers(&self, other: &Self) -> Ordering {
        let by_trials = other.reach.total_cmp(&self.reach).then(other.complete.total_cmp(&self.complete));
        self.excess.total_cmp(&other.excess).then(by_trials)
    }

    /// Sorts the better one first, and goes by the goals in their order.
    pub fn order(&self, other: &Self) -> Ordering {
        let mut by_goals = self.losses.iter().zip(&other.losses).map(|(own, other)| own.total_cmp(other));
        self.order_of_tiers(other)
            .then_with(|| by_goals.find(|order| order.is_ne()).unwrap_or(Ordering::Equal))
    }

    fn dominates(&self, other: &Self) -> bool {
        self.losses != other.losses && self.losses.iter().zip(&other.losses).all(|(own, other)| own <= other)
    }

    /// The Pareto front: the places of the settings in the first tier that no other of it beats in every goal.
    /// They come in the order of the first goal.
    pub fn front(all: &[&Self]) -> Vec<usize> {
        let mut sorted = Vec::from_iter(0..all.len());
        sorted.sort_by(|&one, &other| all[one].order(all[other]));
        let mut front: Vec<usize> = Vec::new();
        for &place in sorted.iter().take_while(|&&place| all[place].order_of_tiers(all[sorted[0]]).is_eq()) {
            // With two goals, the latest of the front has the best value of the second.
            let rivals = if all[place].losses.len() <= 2 { 1 } else { front.len() };
            if !front.iter().rev().take(rivals).any(|&rival| all[rival].dominates(all[place])) {
                front.push(place);
            }
        }
        front
    }
}
