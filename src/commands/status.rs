use std::io::{IsTerminal, Write, stdout};
use std::time::Duration;

use anyhow::{Context, Result};
use cutsweep_model::text::{counted, duration, strip_control_characters};
use cutsweep_proto::{RunStatus, hex, short_id};
use serde_json::{Value, json};

use crate::cli;
use crate::exit::Exit;
use crate::progress::headline;
use crate::terminal::{self, write_table};
use cutsweep_run::{OutOfReach, RunFolder, refusal, workers_left_behind, written_counts};

/// The most rows of each table. `--json` has all.
const MAX_ROWS: usize = 30;

pub async fn status(arguments: cli::Status) -> Result<Exit> {
    loop {
        let (status, is_live) = match RunFolder::open(&arguments.folder).await {
            Err(error) => {
                let (run, folder) = (error.downcast::<OutOfReach>()?, arguments.folder.clone());
                let counts = tokio::task::spawn_blocking(move || written_counts(&folder)).await?;
                let waiting = vec![run.note()];
                (RunStatus { waiting, ..counts.context(run)? }, true)
            }
            Ok(RunFolder::Stored(store)) => {
                let (problems, errors) = store.problems()?;
                let mut status = RunStatus { problems, errors, ..store.counts()? };
                let workers = workers_left_behind(&arguments.folder, &store)?;
                if workers > 0 && status.pending > 0 {
                    status.waiting.push(format!(
                        "The run was killed, and its {} may still hold results. The same `run` command collects them.",
                        counted(workers, "worker")
                    ));
                }
                (status, false)
            }
            Ok(RunFolder::Live(mut client)) => {
                match client.get_status(cutsweep_proto::GetStatusRequest {}).await {
                    Ok(status) => (status.into_inner(), true),
                    // The run ended between the two calls, so the store is about to be free.
                    Err(error) if cutsweep_proto::is_gone(&error) => {
                        tokio::time::sleep(Duration::from_millis(100)).await;
                        continue;
                    }
                    Err(error) => return Err(refusal(error)),
                }
            }
        };
        if arguments.json {
            writeln!(stdout(), "{}", to_json(&status, is_live))?;
        } else {
            if arguments.watch && stdout().is_terminal() {
                console::Term::stdout().clear_screen()?;
            }
            print(&status, is_live)?;
        }
        if !(arguments.watch && is_live) {
            return Ok(Exit::Success);
        }
        tokio::time::sleep(Duration::from_secs(2)).await;
    }
}

fn to_json(status: &RunStatus, is_live: bool) -> Value {
    let running = status.workers.iter().flat_map(|worker| {
        worker.running.iter().map(|trial| json!({"trial_id": hex(&trial.trial_id), "label": trial.label, "host": worker.host, "seconds": trial.seconds, "state": Some(&trial.state).filter(|state| !state.is_empty())}))
    });
    let workers = status.workers.iter().map(|worker| {
        json!({"host": worker.host, "slots": worker.slots, "gpus": worker.gpus, "running": worker.running.len(), "job": Some(&worker.job).filter(|job| !job.is_empty())})
    });
    let problems = status.problems.iter().map(|problem| json!({"trial_id": hex(&problem.trial_id), "status": problem.status().word(), "error": problem.error}));
    let errors = status.errors.iter().map(|group| {
        let first = group.first.clone().unwrap_or_default();
        json!({"sweep": group.sweep, "count": group.count, "error": first.error, "parameters": group.parameters, "trial_id": hex(&first.trial_id)})
    });
    json!({
        "live": is_live,
        "trials": status.total(),
        "counts": Value::from_iter(status.counts().map(|(status, count)| (status.word(), count))),
        "running": Value::from_iter(running),
        "workers": Value::from_iter(workers),
        "jobs": Value::from_iter(status.jobs.iter().map(|job| json!({"id": job.id, "state": job.state, "detail": job.detail}))),
        "waiting": status.waiting,
        "seconds_left": status.seconds_left,
        "sweeps": Value::from_iter(status.sweeps.iter().map(|sweep| json!({"name": sweep.name, "seconds_left": sweep.seconds_left}))),
        "problems": Value::from_iter(problems),
        "errors": Value::from_iter(errors),
    })
}

fn print(status: &RunStatus, is_live: bool) -> Result<()> {
    let (state, counts) = match (is_live, status.pending) {
        (true, _) => ("Running", headline(status)),
        (false, 0) => ("Finished", terminal::counts(status)),
        (false, _) => ("Not running", terminal::counts(status)),
    };
    writeln!(stdout(), "{state}. {}: {counts}", counted(status.total(), "trial"))?;
    for reason in status.waiting.iter() {
        writeln!(stdout(), "{}", strip_control_characters(reason))?;
    }
    let running = status.workers.iter().flat_map(|worker| {
        worker.running.iter().map(|trial| {
            [short_id(&trial.trial_id), worker.host.clone(), duration(trial.seconds), trial.label.clone()]
        })
    });
    table(["running", "host", "time", "trial"], running)?;
    let with_states =
        status.workers.iter().flat_map(|worker| &worker.running).filter(|trial| !trial.state.is_empty());
    // A table would cut these short.
    for (number, trial) in with_states.take(MAX_ROWS).enumerate() {
        let (gap, id) = (if number == 0 { "\n" } else { "" }, short_id(&trial.trial_id));
        writeln!(stdout(), "{gap} {id}  {}", strip_control_characters(&trial.state))?;
    }
    let workers = status.workers.iter().map(|worker| {
        [
            worker.host.clone(),
            format!("{}/{}", worker.running.len(), worker.slots),
            if worker.job.is_empty() { String::new() } else { format!("job {}", worker.job) },
        ]
    });
    table(["worker", "busy", ""], workers)?;
    table(
        ["job", "state", "where or why"],
        status.jobs.iter().map(|job| [job.id.clone(), job.state.clone(), job.detail.clone()]),
    )?;
    for group in &status.errors {
        writeln!(stdout(), "\n{}", terminal::error_group(group))?;
    }
    Ok(())
}

fn table<const N: usize>(header: [&str; N], rows: impl Iterator<Item = [String; N]>) -> Result<()> {
    let mut rows: Vec<Vec<String>> = rows.map(Vec::from).collect();
    let more = rows.split_off(rows.len().min(MAX_ROWS)).len();
    if !rows.is_empty() {
        writeln!(stdout())?;
        write_table(&mut stdout(), &header.map(String::from), &rows)?;
    }
    if more > 0 {
        writeln!(stdout(), " and {more} more")?;
    }
    Ok(())
}
