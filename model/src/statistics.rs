//! Averages, and Student's intervals. A [`Measure`](crate::Measure) chooses among them for a metric.

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::Role;

/// Shifts keep the smallest values from dominating a geometric mean.
const NODE_SHIFT: f64 = 10.0;
const TIME_SHIFT: f64 = 0.01;

/// NaN if there are no values.
pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Whether the sum is no more than its own rounding error, as that of 0.1, 0.2 and -0.3 is.
fn cancel_out(values: &[f64]) -> bool {
    let size: f64 = values.iter().map(|value| value.abs()).sum();
    size.is_finite() && values.iter().sum::<f64>().abs() <= 2.0 * f64::EPSILON * size
}

/// The chance that a 95% interval misses on one side.
pub const TAIL: f64 = 0.025;

/// NaN for fewer than two values.
pub fn standard_error(values: &[f64]) -> f64 {
    let (count, mean) = (values.len() as f64, mean(values));
    (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0) / count).sqrt()
}

/// The number of standard errors that Student's distribution passes with this chance. `None` with no degree of freedom.
pub fn student_quantile(freedom: f64, tail: f64) -> Option<f64> {
    Some(StudentsT::new(0.0, 1.0, freedom).ok()?.inverse_cdf(1.0 - tail))
}

/// The inverse of [`student_quantile`].
pub fn student_tail(freedom: f64, standard_errors: f64) -> Option<f64> {
    Some(StudentsT::new(0.0, 1.0, freedom).ok()?.sf(standard_errors))
}

/// How many standard errors Student's 95% interval reaches to either side.
pub fn student_factor(freedom: f64) -> Option<f64> {
    student_quantile(freedom, TAIL)
}

/// Half the width of Student's 95% interval for the mean. `None` for fewer than two values.
pub fn student_margin(values: &[f64]) -> Option<f64> {
    Some(student_factor(values.len() as f64 - 1.0)? * standard_error(values))
}

/// A way to average a metric over seeds and instances.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Statistic {
    Mean,
    /// The geometric mean of the values plus this shift, less the shift.
    ShiftedGeometric(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub value: f64,
    /// The 95% confidence interval. `None` if the values say nothing of their noise, as when all are equal.
    pub interval: Option<(f64, f64)>,
}

impl Statistic {
    /// The statistic that a metric gets unless the user chooses.
    pub fn for_role(role: Role) -> Self {
        match role {
            Role::Time => Self::ShiftedGeometric(TIME_SHIFT),
            Role::Effort => Self::ShiftedGeometric(NODE_SHIFT),
            _ => Self::Mean,
        }
    }

    pub fn describe(self) -> String {
        match self {
            Self::Mean => "mean".to_owned(),
            Self::ShiftedGeometric(0.0) => "geometric mean".to_owned(),
            Self::ShiftedGeometric(shift) => format!("geometric mean shifted by {shift}"),
        }
    }

    /// `None` if there are no values, or the statistic is not defined for them.
    pub fn value(self, values: &[f64]) -> Option<f64> {
        let value = match values {
            [] => return None,
            [first, ..] if are_equal(values) => *first,
            _ if self == Self::Mean && cancel_out(values) => 0.0,
            _ => self.restore(mean(&self.all_transformed(values))),
        };
        value.is_finite().then_some(value)
    }

    /// The value on the scale on which the plain mean is taken.
    pub fn transformed(self, value: f64) -> f64 {
        match self {
            Self::Mean => value,
            Self::ShiftedGeometric(shift) => (value + shift).ln(),
        }
    }

    pub fn all_transformed(self, values: &[f64]) -> Vec<f64> {
        values.iter().map(|&value| self.transformed(value)).collect()
    }

    /// The inverse of [`transformed`](Self::transformed).
    pub fn restore(self, transformed: f64) -> f64 {
        match self {
            Self::Mean => transformed,
            Self::ShiftedGeometric(shift) => transformed.exp() - shift,
        }
    }
}

/// Whether the values differ by no more than rounding errors do.
pub fn are_equal(values: &[f64]) -> bool {
    values.iter().all(|&value| value == values[0] || (value - values[0]).abs() < 1e-12 * value.abs())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_that_cancel_out_have_a_mean_of_exactly_zero() {
        assert_eq!(Statistic::Mean.value(&[0.1, 0.2, -0.3]), Some(0.0));
        assert_eq!(Statistic::Mean.value(&[3e-20, -1e-20]), Some((3e-20 - 1e-20) / 2.0));
        assert_eq!(Statistic::Mean.value(&[f64::INFINITY, 1.0]), None);
    }
}
