//! What makes one setting of a sweep's parameters better than another.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

/// Which values of a metric are the better ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Better {
    /// As for an accuracy.
    Higher,
    /// As for a time.
    Lower,
}

/// A sweep's `goal`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Goal {
    /// The metric.
    pub metric: String,
    /// Which way it should go.
    pub better: Better,
}

/// How one setting did in one metric, over its seeds and instances.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Score {
    /// The share of its trials that ran to their end and gave a finite number.
    pub complete: f64,
    /// The average of those numbers.
    pub average: Option<f64>,
}

impl Better {
    /// The better score comes first. One that lacks a number for some trials comes after all that lack
    /// fewer, whatever its average: the trials that diverged or gave up are not in that.
    pub fn order(self, one: Score, other: Score) -> Ordering {
        let (Some(first), Some(second)) = (one.average, other.average) else {
            return one.average.is_none().cmp(&other.average.is_none());
        };
        other.complete.total_cmp(&one.complete).then(match self {
            Self::Lower => first.total_cmp(&second),
            Self::Higher => second.total_cmp(&first),
        })
    }
}
