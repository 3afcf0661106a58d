//! A node of the search, and what the oracle hands down to its children.

use crate::relaxation::{Feasibility, Fixing};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Node {
    /// For each variable, the value that branching gave it.
    pub fixings: Vec<Fixing>,
    pub findings: Findings,
}

/// What the oracle found at a node or an ancestor. Only the oracle looks at it: to fix
/// implied values in the node's own LP would change the tree.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Findings {
    /// For each variable, its value at the last node that survived probing.
    pub implied: Vec<Fixing>,
    /// If the oracle's full test kept that node, the layer's `highest_cost` at the time.
    pub kept_under: Option<f64>,
}

impl Node {
    pub fn root(variables: usize) -> Self {
        let findings = Findings { implied: vec![None; variables], kept_under: None };
        Self { fixings: vec![None; variables], findings }
    }

    /// The answer, if an ancestor's findings give it. To branch against an implied value closes a node. To branch
    /// only on implied values leaves the ancestor's system as it was, unless the objective row has tightened.
    pub fn inherited_answer(&self, highest_cost: f64) -> Option<Feasibility> {
        let mut is_unchanged = self.findings.kept_under == Some(highest_cost);
        for (branched, implied) in self.fixings.iter().zip(&self.findings.implied) {
            match (branched, implied) {
                (Some(branched), Some(implied)) if branched != implied => {
                    return Some(Feasibility::Infeasible);
                }
                (Some(_), None) => is_unchanged = false,
                _ => {}
            }
        }
        is_unchanged.then_some(Feasibility::Feasible)
    }
}
