//! The open nodes of one layer, packed: a bound, and a bit for each fixed variable.

use crate::oracle::{Findings, Node};
use crate::relaxation::Fixing;

pub(super) struct Frontier {
    depth: usize,
    /// The number of words that hold a bit for each variable; 0 if nodes keep no findings.
    implied_words: usize,
    /// For each node its bound's bits and its fixed values; then its findings: `kept_under` or NaN,
    /// the variables implied to be 0, and those implied to be 1.
    words: Vec<u64>,
}

/// Writes a bit for each of `fixings`: whether it is `value`.
fn pack(fixings: &[Fixing], value: bool, words: &mut [u64]) {
    for (word, chunk) in words.iter_mut().zip(fixings.chunks(64)) {
        *word = chunk.iter().rev().fold(0, |word, &fixing| word << 1 | u64::from(fixing == Some(value)));
    }
}

fn bit(words: &[u64], index: usize) -> bool {
    words[index / 64] >> (index % 64) & 1 == 1
}

impl Frontier {
    pub fn new(depth: usize) -> Self {
        Self { depth, implied_words: 0, words: Vec::new() }
    }

    /// A frontier whose nodes also keep the oracle's findings.
    pub fn with_findings(depth: usize, variables: usize) -> Self {
        Self { implied_words: variables.div_ceil(64), ..Self::new(depth) }
    }

    fn findings_start(&self) -> usize {
        1 + self.depth.div_ceil(64)
    }

    fn stride(&self) -> usize {
        self.findings_start() + if self.implied_words > 0 { 1 + 2 * self.implied_words } else { 0 }
    }

    pub fn depth(&self) -> usize {
        self.depth
    }

    pub fn len(&self) -> usize {
        self.words.len() / self.stride()
    }

    pub fn push(&mut self, node: &Node, bound: f64) {
        let (index, start) = (self.len(), self.words.len());
        self.words.resize(start + self.stride(), 0);
        self.words[start] = bound.to_bits();
        pack(&node.fixings[..self.depth], true, &mut self.words[start + 1..]);
        self.set_findings(index, &node.findings);
    }

    pub fn set_findings(&mut self, index: usize, findings: &Findings) {
        let place = index * self.stride() + self.findings_start()..(index + 1) * self.stride();
        if let [kept_under, implied @ ..] = &mut self.words[place] {
            *kept_under = findings.kept_under.unwrap_or(f64::NAN).to_bits();
            let (zeros, ones) = implied.split_at_mut(self.implied_words);
            pack(&findings.implied, false, zeros);
            pack(&findings.implied, true, ones);
        }
    }

    pub fn bound(&self, index: usize) -> f64 {
        f64::from_bits(self.words[index * self.stride()])
    }

    /// The least bound of the nodes from `first` on.
    pub fn least_bound(&self, first: usize) -> f64 {
        (first..self.len()).map(|index| self.bound(index)).fold(f64::INFINITY, f64::min)
    }

    /// The values of a node's first `depth` variables.
    pub fn fixed_values(&self, index: usize) -> Vec<bool> {
        let words = &self.words[index * self.stride() + 1..];
        (0..self.depth).map(|variable| bit(words, variable)).collect()
    }

    /// Writes the first `depth` of the node's fixings, and its findings if those are kept.
    pub fn unpack(&self, index: usize, node: &mut Node) {
        let words = &self.words[index * self.stride()..][..self.stride()];
        for (variable, fixing) in node.fixings[..self.depth].iter_mut().enumerate() {
            *fixing = Some(bit(&words[1..], variable));
        }
        if let [kept_under, implied @ ..] = &words[self.findings_start()..] {
            node.findings.kept_under = Some(f64::from_bits(*kept_under)).filter(|cost| !cost.is_nan());
            let (zeros, ones) = implied.split_at(self.implied_words);
            for (variable, implied) in node.findings.implied.iter_mut().enumerate() {
                let is_one = bit(ones, variable);
                *implied = (is_one || bit(zeros, variable)).then_some(is_one);
            }
        }
    }

    /// Keeps the nodes for whose index and bound `keep` holds.
    pub fn retain(&mut self, mut keep: impl FnMut(usize, f64) -> bool) {
        let stride = self.stride();
        let mut kept = 0;
        for index in 0..self.len() {
            if keep(index, self.bound(index)) {
                self.words.copy_within(index * stride..(index + 1) * stride, kept * stride);
                kept += 1;
            }
        }
        self.words.truncate(kept * stride);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn node(step: usize) -> Node {
        Node {
            fixings: (0..100).map(|variable| Some(variable % step == 0)).collect(),
            findings: Findings {
                implied: (0..100)
                    .map(|variable| (variable % step == 1).then_some(variable % 3 == 0))
                    .collect(),
                kept_under: Some(f64::INFINITY),
            },
        }
    }

    /// Packs three nodes and drops the first. Gives the bytes of the other two, and the last one.
    fn round_trip(mut frontier: Frontier) -> (usize, Node) {
        for step in 2..5 {
            frontier.push(&node(step), step as f64);
        }
        frontier.retain(|_, bound| bound > 2.0);
        assert_eq!(frontier.least_bound(0), 3.0);
        let mut last = Node::root(100);
        frontier.unpack(1, &mut last);
        (size_of_val(&frontier.words[..]), last)
    }

    #[test]
    fn a_node_of_100_variables_takes_24_bytes_and_comes_back_whole() {
        assert_eq!(
            round_trip(Frontier::new(100)),
            (2 * 24, Node { fixings: node(4).fixings, ..Node::root(100) })
        );
    }

    #[test]
    fn the_findings_of_100_variables_take_40_more_bytes() {
        assert_eq!(round_trip(Frontier::with_findings(100, 100)), (2 * 64, node(4)));
    }
}
