//! The nodes that were closed on a guess, kept for a search that runs out of open nodes with no solution.

use std::collections::BTreeMap;

use super::frontier::Frontier;

struct GuessedNode {
    /// A frontier of this one node.
    node: Frontier,
    /// The model's score: the lower it is, the less certain the guess.
    score: f64,
}

#[derive(Default)]
pub(super) struct GuessedNodes {
    closed: Vec<GuessedNode>,
    /// By depth, the reopened nodes that wait for the search to get there.
    reopened: BTreeMap<usize, Vec<GuessedNode>>,
}

impl GuessedNodes {
    pub fn add(&mut self, node: Frontier, score: f64) {
        self.closed.push(GuessedNode { node, score });
    }

    /// Reopens the least certain quarter, rounded up, and gives each one's depth.
    pub fn reopen_quarter(&mut self) -> Vec<usize> {
        self.closed.sort_by(|a, b| b.score.total_cmp(&a.score));
        let mut depths = Vec::new();
        for guessed in self.closed.split_off(self.closed.len() - self.closed.len().div_ceil(4)) {
            depths.push(guessed.node.depth());
            self.reopened.entry(guessed.node.depth()).or_default().push(guessed);
        }
        depths
    }

    /// The least depth at which reopened nodes wait.
    pub fn next_depth(&self) -> Option<usize> {
        self.reopened.keys().next().copied()
    }

    pub fn take_reopened(&mut self, depth: usize) -> impl Iterator<Item = Frontier> {
        self.reopened.remove(&depth).into_iter().flatten().map(|guessed| guessed.node)
    }

    pub fn least_bound(&self) -> f64 {
        let nodes = self.closed.iter().chain(self.reopened.values().flatten());
        nodes.map(|guessed| guessed.node.bound(0)).fold(f64::INFINITY, f64::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::oracle::Node;
    use crate::search::branching::Branch;
    use crate::search::frontier::Layout;

    #[test]
    fn the_least_certain_quarter_is_reopened_first_and_the_last_node_in_the_end() {
        let mut reserve = GuessedNodes::default();
        for depth in [3, 1, 5, 2, 4] {
            let mut node =
                Frontier::new(depth, Layout { variables: 6, is_prefix: true, has_findings: false });
            node.push(&Node::root(6), depth as f64, Branch { variable: depth, value: 0.5 });
            reserve.add(node, -(depth as f64));
        }
        assert_eq!((reserve.reopen_quarter(), reserve.next_depth()), (vec![4, 5], Some(4)));
        let later: Vec<_> = (0..4).map(|_| reserve.reopen_quarter()).collect();
        assert_eq!(later, [vec![3], vec![2], vec![1], vec![]]);
        assert_eq!(reserve.least_bound(), 1.0);
        assert_eq!((reserve.take_reopened(1).count(), reserve.least_bound()), (1, 2.0));
    }
}
