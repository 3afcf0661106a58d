//! The clausal inequalities of the nodes that a pruner closed with a proof.

use crate::relaxation::Fixing;

/// The most terms of all cuts together. The shallowest cuts are kept, as they are the strongest.
const MAX_TERMS: usize = 4_000_000;

/// The inequality that some variable differs from its value at a closed node: the sum of `x` over the
/// node's zeros and of `1 - x` over its ones is at least 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Cut {
    /// The variables that are fixed at that node, with their values.
    pub node: Vec<(usize, bool)>,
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
    pub fn add(&mut self, fixings: &[Fixing], rests_on: Option<f64>) {
        let node =
            Vec::from_iter((0..fixings.len()).filter_map(|variable| Some((variable, fixings[variable]?))));
        self.terms += node.len();
        if self.terms <= MAX_TERMS {
            self.kept.push(Cut { node, rests_on });
        }
    }
}
