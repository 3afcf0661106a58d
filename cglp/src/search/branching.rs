//! Which variable a node branches on.

use crate::relaxation::{Fixing, Fractional};

/// How a node's branching variable is chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Branching {
    /// A node at depth `k` branches on variable `k`, as in the paper.
    #[default]
    Index,
    /// The variable that the node's LP leaves nearest to a half.
    Fractional,
    /// The fractional variable whose two children are expected to raise the bound most, by the product of the two.
    /// The expectation comes from the earlier branchings on it.
    Pseudocost,
}

/// A node's branching variable, and its value in the node's LP.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Branch {
    pub variable: usize,
    pub value: f64,
}

/// The gains that branching one variable one way has brought, for each unit of distance.
#[derive(Clone, Copy, Default)]
struct Gains {
    mean: f64,
    count: f64,
}

impl Gains {
    fn add(&mut self, gain: f64) {
        self.count += 1.0;
        self.mean += (gain - self.mean) / self.count;
    }
}

pub(super) struct Brancher {
    rule: Branching,
    /// For each variable, towards 0 and towards 1.
    gains: Vec<[Gains; 2]>,
    /// Over all variables. It stands in where there is no experience yet.
    overall: Gains,
}

impl Brancher {
    pub fn new(rule: Branching, variables: usize) -> Self {
        Self { rule, gains: vec![Default::default(); variables], overall: Gains::default() }
    }

    /// `None` at a leaf. `value_of` gives a variable's value in the node's LP.
    pub fn choose(
        &self,
        depth: usize,
        fixings: &[Fixing],
        fractional: &[Fractional],
        value_of: impl FnOnce(usize) -> f64,
    ) -> Option<Branch> {
        let variable = match self.rule {
            Branching::Index => Some(depth).filter(|&depth| depth < fixings.len()),
            // Rounding can keep an integral solution from settling its node.
            _ if fractional.is_empty() => fixings.iter().position(Option::is_none),
            _ => {
                let mut best = (f64::NEG_INFINITY, fractional[0]);
                for &candidate in fractional {
                    let score = self.score(candidate);
                    best = if score > best.0 { (score, candidate) } else { best };
                }
                return Some(Branch { variable: best.1.variable, value: best.1.value });
            }
        }?;
        Some(Branch { variable, value: value_of(variable) })
    }

    fn score(&self, Fractional { variable, value }: Fractional) -> f64 {
        if self.rule == Branching::Fractional || self.overall.mean == 0.0 {
            return value * (1.0 - value);
        }
        // A side that gains nothing must not hide what the other gains.
        let usual = self.overall.mean;
        let expected = |gains: Gains| 1e-3 * usual + if gains.count > 0.0 { gains.mean } else { usual };
        let [down, up] = self.gains[variable];
        value * (1.0 - value) * expected(down) * expected(up)
    }

    /// Takes in how far a child's bound is above its parent's: infinitely if it is infeasible.
    /// `room` is how far the parent's bound is from closing it.
    pub fn learn(&mut self, branch: Branch, side: bool, gain: f64, room: f64) {
        let distance = (f64::from(side) - branch.value).abs();
        if self.rule != Branching::Pseudocost || distance < 1e-3 {
            return;
        }
        let gain = match (gain.is_finite(), room.is_finite()) {
            (true, _) => gain.max(0.0) / distance,
            (false, true) => room / distance,
            (false, false) => 2.0 * self.overall.mean,
        };
        self.gains[branch.variable][usize::from(side)].add(gain);
        self.overall.add(gain);
    }
}
