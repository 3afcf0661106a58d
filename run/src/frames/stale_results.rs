//! Warns of stored results that are reused, but that are past the limits which the sweep has now.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::Result;
use bytesize::ByteSize;
use cutsweep_model::text::counted;
use cutsweep_model::{Outcome, Retry, Status, SweepIndex, TrialId};
use cutsweep_store::{Selection, Store};
use cutsweep_sweeps::Plan;

/// What one sweep's results are compared with, and what was found.
#[derive(Default)]
pub struct StaleResults {
    time_limit: Option<Duration>,
    memory_limit: Option<u64>,
    /// By the position of the row. Most rows have none.
    findings: HashMap<i64, Finding>,
}

#[derive(Default, PartialEq)]
struct Finding {
    is_over_time: bool,
    is_over_memory: bool,
}

impl StaleResults {
    pub fn new(time_limit: Option<Duration>, memory_limit: Option<u64>) -> Self {
        Self { time_limit, memory_limit, ..Self::default() }
    }

    /// Checks a row, in place of the one that had its position.
    pub fn add(&mut self, position: i64, outcome: Option<&Outcome>) {
        match outcome.map(|outcome| self.check(outcome)).filter(|finding| *finding != Finding::default()) {
            Some(finding) => self.findings.insert(position, finding),
            None => self.findings.remove(&position),
        };
    }

    fn check(&self, outcome: &Outcome) -> Finding {
        // Under its own limit a trial may overshoot a little between two checks, which is no news.
        let is_over = |used: Option<f64>, then: Option<u64>, now: Option<u64>| {
            let is_lowered = now.is_some_and(|now| then.is_none_or(|then| then > now));
            outcome.ending.status == Status::Ok && is_lowered && used > now.map(|now| now as f64)
        };
        let millis = outcome.wall_seconds.map(|seconds| 1000.0 * seconds);
        let time_limit = self.time_limit.map(|limit| limit.as_millis() as u64);
        let bytes = outcome.peak_memory_bytes.map(|bytes| bytes as f64);
        Finding {
            is_over_time: is_over(millis, outcome.ending.limits.time_millis(), time_limit),
            is_over_memory: is_over(bytes, outcome.ending.limits.resources.memory, self.memory_limit),
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let over_time = self.findings.values().filter(|finding| finding.is_over_time).count();
        let over_memory = self.findings.values().filter(|finding| finding.is_over_memory).count();
        let mut warnings = Vec::new();
        let limits = [
            (over_time, "time", self.time_limit.map(|limit| humantime::format_duration(limit).to_string())),
            (over_memory, "memory", self.memory_limit.map(|limit| ByteSize(limit).to_string())),
        ];
        for (count, resource, limit) in limits.into_iter().filter(|limit| limit.0 > 0) {
            warnings.push(format!(
                "{} took more {resource} than the present `limits.{resource}` of {}, under a higher limit, \
                 and {} `ok`. To hold every trial to the present limit, run into another --out.",
                counted(count, "result"),
                limit.unwrap_or_default(),
                if count == 1 { "stays" } else { "stay" }
            ));
        }
        warnings
    }
}

/// The warnings about the results that a plan would reuse, each with its sweep's name.
pub fn of_plan(plan: &Plan, store: &Store, retry: Retry) -> Result<Vec<(String, String)>> {
    let mut by_sweep = Vec::new();
    let mut has_anything_to_check = Vec::new();
    for index in SweepIndex::all(plan.sweeps().len()) {
        let limits = plan.largest_limits(index);
        let (time, memory) = (limits.time, limits.resources.memory);
        by_sweep.push(StaleResults::new(time, memory));
        has_anything_to_check.push(time.is_some() || memory.is_some());
    }
    let checked = plan.members().iter().filter(|member| has_anything_to_check[member.sweep]);
    let mut members: Vec<(TrialId, cutsweep_sweeps::Member)> =
        checked.map(|&member| (plan.trial(member.trial).id, member)).collect();
    if members.is_empty() {
        return Ok(Vec::new());
    }
    members.sort_unstable_by_key(|pair| pair.0);
    let mut visit = |row: cutsweep_model::Record| {
        let Some(outcome) = row.outcome else { return };
        let first = members.partition_point(|pair| pair.0 < row.id);
        for (_, member) in members[first..].iter().take_while(|pair| pair.0 == row.id) {
            if outcome.ending.is_reusable(plan.trial(member.trial).needs.limits, retry) {
                by_sweep[member.sweep].add(row.position, Some(&outcome));
            }
        }
    };
    let mut rows = store.rows(Selection::Finished);
    while rows.read_page(&mut visit)? {}
    let mut warnings = Vec::new();
    for (sweep, checked) in plan.sweeps().iter().zip(&by_sweep) {
        warnings.extend(checked.warnings().into_iter().map(|warning| (sweep.name.clone(), warning)));
    }
    Ok(warnings)
}
