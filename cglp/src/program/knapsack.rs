//! Random multi-knapsack programs.

use rand::RngExt;

use super::{Program, Sense};
use crate::Result;
use crate::error::Limit;
use crate::random::{Purpose, Rng, stream};

const SIZE: Limit = Limit {
    what: "the program",
    unit: "coefficients",
    max: 10_000_000,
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
    /// Integers uniform from 0 to `largest`, so that the origin is feasible.
    Nonnegative {
        /// The largest right-hand side.
        largest: u32,
    },
}

impl Program {
    /// Another name for [`knapsack`](Self::knapsack).
    pub fn knapsack_with(variables: usize, rows: usize, rhs: RightHandSide, seed: u64) -> Result<Self> {
        Self::knapsack(variables, rows, rhs, seed)
    }

    /// A maximisation whose coefficients are integers uniform in `[-100, 100]`.
    /// A seed gives the same objective and matrix whatever the right-hand sides.
    pub fn knapsack(variables: usize, rows: usize, rhs: RightHandSide, seed: u64) -> Result<Self> {
        SIZE.check(variables as f64 * (rows as f64 + 1.0))?;
        let rng = &mut stream(seed, Purpose::Knapsack);
        let mut program = Self::new(Sense::Maximize, &coefficients(variables, rng))?;
        let matrix: Vec<Vec<f64>> = (0..rows).map(|_| coefficients(variables, rng)).collect();
        let planted: Vec<bool> = (0..variables).map(|_| rng.random()).collect();
        for row in matrix {
            let bound = match rhs {
                RightHandSide::Planted { slack } => {
                    let activity: f64 =
                        row.iter().zip(&planted).filter(|pair| *pair.1).map(|pair| pair.0).sum();
                    activity + f64::from(rng.random_range(0..=slack))
                }
                RightHandSide::Uniform => coefficients(1, rng)[0],
                RightHandSide::Nonnegative { largest } => f64::from(rng.random_range(0..=largest)),
            };
            program.add_row(&row, bound)?;
        }
        Ok(program)
    }
}

fn coefficients(count: usize, rng: &mut Rng) -> Vec<f64> {
    (0..count).map(|_| f64::from(rng.random_range(-100..=100))).collect()
}
