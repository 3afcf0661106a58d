//! Training sets of bounded size for the cones of a search, whose whole sets take gigabytes.

use rand::seq::SliceRandom;

use super::{Examples, Training};
use crate::random::{Purpose, Rng, stream};
use crate::{Cone, Result};

/// Generators are sampled to keep the dense vectors within this many
/// entries, or [`MIN_SAMPLED_VECTORS`] vectors if that is more.
const MAX_SAMPLED_ENTRIES: usize = 1 << 24;
const MIN_SAMPLED_VECTORS: usize = 256;

/// What a trainer can do with a training set too large to hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Thinning {
    /// The trainer takes weights and sparse vectors: keep every sparse vector, and give the cone's
    /// rows, its redundant rows and its unit generators a sample each for the dense ones.
    DenseVectors,
    /// The trainer needs dense, equally weighted vectors: keep one sample of generators.
    Generators,
}

/// The generators that get their dense vectors.
struct Sample {
    /// For each row and then each unit generator, how many it stands for, if it is in the sample.
    weights: Vec<Option<f64>>,
    /// Redundant rows are independent draws, so a sample of them is made by drawing fewer.
    redundant_rows: usize,
    redundant_weight: f64,
}

impl Training {
    /// The training set of `cone` with `redundancy` as the redundant share of its rows,
    /// thinned and reweighted if it is large.
    pub(crate) fn thinned_examples(
        &self,
        cone: &Cone,
        redundancy: f64,
        thinning: Thinning,
        seed: u64,
    ) -> Result<Examples> {
        self.check()?;
        let budget = self.dense_budget(cone.columns())?;
        Ok(self.thinned_to(budget, cone, cone.redundant_rows(redundancy)?, thinning, seed))
    }

    /// How many dense vectors of this dimension a thinned set may hold.
    pub(crate) fn dense_budget(&self, dimension: usize) -> Result<usize> {
        let budget = (MAX_SAMPLED_ENTRIES / dimension.max(1)).max(MIN_SAMPLED_VECTORS).max(self.size);
        Examples::check_size(budget as f64, dimension)?;
        Ok(budget)
    }

    fn thinned_to(
        &self,
        budget: usize,
        cone: &Cone,
        redundant: f64,
        thinning: Thinning,
        seed: u64,
    ) -> Examples {
        let rng = &mut stream(seed, Purpose::Sampling);
        let Sample { mut weights, redundant_rows, redundant_weight } = match thinning {
            Thinning::Generators => self.sample_evenly(budget, cone, redundant, rng),
            Thinning::DenseVectors => self.sample_by_group(budget, cone, redundant, rng),
        };
        if redundant_rows == 0 {
            return self.build(cone, &weights, thinning, seed);
        }
        weights.splice(cone.rows()..cone.rows(), std::iter::repeat_n(Some(redundant_weight), redundant_rows));
        self.build(&cone.with_redundant_rows(redundant_rows, seed), &weights, thinning, seed)
    }

    fn sample_evenly(&self, budget: usize, cone: &Cone, redundant: f64, rng: &mut Rng) -> Sample {
        let own = cone.rows() + cone.columns();
        let all = own as f64 + redundant;
        let kept = all.min((budget / self.size) as f64);
        let redundant_rows = (kept * redundant / all).round() as usize;
        let weights = sample(own, kept as usize - redundant_rows, all / kept, rng);
        Sample { weights, redundant_rows, redundant_weight: all / kept }
    }

    fn sample_by_group(&self, budget: usize, cone: &Cone, redundant: f64, rng: &mut Rng) -> Sample {
        let (rows, units) = (cone.rows(), cone.columns());
        // A redundant row is dense, and so are all its vectors. Other generators have sparse ones too.
        let dense_perturbations =
            self.perturbations().filter(|perturbation| perturbation.is_random()).count();
        let for_redundant = (budget / 3).max(budget.saturating_sub((rows + units) * dense_perturbations));
        let redundant_rows = redundant.min((for_redundant / self.size).max(1) as f64) as usize;

        let kept = ((budget - redundant_rows * self.size) / dense_perturbations).max(2);
        let kept_rows = rows.min((kept / 2).max(kept.saturating_sub(units)));
        let kept_units = units.min(kept - kept_rows);
        let mut weights = sample(rows, kept_rows, rows as f64 / kept_rows as f64, rng);
        weights.extend(sample(units, kept_units, units as f64 / kept_units as f64, rng));
        Sample { weights, redundant_rows, redundant_weight: redundant / redundant_rows as f64 }
    }
}

/// For each of `count` items, `weight` if it is among `kept` drawn at random.
fn sample(count: usize, kept: usize, weight: f64, rng: &mut Rng) -> Vec<Option<f64>> {
    let mut weights = vec![None; count];
    weights[..kept].fill(Some(weight));
    weights.shuffle(rng);
    weights
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lift::Lifted;
    use crate::{Class, Learning, Program, RightHandSide};

    /// A tenth of the dense vectors is less than is kept at 40 x 50.
    #[test]
    fn a_thinned_set_weighs_as_much_as_the_whole_and_trains_the_same_guesses() {
        let Learning { classifier, trainer, training, .. } = Learning::default();
        let mut guesses = Vec::new();
        for seed in 0..3 {
            let program = Program::knapsack(16, 25, RightHandSide::Planted { slack: 200 }, seed).unwrap();
            let (cone, nodes) = Lifted::new(&program.rows, 16, 7..16, 1).unwrap().projection(7);
            let whole = training.examples(&cone, seed).unwrap();
            let thinned = training.thinned_to(whole.len() / 20, &cone, 0.0, Thinning::DenseVectors, seed);
            assert!(thinned.len() < 3 * whole.len() / 5);
            assert!((thinned.weights.iter().sum::<f64>() / whole.len() as f64 - 1.0).abs() < 0.02);
            let models = [whole, thinned].map(|examples| classifier.train(&examples, trainer, seed).unwrap());
            for bits in 0..128 {
                let vector = nodes.of(&(0..7).map(|bit| Some(bits >> bit & 1 == 1)).collect::<Vec<_>>());
                guesses.push(models.each_ref().map(|model| model.classify(&vector).unwrap()));
            }
        }
        let count = |pair: [Class; 2]| guesses.iter().filter(|guess| **guess == pair).count();
        let (zeros, ones) = (count([Class::Zero; 2]), count([Class::One; 2]));
        assert!(
            zeros >= 20 && ones >= 20 && 100 * (zeros + ones) >= 95 * guesses.len(),
            "{zeros} {ones} of {}",
            guesses.len()
        );
    }

    fn layer_cone() -> Cone {
        let program = Program::knapsack(10, 12, RightHandSide::Planted { slack: 200 }, 0).unwrap();
        Lifted::new(&program.rows, 10, 3..10, 1).unwrap().projection(3).0
    }

    #[test]
    fn a_set_that_fits_has_the_redundant_rows_that_a_plain_cone_gets() {
        let (cone, training) = (layer_cone(), Training::default());
        let whole = training.examples(&cone.with_redundancy(0.4, 7).unwrap(), 7).unwrap();
        // The cone's rows are 7 variables and their 21 + 21 products, and 49 * 0.4 / 0.6 rounds to 33.
        assert_eq!(whole.len(), 4 * (49 + 33 + cone.columns()));
        for thinning in [Thinning::DenseVectors, Thinning::Generators] {
            let thinned = training.thinned_examples(&cone, 0.4, thinning, 7).unwrap();
            assert!(thinned.iter().eq(whole.iter()));
            assert!(thinned.weights.iter().all(|&weight| weight == 1.0));
        }
    }

    #[test]
    fn any_number_of_redundant_rows_stays_within_the_budget_and_keeps_its_weight() {
        let (cone, training) = (layer_cone(), Training::default());
        for redundant in [0.0, 1.0, 23.0, 1e4, 1e17] {
            let whole = 4.0 * ((cone.rows() + cone.columns()) as f64 + redundant);
            for thinning in [Thinning::DenseVectors, Thinning::Generators] {
                let without = training.thinned_to(120, &cone, 0.0, thinning, 0).len();
                let thinned = training.thinned_to(120, &cone, redundant, thinning, 0);
                assert!(thinned.len() <= without + 4, "{redundant}: {} against {without}", thinned.len());
                let weight: f64 = thinned.weights.iter().sum();
                assert!((weight / whole - 1.0).abs() < 0.01, "{redundant}: {weight} against {whole}");
            }
        }
    }
}
