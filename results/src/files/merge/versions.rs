//! Tells apart the results of one sweep that came from other code, or from other files of the same names.

use std::collections::{BTreeMap, HashMap};

use cutsweep_model::{ColumnInfo, Fingerprints, Role, Type, Value};
use polars_core::prelude::{Column, IdxCa, PolarsResult};

use super::Share;
use super::info::SEVERAL_VERSIONS;
use crate::SweepFrames;
use crate::column::{Cell, Cells};
use crate::files::tables::{DROPPED, VERSION};

/// What some rows were made from.
#[derive(Default)]
struct Version {
    files: Fingerprints,
    /// The data files that its code mentions, which are in no trial's id.
    data: Fingerprints,
    /// The id of each trial, by its parameters and its seed.
    ids: HashMap<String, String>,
    /// The sources that have such rows. What one source keeps apart stays apart.
    sources: Vec<usize>,
}

impl Version {
    fn differing_file(&self, other: &Self) -> Option<&str> {
        for (own, theirs) in [(&self.files, &other.files), (&self.data, &other.data)] {
            if let Some((name, _)) =
                own.iter().find(|(name, hash)| theirs.get(*name).is_some_and(|theirs| theirs != *hash))
            {
                return Some(name);
            }
        }
        None
    }

    fn contradicts(&self, other: &Self) -> bool {
        self.differing_file(other).is_some()
            || other.ids.iter().any(|(trial, id)| self.ids.get(trial).is_some_and(|own| own != id))
            || other.sources.iter().any(|source| self.sources.contains(source))
    }
}

/// For each row, its parameters and its seed as one text.
fn descriptions(SweepFrames { info, trials, .. }: &SweepFrames) -> Vec<String> {
    let mut names: Vec<&str> =
        info.given_parameters().map(|column| column.name.as_str()).chain(["seed"]).collect();
    names.retain(|&name| name != VERSION);
    names.sort_unstable();
    let mut descriptions = vec![String::new(); trials.height()];
    for name in names {
        let mut cells = Cells::of(trials, name);
        for (row, description) in descriptions.iter_mut().enumerate() {
            let value = cells.get(row).value().map(|value| Value::canonical(&value).spelled());
            description.extend(value.map(|value| format!("{name}={value}\0")));
        }
    }
    descriptions
}

/// A source that `merge` or `export --all` wrote may hold several versions itself.
fn split<'a>(share: Share<'a>) -> PolarsResult<Vec<(Share<'a>, Version)>> {
    let trials = &share.frames.trials;
    let (mut numbers, mut ids) = (Cells::of(trials, VERSION), Cells::of(trials, "trial_id"));
    let mut parts = BTreeMap::<(usize, usize), (Vec<u32>, Version)>::new();
    for (row, description) in descriptions(&share.frames).into_iter().enumerate() {
        let (number, id) = (numbers.get(row).number().map_or(1, |number| number as usize), ids.text(row));
        let is_taken = |key: &(usize, usize)| {
            parts.get(key).and_then(|part| part.1.ids.get(&description)).is_some_and(|own| own != id)
        };
        // In an export, it may be the guess at the parameters that makes two trials look alike.
        let may_be_twin = !share.frames.info.text.is_empty() || trials.column(DROPPED.name()).is_ok();
        let key = (0..)
            .map(|twin| (number, twin))
            .find(|key| !may_be_twin || !is_taken(key))
            .expect("the keys never end");
        let (rows, version) = parts.entry(key).or_default();
        rows.push(row as u32);
        version.ids.insert(description, id.to_owned());
    }
    let mut shares = Vec::new();
    for ((number, _), (rows, mut version)) in parts {
        version.files = share.frames.info.versions.get(number.saturating_sub(1)).cloned().unwrap_or_default();
        version.data = share.frames.info.mentioned.clone().unwrap_or_default();
        version.data.retain(|_, hash| hash != SEVERAL_VERSIONS);
        version.sources.push(share.source);
        let frames =
            SweepFrames { trials: trials.take(&IdxCa::from_vec("".into(), rows))?, ..share.frames.clone() };
        shares.push((Share { frames, ..share }, version));
    }
    if shares.is_empty() {
        shares.push((share, Version::default()));
    }
    Ok(shares)
}

/// When its first trial started, and then its first id. So the order of the sources plays no part.
fn beginning(share: &Share) -> (i64, String) {
    let trials = &share.frames.trials;
    let mut starts = Cells::of(trials, "started_at");
    let start = |row| if let Cell::Time(micros) = starts.get(row) { micros } else { i64::MAX };
    (
        (0..trials.height()).map(start).min().unwrap_or(i64::MAX),
        Cells::of(trials, "trial_id").text(0).to_owned(),
    )
}

/// Gives the shares in the order in which they began, each of one version. If there are several, they get [`VERSION`].
pub(super) fn tell_apart(shares: Vec<Share>) -> PolarsResult<Vec<Share>> {
    let mut parts = Vec::new();
    for share in shares {
        parts.extend(split(share)?);
    }
    parts.sort_by_cached_key(|(share, _)| beginning(share));
    let (mut versions, mut numbered) = (Vec::<Version>::new(), Vec::new());
    for (share, own) in parts {
        let place = versions.iter().position(|version| !version.contradicts(&own)).unwrap_or(versions.len());
        versions.resize_with(versions.len().max(place + 1), Version::default);
        versions[place].files.extend(own.files);
        versions[place].data.extend(own.data);
        versions[place].ids.extend(own.ids);
        versions[place].sources.extend(own.sources);
        numbered.push((share, place as i64 + 1));
    }
    for (Share { frames: SweepFrames { info, trials, .. }, .. }, number) in &mut numbered {
        info.versions = versions.iter().map(|version| version.files.clone()).collect();
        if versions.len() == 1 {
            continue;
        }
        trials.with_column(Column::new(VERSION.into(), vec![*number; trials.height()]))?;
        info.warnings.retain(|warning| !warning.contains(VERSION));
        info.warnings.insert(warning(&versions));
        if info.column(VERSION).is_none() {
            // A built-in pipeline has no code of the user's, so its files are what differs.
            let role = if info.rules.is_some() { Role::Instance } else { Role::Plain };
            info.instances
                .iter_mut()
                .filter(|_| role == Role::Instance)
                .for_each(|names| names.push(VERSION.to_owned()));
            info.parameters.push(ColumnInfo {
                role,
                declared: Some(Type::Integer),
                ..ColumnInfo::named(VERSION)
            });
            info.axes.push(VERSION.to_owned());
        }
    }
    Ok(numbered.into_iter().map(|(share, _)| share).collect())
}

fn warning(versions: &[Version]) -> String {
    let first = versions.iter().find_map(|one| versions.iter().find_map(|other| one.differing_file(other)));
    let cause = match first {
        Some("") => "the command differs between them".to_owned(),
        Some(name) => format!("{name} differs between them"),
        None => "they have other trials for the same parameters and seeds".to_owned(),
    };
    format!(
        "The sources hold {} versions of this sweep: {cause}. `{VERSION}` keeps them apart.",
        versions.len()
    )
}
