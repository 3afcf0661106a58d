//! `pipeline: chm`: train a classifier on one cone, and score it.

mod data;
mod parameters;
mod queries;

use cglp::{
    Classifier, Cone, Confusion, Examples, Model, OwnClassifier, TestSet, Trainer, Training, clock, sizes,
};
use cutsweep_model::{Better, DefaultReport, Role, Rules, Type, Values};
use data::Data;
pub(crate) use data::read_input;
pub(crate) use parameters::parameters;
use parameters::{CGLP_SAMPLES, POINTS, QUERIES, TEST_VECTORS, test_set};

use crate::declare::{count, metric, names, seconds};
use crate::dump::{DUMP, DumpFile};
use crate::key::{INSTANCE, ROWS};
use crate::learning::REDUNDANCY;
use crate::own_model::CommandClassifier;
use crate::problem::Failure;
use crate::running::Sink;
use crate::{Metric, Problem, Progress, Resolved, Surroundings, learning};

const TRAINING_FILE: &str = "training.parquet";
const TEST_FILE: &str = "test.parquet";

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

struct Settings {
    redundancy: f64,
    training: Training,
    classifier: Classifier,
    trainer: Trainer,
    /// How test vectors are drawn, and how many; `None` if the user gives them.
    drawn: Option<(TestSet, usize)>,
    cglp_samples: usize,
    dumps: bool,
}

impl Settings {
    fn read(parameters: &Values) -> Result<Self, Problem> {
        Ok(Self {
            redundancy: REDUNDANCY.get(parameters)?,
            training: learning::training(parameters)?,
            classifier: learning::classifier(parameters)?,
            trainer: learning::trainer(parameters)?,
            drawn: match QUERIES.find(parameters) {
                Some(_) => None,
                None => Some((test_set(parameters)?, TEST_VECTORS.get(parameters)?)),
            },
            cglp_samples: CGLP_SAMPLES.get(parameters)?,
            dumps: DUMP.get(parameters)?,
        })
    }
}

pub(crate) fn cost(parameters: &Values, rows: f64, columns: f64) -> Result<f64, Problem> {
    let settings = Settings::read(parameters)?;
    let boundary_lps = match settings.drawn {
        Some((TestSet::Boundary { .. }, count)) => count / 2,
        _ => 0,
    };
    let lps = (boundary_lps + settings.cglp_samples) as f64;
    let passes = if matches!(settings.classifier, Classifier::Network(_)) { 1000.0 } else { 100.0 };
    let entries = settings.training.size as f64 * (rows + columns) * columns;
    Ok(5e-9 * lps * rows * rows * columns + 1e-9 * passes * entries)
}

/// Refuses a size past the limits.
pub(crate) fn check(trial: &Resolved) -> Result<(), Problem> {
    let parameters = &trial.parameters;
    let shape = trial.shape();
    let Settings { redundancy, training, classifier, trainer, drawn, .. } = Settings::read(parameters)?;
    let source = [INSTANCE, POINTS].into_iter().find(|key| key.find(parameters).is_some());
    sizes::check_training(shape, redundancy, &training, &classifier, trainer)
        .map_err(|error| Problem::at(source.map_or(ROWS.name, |key| key.name), error))?;
    sizes::check_test_set(drawn.map_or(0, |(_, count)| count), shape.1)
        .map_err(|error| Problem::at(TEST_VECTORS.name, error))
}

pub(crate) fn run(
    parameters: &Values,
    seed: u64,
    surroundings: Surroundings,
    sink: Sink,
) -> Result<(), Failure> {
    match train_and_test(parameters, seed, surroundings, sink) {
        // The user's model was busy at the deadline. The trial has timed out, and not failed.
        Err(error) if matches!(error.downcast_ref(), Some(cglp::Error::OutOfTime)) => Ok(()),
        ending => ending,
    }
}

fn train_and_test(
    parameters: &Values,
    seed: u64,
    surroundings: Surroundings,
    sink: Sink,
) -> Result<(), Failure> {
    let settings = Settings::read(parameters)?;
    let data = Data::new(parameters, surroundings.input.unwrap_or_default(), seed)?;
    let cone = &data.cone;
    let redundant_cone = cone.with_redundancy(settings.redundancy, seed)?;
    let training = settings.training.examples(&redundant_cone, seed)?;

    let own = (settings.classifier == Classifier::Own)
        .then(|| CommandClassifier::start(parameters, seed, surroundings))
        .transpose()?;
    let mut metrics = Values::default();
    let started = clock::now();
    let model = match &own {
        Some(own) => own.train(&training)?,
        None => settings.classifier.train(&training, settings.trainer, seed)?,
    };
    metrics.push("train_seconds", clock::since(started));
    metrics.push("training_vectors", training.len());
    record_score(&mut metrics, "train_", &model.score(&training)?);
    sink(Progress::Metrics(metrics.clone()));
    if settings.dumps {
        dump(TRAINING_FILE, &training, &model, sink)?;
    }
    drop(training);

    let samples = match settings.drawn {
        Some((test_set, count)) => {
            let test = test_set.examples(cone, count, seed)?;
            let started = clock::now();
            let score = model.score(&test)?;
            metrics.push("predict_seconds", clock::since(started).as_secs_f64() / test.len() as f64);
            record_score(&mut metrics, "test_", &score);
            if settings.dumps {
                dump(TEST_FILE, &test, &model, sink)?;
            }
            // The classes alternate, so the first few vectors have both.
            test.iter().take(settings.cglp_samples).map(|(vector, _)| vector).collect()
        }
        None => answer_queries(&data, &model, settings.dumps, &mut metrics, sink)?,
    };
    if let Some(own) = &own {
        own.model.record_time(&mut metrics);
        own.model.finish()?;
    }
    sink(Progress::Metrics(metrics.clone()));

    metrics.push_some("cglp_seconds", time_cglp(cone, &samples[..settings.cglp_samples.min(samples.len())])?);
    sink(Progress::Metrics(metrics));
    Ok(())
}

/// Scores the model on the user's queries, sends the file of answers, and gives the queries' vectors.
fn answer_queries(
    data: &Data,
    model: &Model,
    dumps: bool,
    metrics: &mut Values,
    sink: Sink,
) -> Result<Vec<Vec<f64>>, Failure> {
    let table = data.queries.as_ref().ok_or("the trial's input has no queries")?;
    let started = clock::now();
    let vectors = queries::vectors(table, data.hull.as_ref())?;
    let guesses = queries::guesses(&vectors, model)?;
    metrics.push("predict_seconds", clock::since(started).as_secs_f64() / vectors.len() as f64);
    let answers = queries::answers(table, guesses, &data.cone, data.hull.as_ref())?;
    let mut score = Confusion::default();
    for answer in &answers {
        score.record(answer.class(), answer.guess);
    }
    record_score(metrics, "test_", &score);
    if dumps {
        let mut file = DumpFile::of_vectors(TEST_FILE, data.cone.columns(), sink);
        for (vector, answer) in vectors.iter().zip(&answers) {
            let Some(vector) = vector else { continue };
            let length = vector.iter().map(|value| value * value).sum::<f64>().sqrt().max(f64::MIN_POSITIVE);
            let unit = Vec::from_iter(vector.iter().map(|value| value / length));
            file.add_vector(&unit, model.decision_value(vector)?, answer.class());
        }
    }
    sink(Progress::File(queries::FILE, queries::to_csv(&answers, table)?));
    Ok(vectors.into_iter().flatten().collect())
}

fn dump(name: &'static str, examples: &Examples, model: &Model, sink: Sink) -> cglp::Result<()> {
    let mut file = DumpFile::of_vectors(name, examples.dimension(), sink);
    for ((vector, class), score) in examples.iter().zip(model.decision_values(examples)?) {
        file.add_vector(&vector, score, class);
    }
    Ok(())
}

fn record_score(metrics: &mut Values, prefix: &str, score: &Confusion) {
    learning::record_confusion(metrics, prefix, score);
    metrics.push(format!("{prefix}accuracy"), score.accuracy());
}

/// The mean time of a cold solve on these vectors.
fn time_cglp(cone: &Cone, vectors: &[Vec<f64>]) -> cglp::Result<Option<f64>> {
    let started = clock::now();
    for vector in vectors {
        cone.solve_cglp(vector)?;
    }
    Ok((!vectors.is_empty()).then(|| clock::since(started).as_secs_f64() / vectors.len() as f64))
}
