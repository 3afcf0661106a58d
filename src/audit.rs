//! Warns of stored results that stand, but that the sweep as it is now would not give.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use anyhow::Result;
use bytesize::ByteSize;
use cutsweep_coordinator::{Ending, Retry, Selection, Store};
use cutsweep_model::{Outcome, Record, Status, TrialId};
use cutsweep_sweeps::{Fingerprints, Plan};

use crate::terminal::counted;

/// What one sweep's results are compared with, and what was found.
#[derive(Default)]
pub struct Audit {
    time_limit: Option<Duration>,
    memory_limit: Option<u64>,
    scripts: Fingerprints,
    /// The number of results that ran each listing of scripts.
    listings: HashMap<String, usize>,
    over_time: usize,
    over_memory: usize,
}

impl Audit {
    pub fn new(time_limit: Option<Duration>, memory_limit: Option<u64>, scripts: Fingerprints) -> Self {
        Self { time_limit, memory_limit, scripts, ..Self::default() }
    }

    fn has_anything_to_check(&self) -> bool {
        self.time_limit.is_some() || self.memory_limit.is_some() || !self.scripts.is_empty()
    }

    pub fn add(&mut self, outcome: &Outcome) {
        if let Some(listing) = outcome.scripts {
            match self.listings.get_mut(listing) {
                Some(count) => *count += 1,
                None => drop(self.listings.insert(listing.to_owned(), 1)),
            }
        }
        // Under its own limit a trial may overshoot a little between two checks, which is no news.
        let is_over = |used: Option<f64>, then: Option<u64>, now: Option<u64>| {
            let is_lowered = now.is_some_and(|now| then.is_none_or(|then| then > now));
            outcome.status == Status::Ok && is_lowered && used > now.map(|now| now as f64)
        };
        let millis = outcome.wall_seconds.map(|seconds| 1000.0 * seconds);
        let time_limit = self.time_limit.map(|limit| limit.as_millis() as u64);
        self.over_time += usize::from(is_over(millis, outcome.limits.time_millis(), time_limit));
        let bytes = outcome.peak_memory_bytes.map(|bytes| bytes as f64);
        self.over_memory += usize::from(is_over(bytes, outcome.limits.resources.memory, self.memory_limit));
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut edited: BTreeMap<String, usize> = BTreeMap::new();
        for (listing, count) in &self.listings {
            for (name, then) in serde_json::from_str::<Fingerprints>(listing).unwrap_or_default() {
                if self.scripts.get(&name).is_some_and(|now| *now != then) {
                    *edited.entry(name).or_default() += count;
                }
            }
        }
        let mut warnings = Vec::new();
        for (name, count) in edited {
            warnings.push(format!(
                "{} may come from another version of {name}, which is not in `inputs`. \
                 Add it there, as in `inputs: [{name}]`, and the trials run again now and whenever it changes.",
                counted(count, "result")
            ));
        }
        let limits = [
            (
                self.over_time,
                "time",
                self.time_limit.map(|limit| humantime::format_duration(limit).to_string()),
            ),
            (self.over_memory, "memory", self.memory_limit.map(|limit| ByteSize(limit).to_string())),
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
    let sweeps = plan.sweeps().iter().enumerate();
    let mut audits: Vec<Audit> = sweeps
        .map(|(index, sweep)| {
            Audit::new(sweep.limits.time, sweep.limits.resources.memory, plan.scripts(index))
        })
        .collect();
    let checked =
        plan.members().iter().filter(|member| audits[member.sweep as usize].has_anything_to_check());
    let mut members: Vec<(TrialId, cutsweep_sweeps::Member)> =
        checked.map(|&member| (plan.trials()[member.trial as usize].id, member)).collect();
    if members.is_empty() {
        return Ok(Vec::new());
    }
    members.sort_unstable_by_key(|pair| pair.0);
    let visit = |audits: &mut Vec<Audit>, row: Record| {
        let Some(outcome) = row.outcome else { return };
        let ending = Ending { status: outcome.status, attempts: outcome.attempts, limits: outcome.limits };
        let first = members.partition_point(|pair| pair.0 < row.id);
        for (_, member) in members[first..].iter().take_while(|pair| pair.0 == row.id) {
            if ending.stands(plan.trials()[member.trial as usize].limits, retry) {
                audits[member.sweep as usize].add(&outcome);
            }
        }
    };
    store.visit_rows(Selection::Finished, &mut audits, visit, |_| {})?;
    let mut warnings = Vec::new();
    for (sweep, audit) in plan.sweeps().iter().zip(&audits) {
        warnings.extend(audit.warnings().into_iter().map(|warning| (sweep.name.clone(), warning)));
    }
    Ok(warnings)
}
