//! The classifiers against the paper's summary table, and the tuned trainers against linfa.

use cglp::*;

fn accuracies(classifier: Classifier, training: Training) -> [f64; 2] {
    let cone = Cone::random(100, 300, 0).unwrap();
    let examples = training.examples(&cone, 0).unwrap();
    let model = classifier.train(&examples, Trainer::Tuned, 0).unwrap();
    [examples, TestSet::Random.examples(&cone, 500, 0).unwrap()]
        .map(|set| model.score(&set).unwrap().accuracy())
}

#[test]
fn accuracies_at_100_by_300_are_near_the_papers() {
    for (classifier, paper) in [
        (Classifier::Logistic(Logistic::default()), [0.90, 0.99]),
        (Classifier::Svm(Svm::default()), [0.87, 1.0]),
        (Classifier::Neighbors(Neighbors::default()), [0.73, 0.60]),
        (Classifier::Network(Network::default()), [0.93, 0.98]),
    ] {
        let ours = accuracies(classifier, Training::default());
        assert!(
            ours.iter().zip(paper).all(|(ours, paper)| (ours - paper).abs() <= 0.04),
            "{classifier:?}: {ours:?}"
        );
    }
    let forest = accuracies(Classifier::Forest(Forest::default()), Training::default());
    assert!(forest[0] >= 0.95 && forest[1] >= 0.77, "{forest:?}");
    assert!(accuracies(Classifier::Sum, Training::default())[1] > 0.99);
}

/// scikit-learn gives 0.71 on this recipe.
#[test]
fn the_recipe_of_the_papers_text_trains_worse() {
    let training = Training { recipe: Recipe::Text, ..Training::default() };
    assert!((accuracies(Classifier::Logistic(Logistic::default()), training)[0] - 0.71).abs() < 0.02);
}

#[test]
fn the_tuned_trainers_agree_with_linfa() {
    let cautious = Logistic { c: 0.06, threshold: 0.6 };
    // The forests differ by design, and by chance.
    for (classifier, least_agreement) in [
        (Classifier::Logistic(Logistic::default()), 0.995),
        (Classifier::Logistic(cautious), 0.995),
        (Classifier::Svm(Svm::default()), 0.995),
        (Classifier::Neighbors(Neighbors::default()), 0.995),
        (Classifier::Forest(Forest::default()), 0.9),
    ] {
        for seed in 0..2 {
            let cone = Cone::random(20, 60, seed).unwrap();
            let examples = Training::default().examples(&cone, seed).unwrap();
            let [tuned, linfa] = [Trainer::Tuned, Trainer::Linfa]
                .map(|trainer| classifier.train(&examples, trainer, seed).unwrap());
            let vectors: Vec<_> =
                examples.iter().chain(TestSet::Random.examples(&cone, 100, seed).unwrap().iter()).collect();
            let agreeing = vectors
                .iter()
                .filter(|(vector, _)| tuned.classify(vector).unwrap() == linfa.classify(vector).unwrap());
            let agreement = agreeing.count() as f64 / vectors.len() as f64;
            assert!(agreement >= least_agreement, "{classifier:?}, seed {seed}: {agreement}");
        }
    }
}
