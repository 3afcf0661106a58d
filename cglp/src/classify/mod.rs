//! Classifiers that guess a vector's class.

mod chance;
mod confusion;
mod forest;
mod linear;
mod logistic;
mod neighbors;
mod network;
mod on_linfa;
mod svm;

pub use confusion::Confusion;
pub use forest::Forest;
pub(crate) use linear::Hyperplane;
pub use logistic::Logistic;
pub use neighbors::Neighbors;
pub use network::Network;
pub use svm::Svm;

use crate::deadline::Deadline;
use crate::error::require;
use crate::kernels::set_length;
use crate::random::{Purpose, stream};
use crate::training::{Examples, Thinning};
use crate::vectors::Vectors;
use crate::{Class, Error, Result};

/// A kind of classifier with its settings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Classifier {
    /// Logistic regression.
    Logistic(Logistic),
    /// A support vector machine with a linear kernel.
    Svm(Svm),
    /// A random forest.
    Forest(Forest),
    /// A vote of the nearest training vectors.
    Neighbors(Neighbors),
    /// A small neural network.
    Network(Network),
    /// The untrained baseline: class 1 when the entries of the unit vector add
    /// up to more than `-0.4 sqrt(n)`.
    Sum,
    /// A control: a random score that depends only on the seed and the vector, and in a search on the program.
    Random,
    /// An [`OwnClassifier`], which a search gets among its [`Hooks`](crate::Hooks).
    Own,
}

/// A classifier from outside this crate.
pub trait OwnClassifier {
    /// Fits a model, which it makes with [`Model::new`]. A search may use several of its models in turn.
    fn train(&self, examples: &Examples) -> Result<Model>;
}

struct OwnRule<F>(F);

impl<F: Fn(&mut dyn Iterator<Item = Vec<f64>>) -> Result<Vec<f64>>> DecisionRule for OwnRule<F> {
    fn scores(&self, vectors: &Vectors) -> Result<Vec<f64>> {
        let scores = self.0(&mut (0..vectors.len()).map(|index| vectors.to_vec(index)))?;
        require(scores.len() == vectors.len(), "the classifier has to give one score for each vector")?;
        Ok(scores)
    }
}

/// The implementation that fits a classifier. `Network`, `Sum` and `Random` have only one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Trainer {
    /// This crate's own, which exploits the structure of the training vectors.
    #[default]
    Tuned,
    /// The linfa library, whose trees try every feature at each split.
    Linfa,
}

trait DecisionRule {
    /// A score for each vector: positive for class 1, and larger in size with more confidence.
    fn scores(&self, vectors: &Vectors) -> Result<Vec<f64>>;
}

/// A trained classifier.
pub struct Model {
    rule: Box<dyn DecisionRule>,
    dimension: usize,
}

impl Classifier {
    /// Fits a model to `examples`.
    pub fn train(&self, examples: &Examples, trainer: Trainer, seed: u64) -> Result<Model> {
        self.train_until(examples, trainer, seed, Deadline::default())
    }

    /// Fails if this trainer would refuse a training set of this many vectors.
    pub(crate) fn check_size(&self, vectors: f64, trainer: Trainer) -> Result<()> {
        match (self, trainer) {
            (Self::Svm(_), Trainer::Linfa) => on_linfa::check_kernel(vectors),
            _ => Ok(()),
        }
    }

    pub(crate) fn train_until(
        &self,
        examples: &Examples,
        trainer: Trainer,
        seed: u64,
        deadline: Deadline,
    ) -> Result<Model> {
        self.check()?;
        let rng = &mut stream(seed, Purpose::Model);
        let rule: Box<dyn DecisionRule> = match (self, trainer) {
            (Self::Logistic(_) | Self::Svm(_) | Self::Network(_), _) => {
                return Ok(self.model_of(self.fit_plane(examples, trainer, seed, deadline)?));
            }
            (Self::Forest(settings), Trainer::Tuned) => Box::new(settings.fit(examples, rng, deadline)?),
            (Self::Forest(settings), Trainer::Linfa) => {
                Box::new(on_linfa::forest(settings, examples, rng, deadline)?)
            }
            (Self::Neighbors(settings), Trainer::Tuned) => Box::new(settings.fit(examples)),
            (Self::Neighbors(settings), Trainer::Linfa) => Box::new(on_linfa::neighbors(settings, examples)),
            (Self::Sum, _) => {
                let dimension = examples.dimension();
                Box::new(Hyperplane { normal: vec![1.0; dimension], offset: 0.4 * (dimension as f64).sqrt() })
            }
            (Self::Random, _) => Box::new(chance::Chance::new(rng)),
            (Self::Own, _) => {
                return Err(Error::Invalid("a classifier of your own has to train itself".to_owned()));
            }
        };
        Ok(Model { rule, dimension: examples.dimension() })
    }

    /// Whether it is trained, and its model is a plane. Searches share such models through a [`ModelStore`](crate::ModelStore).
    pub fn fits_plane(&self) -> bool {
        matches!(self, Self::Logistic(_) | Self::Svm(_) | Self::Network(_))
    }

    /// The plane does not depend on a threshold; [`model_of`](Self::model_of) applies that.
    pub(crate) fn fit_plane(
        &self,
        examples: &Examples,
        trainer: Trainer,
        seed: u64,
        deadline: Deadline,
    ) -> Result<Hyperplane> {
        let rng = &mut stream(seed, Purpose::Model);
        match (self, trainer) {
            (Self::Logistic(settings), Trainer::Tuned) => settings.fit(examples, deadline),
            (Self::Logistic(settings), Trainer::Linfa) => on_linfa::logistic(settings, examples),
            (Self::Svm(settings), Trainer::Tuned) => settings.fit(examples, rng, deadline),
            (Self::Svm(settings), Trainer::Linfa) => on_linfa::svm(settings, examples),
            (Self::Network(settings), _) => settings.fit(examples, rng, deadline),
            _ => Err(Error::Invalid("this classifier fits no plane".to_owned())),
        }
    }

    pub(crate) fn model_of(&self, mut plane: Hyperplane) -> Model {
        if let Self::Logistic(Logistic { threshold, .. }) = self {
            plane.offset -= (threshold / (1.0 - threshold)).ln();
        }
        Model { dimension: plane.normal.len(), rule: Box::new(plane) }
    }

    /// The settings that its plane depends on.
    pub(crate) fn without_threshold(self) -> Self {
        match self {
            Self::Logistic(Logistic { c, .. }) => Self::Logistic(Logistic { c, ..Logistic::default() }),
            other => other,
        }
    }

    pub(crate) fn thinning(&self, trainer: Trainer) -> Thinning {
        match (self, trainer) {
            (Self::Logistic(_) | Self::Svm(_), Trainer::Tuned) | (Self::Network(_), _) => {
                Thinning::DenseVectors
            }
            _ => Thinning::Generators,
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let positive = |value: f64| value > 0.0 && value.is_finite();
        match *self {
            Self::Logistic(Logistic { c, threshold }) => require(
                positive(c) && threshold > 0.0 && threshold < 1.0,
                "logistic regression needs a positive C and a threshold in (0, 1)",
            ),
            Self::Svm(Svm { c }) => require(positive(c), "an SVM needs a positive C"),
            Self::Forest(Forest { trees }) => require(trees > 0, "a forest needs a tree"),
            Self::Neighbors(Neighbors { count }) => require(count > 0, "a vote needs a neighbour"),
            Self::Network(network) => require(
                network.hidden > 0 && network.batch_size > 0 && positive(network.learning_rate),
                "a network needs a positive layer size, batch size and learning rate",
            ),
            Self::Sum | Self::Random | Self::Own => Ok(()),
        }
    }
}

impl Model {
    /// A model of your own. `scores` gets unit vectors of this length, and gives a score for each: positive for class 1.
    pub fn new(
        dimension: usize,
        scores: impl Fn(&mut dyn Iterator<Item = Vec<f64>>) -> Result<Vec<f64>> + 'static,
    ) -> Self {
        Self { rule: Box::new(OwnRule(scores)), dimension }
    }

    /// The guessed class of `vector`, whose length does not matter.
    pub fn classify(&self, vector: &[f64]) -> Result<Class> {
        Ok(Class::one_if(self.decision_value(vector)? > 0.0))
    }

    /// The classifier's score for `vector`: positive for class 1, and larger in size with more confidence.
    /// Only the scores of one model can be compared.
    pub fn decision_value(&self, vector: &[f64]) -> Result<f64> {
        require(vector.iter().all(|value| value.is_finite()), "the vector must be finite")?;
        let mut unit = vector.to_vec();
        set_length(&mut unit, 1.0);
        let mut vectors = Vectors::new(unit.len());
        vectors.push_dense(&unit);
        Ok(self.scores(&vectors)?[0])
    }

    /// The [`decision_value`](Self::decision_value) of each of `examples`.
    pub fn decision_values(&self, examples: &Examples) -> Result<Vec<f64>> {
        self.scores(&examples.vectors)
    }

    /// The guesses for `examples`, counted against their labels.
    pub fn score(&self, examples: &Examples) -> Result<Confusion> {
        let mut confusion = Confusion::default();
        for (&truth, score) in examples.classes.iter().zip(self.scores(&examples.vectors)?) {
            confusion.record(truth, Class::one_if(score > 0.0));
        }
        Ok(confusion)
    }

    pub(crate) fn scores(&self, vectors: &Vectors) -> Result<Vec<f64>> {
        require(vectors.dimension() == self.dimension, "the vector's length is not the model's")?;
        self.rule.scores(vectors)
    }
}
