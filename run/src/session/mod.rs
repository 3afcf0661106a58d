//! One `cutsweep run`, from the plan to the last files.

mod earlier;
mod held_folder;
mod jobs;
mod local_worker;
mod output;
mod workers;

use std::collections::HashSet;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, anyhow};
use cutsweep_coordinator::{Coordinator, Handle, Options, Purpose, Summary, Workload};
use cutsweep_model::text::strip_control_characters;
use cutsweep_model::{Retry, TrialSource};
use cutsweep_proto::RunStatus;
use cutsweep_sweeps::{Plan, PlanSource};
pub use held_folder::{HeldFolder, LiveRun};
pub use jobs::{BatchMode, launcher};
use local_worker::LocalWorker;
pub use local_worker::SET_ASIDE_EXIT_CODE;
pub use output::Page;
use output::RunOutput;
use tokio::signal::unix::{SignalKind, signal};
pub(crate) use workers::ssh_settings;
pub use workers::{WorkerOptions, Workers};

use crate::carry_over::resume;
use crate::files::keeping::Keeper;
use crate::files::{checkpoints, code, outputs};
use crate::frames::stale_results;
use crate::labels::a_few;
use crate::results::ALL_RESULTS;
use crate::reuse::{Reuse, Taking};
use crate::tasks::PlanTasks;
use crate::{BUILD, Console, Request, Written, clear_scratch, collect, was_killed};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);
const DELETION_INTERVAL: Duration = Duration::from_secs(1);
/// How many running trials are named in the progress.
const MAX_LABELS: usize = 16;

/// A run whose coordinator listens, and which serves once [`serve`](Self::serve) is awaited.
pub struct Session {
    pub plan: Arc<Plan>,
    pub start: Start,
    coordinator: Coordinator,
    output: Arc<RunOutput>,
    local_worker: Option<LocalWorker>,
}

/// What a run has found at its start.
pub struct Start {
    pub trials: u64,
    /// How many of the trials have to run.
    pub new: u64,
    /// How many finished trials have left the results, and were not carried over.
    pub dropped: usize,
    /// About results that are reused, each with its sweep's name.
    pub warnings: Vec<(String, String)>,
}

/// How a run has ended.
pub struct Finished {
    pub counts: RunStatus,
    /// Whether the run was stopped while trials could still run.
    pub is_interrupted: bool,
    /// How many reruns did not end `ok`, and left the earlier result in place.
    pub failed_reruns: usize,
    /// Why some searches have given up, each item with its sweep's name.
    pub errors: Vec<(String, String)>,
    /// It has the warnings of this run's own sweeps alone. The folder may hold others too.
    pub written: Written,
    pub own_sweeps: HashSet<String>,
}

impl Session {
    /// Records the plan in the folder, and starts to listen for workers.
    pub fn start(
        request: &Request,
        plan: Plan,
        reuse: Reuse,
        folder: &HeldFolder,
        workers: Workers,
        console: Arc<dyn Console>,
        page: Arc<dyn Page>,
    ) -> Result<Self> {
        let store = folder.store();
        if let Err(error) = crate::guard::narrow_permissions(&folder.path, &request.files) {
            console.say(&format!("warning: cannot make run.db as private as the sweep file: {error}"));
        }
        reuse.take(&plan, store, Taking::WithFiles, &*console)?;
        let plan = Arc::new(resume(request, plan, store)?);
        let carried_over = earlier::settle(request, &plan, store, &*console)?;
        let edited = code::edited(&plan, store)?;
        if !edited.is_empty() && request.carry_over.is_none() {
            console.say(&strip_control_characters(&format!("The code has changed in {}.", a_few(&edited))));
        }
        code::store(&plan, &folder.path)?;
        outputs::note_possible(&plan, &folder.path).context("cannot note the trials' outputs")?;
        let (tasks, mut sweeps) = PlanTasks::new(plan.clone(), store, request)?;
        let source = PlanSource::new(plan.clone(), request.retry);
        for ((index, sweep), planned) in plan.indexed_sweeps().zip(&mut sweeps) {
            if sweep.is_search() && !sweep.has_open_size() {
                planned.record.info.search_trials =
                    plan.members_of(index).len() + source.still_to_come(index);
            }
        }

        let run = folder.run.clone();
        let output =
            Arc::new(RunOutput { folder: folder.path.clone(), run, console, page, written: None.into() });
        let workload =
            Workload { sweeps, source: Box::new(source), tasks: Arc::new(tasks), output: output.clone() };
        let hosts = workers.hosts.as_ref().map(|settings| settings.hosts.clone()).unwrap_or_default();
        let options = Options {
            purpose: Purpose::Run,
            folder: request.folder.clone(),
            listen: workers.listen,
            expects_workers: !workers.has_only_local,
            launcher: workers.launcher,
            hosts: workers.hosts,
            retry: request.retry,
            build: BUILD,
        };
        let coordinator = Coordinator::start(store.clone(), workload, options)?;
        folder.run.handle.get_or_init(|| coordinator.handle());
        collect::note_hosts(&folder.path, &hosts).context("cannot note the run's hosts")?;

        let counts = coordinator.counts();
        let dropped = coordinator.dropped().saturating_sub(carried_over);
        let mut start = Start { trials: counts.total(), new: counts.pending, dropped, warnings: Vec::new() };
        // The end of the run warns too, but that may be days away.
        if 0 < start.new && start.new < start.trials {
            start.warnings = stale_results::of_plan(&plan, store, request.retry)?;
        }
        let local_worker = (workers.slots > 0 && start.new > 0)
            .then(|| LocalWorker::new(&request.folder, workers.slots, workers.gpus, workers.verbosity));
        Ok(Self { plan, start, coordinator, output, local_worker })
    }

    /// The address that workers dial.
    pub fn address(&self) -> &str {
        self.coordinator.address()
    }

    /// A way to stop the run.
    pub fn handle(&self) -> Handle {
        self.coordinator.handle()
    }

    /// Serves until every trial has a result or the run is stopped, and writes the files. An error names `resume_command`.
    pub async fn serve(self, resume_command: &str) -> Result<Finished> {
        let Self { plan, start, coordinator, output, mut local_worker } = self;
        let (handle, started_at) = (coordinator.handle(), SystemTime::now());
        let store = output.run.frames.store().clone();
        let keeper = Keeper::new(&plan, &store).map(Arc::new);
        let served = tokio::select! {
            summary = coordinator.run() => summary.map_err(anyhow::Error::from),
            Err(error) = watch(&handle, &*output.console, &mut local_worker) => Err(error),
            never = output.clone().keep_fresh(start.trials, plan.sweeps().len() as u64) => match never {},
            never = repeat(Some(plan.clone()), PROGRESS_INTERVAL, Plan::look_at_files) => match never {},
            // A failure shows at the end.
            never = repeat(keeper.clone(), DELETION_INTERVAL, |keeper| drop(keeper.delete_unwanted())) => match never {},
        };
        // The last answers to `stop` and to workers go out while the local worker leaves.
        tokio::task::spawn_blocking(move || drop(local_worker)).await?;
        let own_sweeps: HashSet<String> = plan.sweeps().iter().map(|sweep| sweep.name.clone()).collect();
        store.check_in_place()?;
        clear_scratch(&output.folder);
        if !was_killed(&output.folder) {
            outputs::forget_unmade(&plan, &output.folder).context("cannot note the trials' outputs")?;
            checkpoints::give_up_doubtful(&plan, &store, Retry::Never, Some(started_at))?;
        }
        keeper.map(|keeper| keeper.delete_unwanted()).transpose()?;
        // The report needs the memory.
        drop(plan);
        // There is one only if somebody exported all trials meanwhile.
        let _ = std::fs::remove_dir_all(output.folder.join(ALL_RESULTS));
        let written = tokio::task::spawn_blocking(move || output.write()).await?;
        let Summary { counts, is_interrupted, failed_reruns, warnings, errors, .. } =
            served.with_context(|| {
                format!("the run stopped, and every stored result is safe. Resume it with `{resume_command}`. The cause")
            })?;
        let mut written = written?;
        written.warnings.retain(|(name, _)| own_sweeps.contains(name));
        written.warnings.extend(warnings);
        store.fold_log_into_file()?;
        Ok(Finished { counts, is_interrupted, failed_reruns, errors, written, own_sweeps })
    }
}

/// Shows the progress, keeps the local worker alive, and passes Ctrl-Z on to it.
async fn watch(
    handle: &Handle,
    console: &dyn Console,
    local_worker: &mut Option<LocalWorker>,
) -> Result<Infallible> {
    let mut ctrl_z = signal(SignalKind::from_raw(rustix::process::Signal::TSTP.as_raw()))?;
    loop {
        if let Some(worker) = local_worker {
            worker.keep_alive().map_err(|error| anyhow!("{error:#}\n{}", worker.last_error()))?;
        }
        tokio::select! {
            () = tokio::time::sleep(PROGRESS_INTERVAL) => {}
            _ = ctrl_z.recv() => match local_worker {
                Some(worker) => worker.suspend_with_caller(),
                None => cutsweep_worker::suspend_self(),
            },
        }
        if let Some(status) = handle.status(MAX_LABELS).await {
            console.show_progress(&status);
            if let Some(worker) = local_worker {
                worker.kill_if_given_up(&status)?;
            }
        }
    }
}

/// Does a chore again and again, if it has a subject. That takes at most a twentieth of the time, on a thread that may wait for a slow file system.
async fn repeat<T: Send + Sync + 'static>(
    subject: Option<Arc<T>>,
    pause: Duration,
    chore: fn(&T),
) -> Infallible {
    let Some(subject) = subject else { return std::future::pending().await };
    loop {
        let (started, subject) = (Instant::now(), subject.clone());
        let _ = tokio::task::spawn_blocking(move || chore(&subject)).await;
        tokio::time::sleep(pause.max(20 * started.elapsed())).await;
    }
}
