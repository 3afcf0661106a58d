//! Merges the descriptions that several sources have of one sweep.

use cutsweep_model::{OverSteps, Sampling, SweepInfo};

use super::Share;
use crate::{Error, Result};

/// Stands for the hash of a data file in which the sources differ.
pub(super) const SEVERAL_VERSIONS: &str = "several versions";

/// The result has the columns, settings and warnings of all shares.
pub(super) fn merged(shares: &[Share]) -> Result<SweepInfo> {
    let mut shares: Vec<&Share> = shares.iter().collect();
    // A description that was inferred from the columns has no text, and comes last.
    shares.sort_by_cached_key(|share| {
        let info = &share.frames.info;
        (info.text.is_empty(), serde_json::to_string(info).expect("a sweep is plain data"))
    });
    let mut merged = shares[0].frames.info.clone();
    for share in &shares[1..] {
        let other = &share.frames.info;
        if other.pipeline != merged.pipeline {
            let cause = format!(
                "its sweep `{}` has the pipeline `{}`, but in {} it has `{}`",
                other.name,
                other.pipeline,
                shares[0].path.display(),
                merged.pipeline
            );
            return Err(Error::Input(share.path.to_owned(), cause));
        }
        // Each source's rows have the metrics of the steps that its own goal chose.
        let chooser = |info: &SweepInfo| info.goal.clone().filter(|_| info.over_steps == OverSteps::Best);
        if !other.text.is_empty() && chooser(other) != chooser(&merged) {
            let cause = format!(
                "its sweep `{}` takes its metrics from other steps than in {}: their `goal` differs in `over_steps`",
                other.name,
                shares[0].path.display()
            );
            return Err(Error::Input(share.path.to_owned(), cause));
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
    if let Some(goals) = other.goals().filter(|_| merged.goal.is_none()) {
        merged.set_goals(goals);
    }
    merged.default_setting = merged.default_setting.take().or(other.default_setting.clone());
    merged.held_out = merged.held_out.take().or(other.held_out.clone());
    merged.is_raced |= other.is_raced;
    for (name, theirs) in other.mentioned.iter().flatten() {
        let own =
            merged.mentioned.get_or_insert_default().entry(name.clone()).or_insert_with(|| theirs.clone());
        if own != theirs {
            SEVERAL_VERSIONS.clone_into(own);
        }
    }
    merged.until = merged.until.take().or(other.until.clone());
    if merged.agree.is_empty() {
        merged.agree.clone_from(&other.agree);
    }
    merged.time_limit_millis = merged
        .time_limit_millis
        .zip(other.time_limit_millis)
        .map(|(one, other)| one.max(other))
        .or(merged.time_limit_millis.filter(|_| other.text.is_empty()));
    merged.instances = merged.instances.take().or(other.instances.clone());
    if merged.sampling == Sampling::Grid || other.sampling == Sampling::Searched {
        merged.sampling = other.sampling;
    }
    merged.conflicts.extend(other.conflicts.iter().cloned());
    merged.warnings.extend(other.warnings.iter().cloned());
}
