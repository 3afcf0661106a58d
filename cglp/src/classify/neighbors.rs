//! Nearest neighbours by matrix products: among unit vectors, the nearest has
//! the largest product.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

use super::DecisionRule;
use crate::training::Examples;
use crate::vectors::{Vector, Vectors};
use crate::{Class, Result};

/// Queries that share one matrix product.
const BLOCK: usize = 256;

/// A vote of the nearest training vectors. A tie is class 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Neighbors {
    /// The number of neighbours that vote.
    pub count: usize,
}

impl Default for Neighbors {
    fn default() -> Self {
        Self { count: 4 }
    }
}

impl Neighbors {
    pub(super) fn fit(&self, examples: &Examples) -> Voters {
        let vectors = examples.vectors.with_draws_multiplied_out();
        Voters { count: self.count.min(examples.len()), vectors, classes: examples.classes.clone() }
    }
}

/// The votes for class 1 less those for class 0.
pub(super) fn vote_margin(votes: impl IntoIterator<Item = Class>) -> f64 {
    votes.into_iter().map(Class::sign).sum()
}

pub(super) struct Voters {
    count: usize,
    vectors: Vectors,
    classes: Vec<Class>,
}

impl Voters {
    /// `dense_products` are the query's products with the densely stored examples.
    fn vote(&self, query: &[f64], dense_products: &[f64]) -> f64 {
        let query_sum = query.iter().sum();
        let mut dense_products = dense_products.iter();
        let mut nearest: Vec<(f64, Class)> = Vec::with_capacity(self.count + 1);
        for (vector, &class) in self.vectors.iter().zip(&self.classes) {
            let product = match vector {
                Vector::Dense(_) => *dense_products.next().expect("one product for each dense example"),
                Vector::Sparse { .. } | Vector::Drawn { .. } => vector.dot(query, query_sum),
            };
            if nearest.len() < self.count || product > nearest[self.count - 1].0 {
                nearest.insert(nearest.partition_point(|other| other.0 >= product), (product, class));
                nearest.truncate(self.count);
            }
        }
        vote_margin(nearest.iter().map(|neighbor| neighbor.1))
    }
}

impl DecisionRule for Voters {
    fn scores(&self, vectors: &Vectors) -> Result<Vec<f64>> {
        let dense = self.vectors.dense_block();
        let mut scores = Vec::with_capacity(vectors.len());
        for start in (0..vectors.len()).step_by(BLOCK) {
            let size = BLOCK.min(vectors.len() - start);
            let mut queries = Mat::zeros(vectors.dimension(), size);
            for query in 0..size {
                vectors.get(start + query).write(queries.col_as_slice_mut(query));
            }
            let mut products = Mat::zeros(dense.nrows(), size);
            matmul(&mut products, Accum::Replace, dense, &queries, 1.0, Par::Seq);
            scores.extend(
                (0..size).map(|query| self.vote(queries.col_as_slice(query), products.col_as_slice(query))),
            );
        }
        Ok(scores)
    }
}
