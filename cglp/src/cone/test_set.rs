//! Labelled vectors on which to score a classifier.

use rand::RngExt;

use super::{Class, Cone};
use crate::error::require;
use crate::kernels::{dot, set_length};
use crate::random::{Purpose, Rng, stream};
use crate::training::{Examples, Training};
use crate::{Error, Result};

/// How many random vectors in a row may turn out to be of class 0.
const MAX_DRAWS: usize = 1000;
/// A ray that was found for another vector proves class 1 only with this margin, which exceeds the LP's tolerance.
const RAY_MARGIN: f64 = 1e-5;

/// How test vectors are drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TestSet {
    /// Random conic combinations of the unit generators, against uniform
    /// vectors proven to be of class 1. Easy: the classes lie far apart.
    Random,
    /// Fresh vectors from this recipe, labelled by construction.
    Shifted(Training),
    /// Pairs on either side of the point where a segment between a `Random`
    /// pair leaves class 0. Each pair costs an LP.
    Boundary {
        /// The distance from that point, as a share of the segment.
        margin: f64,
    },
}

impl TestSet {
    /// How many vectors to draw for a cone of this size, unless told otherwise.
    pub fn default_count(&self, rows: usize, columns: usize) -> usize {
        let training_vectors = 4 * (rows + columns);
        match (self, rows, columns) {
            (Self::Shifted(_), ..) => training_vectors,
            (Self::Boundary { .. }, ..) => 200,
            (Self::Random, 100, 300) => 500,
            (Self::Random, 200, 1000) => 1400,
            (Self::Random, ..) => 2 * (0.15 * training_vectors as f64).round().max(1.0) as usize,
        }
    }

    /// `count` unit vectors, half of each class.
    pub fn examples(&self, cone: &Cone, count: usize, seed: u64) -> Result<Examples> {
        require(count > 0 && count.is_multiple_of(2), "a test set's size must be even and positive")?;
        Examples::check_size(count as f64, cone.columns())?;
        let rng = stream(seed, Purpose::Test);
        let margin = match *self {
            Self::Shifted(training) => return training.fresh_examples(cone, count / 2, rng),
            Self::Boundary { margin } => Some(margin),
            Self::Random => None,
        };
        require(margin.is_none_or(|margin| margin > 0.0 && margin <= 1.0), "the margin must be in (0, 1]")?;
        let mut pairs = PairSampler { cone, scales: cone.unit_scales(), rays: Vec::new(), rng };
        let mut examples = Examples::new(cone.columns());
        for _ in 0..count / 2 {
            let (mut inside, mut outside) = (pairs.inside(), pairs.outside()?);
            if let Some(margin) = margin {
                let crossing = cone.crossing(&inside, &outside)?;
                let at = |t: f64| -> Vec<f64> {
                    let t = t.clamp(0.0, 1.0);
                    inside.iter().zip(&outside).map(|(a, b)| a + t * (b - a)).collect()
                };
                (inside, outside) = (at(crossing - margin), at(crossing + margin));
            }
            examples.push_dense(&mut inside, Class::Zero, 1.0);
            examples.push_dense(&mut outside, Class::One, 1.0);
        }
        Ok(examples)
    }
}

struct PairSampler<'a> {
    cone: &'a Cone,
    scales: Vec<f64>,
    /// Every ray found so far: most later vectors are proven by one of them.
    rays: Vec<Vec<f64>>,
    rng: Rng,
}

impl PairSampler<'_> {
    fn inside(&mut self) -> Vec<f64> {
        let mut vector = self.cone.combination(self.scales.iter().copied(), &mut self.rng);
        set_length(&mut vector, 1.0);
        vector
    }

    fn outside(&mut self) -> Result<Vec<f64>> {
        for _ in 0..MAX_DRAWS {
            let mut vector: Vec<f64> =
                (0..self.cone.columns()).map(|_| self.rng.random_range(-100.0..=100.0)).collect();
            set_length(&mut vector, 1.0);
            if self.rays.iter().any(|ray| dot(ray, &vector) > RAY_MARGIN) {
                return Ok(vector);
            }
            if let Some(ray) = self.cone.ray(&vector)? {
                self.rays.push(ray);
                return Ok(vector);
            }
        }
        Err(Error::Invalid(format!("the cone is too thin: {MAX_DRAWS} random vectors were all of class 0")))
    }
}
