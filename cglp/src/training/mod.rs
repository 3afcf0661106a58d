//! Training vectors whose class is known by construction.

mod examples;
mod maker;

use rand::seq::SliceRandom;

pub use examples::Examples;
use maker::{Kind, Maker};

use crate::error::require;
use crate::random::{Purpose, Rng, stream};
use crate::{Cone, Result};

/// Inside the search, generators are sampled to keep the dense vectors within
/// this many entries (128 MiB), or [`FEWEST_SAMPLED`] vectors if that is more.
const SAMPLED_ENTRIES: usize = 1 << 24;
const FEWEST_SAMPLED: usize = 256;

/// How a generator and its perturbation are scaled before they are added.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Recipe {
    /// Neither is scaled. This gives the numbers in the paper's tables.
    #[default]
    Tables,
    /// Both have unit length, as the paper's text says.
    Text,
}

/// Which coordinates of a generator are raised to leave class 0: the three
/// cases of the paper's Corollary 5.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Shift {
    /// Every coordinate.
    #[default]
    All,
    /// Those where the generator is at least 0.
    Nonnegative,
    /// Those where the generator is at most 0.
    Nonpositive,
}

/// What is negated to get a vector of class 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Negation {
    /// The generator (Corollary 2).
    #[default]
    Single,
    /// A random conic combination of all generators (Corollaries 3 and 4).
    Combination,
}

/// How a training set is made from a cone's generators.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Training {
    /// The scaling of the parts of each vector.
    pub recipe: Recipe,
    /// The step away from a generator.
    pub epsilon: f64,
    /// Vectors for each generator, half of each class.
    pub size: usize,
    /// The first class-1 rule.
    pub shift: Shift,
    /// The second class-1 rule.
    pub negation: Negation,
}

impl Default for Training {
    fn default() -> Self {
        Self {
            recipe: Recipe::Tables,
            epsilon: 0.001,
            size: 4,
            shift: Shift::All,
            negation: Negation::Single,
        }
    }
}

/// What a trainer can do with a training set too large to hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Thinning {
    /// It takes weights and sparse vectors: keep every sparse vector, and give
    /// the cone's rows and its unit generators a sample each for the dense ones.
    DenseVectors,
    /// It needs dense, equally weighted vectors: keep one sample of generators.
    Generators,
}

impl Training {
    /// The whole training set: `size` unit vectors for each generator.
    pub fn examples(&self, cone: &Cone, seed: u64) -> Result<Examples> {
        self.check()?;
        let generators = cone.rows() + cone.columns();
        Examples::check_size(generators as f64 * self.size as f64, cone.columns())?;
        Ok(self.build(cone, &vec![Some(1.0); generators], Thinning::Generators, seed))
    }

    /// The training set, thinned and reweighted if it is large.
    pub(crate) fn thinned_examples(&self, cone: &Cone, thinning: Thinning, seed: u64) -> Result<Examples> {
        self.check()?;
        Ok(self.thinned_to(self.dense_budget(cone.columns())?, cone, thinning, seed))
    }

    fn thinned_to(&self, budget: usize, cone: &Cone, thinning: Thinning, seed: u64) -> Examples {
        let (rows, generators) = (cone.rows(), cone.rows() + cone.columns());
        let mut rng = stream(seed, Purpose::Sampling);
        let weights = match thinning {
            Thinning::Generators => sample(generators, budget / self.size, &mut rng),
            Thinning::DenseVectors => {
                let kept = (budget / self.kinds().filter(|kind| kind.is_random()).count()).max(2);
                let kept_rows = rows.min((kept / 2).max(kept.saturating_sub(cone.columns())));
                [sample(rows, kept_rows, &mut rng), sample(cone.columns(), kept - kept_rows, &mut rng)]
                    .concat()
            }
        };
        self.build(cone, &weights, thinning, seed)
    }

    /// How many dense vectors of this dimension a thinned set may hold.
    pub(crate) fn dense_budget(&self, dimension: usize) -> Result<usize> {
        let budget = (SAMPLED_ENTRIES / dimension.max(1)).max(FEWEST_SAMPLED).max(self.size);
        Examples::check_size(budget as f64, dimension)?;
        Ok(budget)
    }

    /// `pairs` vectors of each class, each with fresh random weights.
    pub(crate) fn fresh_examples(&self, cone: &Cone, pairs: usize, mut rng: Rng) -> Result<Examples> {
        self.check()?;
        // Shuffled, so that a small set does not hold the cone's rows alone.
        let mut order: Vec<usize> = (0..cone.rows() + cone.columns()).collect();
        order.shuffle(&mut rng);
        let mut maker = Maker::new(self, cone, rng);
        for &generator in order.iter().cycle().take(pairs) {
            maker.add(generator, Kind::Inside, 1.0);
            maker.add(generator, Kind::FreshShift, 1.0);
        }
        Ok(maker.examples)
    }

    fn check(&self) -> Result<()> {
        require(self.epsilon > 0.0 && self.epsilon <= 1e6, "epsilon must be above 0 and at most 1e6")?;
        require(
            self.size >= 2 && self.size.is_multiple_of(2),
            "the training size must be even and at least 2",
        )
    }

    fn kinds(&self) -> impl Iterator<Item = Kind> {
        let (negated, fresh_negated) = match self.negation {
            Negation::Single => (Kind::Negated, Kind::FreshNegated),
            Negation::Combination => (Kind::NegatedCombination, Kind::NegatedCombination),
        };
        let outside =
            [Kind::Shift, negated].into_iter().chain([Kind::FreshShift, fresh_negated].into_iter().cycle());
        std::iter::repeat_n(Kind::Inside, self.size / 2).chain(outside.take(self.size / 2))
    }

    fn build(&self, cone: &Cone, weights: &[Option<f64>], thinning: Thinning, seed: u64) -> Examples {
        let mut maker = Maker::new(self, cone, stream(seed, Purpose::Training));
        maker.examples.vectors.reserve_dense(weights.iter().flatten().count() * self.size);
        for kind in self.kinds() {
            for (generator, &weight) in weights.iter().enumerate() {
                let always_kept = thinning == Thinning::DenseVectors && maker.is_sparse(generator, kind);
                if let Some(weight) = if always_kept { Some(1.0) } else { weight } {
                    maker.add(generator, kind, weight);
                }
            }
        }
        maker.examples
    }
}

/// For each of `count` items, its weight if it is among `kept` drawn at random.
fn sample(count: usize, kept: usize, rng: &mut Rng) -> Vec<Option<f64>> {
    let kept = kept.min(count);
    let mut weights = vec![None; count];
    weights[..kept].fill(Some(count as f64 / kept as f64));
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
            let thinned = training.thinned_to(whole.len() / 20, &cone, Thinning::DenseVectors, seed);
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
}
