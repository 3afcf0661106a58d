//! Cones `{x >= 0 : A x <= 0}` and the class of a vector over one.

mod membership;
mod test_set;

use rand::RngExt;

pub use test_set::TestSet;

use crate::error::{Limit, require};
use crate::kernels::set_length;
use crate::random::{Purpose, Rng, stream};
use crate::vectors::{Vector, Vectors};
use crate::{Error, Result};

const MAX_DRAWS: usize = 20;
const SIZE: Limit =
    Limit { what: "the cone", unit: "entries", max: 1 << 26, advice: "Use fewer rows or columns." };

/// What the CGLP says of a vector `c`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Class {
    /// `c` is a conic combination of the generators: no cut exists.
    Zero,
    /// `c x` is unbounded over the cone: a cut exists. The positive class.
    One,
}

impl Class {
    pub(crate) fn one_if(positive: bool) -> Self {
        if positive { Self::One } else { Self::Zero }
    }

    pub(crate) fn sign(self) -> f64 {
        match self {
            Self::Zero => -1.0,
            Self::One => 1.0,
        }
    }
}

/// The cone `{x >= 0 : A x <= 0}`. Its *generators* are the rows of `A`, then
/// the negated unit vectors.
#[derive(Clone, Debug)]
pub struct Cone {
    /// A sparse generator's `constant` is always 0.
    generators: Vectors,
    rows: usize,
}

impl Cone {
    /// The cone with these rows of `A`, unless it holds only the origin.
    pub fn new(rows: &[Vec<f64>]) -> Result<Self> {
        let columns = rows.first().map_or(0, Vec::len);
        require(columns > 0, "a cone needs at least one row and one column")?;
        Self::check_size(rows.len(), columns)?;
        let mut vectors = Vectors::new(columns);
        for row in rows {
            require(row.len() == columns, "a cone's rows must be equally long")?;
            require(
                row.iter().all(|value| value.abs() < 1e15),
                "a cone's entries must be below 1e15 in size",
            )?;
            vectors.push_dense(row);
        }
        let cone = Self::from_rows(vectors);
        if cone.is_trivial()? {
            return Err(Error::TrivialCone("the cone holds only the origin".to_owned()));
        }
        Ok(cone)
    }

    /// A cone with integer entries uniform in `[-100, 100]` and both signs in
    /// every row. One that holds only the origin is drawn again, a few times.
    pub fn random(rows: usize, columns: usize, seed: u64) -> Result<Self> {
        require(rows >= 1 && columns >= 2, "a random cone needs at least one row and two columns")?;
        Self::check_size(rows, columns)?;
        let mut rng = stream(seed, Purpose::Cone);
        for _ in 0..MAX_DRAWS {
            let mut vectors = Vectors::new(columns);
            while vectors.len() < rows {
                let row: Vec<f64> = (0..columns).map(|_| f64::from(rng.random_range(-100..=100))).collect();
                if row.iter().any(|&value| value > 0.0) && row.iter().any(|&value| value < 0.0) {
                    vectors.push_dense(&row);
                }
            }
            let cone = Self::from_rows(vectors);
            if !cone.is_trivial()? {
                return Ok(cone);
            }
        }
        Err(Error::TrivialCone(format!(
            "{MAX_DRAWS} random cones of {rows} x {columns} each held only the origin"
        )))
    }

    /// The same cone, with conic combinations of its rows appended until they
    /// are `share` of all rows.
    pub fn with_redundancy(&self, share: f64, seed: u64) -> Result<Self> {
        let extra = self.redundant_rows(share)?;
        SIZE.check((self.rows as f64 + extra) * self.columns() as f64)?;
        Ok(self.with_redundant_rows(extra as usize, seed))
    }

    /// How many redundant rows make up `share` of all rows, as a float that cannot overflow.
    pub(crate) fn redundant_rows(&self, share: f64) -> Result<f64> {
        Self::redundant_rows_beside(self.rows, share)
    }

    pub(crate) fn redundant_rows_beside(rows: usize, share: f64) -> Result<f64> {
        check_redundancy(share)?;
        Ok((rows as f64 * share / (1.0 - share)).round())
    }

    pub(crate) fn check_entries(entries: f64) -> Result<()> {
        SIZE.check(entries)
    }

    /// The same cone with `count` combinations of its rows appended. Sparse rows stay sparse.
    pub(crate) fn with_redundant_rows(&self, count: usize, seed: u64) -> Self {
        let mean_length = self.lengths().take(self.rows).sum::<f64>() / self.rows as f64;
        let mut rng = stream(seed, Purpose::Redundancy);
        let mut vectors = Vectors::new(self.columns());
        for row in self.generators.iter().take(self.rows) {
            vectors.push(row);
        }
        vectors.reserve_dense(count);
        for _ in 0..count {
            let mut row = self.combination(std::iter::repeat_n(1.0, self.rows), &mut rng);
            set_length(&mut row, mean_length);
            vectors.push_dense(&row);
        }
        Self::from_rows(vectors)
    }

    /// The number of rows of `A`.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of coordinates.
    pub fn columns(&self) -> usize {
        self.generators.dimension()
    }

    /// The rows of `A`, then the negated unit vectors.
    pub fn generators(&self) -> impl Iterator<Item = Vec<f64>> {
        (0..self.generators.len()).map(|index| self.generators.to_vec(index))
    }

    pub(crate) fn check_size(rows: usize, columns: usize) -> Result<()> {
        SIZE.check(rows as f64 * columns as f64)
    }

    pub(crate) fn from_rows(mut generators: Vectors) -> Self {
        let rows = generators.len();
        for column in 0..generators.dimension() as u32 {
            generators.push_sparse(&[(column, -1.0)], 0.0);
        }
        Self { generators, rows }
    }

    pub(crate) fn generator(&self, index: usize) -> Vector<'_> {
        self.generators.get(index)
    }

    fn lengths(&self) -> impl Iterator<Item = f64> {
        self.generators.iter().map(|generator| generator.squared_norm(self.columns()).sqrt())
    }

    /// For each generator, the factor that gives it unit length; 0 for a zero row.
    pub(crate) fn unit_scales(&self) -> Vec<f64> {
        self.lengths().map(|length| if length > 0.0 { length.recip() } else { 0.0 }).collect()
    }

    /// The sum of the first generators, each times its scale and a weight uniform in `[0, 1]`.
    pub(crate) fn combination(&self, scales: impl IntoIterator<Item = f64>, rng: &mut Rng) -> Vec<f64> {
        let mut sum = vec![0.0; self.columns()];
        for (scale, generator) in scales.into_iter().zip(self.generators.iter()) {
            generator.add_to(scale * rng.random::<f64>(), &mut sum);
        }
        sum
    }
}

pub(crate) fn check_redundancy(share: f64) -> Result<()> {
    require((0.0..1.0).contains(&share), "the redundant share must be in [0, 1)")
}
