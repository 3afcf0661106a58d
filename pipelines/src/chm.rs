//! `pipeline: chm`: train a classifier on one cone, and score it.

use std::ops::Bound::{Excluded, Included};

use cglp::{Cone, Confusion, Examples, Logistic, TestSet, clock, sizes};
use cutsweep_model::{Type, Value, Values};

use crate::declare::{Condition, Context, metric};
use crate::files::cone_csv;
use crate::request::{Failure, Sink};
use crate::{Kind, Metric, Parameter, Problem, Progress, Request, learning};

pub(crate) fn parameters() -> Vec<Parameter> {
    let random = Condition::Without("instance");
    let mut parameters = vec![
        Parameter::new("instance", Kind::File, "A CSV file with the cone's rows"),
        Parameter::new("m", Kind::Integer(1, 10_000), "Rows of the random cone").required().when(random),
        Parameter::new("n", Kind::Integer(2, 10_000), "Columns of the random cone").required().when(random),
        learning::classifier_parameter(),
    ];
    parameters.extend(learning::training_parameters());
    parameters.extend([
        learning::redundancy_parameter("The share of the rows that are redundant"),
        Parameter::new(
            "test_set",
            Kind::Choice(vec!["random", "shifted", "boundary"]),
            "How test vectors are drawn",
        )
        .default("random"),
        Parameter::new("test_epsilon", Kind::POSITIVE, "The step from a generator to a test vector")
            .derived("`epsilon`", |context| context.earlier.get("epsilon").cloned())
            .when(Condition::Is("test_set", &["shifted"])),
        Parameter::new(
            "margin",
            Kind::Real(Excluded(0.0), Included(1.0)),
            "The distance from the boundary, as a share of the segment",
        )
        .default(0.05)
        .when(Condition::Is("test_set", &["boundary"])),
        Parameter::new("test_vectors", Kind::Even(2, 1_000_000), "Test vectors, half of each class").derived(
            "`random`: the paper's count, or 1.2 (m + n); `shifted`: 4 (m + n); `boundary`: 200",
            default_test_vectors,
        ),
        Parameter::new("cglp_samples", Kind::Integer(0, 10_000), "Test vectors on which the CGLP is timed")
            .default(6),
    ]);
    let threshold = learning::threshold_parameter().default(Logistic::default().threshold);
    parameters.extend(learning::model_parameters(threshold.when(Condition::Is("classifier", &["lr"]))));
    parameters
}

pub(crate) const METRICS: &[Metric] = &[
    metric("train_tn", Type::Integer, "Training vectors of class 0, classified right"),
    metric("train_fp", Type::Integer, "Training vectors of class 0, classified wrong"),
    metric("train_fn", Type::Integer, "Training vectors of class 1, classified wrong"),
    metric("train_tp", Type::Integer, "Training vectors of class 1, classified right"),
    metric("train_accuracy", Type::Real, "The share of training vectors classified right"),
    metric("test_tn", Type::Integer, "Test vectors of class 0, classified right"),
    metric("test_fp", Type::Integer, "Test vectors of class 0, classified wrong"),
    metric("test_fn", Type::Integer, "Test vectors of class 1, classified wrong"),
    metric("test_tp", Type::Integer, "Test vectors of class 1, classified right"),
    metric("test_accuracy", Type::Real, "The share of test vectors classified right"),
    metric("training_vectors", Type::Integer, "Vectors trained on"),
    metric("train_seconds", Type::Real, "Time to fit the classifier"),
    metric("predict_seconds", Type::Real, "Time to classify one test vector"),
    metric("cglp_seconds", Type::Real, "Time for one cold solve of the CGLP"),
];

fn default_test_vectors(context: &Context) -> Option<Value> {
    let (rows, columns) =
        context.shape.or_else(|| context.earlier.count("m").zip(context.earlier.count("n")))?;
    Some(test_set(context.earlier).default_count(rows, columns).into())
}

fn test_set(parameters: &Values) -> TestSet {
    if let Some(epsilon) = parameters.real("test_epsilon") {
        let mut training = learning::training(parameters);
        training.epsilon = epsilon;
        return TestSet::Shifted(training);
    }
    parameters.real("margin").map_or(TestSet::Random, |margin| TestSet::Boundary { margin })
}

pub(crate) fn cost(parameters: &Values, rows: f64, columns: f64) -> f64 {
    let boundary_lps = parameters.real("margin").and(parameters.real("test_vectors")).unwrap_or(0.0) / 2.0;
    let lps = boundary_lps + parameters.real("cglp_samples").unwrap_or(0.0);
    let passes = if parameters.text("classifier") == Some("nn") { 1000.0 } else { 100.0 };
    let entries = parameters.real("training_size").unwrap_or(4.0) * (rows + columns) * columns;
    5e-9 * lps * rows * rows * columns + 1e-9 * passes * entries
}

/// Refuses a size past the limits.
pub(crate) fn check(parameters: &Values, shape: (usize, usize)) -> Result<(), Problem> {
    let redundancy = parameters.real("redundancy").unwrap_or_default();
    let (training, classifier) = (learning::training(parameters), learning::classifier(parameters));
    let source = if parameters.get("instance").is_some() { "instance" } else { "m" };
    sizes::check_training(shape, redundancy, &training, &classifier, learning::trainer(parameters))
        .map_err(|error| Problem::at(source, error))?;
    sizes::check_test_set(parameters.count("test_vectors").unwrap_or_default(), shape.1)
        .map_err(|error| Problem::at("test_vectors", error))
}

pub(crate) fn run(request: &Request, input: Option<&str>, sink: Sink) -> Result<(), Failure> {
    let (parameters, seed) = (&request.parameters, request.seed);
    let count = |name| parameters.count(name).unwrap_or_default();
    let cone = match input {
        Some(text) => Cone::new(&cone_csv::parse(text)?)?,
        None => Cone::random(count("m"), count("n"), seed)?,
    };
    let described = cone.with_redundancy(parameters.real("redundancy").unwrap_or_default(), seed)?;
    let training = learning::training(parameters).examples(&described, seed)?;

    let mut metrics = Values::default();
    let started = clock::now();
    let model = learning::classifier(parameters).train(&training, learning::trainer(parameters), seed)?;
    metrics.push("train_seconds", clock::since(started));
    metrics.push("training_vectors", training.len());
    record_score(&mut metrics, "train_", &model.score(&training)?);
    sink(Progress::Metrics(metrics.clone()));
    drop(training);

    let test = test_set(parameters).examples(&cone, count("test_vectors"), seed)?;
    let started = clock::now();
    let score = model.score(&test)?;
    metrics.push("predict_seconds", clock::since(started).as_secs_f64() / test.len() as f64);
    record_score(&mut metrics, "test_", &score);
    sink(Progress::Metrics(metrics.clone()));

    metrics.push_some("cglp_seconds", time_cglp(&cone, &test, count("cglp_samples"))?);
    sink(Progress::Metrics(metrics));
    Ok(())
}

fn record_score(metrics: &mut Values, prefix: &str, score: &Confusion) {
    learning::record_confusion(metrics, prefix, score);
    metrics.push(format!("{prefix}accuracy"), score.accuracy());
}

/// The mean time of cold solves on the first test vectors, whose classes alternate.
fn time_cglp(cone: &Cone, test: &Examples, samples: usize) -> cglp::Result<Option<f64>> {
    let samples = samples.min(test.len());
    let started = clock::now();
    for (vector, _) in test.iter().take(samples) {
        cone.solve_cglp(&vector)?;
    }
    Ok((samples > 0).then(|| clock::since(started).as_secs_f64() / samples as f64))
}
