//! The results that have left the tables: those of trials that no sweep asks for any more, and replaced ones.

use std::collections::BTreeMap;

use anyhow::Result;
use cutsweep_model::{ColumnInfo, Record, SweepInfo};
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
}
