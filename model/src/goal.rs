//! What makes one setting of a sweep's parameters better than another.

use std::cmp::Ordering;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Which values of a metric are the better ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Better {
    Higher,
    Lower,
}

/// A sweep's `goal`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Goal {
    pub metric: String,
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
    /// Sorts the better score first. Completeness counts before the average, which leaves out the trials that
    /// diverged or gave up.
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
