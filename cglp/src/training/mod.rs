//! Training vectors whose class is known by construction.

mod builder;
mod examples;
mod thinning;

use rand::seq::SliceRandom;

use builder::{ExampleBuilder, Perturbation};
pub use examples::Examples;
pub(crate) use thinning::Thinning;

use crate::error::require;
use crate::random::{Purpose, Rng, stream};
use crate::{Cone, Result};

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
pub struct Training {
    /// The scaling of the parts of each vector.
    pub recipe: Recipe,
    /// The step away from a generator.
    pub epsilon: f64,
    /// The step into class 0 is this many times `epsilon`.
    pub inside_factor: f64,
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
            inside_factor: 1.0,
            size: 4,
            shift: Shift::All,
            negation: Negation::Single,
        }
    }
}

impl Training {
    /// The whole training set: `size` unit vectors for each generator.
    pub fn examples(&self, cone: &Cone, seed: u64) -> Result<Examples> {
        self.check()?;
        let generators = cone.rows() + cone.columns();
        Examples::check_size(generators as f64 * self.size as f64, cone.columns())?;
        Ok(self.build(cone, &vec![Some(1.0); generators], Thinning::Generators, seed))
    }

    /// `pairs` vectors of each class, each with fresh random weights.
    pub(crate) fn fresh_examples(&self, cone: &Cone, pairs: usize, mut rng: Rng) -> Result<Examples> {
        self.check()?;
        // Shuffled, so that a small set does not hold the cone's rows alone.
        let mut order: Vec<usize> = (0..cone.rows() + cone.columns()).collect();
        order.shuffle(&mut rng);
        let mut builder = ExampleBuilder::new(self, cone, rng);
        for &generator in order.iter().cycle().take(pairs) {
            builder.add(generator, Perturbation::Inside, 1.0);
            builder.add(generator, Perturbation::FreshShift, 1.0);
        }
        Ok(builder.examples)
    }

    fn check(&self) -> Result<()> {
        require(self.epsilon > 0.0 && self.epsilon <= 1e6, "epsilon must be above 0 and at most 1e6")?;
        require(
            self.inside_factor > 0.0 && self.inside_factor <= 1e6,
            "the inside factor must be above 0 and at most 1e6",
        )?;
        require(
            self.size >= 2 && self.size.is_multiple_of(2),
            "the training size must be even and at least 2",
        )
    }

    fn perturbations(&self) -> impl Iterator<Item = Perturbation> {
        let (negated, fresh_negated) = match self.negation {
            Negation::Single => (Perturbation::Negated, Perturbation::FreshNegated),
            Negation::Combination => (Perturbation::NegatedCombination, Perturbation::NegatedCombination),
        };
        let outside = [Perturbation::Shift, negated]
            .into_iter()
            .chain([Perturbation::FreshShift, fresh_negated].into_iter().cycle());
        std::iter::repeat_n(Perturbation::Inside, self.size / 2).chain(outside.take(self.size / 2))
    }

    fn build(&self, cone: &Cone, weights: &[Option<f64>], thinning: Thinning, seed: u64) -> Examples {
        let mut builder = ExampleBuilder::new(self, cone, stream(seed, Purpose::Training));
        for perturbation in self.perturbations() {
            for (generator, &weight) in weights.iter().enumerate() {
                let always_kept =
                    thinning == Thinning::DenseVectors && builder.is_sparse(generator, perturbation);
                if let Some(weight) = if always_kept { Some(1.0) } else { weight } {
                    builder.add(generator, perturbation, weight);
                }
            }
        }
        builder.examples
    }
}
