//! The open node with the best bound is next.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::expansion::{Elsewhere, Expander};
use super::frontier::Frontier;
use super::tree::{Stop, Tree};

/// A frontier of one node. The greatest has the least bound, and among equal ones the greatest depth, which is nearest to a solution.
struct Waiting(Frontier);

impl Ord for Waiting {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.bound(0).total_cmp(&self.0.bound(0)).then(self.0.depth().cmp(&other.0.depth()))
    }
}

impl PartialOrd for Waiting {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Waiting {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Waiting {}

pub(super) fn search(tree: &mut Tree) -> Result<(), Stop> {
    let mut expander = Expander::new(tree);
    let mut waiting = BinaryHeap::new();
    let mut new = expander.root(tree)?;
    loop {
        waiting.extend((0..new.len()).map(|index| Waiting(new.only(index))));
        new = match waiting.pop().filter(|best| tree.is_promising(best.0.bound(0))) {
            Some(Waiting(best)) => {
                let least_bound = waiting.peek().map_or(f64::INFINITY, |next| next.0.bound(0));
                let children = expander.children(tree, &best, Elsewhere { least_bound, final_layers: 0 });
                children.inspect_err(|_| tree.abandon(least_bound))?
            }
            None => {
                waiting.clear();
                let Some(reopened) = tree.next_reopened() else { return Ok(()) };
                reopened
            }
        };
    }
}
