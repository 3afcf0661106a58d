use std::io::{Write, stdout};

use anyhow::Result;
use bytesize::ByteSize;
use cutsweep_model::Status;
use cutsweep_proto::{TrialHistory, hex};

use crate::cli::Logs;
use crate::exit::{Exit, bad_input};
use crate::folder::{RunFolder, refusal};
use crate::terminal::{duration, harmless};

pub async fn logs(arguments: Logs) -> Result<Exit> {
    let prefix = arguments.trial.trim().to_owned();
    let found = match RunFolder::open(&arguments.folder).await? {
        RunFolder::Stored(store) => store.find_trials(&prefix)?,
        RunFolder::Live(mut client) => {
            client
                .find_trials(cutsweep_proto::FindTrialsRequest { prefix })
                .await
                .map_err(refusal)?
                .into_inner()
                .trials
        }
    };
    match &found[..] {
        [trial] => write!(stdout(), "{}", harmless(&describe(trial)))?,
        [] => {
            return Err(bad_input(format!(
                "no trial's id in {} starts with `{}`",
                arguments.folder.display(),
                arguments.trial
            )));
        }
        several => {
            let ids: Vec<String> = several.iter().map(|trial| hex(&trial.trial_id)).collect();
            return Err(bad_input(format!(
                "several trials' ids start with `{}`, such as {}",
                arguments.trial,
                ids.join(", ")
            )));
        }
    }
    Ok(Exit::Success)
}

fn describe(trial: &TrialHistory) -> String {
    let moment = |micros| humantime::format_rfc3339_seconds(cutsweep_results::moment(micros));
    let result = trial.result.clone().unwrap_or_default();
    let mut lines = vec![
        ("trial", hex(&trial.trial_id)),
        ("pipeline", format!("{}, seed {}", trial.pipeline, trial.seed)),
        ("parameters", trial.parameters.clone()),
        ("status", result.status().word().to_owned()),
        ("error", result.error.clone()),
        ("metrics", result.metrics.clone()),
    ];
    lines.extend(trial.attempts.iter().map(|attempt| {
        ("attempt", format!("{} on {}: {}", moment(attempt.at_micros), attempt.host, attempt.ending))
    }));
    if !matches!(result.status(), Status::Pending | Status::Crashed) {
        let used = format!(
            "{}, {} of CPU, {}",
            duration(result.wall_seconds),
            duration(result.cpu_seconds),
            ByteSize(result.peak_memory_bytes)
        );
        lines.push((
            "attempt",
            format!(
                "{} on {}: {} after {used}",
                moment(result.started_at_micros),
                trial.host,
                result.status().word()
            ),
        ));
    }
    let head: String = lines
        .iter()
        .filter(|line| !line.1.is_empty())
        .map(|(label, text)| format!("{label:<11}{text}\n"))
        .collect();
    match (result.status(), result.log.trim_end()) {
        (Status::Pending, _) => format!("{head}\nIts output comes with its result.\n"),
        (_, "") => head,
        (_, log) => format!("{head}\n{}\n", log.replace("\r\n", "\n").replace('\r', "\n")),
    }
}
