//! The classifiers as the linfa library fits them.

use linfa::Dataset;
use linfa::traits::{Fit, Predict};
use linfa_logistic::LogisticRegression;
use linfa_nn::distance::L2Dist;
use linfa_nn::{LinearSearch, NearestNeighbour};
use linfa_trees::DecisionTree;
use ndarray::{Array1, Array2, Axis};

use super::forest::bootstrap;
use super::linear::Hyperplane;
use super::neighbors::vote_margin;
use super::{DecisionRule, Forest, Logistic, Neighbors, Svm};
use crate::deadline::Deadline;
use crate::error::Limit;
use crate::random::Rng;
use crate::training::Examples;
use crate::vectors::Vectors;
use crate::{Class, Error, Result};

const KERNEL: Limit =
    Limit { what: "linfa's kernel matrix", unit: "entries", max: 1 << 28, advice: "Use the tuned trainer." };

fn labels(examples: &Examples) -> Array1<bool> {
    examples.classes.iter().map(|&class| class == Class::One).collect()
}

/// linfa takes no weights here. Its examples all weigh the same, which scales `C`.
fn common_weight(examples: &Examples) -> f64 {
    examples.weights.first().copied().unwrap_or(1.0)
}

pub(super) fn logistic(settings: &Logistic, examples: &Examples) -> Result<Hyperplane> {
    let dimension = examples.dimension();
    let mut records = Array2::ones((examples.len(), dimension + 1));
    let values = records.as_slice_mut().expect("a new array is contiguous");
    for (row, vector) in values.chunks_exact_mut(dimension + 1).zip(examples.vectors.iter()) {
        vector.write(&mut row[..dimension]);
    }
    let fitted = LogisticRegression::new()
        .alpha(1.0 / (settings.c * common_weight(examples)))
        .with_intercept(false)
        .max_iterations(500)
        // The tolerance is absolute, and the gradient grows with the examples.
        .gradient_tolerance(1e-6 * examples.len() as f64)
        .fit(&Dataset::new(records, labels(examples)))
        .map_err(Error::solver)?;
    // linfa's positive class is the larger one, or the first it meets.
    let sign = Class::one_if(fitted.labels().pos.class).sign();
    Ok(Hyperplane::from_weights(fitted.params().iter().map(|weight| sign * weight).collect()))
}

pub(super) fn check_kernel(vectors: f64) -> Result<()> {
    KERNEL.check(vectors.powi(2))
}

pub(super) fn svm(settings: &Svm, examples: &Examples) -> Result<Hyperplane> {
    check_kernel(examples.len() as f64)?;
    let c = settings.c * common_weight(examples);
    let fitted = linfa_svm::Svm::<f64, bool>::params()
        .pos_neg_weights(c, c)
        .eps(1e-3)
        .linear_kernel()
        .fit(&Dataset::new(examples.vectors.to_array(), labels(examples)))
        .map_err(Error::solver)?;
    let mut normal = vec![0.0; examples.dimension()];
    for (vector, &signed_dual) in examples.vectors.iter().zip(&fitted.alpha) {
        vector.add_to(signed_dual, &mut normal);
    }
    Ok(Hyperplane { normal, offset: -fitted.rho })
}

pub(super) struct BaggedTrees(Vec<DecisionTree<f64, bool>>);

pub(super) fn forest(
    settings: &Forest,
    examples: &Examples,
    rng: &mut Rng,
    deadline: Deadline,
) -> Result<BaggedTrees> {
    let (records, labels) = (examples.vectors.to_array(), labels(examples));
    let trees = (0..settings.trees).map(|_| {
        deadline.check()?;
        let sample = bootstrap(examples.len(), rng);
        let data = Dataset::new(records.select(Axis(0), &sample), labels.select(Axis(0), &sample));
        DecisionTree::params().fit(&data).map_err(Error::solver)
    });
    Ok(BaggedTrees(trees.collect::<Result<_>>()?))
}

impl DecisionRule for BaggedTrees {
    fn scores(&self, vectors: &Vectors) -> Result<Vec<f64>> {
        let records = vectors.to_array();
        let votes: Vec<Array1<bool>> = self.0.iter().map(|tree| tree.predict(&records)).collect();
        Ok((0..vectors.len())
            .map(|index| vote_margin(votes.iter().map(|tree| Class::one_if(tree[index]))))
            .collect())
    }
}

pub(super) struct BruteForceNeighbors {
    count: usize,
    records: Array2<f64>,
    classes: Vec<Class>,
}

pub(super) fn neighbors(settings: &Neighbors, examples: &Examples) -> BruteForceNeighbors {
    BruteForceNeighbors {
        count: settings.count,
        records: examples.vectors.to_array(),
        classes: examples.classes.clone(),
    }
}

impl DecisionRule for BruteForceNeighbors {
    fn scores(&self, vectors: &Vectors) -> Result<Vec<f64>> {
        // A k-d tree gains nothing in hundreds of dimensions.
        let index = LinearSearch::new().from_batch(&self.records, L2Dist).map_err(Error::solver)?;
        let vote = |query| {
            let nearest = index.k_nearest(query, self.count).map_err(Error::solver)?;
            Ok(vote_margin(nearest.iter().map(|neighbor| self.classes[neighbor.1])))
        };
        vectors.to_array().rows().into_iter().map(vote).collect()
    }
}
