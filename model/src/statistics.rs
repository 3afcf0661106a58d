//! Averages and their intervals, as reports show them and as adaptive sweeps act on them.

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::Role;

/// Shifts keep the smallest values from dominating a geometric mean.
const NODE_SHIFT: f64 = 10.0;
const TIME_SHIFT: f64 = 0.01;

/// NaN if there are no values.
pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// How many standard errors Student's 95% interval reaches to either side. `None` with no degree of freedom.
pub fn student_factor(freedom: f64) -> Option<f64> {
    Some(StudentsT::new(0.0, 1.0, freedom).ok()?.inverse_cdf(0.975))
}

/// Half the width of Student's 95% interval for the mean. `None` for fewer than two values.
pub fn student_margin(values: &[f64]) -> Option<f64> {
    let (count, mean) = (values.len() as f64, mean(values));
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    Some(student_factor(count - 1.0)? * (variance / count).sqrt())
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
    /// The 95% confidence interval. `None` if all values were equal.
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
            _ => self.restore(mean(&self.all_transformed(values))),
        };
        value.is_finite().then_some(value)
    }

    /// The [`value`](Self::value) with Student's interval.
    pub fn of(self, values: &[f64]) -> Option<Estimate> {
        let value = self.value(values)?;
        // Rounding must not make equal values look uncertain.
        if are_equal(values) {
            return Some(Estimate { value, interval: None });
        }
        let transformed = self.all_transformed(values);
        let (centre, margin) = (mean(&transformed), student_margin(&transformed)?);
        let (low, high) = (self.restore(centre - margin), self.restore(centre + margin));
        Some(Estimate { value, interval: (high - low).is_finite().then_some((low, high)) })
    }

    /// The value on the scale on which the plain mean is taken.
    pub fn transformed(self, value: f64) -> f64 {
        match self {
            Self::Mean => value,
            Self::ShiftedGeometric(shift) => (value + shift).ln(),
        }
    }

    fn all_transformed(self, values: &[f64]) -> Vec<f64> {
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

fn are_equal(values: &[f64]) -> bool {
    values.windows(2).all(|pair| pair[0] == pair[1])
}
