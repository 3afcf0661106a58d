//! Between the messages and the model's types.

use std::time::Duration;

use cutsweep_model::{self as model, Resources};

use crate::{Hello, Limits};

impl From<model::Limits> for Limits {
    fn from(limits: model::Limits) -> Self {
        let Resources { cpus, memory } = limits.resources;
        Self { time_millis: limits.time_millis(), memory_bytes: memory, cpus }
    }
}

/// Attempts and patience concern only the coordinator, and so come back as their defaults.
impl From<Limits> for model::Limits {
    fn from(Limits { time_millis, memory_bytes, cpus }: Limits) -> Self {
        Self {
            resources: Resources { cpus, memory: memory_bytes },
            time: time_millis.map(Duration::from_millis),
            ..Self::default()
        }
    }
}

impl Hello {
    /// What the worker offers.
    pub fn resources(&self) -> Resources {
        Resources { cpus: self.slots, memory: Some(self.memory_bytes) }
    }
}

#[cfg(test)]
mod tests {
    use cutsweep_model::{Accounting, Status};

    #[test]
    fn the_models_enums_have_the_numbers_of_the_api() {
        let api = include_str!("../cutsweep/v1/coordinator.proto");
        let statuses = Status::ALL.map(|status| ("STATUS", status.word(), i32::from(status)));
        let ways = Accounting::ALL.map(|way| ("ACCOUNTING", way.word(), i32::from(way)));
        for (prefix, word, number) in statuses.into_iter().chain(ways) {
            let line = format!("  {prefix}_{} = {number};", word.replace('+', "_and_").to_uppercase());
            assert!(api.contains(&line), "{line}");
        }
        assert_eq!(api.matches("  STATUS_").count(), Status::ALL.len());
        assert_eq!(api.matches("  ACCOUNTING_").count(), Accounting::ALL.len());
    }
}
