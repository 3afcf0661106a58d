//! The open nodes of one layer, packed: a bit for each fixed variable, and a bound.

use crate::relaxation::Fixing;

pub(super) struct Frontier {
    depth: usize,
    /// For each node its bound's bits, then its fixed values.
    words: Vec<u64>,
}

impl Frontier {
    pub fn new(depth: usize) -> Self {
        Self { depth, words: Vec::new() }
    }

    fn stride(&self) -> usize {
        1 + self.depth.div_ceil(64)
    }

    pub fn depth(&self) -> usize {
        self.depth
    }

    pub fn len(&self) -> usize {
        self.words.len() / self.stride()
    }

    pub fn push(&mut self, fixings: &[Fixing], bound: f64) {
        self.words.push(bound.to_bits());
        let pack = |chunk: &[Fixing]| {
            chunk.iter().rev().fold(0, |word, &fixing| word << 1 | u64::from(fixing == Some(true)))
        };
        self.words.extend(fixings[..self.depth].chunks(64).map(pack));
    }

    pub fn bound(&self, node: usize) -> f64 {
        f64::from_bits(self.words[node * self.stride()])
    }

    /// The least bound of the nodes from `first` on.
    pub fn least_bound(&self, first: usize) -> f64 {
        (first..self.len()).map(|node| self.bound(node)).fold(f64::INFINITY, f64::min)
    }

    /// Writes the node's values over the first `depth` of `fixings`.
    pub fn unpack(&self, node: usize, fixings: &mut [Fixing]) {
        let bits = &self.words[node * self.stride() + 1..];
        for (variable, fixing) in fixings[..self.depth].iter_mut().enumerate() {
            *fixing = Some(bits[variable / 64] >> (variable % 64) & 1 == 1);
        }
    }

    /// Keeps the nodes for whose index and bound `keep` holds.
    pub fn retain(&mut self, mut keep: impl FnMut(usize, f64) -> bool) {
        let stride = self.stride();
        let mut kept = 0;
        for node in 0..self.len() {
            if keep(node, self.bound(node)) {
                self.words.copy_within(node * stride..(node + 1) * stride, kept * stride);
                kept += 1;
            }
        }
        self.words.truncate(kept * stride);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_node_of_100_variables_takes_24_bytes_and_comes_back_whole() {
        let node =
            |step: usize| -> Vec<Fixing> { (0..100).map(|variable| Some(variable % step == 0)).collect() };
        let mut frontier = Frontier::new(100);
        (2..5).for_each(|step| frontier.push(&node(step), step as f64));
        frontier.retain(|_, bound| bound > 2.0);
        assert_eq!(size_of_val(&frontier.words[..]), 2 * 24);
        let mut fixings = vec![None; 100];
        frontier.unpack(1, &mut fixings);
        assert_eq!((fixings, frontier.least_bound(0)), (node(4), 3.0));
    }
}
