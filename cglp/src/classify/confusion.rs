use crate::Class;

/// A confusion matrix. Class 1 is the positive class.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Confusion {
    /// Class 0, guessed right.
    pub true_negatives: u64,
    /// Class 0, guessed to be class 1.
    pub false_positives: u64,
    /// Class 1, guessed to be class 0.
    pub false_negatives: u64,
    /// Class 1, guessed right.
    pub true_positives: u64,
}

impl Confusion {
    /// The share guessed right; NaN when nothing was guessed.
    pub fn accuracy(&self) -> f64 {
        let right = self.true_negatives + self.true_positives;
        right as f64 / (right + self.false_positives + self.false_negatives) as f64
    }

    /// Counts one guess.
    pub fn record(&mut self, truth: Class, guess: Class) {
        *match (truth, guess) {
            (Class::Zero, Class::Zero) => &mut self.true_negatives,
            (Class::Zero, Class::One) => &mut self.false_positives,
            (Class::One, Class::Zero) => &mut self.false_negatives,
            (Class::One, Class::One) => &mut self.true_positives,
        } += 1;
    }

    pub(crate) fn add(&mut self, other: Self) {
        self.true_negatives += other.true_negatives;
        self.false_positives += other.false_positives;
        self.false_negatives += other.false_negatives;
        self.true_positives += other.true_positives;
    }
}
