//! A logistic regression on the nodes labelled so far, the latest weighing most.

use linfa::Dataset;
use linfa::traits::Fit;
use linfa_logistic::LogisticRegression;
use ndarray::{Array1, Array2};

use crate::Class;
use crate::search::features::{FEATURES, Features};

/// Each class needs this many labels before there is a model.
const MIN_LABELS_PER_CLASS: usize = 4;
/// What is left of a label's weight after each further layer.
const DECAY: f64 = 0.8;
/// The weight of half the squared coefficients, against a label of the latest layer.
const PENALTY: f64 = 0.02;
/// How often linfa is given a label of the latest layer.
const COPIES: f64 = 2.0;
/// A closer fit than a few dozen labels can support only costs time.
const GRADIENT_TOLERANCE: f64 = 0.05;

struct Label {
    features: Features,
    class: Class,
    weight: f64,
}

#[derive(Default)]
pub(super) struct NodeModel {
    /// The oldest first.
    labels: Vec<Label>,
    coefficients: Option<Features>,
}

impl NodeModel {
    /// The log-odds of class 1, once there is a model.
    pub fn log_odds(&self, features: &Features) -> Option<f64> {
        Some(self.coefficients?.iter().zip(features).map(|(coefficient, value)| coefficient * value).sum())
    }

    /// Takes one more layer's labels and fits the model again. Gives the number of labels that it was fitted to.
    pub fn learn(&mut self, layer: Vec<(Features, Class)>) -> usize {
        for label in &mut self.labels {
            label.weight *= DECAY;
        }
        self.labels.extend(layer.into_iter().map(|(features, class)| Label { features, class, weight: 1.0 }));
        let count = |class| self.labels.iter().filter(|label| label.class == class).count();
        if count(Class::Zero).min(count(Class::One)) < MIN_LABELS_PER_CLASS {
            return 0;
        }
        // If the fit fails, the last model serves for one more layer.
        self.coefficients = self.fit().or(self.coefficients);
        self.labels.len()
    }

    fn fit(&self) -> Option<Features> {
        let (records, classes) = self.repeated_by_weight();
        let mut regression = LogisticRegression::new()
            .alpha(PENALTY * COPIES)
            .with_intercept(false)
            .max_iterations(100)
            .gradient_tolerance(GRADIENT_TOLERANCE);
        let targets: Array1<bool> = classes.iter().map(|&class| class == Class::One).collect();
        // linfa's positive class is the more frequent one, and on a tie the first that it meets.
        let ones = targets.iter().filter(|&&one| one).count();
        let positive =
            if 2 * ones == targets.len() { classes[0] } else { Class::one_if(2 * ones > targets.len()) };
        if let Some(last) = self.coefficients {
            regression =
                regression.initial_params(last.iter().map(|value| positive.sign() * value).collect());
        }
        let fitted = regression.fit(&Dataset::new(Array2::from(records), targets)).ok()?;
        let sign = Class::one_if(fitted.labels().pos.class).sign();
        let coefficients: Features = std::array::from_fn(|feature| sign * fitted.params()[feature]);
        coefficients.iter().all(|value| value.is_finite()).then_some(coefficients)
    }

    /// linfa's logistic regression takes no weights, so each label is repeated in proportion to its own.
    /// What rounding up gives one label is taken from the next older one of its class.
    fn repeated_by_weight(&self) -> (Vec<[f64; FEATURES]>, Vec<Class>) {
        let (mut records, mut classes) = (Vec::new(), Vec::new());
        let mut owed = [0.0; 2];
        for label in self.labels.iter().rev() {
            let owed = &mut owed[label.class as usize];
            *owed += COPIES * label.weight;
            while *owed > 0.0 {
                records.push(label.features);
                classes.push(label.class);
                *owed -= 1.0;
            }
        }
        (records, classes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Nodes that differ in their second feature alone: 0 or 1.
    fn nodes(count: usize, feature: f64, class: Class) -> Vec<(Features, Class)> {
        vec![([1.0, feature, 0.0, 0.0, 0.0, 0.0], class); count]
    }

    fn probability(model: &NodeModel, feature: f64) -> Option<f64> {
        model.log_odds(&nodes(1, feature, Class::One)[0].0).map(|odds| 1.0 / (1.0 + (-odds).exp()))
    }

    #[test]
    fn there_is_no_model_until_each_class_has_four_labels() {
        let mut model = NodeModel::default();
        model.learn([nodes(30, 0.0, Class::Zero), nodes(3, 1.0, Class::One)].concat());
        assert_eq!(probability(&model, 1.0), None);
        model.learn(nodes(1, 1.0, Class::One));
        assert!(probability(&model, 1.0).unwrap() > 0.9 && probability(&model, 0.0).unwrap() < 0.1);
    }

    /// With a coefficient for each kind of node, the fitted probability is the weighted share of class 1.
    #[test]
    fn a_layer_weighs_four_fifths_of_the_next_whichever_class_is_larger() {
        for (ones, zeros) in [(100, 100), (200, 50), (50, 200), (100, 80)] {
            let mut model = NodeModel::default();
            model.learn(
                [nodes(ones, 1.0, Class::One), nodes(5, 0.0, Class::Zero), nodes(5, 0.0, Class::One)]
                    .concat(),
            );
            model.learn(nodes(zeros, 1.0, Class::Zero));
            let share = 0.8 * ones as f64 / (0.8 * ones as f64 + zeros as f64);
            assert!((probability(&model, 1.0).unwrap() - share).abs() < 0.005, "{ones} against {zeros}");
        }
    }
}
