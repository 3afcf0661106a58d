//! The clausal inequalities of the nodes that a pruner closed with a proof.

use super::frontier::Frontier;

/// The most terms of all cuts together. The shallowest cuts are kept, as they are the strongest.
const MAX_TERMS: usize = 4_000_000;

/// The inequality that some variable differs from its value at a closed node: the sum of `x` over the
/// node's zeros and of `1 - x` over its ones is at least 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Cut {
    /// The values of the first variables at that node.
    pub node: Vec<bool>,
    /// If the pruner saw the cutoff or the incumbent as a row, that row's objective value. The cut may
    /// then remove feasible points that are worse. Otherwise it removes no feasible point.
    pub rests_on: Option<f64>,
}

#[derive(Default)]
pub(super) struct Cuts {
    pub kept: Vec<Cut>,
    terms: usize,
}

impl Cuts {
    pub fn add(&mut self, open: &Frontier, index: usize, rests_on: Option<f64>) {
        self.terms += open.depth();
        if self.terms <= MAX_TERMS {
            self.kept.push(Cut { node: open.fixed_values(index), rests_on });
        }
    }
}
