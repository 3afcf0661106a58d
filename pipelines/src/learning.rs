//! The classifier and training parameters, which `chm` and `bnb` share.

use std::ops::Bound::{Excluded, Included};

use cglp::{
    Classifier, Confusion, Forest, Logistic, Negation, Neighbors, Network, Recipe, Shift, Svm, Trainer,
    Training,
};
use cutsweep_model::{Value, Values};

use crate::declare::{Condition, Context};
use crate::{Kind, Parameter};

/// Makes a classifier from its own parameters.
type MakeClassifier = fn(&Values) -> Classifier;

const CLASSIFIERS: &[(&str, MakeClassifier)] = &[
    ("lr", logistic),
    ("svm", svm),
    ("rf", forest),
    ("knn", neighbors),
    ("nn", network),
    ("sum", |_| Classifier::Sum),
];
const CONTROL: &str = "random";
const TRAINERS: &[(&str, Trainer)] = &[("tuned", Trainer::Tuned), ("linfa", Trainer::Linfa)];
const RECIPES: &[(&str, Recipe)] = &[("tables", Recipe::Tables), ("text", Recipe::Text)];
const SHIFTS: &[(&str, Shift)] =
    &[("all", Shift::All), ("nonnegative", Shift::Nonnegative), ("nonpositive", Shift::Nonpositive)];
const NEGATIONS: &[(&str, Negation)] =
    &[("single", Negation::Single), ("combination", Negation::Combination)];

pub(crate) fn classifier_parameter() -> Parameter {
    let meaning = "Logistic regression, linear SVM, random forest, nearest neighbours, neural network, or the untrained baseline";
    Parameter::new("classifier", Kind::choice(CLASSIFIERS), meaning).default("lr")
}

/// With the control too. On a test set its accuracy is known beforehand, but a search's tree is not.
pub(crate) fn classifier_or_control_parameter() -> Parameter {
    let words = CLASSIFIERS.iter().map(|entry| entry.0).chain([CONTROL]).collect();
    Parameter::new("classifier", Kind::Choice(words), "As in `chm`, or the control: scores by chance")
        .default("lr")
}

pub(crate) fn training_parameters() -> [Parameter; 5] {
    let training = Training::default();
    [
        Parameter::new(
            "recipe",
            Kind::choice(RECIPES),
            "Scale training vectors as the paper's tables show, or as its text says",
        )
        .default("tables"),
        Parameter::new("epsilon", Kind::POSITIVE, "The step from a generator to a training vector")
            .default(training.epsilon),
        Parameter::new("training_size", Kind::Even(2, 100), "Training vectors for each generator")
            .default(training.size),
        Parameter::new("shift", Kind::choice(SHIFTS), "Which coordinates are raised to leave class 0")
            .default("all"),
        Parameter::new(
            "negation",
            Kind::choice(NEGATIONS),
            "Negate each generator, or random combinations of all",
        )
        .default("single"),
    ]
}

pub(crate) fn redundancy_parameter(meaning: &'static str) -> Parameter {
    Parameter::new("redundancy", Kind::Real(Included(0.0), Excluded(1.0)), meaning).default(0.0)
}

/// The pipeline adds its default, and says when it is in use.
pub(crate) fn threshold_parameter() -> Parameter {
    let kind = Kind::Real(Excluded(0.0), Excluded(1.0));
    Parameter::new("threshold", kind, "The probability above which the model says class 1")
}

pub(crate) fn model_parameters(threshold: Parameter) -> Vec<Parameter> {
    let only = |words| Condition::Is("classifier", words);
    let network = Network::default();
    let of_network = [
        Parameter::new("hidden", Kind::Integer(1, 10_000), "Units in the hidden layer")
            .default(network.hidden),
        Parameter::new("learning_rate", Kind::POSITIVE, "The first step size").default(network.learning_rate),
        Parameter::new("momentum", Kind::Real(Included(0.0), Excluded(1.0)), "Nesterov momentum")
            .default(network.momentum),
        Parameter::new("batch_size", Kind::Integer(1, 1_000_000), "Vectors in each step")
            .default(network.batch_size),
        Parameter::new("l2", Kind::Real(Included(0.0), Included(1e6)), "The penalty on the weights")
            .default(network.l2),
        Parameter::new("epochs", Kind::Integer(1, 1_000_000), "The most passes over the training set")
            .default(network.epochs),
    ];
    let mut parameters = vec![
        Parameter::new(
            "trainer",
            Kind::choice(TRAINERS),
            "Fit with cutsweep's own code, or with the linfa library",
        )
        .default("tuned")
        .when(only(&["lr", "svm", "rf", "knn"])),
        Parameter::new("C", Kind::POSITIVE, "The weight of the loss against the penalty")
            .derived("`lr`: 1, in `bnb` 0.06; `svm`: 0.4", default_c)
            .when(only(&["lr", "svm"])),
        threshold,
        Parameter::new("trees", Kind::Integer(1, 10_000), "Trees in the forest")
            .default(Forest::default().trees)
            .when(only(&["rf"])),
        Parameter::new("neighbors", Kind::Integer(1, 10_000), "Neighbours that vote; a tie is class 0")
            .default(Neighbors::default().count)
            .when(only(&["knn"])),
    ];
    parameters.extend(of_network.map(|parameter| parameter.when(only(&["nn"]))));
    parameters
}

pub(crate) fn default_logistic(context: &Context) -> Logistic {
    match cglp::Learning::default().classifier {
        Classifier::Logistic(in_search) if context.earlier.get("pruner").is_some() => in_search,
        _ => Logistic::default(),
    }
}

fn default_c(context: &Context) -> Option<Value> {
    let is_svm = context.earlier.text("classifier") == Some("svm");
    Some(if is_svm { Svm::default().c } else { default_logistic(context).c }.into())
}

/// Replaces a setting by its parameter, if that is in use.
pub(crate) fn set<T>(setting: &mut T, value: Option<T>) {
    if let Some(value) = value {
        *setting = value;
    }
}

pub(crate) fn trainer(parameters: &Values) -> Trainer {
    parameters.choice("trainer", TRAINERS).unwrap_or_default()
}

pub(crate) fn training(parameters: &Values) -> Training {
    let mut training = Training::default();
    set(&mut training.recipe, parameters.choice("recipe", RECIPES));
    set(&mut training.epsilon, parameters.real("epsilon"));
    set(&mut training.size, parameters.count("training_size"));
    set(&mut training.shift, parameters.choice("shift", SHIFTS));
    set(&mut training.negation, parameters.choice("negation", NEGATIONS));
    training
}

/// Where no classifier is in use, the one that needs no training.
pub(crate) fn classifier(parameters: &Values) -> Classifier {
    if parameters.text("classifier") == Some(CONTROL) {
        return Classifier::Random;
    }
    parameters.choice("classifier", CLASSIFIERS).map_or(Classifier::Sum, |make| make(parameters))
}

fn logistic(parameters: &Values) -> Classifier {
    let mut logistic = Logistic::default();
    set(&mut logistic.c, parameters.real("C"));
    set(&mut logistic.threshold, parameters.real("threshold"));
    Classifier::Logistic(logistic)
}

fn svm(parameters: &Values) -> Classifier {
    let mut svm = Svm::default();
    set(&mut svm.c, parameters.real("C"));
    Classifier::Svm(svm)
}

fn forest(parameters: &Values) -> Classifier {
    let mut forest = Forest::default();
    set(&mut forest.trees, parameters.count("trees"));
    Classifier::Forest(forest)
}

fn neighbors(parameters: &Values) -> Classifier {
    let mut neighbors = Neighbors::default();
    set(&mut neighbors.count, parameters.count("neighbors"));
    Classifier::Neighbors(neighbors)
}

fn network(parameters: &Values) -> Classifier {
    let mut network = Network::default();
    set(&mut network.hidden, parameters.count("hidden"));
    set(&mut network.learning_rate, parameters.real("learning_rate"));
    set(&mut network.momentum, parameters.real("momentum"));
    set(&mut network.batch_size, parameters.count("batch_size"));
    set(&mut network.l2, parameters.real("l2"));
    set(&mut network.epochs, parameters.count("epochs"));
    Classifier::Network(network)
}

pub(crate) fn record_confusion(metrics: &mut Values, prefix: &str, confusion: &Confusion) {
    metrics.push(format!("{prefix}tn"), confusion.true_negatives);
    metrics.push(format!("{prefix}fp"), confusion.false_positives);
    metrics.push(format!("{prefix}fn"), confusion.false_negatives);
    metrics.push(format!("{prefix}tp"), confusion.true_positives);
}
