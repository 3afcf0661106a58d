//! The classifier and training parameters, which `chm` and `bnb` share.

use std::ops::Bound::{Excluded, Included};

use cglp::{
    Classifier, Confusion, Forest, Logistic, Negation, Neighbors, Network, Recipe, Shift, Svm, Trainer,
    Training,
};
use cutsweep_model::{Role, Values};

use crate::key::{Choice, Key};
use crate::{Domain, Parameter, Problem};

pub(crate) const CLASSIFIER: Key<ClassifierName> = Key::new("classifier");
pub(crate) const EPSILON: Key<f64> = Key::new("epsilon");
pub(crate) const REDUNDANCY: Key<f64> = Key::new("redundancy");
pub(crate) const THRESHOLD: Key<f64> = Key::new("threshold");
const RECIPE: Key<Recipe> = Key::new("recipe");
const INSIDE_FACTOR: Key<f64> = Key::new("inside_factor");
const TRAINING_SIZE: Key<usize> = Key::new("training_size");
const SHIFT: Key<Shift> = Key::new("shift");
const NEGATION: Key<Negation> = Key::new("negation");
const TRAINER: Key<Trainer> = Key::new("trainer");
const C: Key<f64> = Key::new("C");
const TREES: Key<usize> = Key::new("trees");
const NEIGHBORS: Key<usize> = Key::new("neighbors");
const HIDDEN: Key<usize> = Key::new("hidden");
const LEARNING_RATE: Key<f64> = Key::new("learning_rate");
const MOMENTUM: Key<f64> = Key::new("momentum");
const BATCH_SIZE: Key<usize> = Key::new("batch_size");
const L2: Key<f64> = Key::new("l2");
const EPOCHS: Key<usize> = Key::new("epochs");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ClassifierName {
    Logistic,
    Svm,
    Forest,
    Neighbors,
    Network,
    Sum,
    /// Random scores, as a control. Only `bnb` offers it: on a test set its accuracy is known beforehand.
    Random,
    /// The user's own.
    Command,
}

impl Choice for ClassifierName {
    const WORDS: &[(&str, Self)] = &[
        ("lr", Self::Logistic),
        ("svm", Self::Svm),
        ("rf", Self::Forest),
        ("knn", Self::Neighbors),
        ("nn", Self::Network),
        ("sum", Self::Sum),
        ("random", Self::Random),
        ("command", Self::Command),
    ];
}

impl ClassifierName {
    pub fn is_trained(self) -> bool {
        match self {
            Self::Logistic | Self::Svm | Self::Forest | Self::Neighbors | Self::Network | Self::Command => {
                true
            }
            Self::Sum | Self::Random => false,
        }
    }

    fn is_in_linfa(self) -> bool {
        match self {
            Self::Logistic | Self::Svm | Self::Forest | Self::Neighbors => true,
            Self::Network | Self::Sum | Self::Random | Self::Command => false,
        }
    }
}

impl Choice for Trainer {
    const WORDS: &[(&str, Self)] = &[("tuned", Self::Tuned), ("linfa", Self::Linfa)];
}

impl Choice for Recipe {
    const WORDS: &[(&str, Self)] = &[("tables", Self::Tables), ("text", Self::Text)];
}

impl Choice for Shift {
    const WORDS: &[(&str, Self)] =
        &[("all", Self::All), ("nonnegative", Self::Nonnegative), ("nonpositive", Self::Nonpositive)];
}

impl Choice for Negation {
    const WORDS: &[(&str, Self)] = &[("single", Self::Single), ("combination", Self::Combination)];
}

/// Declares `classifier`, with the choices that pass `test`.
pub(crate) fn classifier_parameter(test: fn(ClassifierName) -> bool, meaning: &'static str) -> Parameter {
    let parameter = CLASSIFIER.declare(Domain::Choice(ClassifierName::words_where(test)), meaning);
    parameter.default(ClassifierName::Logistic.word()).role(Role::Method)
}

pub(crate) fn training_parameters() -> [Parameter; 6] {
    let training = Training::default();
    [
        RECIPE.declare_choice(
            Recipe::Tables,
            "Scale training vectors as the paper's tables show, or as its text says",
        ),
        EPSILON
            .declare(Domain::POSITIVE, "The step from a generator to a training vector")
            .default(training.epsilon),
        INSIDE_FACTOR
            .declare(Domain::POSITIVE, "The step to a class-0 vector is this many times `epsilon`")
            .default(training.inside_factor)
            .omit_default_from_id(),
        TRAINING_SIZE
            .declare(Domain::Even(2, 100), "Training vectors for each generator")
            .default(training.size),
        SHIFT.declare_choice(Shift::All, "Which coordinates are raised to leave class 0"),
        NEGATION.declare_choice(Negation::Single, "Negate each generator, or random combinations of all"),
    ]
}

pub(crate) fn redundancy_parameter(meaning: &'static str) -> Parameter {
    REDUNDANCY.declare(Domain::Real(Included(0.0), Excluded(1.0)), meaning).default(0.0)
}

/// Declares `threshold` without a default or conditions, which differ between the pipelines.
pub(crate) fn threshold_parameter() -> Parameter {
    let domain = Domain::Real(Excluded(0.0), Excluded(1.0));
    THRESHOLD.declare(domain, "The probability above which the model says class 1")
}

/// `logistic` gives the pipeline's default for logistic regression.
pub(crate) fn model_parameters(threshold: Parameter, logistic: Logistic) -> Vec<Parameter> {
    let network = Network::default();
    let network_parameters = [
        HIDDEN.declare(Domain::Integer(1, 10_000), "Units in the hidden layer").default(network.hidden),
        LEARNING_RATE.declare(Domain::POSITIVE, "The first step size").default(network.learning_rate),
        MOMENTUM
            .declare(Domain::Real(Included(0.0), Excluded(1.0)), "Nesterov momentum")
            .default(network.momentum),
        BATCH_SIZE.declare(Domain::Integer(1, 1_000_000), "Vectors in each step").default(network.batch_size),
        L2.declare(Domain::Real(Included(0.0), Included(1e6)), "The penalty on the weights")
            .default(network.l2),
        EPOCHS
            .declare(Domain::Integer(1, 1_000_000), "The most passes over the training set")
            .default(network.epochs),
    ];
    let mut parameters = vec![
        TRAINER
            .declare_choice(Trainer::Tuned, "Fit with cutsweep's own code, or with the linfa library")
            .when(CLASSIFIER.satisfies(ClassifierName::is_in_linfa)),
        C.declare(Domain::POSITIVE, "The weight of the loss against the penalty")
            .derived("`lr`: 1, in `bnb` 0.06; `svm`: 0.4", move |context| {
                let is_svm = CLASSIFIER.find(context.earlier) == Some(ClassifierName::Svm);
                Some(if is_svm { Svm::default().c } else { logistic.c }.into())
            })
            .when(CLASSIFIER.is(&[ClassifierName::Logistic, ClassifierName::Svm])),
        threshold,
        TREES
            .declare(Domain::Integer(1, 10_000), "Trees in the forest")
            .default(Forest::default().trees)
            .when(CLASSIFIER.is(&[ClassifierName::Forest])),
        NEIGHBORS
            .declare(Domain::Integer(1, 10_000), "Neighbours that vote; a tie is class 0")
            .default(Neighbors::default().count)
            .when(CLASSIFIER.is(&[ClassifierName::Neighbors])),
    ];
    parameters.extend(
        network_parameters.map(|parameter| parameter.when(CLASSIFIER.is(&[ClassifierName::Network]))),
    );
    parameters
}

pub(crate) fn trainer(parameters: &Values) -> Result<Trainer, Problem> {
    if CLASSIFIER.get(parameters)?.is_in_linfa() { TRAINER.get(parameters) } else { Ok(Trainer::Tuned) }
}

pub(crate) fn training(parameters: &Values) -> Result<Training, Problem> {
    Ok(Training {
        recipe: RECIPE.get(parameters)?,
        epsilon: EPSILON.get(parameters)?,
        inside_factor: INSIDE_FACTOR.get(parameters)?,
        size: TRAINING_SIZE.get(parameters)?,
        shift: SHIFT.get(parameters)?,
        negation: NEGATION.get(parameters)?,
    })
}

pub(crate) fn classifier(parameters: &Values) -> Result<Classifier, Problem> {
    Ok(match CLASSIFIER.get(parameters)? {
        ClassifierName::Logistic => Classifier::Logistic(Logistic {
            c: C.get(parameters)?,
            // `ranked` only orders nodes by their scores, and so has no threshold.
            threshold: THRESHOLD.find(parameters).unwrap_or(Logistic::default().threshold),
        }),
        ClassifierName::Svm => Classifier::Svm(Svm { c: C.get(parameters)? }),
        ClassifierName::Forest => Classifier::Forest(Forest { trees: TREES.get(parameters)? }),
        ClassifierName::Neighbors => Classifier::Neighbors(Neighbors { count: NEIGHBORS.get(parameters)? }),
        ClassifierName::Network => Classifier::Network(Network {
            hidden: HIDDEN.get(parameters)?,
            learning_rate: LEARNING_RATE.get(parameters)?,
            momentum: MOMENTUM.get(parameters)?,
            batch_size: BATCH_SIZE.get(parameters)?,
            l2: L2.get(parameters)?,
            epochs: EPOCHS.get(parameters)?,
        }),
        ClassifierName::Sum => Classifier::Sum,
        ClassifierName::Random => Classifier::Random,
        ClassifierName::Command => Classifier::Own,
    })
}

pub(crate) fn record_confusion(metrics: &mut Values, prefix: &str, confusion: &Confusion) {
    metrics.push(format!("{prefix}tn"), confusion.true_negatives);
    metrics.push(format!("{prefix}fp"), confusion.false_positives);
    metrics.push(format!("{prefix}fn"), confusion.false_negatives);
    metrics.push(format!("{prefix}tp"), confusion.true_positives);
}
