//! Confidence sequences: intervals that hold the truth at every number of seeds at once.
//!
//! So they stay valid where the values so far decide whether more are drawn. Student's interval does not, as it stops
//! on the runs in which it is narrow by chance.

use statrs::function::beta::ln_beta;

use crate::statistics::mean;

/// The precision of the mixture over effect sizes. With this, the interval is finite from [`FEWEST_VALUES`] on.
const MIXTURE: f64 = 4.0;
/// Fewer values give an interval too wide to be of use, or none.
pub const FEWEST_VALUES: usize = 8;

/// Half the width of the interval for a mean, which misses on each side with the chance `tail`.
///
/// It is the Gaussian mixture of Wang and Ramdas (2023, "Anytime-valid t-tests and confidence sequences for Gaussian
/// means with unknown variance"). We widen it by the sample's skewness, as a long tail hides in a small sample.
pub(crate) fn margin_of_mean(values: &[f64], tail: f64) -> Option<f64> {
    let (count, centre) = (values.len() as f64, mean(values));
    let moment = |power| values.iter().map(|value| (value - centre).powi(power)).sum::<f64>() / count;
    let (variance, weight) = (moment(2), count + MIXTURE);
    let root = ((2.0 * tail).powi(2) * MIXTURE / weight).powf(1.0 / count);
    let for_normal_values = (variance * weight * (1.0 - root) / (root * weight - MIXTURE)).sqrt();
    let skewness = moment(3).abs() / variance.powf(1.5);
    let margin = for_normal_values * (1.0 + skewness / count.sqrt());
    (values.len() >= FEWEST_VALUES && margin.is_finite()).then_some(margin)
}

/// The interval for a rate: Robbins' (1970) mixture, over Jeffreys' prior.
pub(crate) fn ends_of_rate(successes: f64, failures: f64, tail: f64) -> (f64, f64) {
    let threshold = ln_beta(successes + 0.5, failures + 0.5) - ln_beta(0.5, 0.5) + (2.0 * tail).ln();
    let is_inside = |rate: f64| successes * rate.ln() + failures * (1.0 - rate).ln() > threshold;
    let end = |mut outside: f64| {
        let mut inside = successes / (successes + failures);
        for _ in 0..50 {
            let middle = inside.midpoint(outside);
            *(if is_inside(middle) { &mut inside } else { &mut outside }) = middle;
        }
        outside
    };
    (end(0.0), end(1.0))
}
