//! How long a trial will take, going by those that have finished.
//!
//! A pipeline guesses what each trial costs, in a unit of its own. The finished trials say how many seconds such a cost takes,
//! for each sweep and each size of cost. A size of which none has finished is scaled from the nearest one.

use std::collections::{BTreeMap, HashMap};

use cutsweep_model::{RunningTime, SweepIndex};

use super::Class;

/// Costs are rounded to this many sizes for each doubling.
const SIZES_PER_DOUBLING: f32 = 4.0;

/// The logarithm of a guessed cost, rounded. `None` where there is no guess.
pub(super) type Size = Option<i32>;

pub(super) fn size_of_cost(cost: f32) -> Size {
    cost.is_normal().then(|| (SIZES_PER_DOUBLING * cost.log2()) as i32)
}

/// Trials that should take equally long, on equally hard data.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Kind {
    pipeline: &'static str,
    sweep: SweepIndex,
    size: Size,
}

impl Kind {
    /// Also gives the number of the seed, where that draws the data. A user's program is taken to be as slow with any seed.
    fn of(class: &Class) -> (Self, u32) {
        let kind = Self { pipeline: class.pipeline, sweep: class.sweep, size: class.size.0 };
        (kind, if kind.size.is_some() { class.seed_number } else { 0 })
    }
}

/// Sums over trials.
#[derive(Clone, Copy, Default)]
struct Total {
    trials: f64,
    own: f64,
    training: f64,
}

#[derive(Clone, Default)]
pub(super) struct Timings {
    by_seed: BTreeMap<(Kind, u32), Total>,
}

#[derive(Clone, Copy, Default)]
struct Mean {
    count: f64,
    sum: f64,
}

impl Mean {
    fn add(&mut self, count: f64, sum: f64) {
        self.count += count;
        self.sum += sum;
    }

    fn value(self) -> f64 {
        if self.count > 0.0 { self.sum / self.count } else { 0.0 }
    }
}

/// The averages of some [`Timings`], in seconds for a trial.
pub(super) struct Predictor<'a> {
    timings: &'a Timings,
    trainers: &'a HashMap<SweepIndex, f64>,
    /// Each seed counts once, however many of its trials have finished.
    by_kind: BTreeMap<Kind, Mean>,
    by_sweep: HashMap<SweepIndex, Mean>,
    of_all: Mean,
}

impl Timings {
    pub fn is_empty(&self) -> bool {
        self.by_seed.is_empty()
    }

    pub fn add(&mut self, class: &Class, time: RunningTime) {
        let total = self.by_seed.entry(Kind::of(class)).or_default();
        total.trials += 1.0;
        total.own += f64::from(time.own);
        total.training += f64::from(time.training);
    }

    /// `trainers` has, for each sweep whose trials share models, the share of them that has to train.
    pub fn predictor<'a>(&'a self, trainers: &'a HashMap<SweepIndex, f64>) -> Predictor<'a> {
        let (by_kind, by_sweep, of_all) = Default::default();
        let mut predictor = Predictor { timings: self, trainers, by_kind, by_sweep, of_all };
        for (&(kind, _), &total) in &self.by_seed {
            let seconds = predictor.spent_by(kind.sweep, total);
            predictor.by_kind.entry(kind).or_default().add(1.0, seconds / total.trials);
            predictor.by_sweep.entry(kind.sweep).or_default().add(total.trials, seconds);
            predictor.of_all.add(total.trials, seconds);
        }
        predictor
    }
}

impl Predictor<'_> {
    /// What such trials of the sweep spend on average, whichever of them trains.
    fn spent_by(&self, sweep: SweepIndex, total: Total) -> f64 {
        total.own + self.trainers.get(&sweep).unwrap_or(&1.0) * total.training
    }

    /// Over the sweep, or over all if it has no finished trial.
    pub fn mean(&self, sweep: SweepIndex) -> f64 {
        self.by_sweep.get(&sweep).unwrap_or(&self.of_all).value()
    }

    pub fn seconds(&self, class: &Class) -> f64 {
        let (kind, seed_number) = Kind::of(class);
        let usual = self.of_kind(kind);
        // The average of all seeds counts as one more trial of this one.
        let total = self.timings.by_seed.get(&(kind, seed_number)).copied().unwrap_or_default();
        let seconds = (self.spent_by(kind.sweep, total) + usual) / (total.trials + 1.0);
        class.limit.map_or(seconds, |limit| seconds.min(limit.as_secs_f64()))
    }

    /// By its own sweep if that has a finished trial, and else by the others.
    fn of_kind(&self, kind: Kind) -> f64 {
        if let Some(mean) = self.by_kind.get(&kind) {
            return mean.value();
        }
        let comparable = self.by_kind.iter().filter(|(other, _)| other.pipeline == kind.pipeline);
        let sized =
            comparable.filter_map(|(other, mean)| Some((other.sweep, kind.size? - other.size?, mean)));
        match sized.min_by_key(|&(sweep, steps, _)| (sweep != kind.sweep, steps.abs())) {
            Some((_, steps, mean)) => {
                mean.value() * (f64::from(steps) / f64::from(SIZES_PER_DOUBLING)).exp2()
            }
            None => self.mean(kind.sweep),
        }
    }
}
