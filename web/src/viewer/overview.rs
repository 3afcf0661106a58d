//! The answer that the page polls: how far the run is, and what its workers do.

use std::path::Path;

use cutsweep_model::text::shell_quoted;
use cutsweep_proto::{RunStatus, hex};
use serde_json::{Value, json};

use super::snapshot::Snapshot;
use super::source::{MAX_RUNNING, Source};

/// Of the workers, and of the jobs.
const MAX_LISTED: usize = 100;

/// `status` is that of the source.
pub fn overview(source: &Source, status: Option<&RunStatus>, snapshot: &Snapshot, folder: &Path) -> Value {
    let (state, note) = match source {
        Source::Live(_) if status.is_some() => ("live", ""),
        Source::Live(_) => ("ended", ""),
        Source::Stored => ("stored", ""),
        Source::Merged => ("merged", ""),
        Source::OutOfReach(reason) => ("out_of_reach", reason.as_str()),
    };
    json!({
        "build": cutsweep_run::BUILD,
        "version": snapshot.version,
        "title": cutsweep_results::title(&snapshot.sweeps),
        "folder": shell_quoted(folder),
        "state": state,
        "note": note,
        "progress": snapshot.progress(),
        "activity": status.map(activity),
    })
}

fn activity(status: &RunStatus) -> Value {
    let (mut workers, mut running) = (Vec::new(), Vec::new());
    for worker in &status.workers {
        if workers.len() < MAX_LISTED {
            workers.push(json!({
                "host": worker.host,
                "slots": worker.slots,
                "gpus": worker.gpus,
                "running": worker.running.len(),
                "job": worker.job,
            }));
        }
        for trial in worker.running.iter().take(MAX_RUNNING - running.len()) {
            let id = hex(&trial.trial_id);
            running
                .push(json!({"id": id, "label": trial.label, "host": worker.host, "seconds": trial.seconds}));
        }
    }
    let jobs = status.jobs.iter().take(MAX_LISTED);
    let sweeps = status.sweeps.iter();
    json!({
        "seconds_left": status.seconds_left,
        "sweeps": Value::from_iter(sweeps.map(|sweep| {
            json!({"name": sweep.name, "seconds_left": sweep.seconds_left, "to_choose": sweep.to_choose})
        })),
        "waiting": status.waiting,
        "slots": status.workers.iter().map(|worker| u64::from(worker.slots)).sum::<u64>(),
        "workers": workers,
        "worker_count": status.workers.len(),
        "running": running,
        "running_count": status.workers.iter().map(|worker| worker.running.len()).sum::<usize>(),
        "jobs": Value::from_iter(jobs.map(|job| json!({"id": job.id, "state": job.state, "detail": job.detail}))),
        "job_count": status.jobs.len(),
    })
}
