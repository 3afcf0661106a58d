//! How well scores put class 1 above class 0: the area under the ROC curve.

use crate::Class;

/// The pairs of a class-1 node and a class-0 node.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Pairs {
    all: f64,
    /// The pairs in which the class-1 node has the higher score. A tie counts half.
    in_order: f64,
}

impl Pairs {
    pub fn among(mut nodes: Vec<(f64, Class)>) -> Self {
        nodes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut zeros_below, mut ones_below, mut in_order) = (0.0, 0.0, 0.0);
        for tied in nodes.chunk_by(|a, b| a.0 == b.0) {
            let ones = tied.iter().filter(|node| node.1 == Class::One).count() as f64;
            let zeros = tied.len() as f64 - ones;
            in_order += ones * (zeros_below + zeros / 2.0);
            zeros_below += zeros;
            ones_below += ones;
        }
        Self { all: zeros_below * ones_below, in_order }
    }

    pub fn add(&mut self, other: Self) {
        self.all += other.all;
        self.in_order += other.in_order;
    }

    /// `None` if there is no pair.
    pub fn share_in_order(self) -> Option<f64> {
        (self.all > 0.0).then(|| self.in_order / self.all)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::random::{Purpose, stream};

    #[test]
    fn auc_equals_a_count_of_every_pair_within_each_layer() {
        for seed in 0..200 {
            let rng = &mut stream(seed, Purpose::Test);
            let (mut total, mut outcomes) = (Pairs::default(), Vec::new());
            for _ in 0..rng.random_range(1..4) {
                // Few distinct scores make many ties, and 0 comes with both signs.
                let mut layer = Vec::new();
                for _ in 0..rng.random_range(0..12) {
                    let sign = if rng.random() { 1.0 } else { -1.0 };
                    layer.push((sign * f64::from(rng.random_range(0..3)), Class::one_if(rng.random())));
                }
                for one in layer.iter().filter(|node| node.1 == Class::One) {
                    for zero in layer.iter().filter(|node| node.1 == Class::Zero) {
                        outcomes.push(if one.0 == zero.0 { 0.5 } else { f64::from(one.0 > zero.0) });
                    }
                }
                total.add(Pairs::among(layer));
            }
            let expected =
                (!outcomes.is_empty()).then(|| outcomes.iter().sum::<f64>() / outcomes.len() as f64);
            assert_eq!(total.share_in_order(), expected, "seed {seed}");
        }
    }
}
