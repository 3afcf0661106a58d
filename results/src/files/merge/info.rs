//! Merges the descriptions that several sources have of one sweep.

use cutsweep_model::{Sampling, SweepInfo};

use super::SweepVersion;
use crate::{Error, Result};

/// The result has the columns, settings and warnings of all versions.
pub(super) fn merged(versions: &[SweepVersion]) -> Result<SweepInfo> {
    let mut versions: Vec<&SweepVersion> = versions.iter().collect();
    // A description that was inferred from the columns has no text, and comes last.
    versions.sort_by_cached_key(|version| {
        let info = &version.frames.info;
        (info.text.is_empty(), serde_json::to_string(info).expect("a sweep is plain data"))
    });
    let mut merged = versions[0].frames.info.clone();
    for version in &versions[1..] {
        let other = &version.frames.info;
        if other.pipeline != merged.pipeline {
            let cause = format!(
                "its sweep `{}` has the pipeline `{}`, but in {} it has `{}`",
                other.name,
                other.pipeline,
                versions[0].path.display(),
                merged.pipeline
            );
            return Err(Error::Input(version.path.to_owned(), cause));
        }
        add(&mut merged, other);
    }
    Ok(merged)
}

fn add(merged: &mut SweepInfo, other: &SweepInfo) {
    for column in &other.parameters {
        if merged.column(&column.name).is_none() {
            merged.parameters.push(column.clone());
        }
    }
    for column in &other.metrics {
        if merged.column(&column.name).is_none() {
            merged.metrics.push(column.clone());
        }
    }
    for axis in &other.axes {
        if !merged.axes.contains(axis) && merged.parameters.iter().any(|column| column.name == *axis) {
            merged.axes.push(axis.clone());
        }
    }
    for setting in &other.settings {
        if !merged.settings.contains(setting) {
            merged.settings.push(setting.clone());
        }
    }
    merged.step = merged.step.take().or(other.step.clone());
    merged.goal = merged.goal.take().or(other.goal.clone());
    merged.instances = merged.instances.take().or(other.instances.clone());
    if merged.sampling == Sampling::Grid || other.sampling == Sampling::Searched {
        merged.sampling = other.sampling;
    }
    merged.conflicts.extend(other.conflicts.iter().cloned());
    merged.warnings.extend(other.warnings.iter().cloned());
}
