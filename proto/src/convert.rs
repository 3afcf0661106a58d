//! Between the messages and the model's types.

use std::time::Duration;

use cutsweep_model::{self as model, Ending, Gpus, Observation, Resources, TrialId, Values};

use crate::piece::{Content, Placeholder};
use crate::{Finished, Hello, Limits, Piece, TrialResult, Word};

impl From<model::Limits> for Limits {
    fn from(limits: model::Limits) -> Self {
        let Resources { cpus, gpus, memory } = limits.resources;
        Self {
            time_millis: limits.time_millis(),
            cpu_time_millis: limits.cpu_time_millis(),
            memory_bytes: memory,
            cpus,
            gpu_thousandths: gpus.thousandths,
            stop_rule: limits.stop_rule.map(|rule| rule.0),
        }
    }
}

/// Attempts and patience concern only the coordinator, and so come back as their defaults.
impl From<Limits> for model::Limits {
    fn from(
        Limits { time_millis, cpu_time_millis, memory_bytes, cpus, gpu_thousandths, stop_rule }: Limits,
    ) -> Self {
        Self {
            resources: Resources { cpus, gpus: Gpus { thousandths: gpu_thousandths }, memory: memory_bytes },
            time: time_millis.map(Duration::from_millis),
            cpu_time: cpu_time_millis.map(Duration::from_millis),
            stop_rule: stop_rule.map(model::StopRule),
            ..Self::default()
        }
    }
}

impl From<Observation> for Finished {
    fn from(result: Observation) -> Self {
        let Observation {
            id, ending, metrics, wall_seconds, cpu_seconds, peak_memory_bytes, has_files, ..
        } = result;
        Self {
            trial_id: id.to_vec(),
            status: ending.status.into(),
            limits: Some(ending.limits.into()),
            attempts: ending.attempts,
            is_marked_for_rerun: ending.is_marked_for_rerun,
            metrics: metrics.encode(),
            wall_seconds,
            cpu_seconds,
            peak_memory_bytes,
            has_files,
            steps: String::new(),
        }
    }
}

impl Finished {
    /// `None` if the id, the metrics or the curve are malformed.
    pub fn observation(self) -> Option<Observation> {
        let limits = self.limits.unwrap_or_default().into();
        let ending = Ending {
            status: self.status(),
            attempts: self.attempts,
            limits,
            is_marked_for_rerun: self.is_marked_for_rerun,
        };
        let curve = Values::decode_rows(&self.steps).ok()?.into();
        let Self { trial_id, metrics, wall_seconds, cpu_seconds, peak_memory_bytes, has_files, .. } = self;
        let id = TrialId::from_bytes(&trial_id)?;
        let metrics = Values::decode(&metrics).ok()?;
        Some(Observation {
            id,
            ending,
            metrics,
            curve,
            wall_seconds,
            cpu_seconds,
            peak_memory_bytes,
            has_files,
        })
    }
}

impl TrialResult {
    pub fn ending(&self, attempts: u16) -> Ending {
        Ending {
            status: self.status(),
            attempts: attempts.into(),
            limits: self.limits.unwrap_or_default().into(),
            is_marked_for_rerun: false,
        }
    }

    /// What a worker tells of the result before the ending is confirmed.
    pub fn preview(&self) -> Finished {
        Finished {
            trial_id: self.trial_id.clone(),
            status: self.status,
            limits: self.limits,
            attempts: 1,
            is_marked_for_rerun: false,
            metrics: self.metrics.clone(),
            wall_seconds: self.wall_seconds,
            cpu_seconds: self.cpu_seconds,
            peak_memory_bytes: self.peak_memory_bytes,
            has_files: self.has_files,
            steps: self.steps.clone(),
        }
    }
}

impl From<model::Word> for Word {
    fn from(word: model::Word) -> Self {
        let content = |piece| match piece {
            model::Piece::Text(text) => Content::Text(text),
            model::Piece::TrialDir => Content::Placeholder(Placeholder::TrialDir.into()),
            model::Piece::Slot => Content::Placeholder(Placeholder::Slot.into()),
        };
        Self { pieces: word.0.into_iter().map(|piece| Piece { content: Some(content(piece)) }).collect() }
    }
}

impl From<Word> for model::Word {
    fn from(word: Word) -> Self {
        let piece = |content| match content {
            Content::Text(text) => model::Piece::Text(text),
            Content::Placeholder(number) if number == i32::from(Placeholder::Slot) => model::Piece::Slot,
            Content::Placeholder(_) => model::Piece::TrialDir,
        };
        Self(word.pieces.into_iter().filter_map(|piece| piece.content).map(piece).collect())
    }
}

impl Hello {
    /// What the worker offers.
    pub fn resources(&self) -> Resources {
        Resources { cpus: self.slots, gpus: Gpus::whole(self.gpus), memory: Some(self.memory_bytes) }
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
