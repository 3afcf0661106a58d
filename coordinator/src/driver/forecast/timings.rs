//! How long a trial will take, going by those that have finished.
//!
//! A pipeline guesses what each trial costs, in a unit of its own. The finished trials say how many seconds such a cost takes,
//! for each sweep and each size of cost. A size of which none has finished is scaled from the nearest one.

use std::collections::{BTreeMap, HashMap};

use cutsweep_model::{RunningTime, SweepIndex};

use super::Class;

/// Costs are rounded to this many sizes for each doubling.
const SIZES_PER_DOUBLING: f32 = 4.0;
/// With each trial that trains, the earlier ones keep this much of their say in how much training is shared.
const SHARING_MEMORY: f64 = 0.99;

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

/// The training of a sweep's recent trials, and the part of it that they did themselves.
#[derive(Clone, Copy, Default)]
struct Sharing {
    training: f64,
    unshared: f64,
}

#[derive(Clone, Default)]
pub(super) struct Timings {
    by_seed: BTreeMap<(Kind, u32), Total>,
    sharing: HashMap<SweepIndex, Sharing>,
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

    /// The first trials have to train every model, so only the recent ones say how it goes on.
    pub fn note_sharing(&mut self, sweep: SweepIndex, time: RunningTime) {
        if time.training > 0.0 {
            let recent = self.sharing.entry(sweep).or_default();
            recent.training = SHARING_MEMORY * recent.training + f64::from(time.training);
            recent.unshared = SHARING_MEMORY * recent.unshared + f64::from(time.training - time.shared);
        }
    }

    /// What these trials would take if they ran now.
    fn seconds(&self, sweep: SweepIndex, total: Total) -> f64 {
        let unshared = self.sharing.get(&sweep).map_or(1.0, |recent| recent.unshared / recent.training);
        total.own + unshared * total.training
    }

    pub fn predictor(&self) -> Predictor<'_> {
        let mut predictor = Predictor {
            timings: self,
            by_kind: BTreeMap::new(),
            by_sweep: HashMap::new(),
            of_all: Mean::default(),
        };
        for (&(kind, _), &total) in &self.by_seed {
            let seconds = self.seconds(kind.sweep, total);
            predictor.by_kind.entry(kind).or_default().add(1.0, seconds / total.trials);
            predictor.by_sweep.entry(kind.sweep).or_default().add(total.trials, seconds);
            predictor.of_all.add(total.trials, seconds);
        }
        predictor
    }
}

impl Predictor<'_> {
    /// Over the sweep, or over all if it has no finished trial.
    pub fn mean(&self, sweep: SweepIndex) -> f64 {
        self.by_sweep.get(&sweep).unwrap_or(&self.of_all).value()
    }

    pub fn seconds(&self, class: &Class) -> f64 {
        let (kind, seed_number) = Kind::of(class);
        let usual = self.of_kind(kind);
        // The average of all seeds counts as one more trial of this one.
        let total = self.timings.by_seed.get(&(kind, seed_number)).copied().unwrap_or_default();
        let seconds = (self.timings.seconds(kind.sweep, total) + usual) / (total.trials + 1.0);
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
