use std::io::{Write, stdout};
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use bytesize::ByteSize;
use cutsweep_model::text::{duration, plain_output, strip_control_characters, timestamp};
use cutsweep_model::{Status, TrialLog, Values};
use cutsweep_proto::layout::WHOLE_LOG;
use cutsweep_proto::{FindTrialsRequest, LogPiece, ReadLogRequest, TrialHistory, TrialResult, hex};
use cutsweep_results::RESULTS_FILE;
use cutsweep_store::{Store, trial_folder};

use crate::cli::Logs;
use crate::exit::Exit;
use crate::terminal::say;
use cutsweep_run::{RunFolder, bad_input, code_folder, find_merged_trials, refusal};

const POLL: Duration = Duration::from_millis(250);

pub async fn logs(arguments: Logs) -> Result<Exit> {
    if !arguments.folder.join(Store::FILE).exists() && arguments.folder.join(RESULTS_FILE).is_file() {
        return of_merged_folder(arguments).await;
    }
    let mut run = RunFolder::open(&arguments.folder).await?;
    let mut last = LogPiece::default();
    let mut is_described = false;
    // The result that a trial had when it was seen to run is one that `--rerun` is replacing.
    let mut former_result = None;
    loop {
        let (trial, piece) = look(&mut run, &arguments, &last).await?;
        let is_running = piece.attempt != 0;
        if !std::mem::replace(&mut is_described, true) {
            write!(
                stdout(),
                "{}",
                strip_control_characters(&describe(
                    &trial,
                    is_running.then_some(&*piece.host),
                    &arguments.folder
                ))
            )?;
            former_result = trial.result.clone().filter(|_| is_running);
        }
        if is_running {
            if ![0, piece.attempt].contains(&last.attempt) {
                say(&strip_control_characters(&format!("[the trial has started again, on {}]", piece.host)));
            }
            print_output(&piece.text)?;
            last = piece;
        } else if let Some(result) = trial.result.as_ref().filter(|_| trial.result != former_result) {
            let rest = TrialLog::from_stored(&result.log).since(last.end);
            print_output(&rest)?;
            if !rest.is_empty() && !rest.ends_with('\n') {
                writeln!(stdout())?;
            }
            if last.attempt != 0 {
                say(strip_control_characters(&format!("[{}] {}", ending(result), result.error)).trim_end());
            }
            return Ok(Exit::Success);
        } else if !arguments.follow || matches!(run, RunFolder::Stored(_)) {
            say(if last.attempt == 0 {
                "It is not running, or its worker does not answer."
            } else {
                "[the run has ended before the trial]"
            });
            return Ok(Exit::Success);
        }
        if !arguments.follow {
            return Ok(Exit::Success);
        }
        tokio::time::sleep(POLL).await;
    }
}

async fn of_merged_folder(arguments: Logs) -> Result<Exit> {
    let (folder, prefix) = (arguments.folder.clone(), arguments.trial.trim().to_owned());
    let trial = only_match(
        tokio::task::spawn_blocking(move || find_merged_trials(&folder, &prefix)).await??,
        &arguments,
    )?;
    write!(stdout(), "{}", strip_control_characters(&describe(&trial, None, &arguments.folder)))?;
    let log = TrialLog::from_stored(&trial.result.unwrap_or_default().log).since(0);
    print_output(&if log.is_empty() || log.ends_with('\n') { log } else { log + "\n" })?;
    Ok(Exit::Success)
}

fn print_output(text: &str) -> std::io::Result<()> {
    write!(stdout(), "{}", plain_output(text))?;
    stdout().flush()
}

/// The trial as it is stored, and what it has printed since `last` if it is running.
async fn look(run: &mut RunFolder, arguments: &Logs, last: &LogPiece) -> Result<(TrialHistory, LogPiece)> {
    let prefix = arguments.trial.trim();
    loop {
        let client = match run {
            RunFolder::Stored(store) => {
                return Ok((only_match(store.find_trials(prefix)?, arguments)?, LogPiece::default()));
            }
            RunFolder::Live(client) => client,
        };
        let error = match client.find_trials(FindTrialsRequest { prefix: prefix.to_owned() }).await {
            Ok(found) => {
                let trial = only_match(found.into_inner().trials, arguments)?;
                let request = ReadLogRequest {
                    trial_id: trial.trial_id.clone(),
                    attempt: last.attempt,
                    end: last.end,
                    serial: 0,
                };
                // A coordinator that has just ended shows at the next look.
                return Ok((
                    trial,
                    client.read_log(request).await.map(|piece| piece.into_inner()).unwrap_or_default(),
                ));
            }
            Err(error) => error,
        };
        if !cutsweep_proto::is_gone(&error) {
            return Err(refusal(error));
        }
        tokio::time::sleep(POLL).await;
        *run = RunFolder::open(&arguments.folder).await?;
    }
}

fn only_match(mut found: Vec<TrialHistory>, Logs { folder, trial, .. }: &Logs) -> Result<TrialHistory> {
    if found.len() > 1 {
        let ids: Vec<String> = found.iter().map(|trial| hex(&trial.trial_id)).collect();
        return Err(bad_input(format!(
            "several trials' ids start with `{trial}`, such as {}",
            ids.join(", ")
        )));
    }
    found
        .pop()
        .ok_or_else(|| bad_input(format!("no trial's id in {} starts with `{trial}`", folder.display())))
}

/// Such as "ok after 3s".
fn ending(result: &TrialResult) -> String {
    let time = result.wall_seconds.map(|seconds| format!(" after {}", duration(seconds)));
    format!("{}{}", result.status().word(), time.unwrap_or_default())
}

/// Empty if there are no values.
fn as_json(encoded: &str) -> String {
    match Values::decode(encoded) {
        Ok(values) if values.is_empty() => String::new(),
        Ok(values) => values.to_json(),
        Err(error) => format!("cannot be read: {error}"),
    }
}

/// What goes above the trial's output. `host` is where it is running, if it is.
fn describe(trial: &TrialHistory, host: Option<&str>, run: &Path) -> String {
    let result = trial.result.clone().unwrap_or_default();
    let own_folder = trial_folder(run, &hex(&trial.trial_id));
    let whole_log = own_folder.join(WHOLE_LOG).canonicalize();
    let origin = result.origin.clone().unwrap_or_default();
    let stored_code = code_folder(run, &origin.code).and_then(|folder| folder.canonicalize().ok());
    let mut lines = vec![
        ("trial", hex(&trial.trial_id)),
        ("pipeline", format!("{}, seed {}", trial.pipeline, trial.seed)),
        ("parameters", as_json(&trial.parameters)),
        (
            "status",
            result.status().word().to_owned()
                + &host.map(|host| format!(", running on {host}")).unwrap_or_default(),
        ),
        (
            "trial_dir",
            std::fs::canonicalize(&own_folder).map(|folder| folder.display().to_string()).unwrap_or_default(),
        ),
        ("whole log", whole_log.map(|path| path.display().to_string()).unwrap_or_default()),
        (
            "code",
            origin.code + &stored_code.map(|folder| format!(", in {}", folder.display())).unwrap_or_default(),
        ),
        ("git commit", origin.git_commit),
        ("recorded", as_json(&origin.recorded)),
        ("error", result.error.clone()),
        ("metrics", as_json(&result.metrics)),
    ];
    lines.extend(trial.attempts.iter().map(|attempt| ("attempt", attempt.to_string())));
    if !matches!(result.status(), Status::Pending | Status::Crashed) {
        let cpu_time = result.cpu_seconds.map(|seconds| format!(", {} of CPU", duration(seconds)));
        let memory = result.peak_memory_bytes.map(|bytes| format!(", {}", ByteSize(bytes)));
        let used: String = cpu_time.into_iter().chain(memory).collect();
        let started = timestamp(result.started_at_micros);
        lines.push(("attempt", format!("{started} on {}: {}{used}", trial.host, ending(&result))));
    }
    let head: String = lines
        .iter()
        .filter(|line| !line.1.is_empty())
        .map(|(label, text)| format!("{label:<11}{text}\n"))
        .collect();
    head + "\n"
}
