//! `pipeline: chm`: train a classifier on one cone, and score it.

use std::ops::Bound::{Excluded, Included};

use cglp::{Classifier, Cone, Confusion, Examples, Logistic, TestSet, Trainer, Training, clock, sizes};
use cutsweep_model::{Better, DefaultReport, Role, Rules, Type, Value, Values};

use crate::declare::{Context, count, metric, names, seconds};
use crate::files::cone_csv;
use crate::key::{COLUMNS, Choice, INSTANCE, Key, ROWS};
use crate::learning::{CLASSIFIER, ClassifierName, EPSILON, REDUNDANCY};
use crate::request::{Failure, Sink};
use crate::{Kind, Metric, Parameter, Problem, Progress, Request, learning};

const TEST_SET: Key<TestSetName> = Key::new("test_set");
const TEST_EPSILON: Key<f64> = Key::new("test_epsilon");
const MARGIN: Key<f64> = Key::new("margin");
const TEST_VECTORS: Key<usize> = Key::new("test_vectors");
const CGLP_SAMPLES: Key<usize> = Key::new("cglp_samples");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum TestSetName {
    Random,
    Shifted,
    Boundary,
}

impl Choice for TestSetName {
    const WORDS: &[(&str, Self)] =
        &[("random", Self::Random), ("shifted", Self::Shifted), ("boundary", Self::Boundary)];
}

pub(crate) fn parameters() -> Vec<Parameter> {
    let of_random =
        |parameter: Parameter| parameter.required().role(Role::Instance).when(INSTANCE.is_absent());
    let classifiers = "Logistic regression, linear SVM, random forest, nearest neighbours, neural network, \
                       or the untrained baseline";
    let mut parameters = vec![
        INSTANCE.declare(Kind::File, "A CSV file with the cone's rows").role(Role::InstanceFile),
        of_random(ROWS.declare(Kind::Integer(1, 10_000), "Rows of the random cone")),
        of_random(COLUMNS.declare(Kind::Integer(2, 10_000), "Columns of the random cone")),
        learning::classifier_parameter(|classifier| classifier != ClassifierName::Random, classifiers),
    ];
    parameters.extend(learning::training_parameters());
    parameters.extend([
        learning::redundancy_parameter("The share of the rows that are redundant"),
        TEST_SET.declare_choice(TestSetName::Random, "How test vectors are drawn"),
        TEST_EPSILON
            .declare(Kind::POSITIVE, "The step from a generator to a test vector")
            .derived("`epsilon`", |context| EPSILON.find(context.earlier).map(Value::from))
            .when(TEST_SET.is(&[TestSetName::Shifted])),
        MARGIN
            .declare(
                Kind::Real(Excluded(0.0), Included(1.0)),
                "The distance from the boundary, as a share of the segment",
            )
            .default(0.05)
            .when(TEST_SET.is(&[TestSetName::Boundary])),
        TEST_VECTORS.declare(Kind::Even(2, 1_000_000), "Test vectors, half of each class").derived(
            "`random`: the paper's count, or 1.2 (m + n); `shifted`: 4 (m + n); `boundary`: 200",
            default_test_vectors,
        ),
        CGLP_SAMPLES.declare(Kind::Integer(0, 10_000), "Test vectors on which the CGLP is timed").default(6),
    ]);
    let threshold = learning::threshold_parameter()
        .default(Logistic::default().threshold)
        .when(CLASSIFIER.is(&[ClassifierName::Logistic]));
    parameters.extend(learning::model_parameters(threshold, Logistic::default()));
    parameters
}

const fn accuracy(name: &'static str, meaning: &'static str) -> Metric {
    metric(name, Type::Real, meaning).role(Role::Share).better(Better::Higher)
}

pub(crate) const METRICS: &[Metric] = &[
    count("train_tn", "Training vectors of class 0, classified right"),
    count("train_fp", "Training vectors of class 0, classified wrong"),
    count("train_fn", "Training vectors of class 1, classified wrong"),
    count("train_tp", "Training vectors of class 1, classified right"),
    accuracy("train_accuracy", "The share of training vectors classified right").label("training accuracy"),
    count("test_tn", "Test vectors of class 0, classified right"),
    count("test_fp", "Test vectors of class 0, classified wrong"),
    count("test_fn", "Test vectors of class 1, classified wrong"),
    count("test_tp", "Test vectors of class 1, classified right"),
    accuracy("test_accuracy", "The share of test vectors classified right").label("test accuracy"),
    count("training_vectors", "Vectors trained on").label("training vectors"),
    seconds("train_seconds", "Time to fit the classifier").label("training time"),
    seconds("predict_seconds", "Time to classify one test vector").label("time to classify"),
    seconds("cglp_seconds", "Time for one cold solve of the CGLP").label("time to solve the CGLP"),
];

pub(crate) fn rules() -> Rules {
    let tables =
        names(&["train_accuracy", "test_accuracy", "train_seconds", "predict_seconds", "cglp_seconds"]);
    let report = DefaultReport { figures: tables[..3].to_vec(), tables, ..DefaultReport::default() };
    Rules { report, ..Rules::default() }
}

/// What a trial's parameters ask for.
struct Settings {
    redundancy: f64,
    training: Training,
    classifier: Classifier,
    trainer: Trainer,
    test_set: TestSet,
    test_vectors: usize,
    cglp_samples: usize,
}

impl Settings {
    fn read(parameters: &Values) -> Result<Self, Problem> {
        Ok(Self {
            redundancy: REDUNDANCY.get(parameters)?,
            training: learning::training(parameters)?,
            classifier: learning::classifier(parameters)?,
            trainer: learning::trainer(parameters)?,
            test_set: test_set(parameters)?,
            test_vectors: TEST_VECTORS.get(parameters)?,
            cglp_samples: CGLP_SAMPLES.get(parameters)?,
        })
    }
}

fn default_test_vectors(context: &Context) -> Option<Value> {
    let (rows, columns) =
        context.shape.or_else(|| ROWS.find(context.earlier).zip(COLUMNS.find(context.earlier)))?;
    Some(test_set(context.earlier).ok()?.default_count(rows, columns).into())
}

fn test_set(parameters: &Values) -> Result<TestSet, Problem> {
    Ok(match TEST_SET.get(parameters)? {
        TestSetName::Random => TestSet::Random,
        TestSetName::Shifted => {
            let mut training = learning::training(parameters)?;
            training.epsilon = TEST_EPSILON.get(parameters)?;
            TestSet::Shifted(training)
        }
        TestSetName::Boundary => TestSet::Boundary { margin: MARGIN.get(parameters)? },
    })
}

pub(crate) fn cost(parameters: &Values, rows: f64, columns: f64) -> Result<f64, Problem> {
    let settings = Settings::read(parameters)?;
    let boundary_lps =
        if matches!(settings.test_set, TestSet::Boundary { .. }) { settings.test_vectors / 2 } else { 0 };
    let lps = (boundary_lps + settings.cglp_samples) as f64;
    let passes = if matches!(settings.classifier, Classifier::Network(_)) { 1000.0 } else { 100.0 };
    let entries = settings.training.size as f64 * (rows + columns) * columns;
    Ok(5e-9 * lps * rows * rows * columns + 1e-9 * passes * entries)
}

/// Refuses a size past the limits.
pub(crate) fn check(parameters: &Values, shape: (usize, usize)) -> Result<(), Problem> {
    let Settings { redundancy, training, classifier, trainer, test_vectors, .. } =
        Settings::read(parameters)?;
    let source = if INSTANCE.find(parameters).is_some() { INSTANCE.name } else { ROWS.name };
    sizes::check_training(shape, redundancy, &training, &classifier, trainer)
        .map_err(|error| Problem::at(source, error))?;
    sizes::check_test_set(test_vectors, shape.1).map_err(|error| Problem::at(TEST_VECTORS.name, error))
}

pub(crate) fn run(request: &Request, input: Option<&str>, sink: Sink) -> Result<(), Failure> {
    let (parameters, seed) = (&request.parameters, request.seed);
    let settings = Settings::read(parameters)?;
    let cone = match input {
        Some(text) => Cone::new(&cone_csv::parse(text)?)?,
        None => Cone::random(ROWS.get(parameters)?, COLUMNS.get(parameters)?, seed)?,
    };
    let described = cone.with_redundancy(settings.redundancy, seed)?;
    let training = settings.training.examples(&described, seed)?;

    let mut metrics = Values::default();
    let started = clock::now();
    let model = settings.classifier.train(&training, settings.trainer, seed)?;
    metrics.push("train_seconds", clock::since(started));
    metrics.push("training_vectors", training.len());
    record_score(&mut metrics, "train_", &model.score(&training)?);
    sink(Progress::Metrics(metrics.clone()));
    drop(training);

    let test = settings.test_set.examples(&cone, settings.test_vectors, seed)?;
    let started = clock::now();
    let score = model.score(&test)?;
    metrics.push("predict_seconds", clock::since(started).as_secs_f64() / test.len() as f64);
    record_score(&mut metrics, "test_", &score);
    sink(Progress::Metrics(metrics.clone()));

    metrics.push_some("cglp_seconds", time_cglp(&cone, &test, settings.cglp_samples)?);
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
