//! A random forest grown as scikit-learn grows it: bootstrap samples, Gini
//! impurity, `sqrt(n)` features a split, single-precision features, pure leaves.

use rand::RngExt;

use super::DecisionRule;
use crate::Result;
use crate::deadline::Deadline;
use crate::random::Rng;
use crate::training::Examples;
use crate::vectors::Vectors;

/// Feature values this close are not split apart; scikit-learn's threshold.
const SAME_VALUE: f32 = 1e-7;

/// A random forest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Forest {
    /// The number of trees.
    pub trees: usize,
}

impl Default for Forest {
    fn default() -> Self {
        Self { trees: 18 }
    }
}

#[derive(Clone, Copy)]
enum Node {
    /// The share of class 1 among the leaf's examples.
    Leaf(f64),
    /// Values up to the threshold go to the node `low`, and larger ones to `low + 1`.
    Branch { split: Split, low: usize },
}

#[derive(Clone, Copy)]
struct Split {
    feature: usize,
    threshold: f64,
}

pub(super) struct Trees(Vec<Vec<Node>>);

impl DecisionRule for Trees {
    fn scores(&self, vectors: &Vectors) -> Result<Vec<f64>> {
        let mut values = vec![0.0; vectors.dimension()];
        let scores = vectors.iter().map(|vector| {
            vector.write(&mut values);
            let votes: f64 = self.0.iter().map(|tree| leaf_share(tree, &values)).sum();
            2.0 * votes - self.0.len() as f64
        });
        Ok(scores.collect())
    }
}

fn leaf_share(tree: &[Node], values: &[f64]) -> f64 {
    let mut node = tree[0];
    loop {
        match node {
            Node::Leaf(share) => return share,
            Node::Branch { split, low } => {
                node = tree[low + usize::from(f64::from(values[split.feature] as f32) > split.threshold)];
            }
        }
    }
}

/// The indices of a bootstrap sample of `count` examples.
pub(super) fn bootstrap(count: usize, rng: &mut Rng) -> Vec<usize> {
    (0..count).map(|_| rng.random_range(0..count)).collect()
}

impl Forest {
    pub(super) fn fit(&self, examples: &Examples, rng: &mut Rng, deadline: Deadline) -> Result<Trees> {
        let mut grower = Grower {
            examples,
            columns: transposed(&examples.vectors),
            features: (0..examples.dimension()).collect(),
            draws: Vec::new(),
            sorted: Vec::new(),
            rng,
        };
        let trees = (0..self.trees).map(|_| deadline.check().map(|()| grower.grow()));
        Ok(Trees(trees.collect::<Result<_>>()?))
    }
}

/// The examples by feature, copied a few at a time so that writes share cache lines.
fn transposed(vectors: &Vectors) -> Vec<f32> {
    const BLOCK: usize = 16;
    let count = vectors.len();
    let dimension = vectors.dimension();
    let mut columns = vec![0.0; count * dimension];
    let mut block = vec![0.0; BLOCK * dimension];
    for start in (0..count).step_by(BLOCK) {
        for (index, row) in (start..count).zip(block.chunks_exact_mut(dimension)) {
            vectors.get(index).write(row);
        }
        for (feature, column) in columns.chunks_exact_mut(count).enumerate() {
            for (value, row) in column[start..].iter_mut().zip(block.chunks_exact(dimension)) {
                *value = row[feature] as f32;
            }
        }
    }
    columns
}

struct Grower<'a> {
    examples: &'a Examples,
    columns: Vec<f32>,
    features: Vec<usize>,
    /// How often this tree's sample holds each example, indexed by the example's class.
    draws: Vec<[f64; 2]>,
    /// A feature's value in the high half, ordered as an integer, and the example in the low half.
    sorted: Vec<u64>,
    rng: &'a mut Rng,
}

impl Grower<'_> {
    fn grow(&mut self) -> Vec<Node> {
        let count = self.examples.len();
        self.draws = vec![[0.0; 2]; count];
        for index in bootstrap(count, self.rng) {
            self.draws[index][self.examples.classes[index] as usize] += 1.0;
        }
        let mut tree = vec![Node::Leaf(0.0)];
        let mut open =
            vec![(0, (0..count).filter(|&index| self.draws[index] != [0.0; 2]).collect::<Vec<_>>())];
        while let Some((node, members)) = open.pop() {
            let totals =
                [0, 1].map(|class| members.iter().map(|&index| self.draws[index][class]).sum::<f64>());
            let split = if totals.contains(&0.0) { None } else { self.best_split(&members, totals) };
            let Some(split) = split else {
                tree[node] = Node::Leaf(totals[1] / (totals[0] + totals[1]));
                continue;
            };
            let column = &self.columns[split.feature * count..];
            let (below, above) =
                members.iter().partition(|&&index| f64::from(column[index]) <= split.threshold);
            let low = tree.len();
            tree[node] = Node::Branch { split, low };
            tree.extend([Node::Leaf(0.0); 2]);
            open.extend([(low, below), (low + 1, above)]);
        }
        tree
    }

    /// Tries `sqrt(n)` features, and more as long as all of them are constant.
    fn best_split(&mut self, members: &[usize], totals: [f64; 2]) -> Option<Split> {
        let (count, dimension) = (self.examples.len(), self.features.len());
        let mut best: Option<(f64, Split)> = None;
        for tried in 0..dimension {
            if tried >= dimension.isqrt() && best.is_some() {
                break;
            }
            self.features.swap(tried, self.rng.random_range(tried..dimension));
            let feature = self.features[tried];
            let column = &self.columns[feature * count..][..count];
            self.sorted.clear();
            self.sorted
                .extend(members.iter().map(|&index| u64::from(ordered(column[index])) << 32 | index as u64));
            self.sorted.sort_unstable();
            let mut below = [0.0; 2];
            for pair in self.sorted.windows(2) {
                let [index, next] = [pair[0], pair[1]].map(|key| key as u32 as usize);
                below = [below[0] + self.draws[index][0], below[1] + self.draws[index][1]];
                if column[next] <= column[index] + SAME_VALUE {
                    continue;
                }
                let gain = purity(below) + purity([totals[0] - below[0], totals[1] - below[1]]);
                if best.is_none_or(|best| gain > best.0) {
                    let threshold = f64::from(column[index]).midpoint(f64::from(column[next]));
                    best = Some((gain, Split { feature, threshold }));
                }
            }
        }
        best.map(|best| best.1)
    }
}

/// The size of one side of a split, less its weighted Gini impurity.
fn purity([zeros, ones]: [f64; 2]) -> f64 {
    (zeros * zeros + ones * ones) / (zeros + ones)
}

/// An integer that sorts as `value` does.
fn ordered(value: f32) -> u32 {
    let bits = value.to_bits();
    if value.is_sign_negative() { !bits } else { bits | 1 << 31 }
}
