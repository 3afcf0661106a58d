//! From the store into results.

use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use cutsweep_coordinator::{Selection, Store, SweepRecord};
use cutsweep_model::{Column, Record, SweepInfo};
use cutsweep_pipelines::Builtin;
use cutsweep_results::{Collector, Results};
use cutsweep_sweeps::Fingerprints;

use crate::audit::Audit;
use crate::record::declare_columns;

/// The sweep of a dropped trial for which format 1 did not record one.
const UNKNOWN_SWEEP: &str = "unknown";

/// Which trials the results have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// Those of each sweep as last given.
    Current,
    /// Also the finished trials that later edits dropped.
    WithDropped,
}

pub fn collect_results(store: &Store, scope: Scope) -> Result<Results> {
    let (mut sweeps, mut audits, mut indices) = (Vec::new(), Vec::new(), HashMap::new());
    let scripts = store.scripts()?;
    for record in store.sweeps()? {
        let info: SweepInfo =
            serde_json::from_str(&record.definition).context("a sweep in run.db is damaged")?;
        let time_limit = info.time_limit_millis.map(Duration::from_millis);
        audits.push(Audit::new(time_limit, info.memory_limit_bytes, present_scripts(&record, &scripts)));
        indices.insert(record.name, sweeps.len());
        sweeps.push(info);
    }
    let mut dropped_indices = HashMap::new();
    if scope == Scope::WithDropped {
        let describe = |state: &mut (&mut Vec<SweepInfo>, &mut HashMap<_, _>), row: Record| {
            describe_dropped(state.0, state.1, &row)
        };
        store.visit_rows(Selection::Dropped, &mut (&mut sweeps, &mut dropped_indices), describe, |_| {})?;
    }

    let mut collector = Collector::new(sweeps);
    let is_dropped = (scope == Scope::WithDropped).then_some(false);
    let push = |(collector, audits): &mut (&mut Collector, &mut Vec<Audit>), row: Record| {
        let Some(&sweep) = indices.get(row.sweep) else { return };
        row.outcome.iter().for_each(|outcome| audits[sweep].add(outcome));
        collector.push(sweep, &row, is_dropped);
    };
    store.visit_rows(Selection::Current, &mut (&mut collector, &mut audits), push, |state| state.0.pack())?;
    if scope == Scope::WithDropped {
        let push = |collector: &mut Collector, row: Record| {
            // A live run may have gained a result since the first pass.
            if let Some(&sweep) = dropped_indices.get(&(row.sweep.to_owned(), row.pipeline.to_owned())) {
                collector.push(sweep, &row, Some(true));
            }
        };
        store.visit_rows(Selection::Dropped, &mut collector, push, Collector::pack)?;
    }
    for (sweep, audit) in audits.iter().enumerate() {
        collector.warn(sweep, audit.warnings());
    }
    Ok(collector.finish()?)
}

/// A sweep's scripts as they are now; where they cannot be read from here, as they were at its last run.
fn present_scripts(sweep: &SweepRecord, listings: &HashMap<String, String>) -> Fingerprints {
    let listing = listings.get(&sweep.name).and_then(|listing| serde_json::from_str(listing).ok());
    let mut scripts: Fingerprints = listing.unwrap_or_default();
    for (name, hash) in &mut scripts {
        if let Some(present) = cutsweep_sweeps::fingerprint(&Path::new(&sweep.path).with_file_name(name)) {
            *hash = present;
        }
    }
    scripts
}

/// Makes sure that `sweeps` has an entry for the former sweep of this dropped trial, with all its parameters.
fn describe_dropped(
    sweeps: &mut Vec<SweepInfo>,
    indices: &mut HashMap<(String, String), usize>,
    row: &Record,
) {
    let index = *indices.entry((row.sweep.to_owned(), row.pipeline.to_owned())).or_insert_with(|| {
        let name = if row.sweep.is_empty() { UNKNOWN_SWEEP } else { row.sweep };
        let mut info =
            SweepInfo { name: name.to_owned(), pipeline: row.pipeline.to_owned(), ..SweepInfo::default() };
        if let Some(builtin) = Builtin::ALL.into_iter().find(|builtin| builtin.name() == row.pipeline) {
            declare_columns(&mut info, builtin);
        }
        sweeps.push(info);
        sweeps.len() - 1
    });
    let parameters = &mut sweeps[index].parameters;
    for (name, _) in serde_json::from_str::<serde_json::Map<_, _>>(row.parameters).unwrap_or_default() {
        if !parameters.iter().any(|column| column.name == name) {
            parameters.push(Column { name, declared: None });
        }
    }
}
