//! Open nodes of one depth, packed: a bound, and a bit or two for each variable.

use super::branching::Branch;
use crate::oracle::{Findings, Node};
use crate::relaxation::Fixing;

/// What each node of a frontier keeps.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub variables: usize,
    /// Whether a node has just its first `depth` variables fixed, and branches on the next.
    pub is_prefix: bool,
    pub has_findings: bool,
}

pub(super) struct Frontier {
    depth: usize,
    layout: Layout,
    /// For each node its bound's bits. Then the ones of its prefix; or its branch's variable and value, and its fixings.
    /// Then its findings: `kept_under` or NaN, and the implied fixings. Fixings are a mask of zeros and a mask of ones.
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

fn pack_both(fixings: &[Fixing], words: &mut [u64]) {
    let (zeros, ones) = words.split_at_mut(fixings.len().div_ceil(64));
    pack(fixings, false, zeros);
    pack(fixings, true, ones);
}

fn unpack_both(words: &[u64], fixings: &mut [Fixing]) {
    let (zeros, ones) = words.split_at(fixings.len().div_ceil(64));
    for (variable, fixing) in fixings.iter_mut().enumerate() {
        let is_one = bit(ones, variable);
        *fixing = (is_one || bit(zeros, variable)).then_some(is_one);
    }
}

impl Frontier {
    pub fn new(depth: usize, layout: Layout) -> Self {
        Self { depth, layout, words: Vec::new() }
    }

    fn fixings_length(&self) -> usize {
        2 * self.layout.variables.div_ceil(64)
    }

    fn findings_start(&self) -> usize {
        1 + if self.layout.is_prefix { self.depth.div_ceil(64) } else { 2 + self.fixings_length() }
    }

    fn stride(&self) -> usize {
        self.findings_start() + if self.layout.has_findings { 1 + self.fixings_length() } else { 0 }
    }

    pub fn depth(&self) -> usize {
        self.depth
    }

    pub fn len(&self) -> usize {
        self.words.len() / self.stride()
    }

    pub fn push(&mut self, node: &Node, bound: f64, branch: Branch) {
        let (index, start) = (self.len(), self.words.len());
        self.words.resize(start + self.stride(), 0);
        self.words[start] = bound.to_bits();
        let words = &mut self.words[start + 1..];
        if self.layout.is_prefix {
            pack(&node.fixings[..self.depth], true, words);
        } else {
            words[..2].copy_from_slice(&[branch.variable as u64, branch.value.to_bits()]);
            pack_both(&node.fixings, &mut words[2..]);
        }
        self.set_findings(index, &node.findings);
    }

    /// A frontier with just that node.
    pub fn only(&self, index: usize) -> Self {
        Self { words: self.words[index * self.stride()..][..self.stride()].to_vec(), ..*self }
    }

    /// Adds the nodes of a frontier of the same depth.
    pub fn append(&mut self, other: &Self) {
        self.words.extend(&other.words);
    }

    pub fn set_findings(&mut self, index: usize, findings: &Findings) {
        let place = index * self.stride() + self.findings_start()..(index + 1) * self.stride();
        if let [kept_under, implied @ ..] = &mut self.words[place] {
            *kept_under = findings.kept_under.unwrap_or(f64::NAN).to_bits();
            pack_both(&findings.implied, implied);
        }
    }

    pub fn branch(&self, index: usize) -> Branch {
        if self.layout.is_prefix {
            return Branch { variable: self.depth, value: 0.0 };
        }
        let words = &self.words[index * self.stride()..];
        Branch { variable: words[1] as usize, value: f64::from_bits(words[2]) }
    }

    pub fn bound(&self, index: usize) -> f64 {
        f64::from_bits(self.words[index * self.stride()])
    }

    /// The least bound of the nodes from `first` on.
    pub fn least_bound(&self, first: usize) -> f64 {
        (first..self.len()).map(|index| self.bound(index)).fold(f64::INFINITY, f64::min)
    }

    /// Writes the node's fixings, and its findings if those are kept.
    pub fn unpack(&self, index: usize, node: &mut Node) {
        let words = &self.words[index * self.stride()..][..self.stride()];
        if self.layout.is_prefix {
            let (prefix, rest) = node.fixings.split_at_mut(self.depth);
            for (variable, fixing) in prefix.iter_mut().enumerate() {
                *fixing = Some(bit(&words[1..], variable));
            }
            rest.fill(None);
        } else {
            unpack_both(&words[3..], &mut node.fixings);
        }
        if let [kept_under, implied @ ..] = &words[self.findings_start()..] {
            node.findings.kept_under = Some(f64::from_bits(*kept_under)).filter(|cost| !cost.is_nan());
            unpack_both(implied, &mut node.findings.implied);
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
    fn round_trip(is_prefix: bool, has_findings: bool) -> (usize, Node) {
        let mut frontier = Frontier::new(100, Layout { variables: 100, is_prefix, has_findings });
        for step in 2..5 {
            frontier.push(&node(step), step as f64, Branch { variable: step, value: 0.5 });
        }
        frontier.retain(|_, bound| bound > 2.0);
        assert_eq!(frontier.least_bound(0), 3.0);
        let mut last = Node::root(100);
        frontier.unpack(1, &mut last);
        (size_of_val(&frontier.words[..]), last)
    }

    #[test]
    fn a_node_of_100_variables_takes_24_bytes_and_comes_back_whole() {
        assert_eq!(round_trip(true, false), (2 * 24, Node { fixings: node(4).fixings, ..Node::root(100) }));
    }

    #[test]
    fn the_findings_of_100_variables_take_40_more_bytes() {
        assert_eq!(round_trip(true, true), (2 * 64, node(4)));
    }

    #[test]
    fn fixings_in_any_order_and_a_branch_take_32_more_bytes() {
        assert_eq!(round_trip(false, true), (2 * 96, node(4)));
    }
}
