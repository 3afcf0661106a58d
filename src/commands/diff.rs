use std::io::{Write, stdout};
use std::path::Path;

use anyhow::Result;
use cutsweep_model::text::strip_control_characters;
use cutsweep_results::{Change, SweepFrames};
use cutsweep_run::{a_few, bad_input, before_and_after_last_edit, current_sweeps};
use serde_json::json;

use crate::cli::Diff;
use crate::exit::Exit;
use crate::terminal::say;

pub fn diff(Diff { before, after, sweep, json }: Diff) -> Result<Exit> {
    let pairs = match &after {
        Some(after) => of_two_runs([&before, after], sweep.as_deref())?,
        None => of_last_edit(&before, sweep.as_deref())?,
    };
    let (mut output, mut objects) = (stdout().lock(), Vec::new());
    for [before, after] in &pairs {
        let (difference, name) = (cutsweep_results::diff(before, after)?, &after.info.name);
        if json {
            objects.extend(difference.changes.iter().map(|change| as_json(name, change)));
            for finding in &difference.table.findings {
                say(&strip_control_characters(&format!("{name}: {finding}")));
            }
        } else {
            crate::summary::write_whole(&mut output, name, &difference.table)?;
        }
    }
    if json {
        writeln!(output, "{:#}", json!(objects))?;
    }
    Ok(Exit::Success)
}

fn as_json(sweep: &str, Change { metric, pairs, means, difference, ratio }: &Change) -> serde_json::Value {
    let ((low, high), (ratio_low, ratio_high)) =
        (difference.interval.unzip(), ratio.and_then(|ratio| ratio.interval).unzip());
    json!({
        "sweep": sweep, "metric": metric, "pairs": pairs, "before": means[0], "after": means[1],
        "difference": difference.value, "low": low, "high": high,
        "ratio": ratio.map(|ratio| ratio.value), "ratio_low": ratio_low, "ratio_high": ratio_high,
    })
}

/// Sweeps are matched by name. Two that are alone in their folders need not share one.
fn of_two_runs(paths: [&Path; 2], wanted: Option<&str>) -> Result<Vec<[SweepFrames; 2]>> {
    let (before, after) = (current_sweeps(paths[0])?, current_sweeps(paths[1])?);
    if let Some((path, _)) = paths.iter().zip([&before, &after]).find(|(_, sweeps)| sweeps.is_empty()) {
        return Err(bad_input(format!("{} has no results of trials", path.display())));
    }
    let mut pairs = Vec::new();
    for own in after.iter().filter(|own| wanted.is_none_or(|name| name == own.info.name)) {
        let is_match =
            |other: &&SweepFrames| other.info.name == own.info.name || before.len() == 1 && after.len() == 1;
        pairs.extend(before.iter().find(is_match).map(|other| [other.clone(), own.clone()]));
    }
    if pairs.is_empty() {
        let [of_before, of_after] =
            [&before, &after].map(|sweeps| a_few(sweeps.iter().map(|sweep| &sweep.info.name)));
        let ([before, after], named) =
            (paths.map(Path::display), wanted.map(|name| format!(" `{name}`")).unwrap_or_default());
        return Err(bad_input(format!(
            "the runs have no sweep{named} in common: {before} has {of_before}, and {after} has {of_after}"
        )));
    }
    Ok(pairs)
}

fn of_last_edit(folder: &Path, wanted: Option<&str>) -> Result<Vec<[SweepFrames; 2]>> {
    let mut pairs = before_and_after_last_edit(folder)?;
    pairs.retain(|[_, after]| wanted.is_none_or(|name| name == after.info.name));
    if pairs.is_empty() {
        return Err(bad_input(format!(
            "{} has no results from before an edit; give a second run to compare with",
            folder.display()
        )));
    }
    Ok(pairs)
}
