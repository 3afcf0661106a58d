//! The nodes that were closed on a guess, kept for a search that runs out of open nodes with no solution.

use std::collections::BTreeMap;

use crate::oracle::Node;

/// A node that was closed on a guess, with what is needed to reopen it.
pub(super) struct GuessedNode {
    pub node: Node,
    pub depth: usize,
    pub bound: f64,
    /// The model's score: the lower it is, the less certain the guess.
    pub score: f64,
}

#[derive(Default)]
pub(super) struct GuessedNodes {
    closed: Vec<GuessedNode>,
    /// By depth, the reopened nodes that wait for the search to get there.
    reopened: BTreeMap<usize, Vec<GuessedNode>>,
}

impl GuessedNodes {
    pub fn add(&mut self, guessed: GuessedNode) {
        self.closed.push(guessed);
    }

    /// Reopens the least certain quarter, rounded up, and gives each one's depth.
    pub fn reopen_quarter(&mut self) -> Vec<usize> {
        self.closed.sort_by(|a, b| b.score.total_cmp(&a.score));
        let mut depths = Vec::new();
        for guessed in self.closed.split_off(self.closed.len() - self.closed.len().div_ceil(4)) {
            depths.push(guessed.depth);
            self.reopened.entry(guessed.depth).or_default().push(guessed);
        }
        depths
    }

    /// The least depth at which reopened nodes wait.
    pub fn next_depth(&self) -> Option<usize> {
        self.reopened.keys().next().copied()
    }

    pub fn take_reopened(&mut self, depth: usize) -> Vec<GuessedNode> {
        self.reopened.remove(&depth).unwrap_or_default()
    }

    pub fn least_bound(&self) -> f64 {
        let nodes = self.closed.iter().chain(self.reopened.values().flatten());
        nodes.map(|guessed| guessed.bound).fold(f64::INFINITY, f64::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_certain_quarter_is_reopened_first_and_the_last_node_in_the_end() {
        let mut reserve = GuessedNodes::default();
        for depth in [3, 1, 5, 2, 4] {
            reserve.add(GuessedNode {
                node: Node::root(6),
                depth,
                bound: depth as f64,
                score: -(depth as f64),
            });
        }
        assert_eq!((reserve.reopen_quarter(), reserve.next_depth()), (vec![4, 5], Some(4)));
        let later: Vec<_> = (0..4).map(|_| reserve.reopen_quarter()).collect();
        assert_eq!(later, [vec![3], vec![2], vec![1], vec![]]);
        assert_eq!(reserve.least_bound(), 1.0);
        assert_eq!((reserve.take_reopened(1).len(), reserve.least_bound()), (1, 2.0));
    }
}
