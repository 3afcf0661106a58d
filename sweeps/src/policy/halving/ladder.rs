//! The curves on one instance, and what those that ran to their ends say of each rung.

use cutsweep_model::{Ending, Status, TrialId};

use crate::policy::reuse::Origin;

/// No trial is stopped before so many have finished.
const MIN_FINISHERS: usize = 4;
/// A trial goes on if it is no worse than one of so many best finishers was.
const MODELS: usize = 3;
/// A rung is not trusted at all below the first rank correlation with the end, and fully from the second on.
const TRUSTED: (f64, f64) = (0.45, 0.65);
/// That correlation is measured on at most so many finishers, as it compares each with each.
const MAX_COMPARED: usize = 100;

/// What halving needs of a curve. A *loss* is the goal's metric on a scale on which less is better.
#[derive(Clone, Default)]
pub(super) struct Curve {
    /// At each rung that it has passed. Infinite if the trial had diverged.
    pub rungs: Vec<f64>,
    /// The latest step, and the loss that the trial would have if it ended there.
    pub reached: Option<(f64, f64)>,
    /// `None` while it runs.
    pub ending: Option<(Ending, Origin)>,
}

struct Finisher {
    id: TrialId,
    rungs: Vec<f64>,
    loss: f64,
}

#[derive(Default)]
pub(super) struct Ladder {
    /// The losses at each rung, from the best.
    rungs: Vec<Vec<f64>>,
    /// From the best.
    finishers: Vec<Finisher>,
    /// The last step of the longest finisher.
    pub longest: f64,
}

impl Curve {
    /// Its last step and loss, if it ran to its end and has a number.
    fn end(&self) -> Option<(f64, f64)> {
        let is_finished = self.ending.is_some_and(|(ending, _)| ending.status == Status::Ok);
        self.reached.filter(|(_, loss)| is_finished && loss.is_finite())
    }
}

impl Ladder {
    /// Adds the curve's rungs from the one with the number `first` on.
    pub fn add(&mut self, id: TrialId, curve: &Curve, first: usize) {
        self.rungs.resize(self.rungs.len().max(curve.rungs.len()), Vec::new());
        for (losses, &loss) in self.rungs.iter_mut().zip(&curve.rungs).skip(first) {
            losses.insert(losses.partition_point(|&other| other < loss), loss);
        }
        if let Some((step, loss)) = curve.end() {
            let place = self.finishers.partition_point(|other| other.loss <= loss);
            self.finishers.insert(place, Finisher { id, rungs: curve.rungs.clone(), loss });
            self.longest = self.longest.max(step);
        }
    }

    /// Undoes [`add`](Self::add).
    pub fn remove(&mut self, id: TrialId, curve: &Curve) {
        for (losses, &loss) in self.rungs.iter_mut().zip(&curve.rungs) {
            losses.remove(losses.partition_point(|&other| other < loss));
        }
        if curve.end().is_some() {
            self.finishers.retain(|finisher| finisher.id != id);
        }
    }

    /// For a loss that was added: how many trials were better at the rung, and how many others have passed it.
    pub fn place(&self, rung: usize, loss: f64) -> (usize, usize) {
        (self.rungs[rung].partition_point(|&other| other < loss), self.rungs[rung].len() - 1)
    }

    /// At a rung that is fully trusted, one trial in `factor` goes on. At one that says nothing, all do.
    pub fn is_hopeless(&self, rung: usize, loss: f64, factor: f64) -> bool {
        let finishers =
            Vec::from_iter(self.finishers.iter().filter_map(|own| Some((*own.rungs.get(rung)?, own.loss))));
        let mut models = finishers.iter().take(MODELS.min(finishers.len().div_ceil(2)));
        if finishers.len() < MIN_FINISHERS || models.any(|&(then, _)| loss <= then) {
            return false;
        }
        let (better, others) = self.place(rung, loss);
        let kept = 1.0 - trust(&finishers) * (1.0 - 1.0 / factor);
        loss.is_infinite() || better as f64 >= kept * (others + 1) as f64
    }
}

/// From 0 to 1, by Kendall's rank correlation of the finishers' losses at a rung and at their ends. Half a standard
/// error is taken off, as a few may agree by chance.
fn trust(finishers: &[(f64, f64)]) -> f64 {
    let compared = Vec::from_iter(finishers.iter().step_by(finishers.len().div_ceil(MAX_COMPARED)));
    let mut agreement = 0;
    for (place, one) in compared.iter().enumerate() {
        for other in &compared[..place] {
            agreement += one.0.total_cmp(&other.0) as i32 * one.1.total_cmp(&other.1) as i32;
        }
    }
    let count = compared.len() as f64;
    let pairs = count * (count - 1.0) / 2.0;
    let correlation = f64::from(agreement) / pairs - 0.5 * ((2.0 * count + 5.0) / (9.0 * pairs)).sqrt();
    ((correlation - TRUSTED.0) / (TRUSTED.1 - TRUSTED.0)).clamp(0.0, 1.0)
}
