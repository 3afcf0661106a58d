//! One set of results from many. The outcome does not depend on their order.

mod pile;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use crate::info::Kinded;
use crate::info::PolarsType;
use cutsweep_model::{SweepInfo, Type};
use indexmap::IndexSet;
use pile::{Pile, clash};

use crate::cell::Cell;
use crate::collect::column_order;
use crate::frames::rows_of_sweep;
use crate::info::Pipeline;
use crate::own_types::{drop_shared_types, own_cell};
use crate::{Error, Result, Results};

/// The row that stands for a trial, and every source that has the same result.
struct Kept {
    row: usize,
    sources: Vec<usize>,
}

/// Two finished results of one trial that differ in a count.
#[derive(Debug)]
pub struct Conflict {
    /// Which trial and count, and both values.
    pub description: String,
    /// Where the result that was kept came from, and where the other did.
    pub sources: [PathBuf; 2],
}

impl Results {
    /// One row for each trial of each sweep, under the union of the columns.
    pub fn merge(sources: &[(PathBuf, Self)]) -> Result<(Self, Vec<Conflict>)> {
        let mut sweeps = merged_sweeps(sources)?;
        for info in &mut sweeps {
            info.own_types = own_types(sources, &info.name)?;
        }
        let trials = Pile::new(
            sources.iter().map(|source| (&*source.0, &source.1.trials)).collect(),
            column_order(&sweeps),
            &sweeps.iter().flat_map(SweepInfo::columns).map(|column| column.name.as_str()).collect(),
        )?;
        sweeps.iter_mut().for_each(|info| drop_shared_types(info, &trials.frame));
        let mut candidates = BTreeMap::<String, HashMap<String, Vec<usize>>>::new();
        for row in 0..trials.frame.height() {
            let [sweep, id] = ["sweep", "trial_id"].map(|column| trials.cell(column, row).to_string());
            candidates.entry(sweep).or_default().entry(id).or_default().push(row);
        }
        let (mut kept, mut conflicts) = (Vec::new(), Vec::new());
        for info in &mut sweeps {
            let mut winners = Vec::new();
            for mut rows in candidates.remove(&info.name).unwrap_or_default().into_values() {
                rows.sort_by(|&a, &b| trials.prefer(a, b));
                let found = disagreements(&trials, info, &rows);
                info.conflicts.extend(found.iter().map(|conflict| conflict.description.clone()));
                conflicts.extend(found);
                let same =
                    rows.iter().take_while(|&&row| row == rows[0] || trials.prefer(rows[0], row).is_eq());
                winners.push(Kept { row: rows[0], sources: same.map(|&row| trials.origins[row]).collect() });
            }
            let keys: Vec<_> = info
                .axes
                .iter()
                .map(String::as_str)
                .chain(["seed", "trial_id"])
                .filter_map(|key| trials.frame.column(key).ok())
                .collect();
            winners.sort_by(|a, b| trials.compare(keys.iter().copied(), a.row, b.row));
            kept.extend(winners);
        }
        conflicts.sort_by(|a, b| a.description.cmp(&b.description));
        let layer_order =
            sweeps.iter().flat_map(|sweep| &sweep.layer_metrics).map(|column| column.name.as_str());
        let layers = Pile::new(
            sources.iter().map(|source| (&*source.0, &source.1.layers)).collect(),
            ["trial_id", "depth"].into_iter().chain(layer_order),
            &HashSet::new(),
        )?;
        let merged = Self {
            layers: layers.take(&layers_of(&kept, &trials, &layers))?,
            trials: trials.take(&kept.iter().map(|kept| kept.row).collect::<Vec<_>>())?,
            sweeps,
        };
        Ok((merged, conflicts))
    }
}

/// By name, each with the columns of all its versions.
fn merged_sweeps(sources: &[(PathBuf, Results)]) -> Result<Vec<SweepInfo>> {
    let mut versions: Vec<(&Path, &SweepInfo)> =
        sources.iter().flat_map(|source| source.1.sweeps.iter().map(|info| (&*source.0, info))).collect();
    // One that was guessed from the columns has no text, and comes last.
    versions.sort_by_cached_key(|(_, info)| {
        (info.name.clone(), info.text.is_empty(), serde_json::to_string(info).unwrap_or_default())
    });
    let merge = |versions: &[(&Path, &SweepInfo)]| {
        let mut merged = versions[0].1.clone();
        for &(path, other) in &versions[1..] {
            if other.pipeline != merged.pipeline {
                let cause = format!(
                    "its sweep `{}` has the pipeline `{}`, but in {} it has `{}`",
                    other.name,
                    other.pipeline,
                    versions[0].0.display(),
                    merged.pipeline
                );
                return Err(Error::Input(path.to_owned(), cause));
            }
            let mut known: BTreeSet<String> =
                merged.parameters.iter().chain(&merged.metrics).map(|column| column.name.clone()).collect();
            merged
                .parameters
                .extend(other.parameters.iter().filter(|column| known.insert(column.name.clone())).cloned());
            merged
                .metrics
                .extend(other.metrics.iter().filter(|column| known.insert(column.name.clone())).cloned());
            let axes =
                other.axes.iter().filter(|axis| merged.parameters.iter().any(|column| column.name == **axis));
            merged.axes =
                merged.axes.iter().chain(axes).cloned().collect::<IndexSet<_>>().into_iter().collect();
            merged.settings = merged
                .settings
                .iter()
                .chain(&other.settings)
                .cloned()
                .collect::<IndexSet<_>>()
                .into_iter()
                .collect();
            merged.conflicts.extend(other.conflicts.iter().cloned());
            merged.warnings.extend(other.warnings.iter().cloned());
        }
        Ok(merged)
    };
    versions.chunk_by(|a, b| a.1.name == b.1.name).map(merge).collect()
}

/// The types of a sweep's own values over all sources. Other sweeps may use the same names otherwise; this one may not.
fn own_types(sources: &[(PathBuf, Results)], sweep: &str) -> Result<BTreeMap<String, Type>> {
    let mut types: BTreeMap<String, (Type, &Path)> = BTreeMap::new();
    for (path, results) in sources {
        let Some(info) = results.sweeps.iter().find(|info| info.name == sweep) else { continue };
        let rows = rows_of_sweep(&results.trials, sweep)?;
        for name in info.columns().map(|column| column.name.as_str()) {
            let Some(column) = rows.column(name).ok().filter(|column| column.null_count() < column.len())
            else {
                continue;
            };
            let own = info.own_types.get(name).copied().or(Type::of(column.dtype())).unwrap_or(Type::Text);
            let known = types.entry(name.to_owned()).or_insert((own, path));
            known.0 = known.0.widened(own).ok_or_else(|| clash(name, (own, path), *known))?;
        }
    }
    Ok(types.into_iter().map(|(name, (own, _))| (name, own)).collect())
}

/// How a search reaches its exact answers differs between releases and kinds of CPU. Its tree does not.
fn is_reproducible(info: &SweepInfo, metric: &str) -> bool {
    let is_incidental = ["lp_solves", "undecided"].contains(&metric) || metric.starts_with("decided_by_");
    !(info.kind() == Pipeline::Bnb && is_incidental)
}

/// `rows` are the results of one trial, the best first.
fn disagreements(trials: &Pile, info: &SweepInfo, rows: &[usize]) -> Vec<Conflict> {
    let mut conflicts = Vec::new();
    for &other in rows[1..].iter().filter(|&&row| trials.cell("status", row) == Cell::Text("ok".into())) {
        for metric in info.metrics.iter().filter(|metric| is_reproducible(info, &metric.name)) {
            // A count may have been widened to a float.
            let count = |row| {
                own_cell(info, &metric.name, trials.cell(&metric.name, row))
                    .number()
                    .filter(|number| number.fract() == 0.0 && metric.declared != Some(Type::Real))
            };
            if let (Some(kept), Some(dropped)) = (count(rows[0]), count(other))
                && kept != dropped
            {
                let (id, name) = (trials.cell("trial_id", other), &metric.name);
                conflicts.push(Conflict {
                    description: format!("Two results of trial {id} disagree in `{name}`: the earlier, which is kept, has {kept}, and another has {dropped}."),
                    sources: [rows[0], other].map(|row| trials.paths[trials.origins[row]].to_owned()),
                });
            }
        }
    }
    conflicts
}

/// Each kept trial's layers: from a source that has that very result, or from a file of layers alone.
fn layers_of(kept: &[Kept], trials: &Pile, layers: &Pile) -> Vec<usize> {
    let mut by_trial = HashMap::<String, BTreeMap<usize, Vec<usize>>>::new();
    for row in 0..layers.frame.height() {
        by_trial
            .entry(layers.cell("trial_id", row).to_string())
            .or_default()
            .entry(layers.origins[row])
            .or_default()
            .push(row);
    }
    let with_trials: HashSet<usize> = trials.origins.iter().copied().collect();
    let choose = |kept: &Kept| {
        let versions = by_trial.remove(&trials.cell("trial_id", kept.row).to_string())?.into_iter();
        let fitting =
            versions.filter(|(source, _)| kept.sources.contains(source) || !with_trials.contains(source));
        let best = fitting.min_by(|(a_source, a), (b_source, b)| {
            let is_loose = |source| !with_trials.contains(source);
            is_loose(a_source)
                .cmp(&is_loose(b_source))
                .then_with(|| layers.compare(layers.frame.columns(), a[0], b[0]))
        });
        best.map(|version| version.1)
    };
    kept.iter().filter_map(choose).flatten().collect()
}
