//! Averages over seeds and instances.

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::report::spec::Average;

/// Shifts keep the smallest values from dominating a geometric mean.
const NODE_SHIFT: f64 = 10.0;
const TIME_SHIFT: f64 = 0.01;

pub(crate) fn is_time(metric: &str) -> bool {
    metric == "seconds" || metric.ends_with("_seconds")
}

/// Whether the metric says how much work a method took.
pub(crate) fn is_effort(metric: &str) -> bool {
    is_time(metric) || ["nodes", "lp_solves"].contains(&metric)
}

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
    pub fn for_metric(metric: &str, chosen: Option<Average>) -> Self {
        match chosen {
            Some(Average::Mean) => Self::Mean,
            _ if is_time(metric) => Self::ShiftedGeometric(TIME_SHIFT),
            _ if is_effort(metric) => Self::ShiftedGeometric(NODE_SHIFT),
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
    pub fn of(self, values: &[f64]) -> Option<Estimate> {
        let (&first, rest) = values.split_first()?;
        let estimate = match self {
            // Rounding must not make equal values look uncertain.
            _ if rest.iter().all(|&value| value == first) => Estimate { value: first, interval: None },
            Self::Mean => student(values)?,
            Self::ShiftedGeometric(shift) => {
                let Estimate { value, interval } =
                    student(&values.iter().map(|value| (value + shift).ln()).collect::<Vec<_>>())?;
                Estimate {
                    value: value.exp() - shift,
                    interval: interval.map(|(low, high)| (low.exp() - shift, high.exp() - shift)),
                }
            }
        };
        let interval = estimate.interval.filter(|(low, high)| (high - low).is_finite());
        estimate.value.is_finite().then_some(Estimate { interval, ..estimate })
    }
}

fn student(values: &[f64]) -> Option<Estimate> {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    let margin = StudentsT::new(0.0, 1.0, count - 1.0).ok()?.inverse_cdf(0.975) * (variance / count).sqrt();
    Some(Estimate { value: mean, interval: Some((mean - margin, mean + margin)) })
}

/// The mean over `(baseline, method)` pairs of the percentage that the method saves.
pub(crate) fn mean_reduction(pairs: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let savings: Vec<f64> = pairs
        .filter(|pair| pair.0 > 0.0)
        .map(|(baseline, method)| 100.0 * (1.0 - method / baseline))
        .collect();
    Statistic::Mean.of(&savings).map(|estimate| estimate.value)
}
