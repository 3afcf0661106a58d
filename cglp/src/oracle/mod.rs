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

pub(crate) use fast::FastCglp;
pub(crate) use lifted_lp::solve_lifted;
pub(crate) use node::{Findings, Node};
pub(crate) use probing::Prober;

use crate::deadline::Deadline;
use crate::lift::Lifted;
use crate::program::Rows;
use crate::{Result, Simplex};

/// How the CGLP is solved. Both ways give the same answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Oracle {
    /// By the first [`Stage`] that finds a proof.
    #[default]
    Fast,
    /// As one lifted LP for HiGHS, as the paper does.
    Lp,
}

/// What a pruner that picks its nodes asks about them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExactTest {
    /// Whether probing closes the node. It is cheap, and closes most of what the CGLP does at rank 1.
    Probing,
    /// Whether the lifted system is infeasible, at the search's rank and by its [`Oracle`].
    Cglp,
}

/// What answered the CGLP at a node, from the cheapest to the dearest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Probing left a multiplier with no feasible value, or showed that the node's system is its parent's.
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

/// What is the same for all nodes of a layer.
#[derive(Clone)]
pub(crate) struct Layer<'a> {
    pub rows: &'a Rows,
    pub costs: &'a [f64],
    /// The bound of the objective row among `rows`; infinite if there is none.
    pub highest_cost: f64,
    /// They end with the last variable.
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
