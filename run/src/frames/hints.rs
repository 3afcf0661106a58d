//! Names the key that would help when a command's trials give no metrics.

use anyhow::Result;
use cutsweep_model::columns::EXIT_CODE;
use cutsweep_model::{ColumnInfo, SweepInfo};
use cutsweep_results::SweepFrames;
use cutsweep_store::Store;

/// `declared` is the sweep as it was stored, whose metrics are those that have patterns.
pub fn on_missing_metrics(store: &Store, declared: &SweepInfo, frames: &SweepFrames) -> Result<Vec<String>> {
    let is_given = |metric: &ColumnInfo| metric.name != EXIT_CODE && frames.has_values(&metric.name);
    let unmatched: Vec<&ColumnInfo> = declared.metrics.iter().filter(|metric| !is_given(metric)).collect();
    let has_none = !frames.info.metrics.iter().any(is_given);
    let lacks_curve = declared.step.as_ref().filter(|_| !frames.has_steps());
    if !declared.expects_metrics || unmatched.is_empty() && !has_none && lacks_curve.is_none() {
        return Ok(Vec::new());
    }
    let Some(trial) = frames.first_ok() else { return Ok(Vec::new()) };
    let see_log = format!("`cutsweep logs DIR {}` shows a trial's output.", &trial[..12]);
    let mut hints = Vec::new();
    for metric in &unmatched {
        hints.push(format!("The pattern of `{}` has found no value in any trial. {see_log}", metric.name));
    }
    if hints.is_empty() && has_none {
        let log = store.find_trials(trial)?.pop().and_then(|history| history.result).unwrap_or_default().log;
        let (name, label) =
            log.lines().rev().find_map(labelled_number).unwrap_or(("loss".to_owned(), "loss ="));
        hints.push(format!(
            "No trial has given a metric. To read one from the output, add `metrics: {{{name}: {{regex: '{label}\\s*(\\S+)'}}}}`; \
             for a JSON file, `metrics_file: \"{{trial_dir}}/result.json\"`; or print a JSON object. \
             If only the times matter, add `metrics: {{}}`."
        ));
    } else if let Some(step) = lacks_curve.filter(|_| hints.is_empty()) {
        hints.push(format!("No trial has given a line with `{step}`, so there are no curves. {see_log}"));
    }
    Ok(hints)
}

/// For a line such as `Objective value: 7.5`, a name for the number and the text before it.
fn labelled_number(line: &str) -> Option<(String, &str)> {
    let end = line.find([':', '='])?;
    let words = line[..end]
        .rsplit(|letter: char| !letter.is_ascii_alphanumeric() && !" _".contains(letter))
        .next()?;
    line[end + 1..].split_whitespace().next()?.parse::<f64>().ok()?;
    let words = Some(words.trim_start())
        .filter(|words| words.starts_with(char::is_alphabetic) && words.len() <= 40)?;
    Some((words.trim_end().to_lowercase().replace(' ', "_"), &line[end - words.len()..=end]))
}
