//! The parameters of `chm`.

use std::ops::Bound::{Excluded, Included};
use std::sync::Arc;

use cglp::{Logistic, TestSet, Training};
use cutsweep_model::{Role, Value, Values};

use crate::declare::Context;
use crate::key::{COLUMNS, Choice, INSTANCE, Key, ROWS};
use crate::learning::{CLASSIFIER, ClassifierName, EPSILON};
use crate::{Domain, Parameter, Problem, dump, learning, own_model};

pub(super) const POINTS: Key<Arc<str>> = Key::new("points");
pub(super) const QUERIES: Key<Arc<str>> = Key::new("queries");
const TEST_SET: Key<TestSetName> = Key::new("test_set");
const TEST_EPSILON: Key<f64> = Key::new("test_epsilon");
const MARGIN: Key<f64> = Key::new("margin");
pub(super) const TEST_VECTORS: Key<usize> = Key::new("test_vectors");
pub(super) const CGLP_SAMPLES: Key<usize> = Key::new("cglp_samples");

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
    let for_random_cone = |parameter: Parameter| {
        parameter.required().role(Role::Instance).when(INSTANCE.is_absent()).when(POINTS.is_absent())
    };
    let classifiers = "Logistic regression, linear SVM, random forest, nearest neighbours, neural network, \
                       the untrained baseline, or your own `command`";
    let mut parameters = vec![
        INSTANCE
            .declare(Domain::File, "A CSV, LP or MPS file with the cone's rows, or `paper:cone-N`")
            .role(Role::InstanceFile),
        POINTS
            .declare(Domain::File, "Instead, a CSV file of points, whose convex hull is class 0")
            .role(Role::InstanceFile),
        for_random_cone(ROWS.declare(Domain::Integer(1, 10_000), "Rows of the random cone")),
        for_random_cone(COLUMNS.declare(Domain::Integer(2, 10_000), "Columns of the random cone")),
        QUERIES
            .declare(Domain::File, "A CSV file of your own vectors or points, as the test set")
            .role(Role::InstanceFile),
        learning::classifier_parameter(|classifier| classifier != ClassifierName::Random, classifiers),
    ];
    parameters.extend(learning::training_parameters());
    parameters.extend([
        learning::redundancy_parameter("The share of the rows that are redundant"),
        TEST_SET.declare_choice(TestSetName::Random, "How test vectors are drawn").when(QUERIES.is_absent()),
        TEST_EPSILON
            .declare(Domain::POSITIVE, "The step from a generator to a test vector")
            .derived("`epsilon`", |context| EPSILON.find(context.earlier).map(Value::from))
            .when(TEST_SET.is(&[TestSetName::Shifted])),
        MARGIN
            .declare(
                Domain::Real(Excluded(0.0), Included(1.0)),
                "The distance from the boundary, as a share of the segment",
            )
            .default(0.05)
            .when(TEST_SET.is(&[TestSetName::Boundary])),
        TEST_VECTORS
            .declare(Domain::Even(2, 1_000_000), "Test vectors, half of each class")
            .derived(
                "`random`: the paper's count, or 1.2 (m + n); `shifted`: 4 (m + n); `boundary`: 200",
                default_test_vectors,
            )
            .when(QUERIES.is_absent()),
        CGLP_SAMPLES
            .declare(Domain::Integer(0, 10_000), "Test vectors on which the CGLP is timed")
            .default(6),
    ]);
    let threshold = learning::threshold_parameter()
        .default(Logistic::default().threshold)
        .when(CLASSIFIER.is(&[ClassifierName::Logistic]));
    parameters.extend(learning::model_parameters(threshold, Logistic::default()));
    parameters.push(own_model::patience_parameter().when(CLASSIFIER.is(&[ClassifierName::Command])));
    parameters.push(dump::parameter("Write the vectors, their scores and their classes as the trial's `training.parquet` and `test.parquet`"));
    parameters
}

fn default_test_vectors(context: &Context) -> Option<Value> {
    let (rows, columns) =
        context.shape.or_else(|| ROWS.find(context.earlier).zip(COLUMNS.find(context.earlier)))?;
    Some(test_set(context.earlier).ok()?.default_count(rows, columns).into())
}

pub(super) fn test_set(parameters: &Values) -> Result<TestSet, Problem> {
    Ok(match TEST_SET.get(parameters)? {
        TestSetName::Random => TestSet::Random,
        TestSetName::Shifted => TestSet::Shifted(Training {
            epsilon: TEST_EPSILON.get(parameters)?,
            ..learning::training(parameters)?
        }),
        TestSetName::Boundary => TestSet::Boundary { margin: MARGIN.get(parameters)? },
    })
}
