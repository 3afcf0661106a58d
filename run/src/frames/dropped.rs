//! The results that have left the tables: those of trials that no sweep asks for any more, and replaced ones.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use anyhow::Result;
use cutsweep_model::{ColumnInfo, Record, SweepInfo, TrialId};
use cutsweep_pipelines::Builtin;
use cutsweep_results::{Feed, SweepFrames};
use cutsweep_store::{Selection, Store};

/// The selected rows, as one set of frames for each former sweep and pipeline.
pub(super) fn frames(store: &Store, selection: &Selection) -> Result<Vec<SweepFrames>> {
    let key = |row: &Record| (row.sweep.to_owned(), row.pipeline.to_owned());
    // Their sweeps are gone, so the parameters are gathered from the rows.
    let mut infos = BTreeMap::new();
    let mut rows = store.rows(selection.clone());
    let mut gather =
        |row: Record| add_parameters(infos.entry(key(&row)).or_insert_with(|| former_sweep(&row)), &row);
    while rows.read_page(&mut gather)? {}

    let mut feeds: BTreeMap<_, _> = infos.into_iter().map(|(key, info)| (key, Feed::new(info))).collect();
    let mut rows = store.rows(selection.clone());
    while rows.read_page(|mut row| {
        // Layers and steps have only the trial's id, and would mix with those of its present result.
        if let Some(outcome) = row.outcome.as_mut().filter(|_| *selection == Selection::Replaced) {
            outcome.layers.clear();
            row.steps.clear();
        }
        // A live run may have gained a result since the first pass.
        if let Some(feed) = feeds.get_mut(&key(&row)) {
            feed.push(&row, Some(true));
        }
    })? {
        for feed in feeds.values_mut() {
            feed.pack()?;
        }
    }
    feeds.values_mut().map(|feed| Ok(feed.frames()?)).collect()
}

/// The sweep's trials that its last edit dropped. `None` if no edit has dropped any.
pub(crate) fn before_last_edit(store: &Store, now: &SweepInfo) -> Result<Option<SweepFrames>> {
    let present = store.trials_ever_of(&now.name)?.into_iter().map(|(id, _)| id).collect();
    let before = store.version_before(&now.name, &present)?;
    let ids = HashSet::<TrialId>::from_iter(before.trials.iter().map(|trial| trial.id));
    if ids.is_empty() {
        return Ok(None);
    }
    // Of the sweep as it was, only its code was recorded.
    let mut files = now.versions.last().cloned().unwrap_or_default();
    files.retain(|name, hash| {
        let is_named = |path: &&String| !name.is_empty() && Path::new(path).ends_with(name);
        let then = before
            .code
            .iter()
            .flatten()
            .filter(|(path, _)| is_named(path))
            .min_by_key(|(path, _)| path.len());
        then.map(|(_, then)| *hash = then.chars().take(hash.len()).collect()).is_some()
    });
    let mut info = SweepInfo { versions: vec![files], mentioned: None, ..now.clone() };
    info.metrics.retain(|metric| metric.declared.is_some());
    for (name, _) in before.trials.iter().flat_map(|trial| trial.parameters.iter()) {
        info.parameters.extend(info.column(name).is_none().then(|| ColumnInfo::named(name)));
    }
    let (mut feed, mut rows) = (Feed::new(info), store.rows(Selection::Dropped));
    while rows.read_page(|row| {
        if ids.contains(&row.id) {
            feed.push(&row, None)
        }
    })? {
        feed.pack()?;
    }
    Ok(Some(feed.frames()?))
}

fn former_sweep(row: &Record) -> SweepInfo {
    let declared = Builtin::named(row.pipeline).map(Builtin::describe).unwrap_or_default();
    SweepInfo { name: row.sweep.to_owned(), pipeline: row.pipeline.to_owned(), ..declared }
}

fn add_parameters(info: &mut SweepInfo, row: &Record) {
    // Which key was the step is no longer known, and decides only the order of the columns.
    if info.step.is_none() && !row.steps.is_empty() {
        info.step = Some("trial_id".to_owned());
    }
    for (name, _) in row.parameters.iter() {
        if !info.parameters.iter().any(|column| column.name == name) {
            info.parameters.push(ColumnInfo::named(name));
        }
    }
    for (name, _) in row.outcome.iter().flat_map(|outcome| outcome.recorded.iter()) {
        if info.column(name).is_none() {
            info.parameters.push(ColumnInfo::recorded(name));
        }
    }
}
