//! How one metric is averaged, and how sure that average is. Reports, `best`, `tpe` and `seeds.until` all ask here.

use statrs::distribution::{Beta, ContinuousCDF};

use crate::statistics::{
    Estimate, Statistic, TAIL, are_equal, mean, standard_error, student_quantile, student_tail,
};
use crate::{Better, Role, sequences};

/// What a metric's values have in common.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent {
    pub lowest: f64,
    pub highest: f64,
    pub are_whole: bool,
}

impl Extent {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let mut extent = Self { lowest: f64::INFINITY, highest: f64::NEG_INFINITY, are_whole: true };
        for value in values {
            extent.lowest = extent.lowest.min(value);
            extent.highest = extent.highest.max(value);
            extent.are_whole &= value.fract() == 0.0;
        }
        extent
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measure {
    pub statistic: Statistic,
    /// No interval reaches beyond these.
    pub possible: (f64, f64),
    /// Whether each trial gives 0 or 1.
    pub is_rate: bool,
    /// Whether the values so far have decided how many there are.
    pub is_sequential: bool,
}

impl Measure {
    /// For values that may be any number, such as differences.
    pub fn plain(statistic: Statistic) -> Self {
        Self { statistic, possible: (f64::NEG_INFINITY, f64::INFINITY), is_rate: false, is_sequential: false }
    }

    /// A name may mislead, so the values have the last word: a `delta_seconds` that is negative is no duration.
    pub fn of(name: &str, role: Role, Extent { lowest, highest, are_whole }: Extent) -> Self {
        if lowest < 0.0 {
            return Self::plain(Statistic::Mean);
        }
        let is_rate = are_whole && (lowest, highest) == (0.0, 1.0) && !role.is_cost();
        let is_share = is_rate || role == Role::Share || crate::roles::suggests_share(name);
        let is_size =
            is_share || role.is_cost() || crate::roles::suggests_time(name) || are_whole && !role.is_answer();
        let ceiling = [1.0, 100.0].into_iter().find(|&ceiling| is_share && highest <= ceiling);
        Self {
            statistic: Statistic::for_role(role),
            possible: (if is_size { 0.0 } else { f64::NEG_INFINITY }, ceiling.unwrap_or(f64::INFINITY)),
            is_rate,
            is_sequential: false,
        }
    }

    /// The average of independent values, with its 95% interval.
    pub fn estimate(self, values: &[f64]) -> Option<Estimate> {
        Some(Estimate { value: self.statistic.value(values)?, interval: self.interval(values, TAIL) })
    }

    /// The same for the best of so many settings. It was chosen for its luck too, so its interval reaches further
    /// to the worse side: as far as would hold for all of them at once (Bonferroni).
    pub fn estimate_of_best(self, values: &[f64], better: Better, among: usize) -> Option<Estimate> {
        let usual = self.estimate(values)?;
        let wide = self.interval(values, TAIL / among as f64).unwrap_or(self.possible);
        let interval = usual.interval.map(|(low, high)| match better {
            Better::Lower => (low, wide.1),
            Better::Higher => (wide.0, high),
        });
        Some(Estimate { interval: interval.filter(|(low, high)| (high - low).is_finite()), ..usual })
    }

    /// It misses on each side with the chance `tail`.
    fn interval(self, values: &[f64], tail: f64) -> Option<(f64, f64)> {
        if values.len() > 1 && self.counts_successes(values) {
            return Some(self.interval_of_rate(values, tail));
        } else if are_equal(values) {
            return None;
        }
        let transformed = self.statistic.all_transformed(values);
        let margin = match self.is_sequential {
            true => sequences::margin_of_mean(&transformed, tail)?,
            false => student_quantile(values.len() as f64 - 1.0, tail)? * standard_error(&transformed),
        };
        Some(self.around(mean(&transformed), margin)).filter(|(low, high)| (high - low).is_finite())
    }

    /// The interval with this centre and margin on the statistic's scale.
    pub fn around(self, centre: f64, margin: f64) -> (f64, f64) {
        let end = |end: f64| self.statistic.restore(end).clamp(self.possible.0, self.possible.1);
        (end(centre - margin), end(centre + margin))
    }

    pub fn counts_successes(self, values: &[f64]) -> bool {
        self.is_rate && values.iter().all(|&value| value == 0.0 || value == 1.0)
    }

    /// Clopper and Pearson's, for a fixed number of values.
    fn interval_of_rate(self, values: &[f64], tail: f64) -> (f64, f64) {
        let successes: f64 = values.iter().sum();
        let failures = values.len() as f64 - successes;
        if self.is_sequential {
            return sequences::ends_of_rate(successes, failures, tail);
        }
        let lowest_rate =
            |hits, misses: f64| Beta::new(hits, misses + 1.0).map_or(0.0, |beta| beta.inverse_cdf(tail));
        (lowest_rate(successes, failures), 1.0 - lowest_rate(failures, successes))
    }

    /// Whether two independent samples show different averages, in one of so many `comparisons`.
    pub fn tells_apart(self, one: &[f64], other: &[f64], comparisons: usize) -> bool {
        let tail = TAIL / comparisons as f64;
        if self.is_sequential && !(are_equal(one) && are_equal(other)) || self.is_rate {
            let ends_of = |values: &[f64]| {
                let constant = self.statistic.value(values).filter(|_| values.len() > 1 && are_equal(values));
                self.interval(values, tail).or(constant.map(|value| (value, value)))
            };
            let ends = ends_of(one).zip(ends_of(other));
            return ends.is_some_and(|(one, other)| one.1 < other.0 || other.1 < one.0);
        }
        // Welch's test. One value alone is taken as exact.
        let samples = [one, other].map(|values| self.statistic.all_transformed(values));
        let variances = samples
            .each_ref()
            .map(|values| if are_equal(values) { 0.0 } else { standard_error(values).powi(2) });
        let share = |which: usize| variances[which].powi(2) / (samples[which].len() as f64 - 1.0).max(1.0);
        let variance = variances[0] + variances[1];
        if variance == 0.0 {
            return samples[0][0] != samples[1][0];
        }
        let lead = (mean(&samples[0]) - mean(&samples[1])).abs() / variance.sqrt();
        student_tail(variance.powi(2) / (share(0) + share(1)), lead).is_some_and(|chance| chance < tail)
    }
}

/// Whether these differences between pairs show that their mean is not 0, in one of so many `comparisons`.
pub fn differ_from_zero(differences: &[f64], comparisons: usize) -> bool {
    if are_equal(differences) {
        return differences.first().is_some_and(|&difference| difference != 0.0);
    }
    let lead = mean(differences).abs() / standard_error(differences);
    student_tail(differences.len() as f64 - 1.0, lead)
        .is_some_and(|chance| chance < TAIL / comparisons as f64)
}
