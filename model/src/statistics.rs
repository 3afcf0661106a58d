//! The interval that reports show, and that a sweep's `seeds.until` waits for.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// NaN if there are no values.
pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Half the width of Student's 95% interval for the mean. `None` for fewer than two values.
pub fn student_margin(values: &[f64]) -> Option<f64> {
    let (count, mean) = (values.len() as f64, mean(values));
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    Some(StudentsT::new(0.0, 1.0, count - 1.0).ok()?.inverse_cdf(0.975) * (variance / count).sqrt())
}
