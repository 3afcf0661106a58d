//! Averages over seeds and instances.

use cutsweep_model::Role;
use cutsweep_model::statistics::{mean, student_margin};

use crate::report::spec::Average;

/// Shifts keep the smallest values from dominating a geometric mean.
const NODE_SHIFT: f64 = 10.0;
const TIME_SHIFT: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Statistic {
    Mean,
    ShiftedGeometric(f64),
}

/// An average, with its 95% confidence interval if there were several values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub value: f64,
    pub interval: Option<(f64, f64)>,
}

impl Statistic {
    pub fn for_role(role: Role, chosen: Option<Average>) -> Self {
        match chosen {
            Some(Average::Mean) => Self::Mean,
            _ if role == Role::Time => Self::ShiftedGeometric(TIME_SHIFT),
            _ if role == Role::Effort => Self::ShiftedGeometric(NODE_SHIFT),
            Some(Average::Geometric) => Self::ShiftedGeometric(0.0),
            None => Self::Mean,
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
            _ => self.restore(mean(&self.transformed(values))),
        };
        value.is_finite().then_some(value)
    }

    /// The same, with Student's interval.
    pub fn of(self, values: &[f64]) -> Option<Estimate> {
        let value = self.value(values)?;
        // Rounding must not make equal values look uncertain.
        if are_equal(values) {
            return Some(Estimate { value, interval: None });
        }
        let transformed = self.transformed(values);
        let (centre, margin) = (mean(&transformed), student_margin(&transformed)?);
        let (low, high) = (self.restore(centre - margin), self.restore(centre + margin));
        Some(Estimate { value, interval: (high - low).is_finite().then_some((low, high)) })
    }

    /// The values on the scale on which their plain mean is taken.
    fn transformed(self, values: &[f64]) -> Vec<f64> {
        match self {
            Self::Mean => values.to_vec(),
            Self::ShiftedGeometric(shift) => values.iter().map(|value| (value + shift).ln()).collect(),
        }
    }

    fn restore(self, transformed: f64) -> f64 {
        match self {
            Self::Mean => transformed,
            Self::ShiftedGeometric(shift) => transformed.exp() - shift,
        }
    }
}

fn are_equal(values: &[f64]) -> bool {
    values.windows(2).all(|pair| pair[0] == pair[1])
}
