//! The answer that the page polls: how far the run is, and what its workers do.

use std::path::Path;

use cutsweep_model::text::shell_quoted;
use cutsweep_proto::{RunStatus, hex};

use super::Ending;
use super::backend::{Backend, MAX_RUNNING};
use super::snapshot::Snapshot;
use crate::answers::{Activity, Job, Overview, RunState, RunningTrial, SweepActivity, Worker};

/// The most workers, and the most jobs, that are listed.
const MAX_LISTED: usize = 100;

pub fn overview<'a>(
    backend: &'a Backend,
    status: Option<&'a RunStatus>,
    ending: Option<&'a Ending>,
    snapshot: &'a Snapshot,
    folder: &Path,
) -> Overview<'a> {
    let is_complete = snapshot.progress().is_complete();
    let (state, note) = match backend {
        Backend::Live(_) if status.is_some() => (RunState::Live, ""),
        Backend::Live(_) => match ending {
            None => (RunState::Finishing, ""),
            Some(Ending::Finished) if is_complete => (RunState::Finished, ""),
            Some(Ending::Finished) => (RunState::Stopped, ""),
            Some(Ending::Stopped(command)) => (RunState::Stopped, command.as_str()),
            Some(Ending::Failed(error)) => (RunState::Failed, error.as_str()),
        },
        Backend::Stored if is_complete => (RunState::Finished, ""),
        Backend::Stored if cutsweep_run::was_killed(folder) => (RunState::Killed, ""),
        Backend::Stored => (RunState::Stopped, ""),
        Backend::Merged => (RunState::Merged, ""),
        Backend::OutOfReach(reason) => (RunState::OutOfReach, reason.as_str()),
    };
    Overview {
        build: cutsweep_run::BUILD,
        version: snapshot.version,
        title: cutsweep_results::title(&snapshot.sweeps),
        folder: shell_quoted(folder),
        state,
        is_leaving: ending.is_some(),
        note,
        progress: snapshot.progress(),
        activity: status.map(activity),
    }
}

fn activity(status: &RunStatus) -> Activity<'_> {
    let mut running = Vec::new();
    for worker in &status.workers {
        for trial in worker.running.iter().take(MAX_RUNNING - running.len()) {
            let id = hex(&trial.trial_id);
            running.push(RunningTrial {
                id,
                label: &trial.label,
                host: &worker.host,
                seconds: trial.seconds,
                state: &trial.state,
            });
        }
    }
    let workers = status.workers.iter().map(|worker| Worker {
        host: &worker.host,
        slots: worker.slots,
        gpus: worker.gpus,
        running: worker.running.len(),
        job: &worker.job,
    });
    let sweeps = status.sweeps.iter().map(|sweep| SweepActivity {
        name: &sweep.name,
        seconds_left: sweep.seconds_left,
        to_choose: sweep.to_choose,
    });
    let jobs = status.jobs.iter().map(|job| Job { id: &job.id, state: &job.state, detail: &job.detail });
    Activity {
        seconds_left: status.seconds_left,
        sweeps: sweeps.collect(),
        waiting: &status.waiting,
        slots: status.workers.iter().map(|worker| u64::from(worker.slots)).sum(),
        workers: workers.take(MAX_LISTED).collect(),
        worker_count: status.workers.len(),
        running,
        running_count: status.workers.iter().map(|worker| worker.running.len()).sum(),
        jobs: jobs.take(MAX_LISTED).collect(),
        job_count: status.jobs.len(),
    }
}
