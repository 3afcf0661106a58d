//! Random multi-knapsack programs.

use rand::RngExt;

use super::{Program, Sense};
use crate::Result;
use crate::error::Limit;
use crate::random::{Purpose, Rng, stream};

const SIZE: Limit = Limit {
    what: "the program",
    unit: "coefficients",
    most: 10_000_000,
    advice: "Use fewer rows or variables.",
};

/// How a random program's right-hand sides are drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RightHandSide {
    /// `A p + s` for a random 0-1 point `p`, which is thus feasible.
    Planted {
        /// The largest entry of `s`.
        slack: u32,
    },
    /// Like the coefficients, as the paper says. Most such programs are infeasible.
    Uniform,
}

/// Every way to draw right-hand sides. Unlike [`RightHandSide`], it may gain more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RhsDistribution {
    /// As [`RightHandSide::Planted`].
    Planted {
        /// The most slack that a row has at the planted point.
        slack: u32,
    },
    /// As [`RightHandSide::Uniform`].
    Uniform,
    /// Integers uniform in `[0, 100]`, so that the origin is feasible.
    Nonnegative,
    /// Integers uniform from 0 to a bound of your choice.
    UpTo {
        /// The largest right-hand side.
        largest: u32,
    },
}

impl From<RightHandSide> for RhsDistribution {
    fn from(rhs: RightHandSide) -> Self {
        match rhs {
            RightHandSide::Planted { slack } => Self::Planted { slack },
            RightHandSide::Uniform => Self::Uniform,
        }
    }
}

impl Program {
    /// A maximisation whose coefficients are integers uniform in `[-100, 100]`.
    pub fn knapsack(variables: usize, rows: usize, rhs: RightHandSide, seed: u64) -> Result<Self> {
        Self::knapsack_with(variables, rows, rhs.into(), seed)
    }

    /// Like [`knapsack`](Self::knapsack). A seed gives the same objective and matrix whatever the right-hand sides.
    pub fn knapsack_with(variables: usize, rows: usize, rhs: RhsDistribution, seed: u64) -> Result<Self> {
        SIZE.check(variables as f64 * (rows as f64 + 1.0))?;
        let rng = &mut stream(seed, Purpose::Knapsack);
        let mut program = Self::new(Sense::Maximize, &coefficients(variables, rng))?;
        let matrix: Vec<Vec<f64>> = (0..rows).map(|_| coefficients(variables, rng)).collect();
        let planted: Vec<bool> = (0..variables).map(|_| rng.random()).collect();
        for row in matrix {
            let bound = match rhs {
                RhsDistribution::Planted { slack } => {
                    let activity: f64 =
                        row.iter().zip(&planted).filter(|pair| *pair.1).map(|pair| pair.0).sum();
                    activity + f64::from(rng.random_range(0..=slack))
                }
                RhsDistribution::Uniform => coefficients(1, rng)[0],
                RhsDistribution::Nonnegative => f64::from(rng.random_range(0..=100)),
                RhsDistribution::UpTo { largest } => f64::from(rng.random_range(0..=largest)),
            };
            program.add_row(&row, bound)?;
        }
        Ok(program)
    }
}

fn coefficients(count: usize, rng: &mut Rng) -> Vec<f64> {
    (0..count).map(|_| f64::from(rng.random_range(-100..=100))).collect()
}
