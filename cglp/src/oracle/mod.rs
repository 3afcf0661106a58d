//! Exact answers to the question whether a node can be closed.

mod descent;
mod fast;
mod interior;
mod lifted_lp;
mod moments;
mod node;
mod probing;
mod shortfall;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::rc::Rc;

pub(crate) use fast::FastCglp;
pub(crate) use lifted_lp::solve_lifted;
pub(crate) use node::{Findings, Node};
pub(crate) use probing::Prober;

use crate::deadline::Deadline;
use crate::lift::Lifted;
use crate::program::Rows;
use crate::{Result, Simplex};

/// The exact test of whether a node can be closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Oracle {
    /// The CGLP, answered by the first [`Stage`] that finds a proof.
    Fast,
    /// The CGLP as one lifted LP for HiGHS, as the paper solves it. The answers are the same as with `Fast`.
    Lp,
    /// Probing, which is cheap and closes most of the nodes that the CGLP closes at rank 1.
    Probing,
}

impl Oracle {
    /// Whether the test is the CGLP, and so depends on the search's rank.
    pub fn solves_cglp(self) -> bool {
        self != Self::Probing
    }
}

/// What answered the CGLP at a node, from the cheapest to the most expensive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Probing left a multiplier with no feasible value, or showed that the node's system is its parent's.
    /// Above rank 1, it also probes under each value of each multiplier.
    Probing,
    /// A 0-1 assignment to all multipliers was LP-feasible.
    Dive,
    /// L-BFGS on the squared violation.
    Descent,
    /// A dense interior-point method.
    Interior,
    /// HiGHS.
    Highs,
}

/// What is the same for all nodes that are tested together, such as those of a layer.
#[derive(Clone)]
pub(crate) struct Layer<'a> {
    pub rows: Rc<Rows>,
    pub costs: &'a [f64],
    /// The bound of the objective row among `rows`; infinite if there is none.
    pub highest_cost: f64,
    /// A node's multipliers are its free variables in this range, which always ends with the last variable.
    pub multipliers: Range<usize>,
    pub rank: usize,
    pub simplex: Simplex,
    pub deadline: Deadline,
}

impl Layer<'_> {
    pub fn lift(&self, rows: &Rows) -> Result<Lifted> {
        Lifted::new(rows, self.costs.len(), self.multipliers.clone(), self.rank)
    }
}
