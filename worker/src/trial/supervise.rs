//! Runs one trial in a process group of its own, and measures it.

use std::fs::Permissions;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use cutsweep_model::time::now_in_micros;
use cutsweep_model::{Limits, Status};
use cutsweep_proto::assignment::Task;
use cutsweep_proto::returned::Cause;
use cutsweep_proto::{Assignment, Route, TrialResult};
use tempfile::TempDir;

use crate::Options;
use crate::host::cgroup::{Cgroups, TrialCgroup};
use crate::host::janitor::Janitor;
use crate::host::memory::MemoryGuard;
use crate::host::processes::ProcessTable;
use crate::host::unfrozen_clock;
use crate::os;
use crate::output::{Live, Output};
use crate::trial::files::{Files, FilesError};
use crate::trial::launch::{Launch, LimitHit, RunError};
use crate::trial::reservation::Reservations;
use crate::trial::usage::Meter;
use crate::trial::watch::{Cutoff, Watch};

/// A trial's log tells of a freeze of this length.
const NOTABLE_FREEZE: Duration = Duration::from_millis(400);

/// The pause before a retry doubles from the first to the longest.
const FIRST_RETRY_PAUSE: Duration = Duration::from_secs(1);
const MAX_RETRY_PAUSE: Duration = Duration::from_secs(60);

/// What all slots share.
pub(crate) struct Supervisor {
    pub janitor: Janitor,
    pub process_table: ProcessTable,
    pub memory: MemoryGuard,
    pub reservations: Reservations,
    /// `None` beside the coordinator, where every file is at hand.
    pub files: Option<Files>,
    /// For fetched files, and for what built-in trials share.
    cache: Option<TempDir>,
    cgroups: Option<Cgroups>,
}

pub(crate) enum Ending {
    Finished(Box<TrialResult>),
    /// It has to run again.
    Lost(Cause),
    Cancelled,
}

impl Supervisor {
    pub fn new(options: &Options) -> io::Result<Self> {
        os::count_continuations();
        let mut folder = tempfile::Builder::new();
        let cache =
            folder.prefix("cutsweep-worker-").permissions(Permissions::from_mode(0o700)).tempdir().ok();
        let cgroups = Cgroups::create();
        let cgroup_folders = cgroups.as_ref().map(Cgroups::folders).unwrap_or_default();
        let cache_path = cache.as_ref().map(TempDir::path);
        Ok(Self {
            janitor: Janitor::spawn(cache_path, &cgroup_folders)?,
            process_table: ProcessTable::default(),
            memory: MemoryGuard::new(options.total_memory()),
            reservations: Reservations::new(options.slots, options.gpus.clone()),
            files: (options.route != Route::Local).then(|| Files::new(cache_path.map(Path::to_owned))),
            cache,
            cgroups,
        })
    }

    pub fn cache(&self) -> Option<&Path> {
        self.cache.as_ref().map(TempDir::path)
    }

    /// Blocks until the trial, and every process that it started, has ended.
    pub fn run(&self, assignment: Assignment, input: Option<Arc<Vec<u8>>>, live: Arc<Live>) -> Ending {
        let Assignment { trial_id, limits, task } = assignment;
        let started_at_micros = now_in_micros();
        let result = match self.run_with_retries(task, limits.unwrap_or_default().into(), input, &live) {
            Ok(Ending::Finished(result)) => *result,
            Ok(other) => return other,
            Err(RunError::Files(FilesError::Cancelled)) => return Ending::Cancelled,
            // That is not the trial's failure. It runs again, with a task that is up to date.
            Err(RunError::Files(FilesError::Outdated)) => return Ending::Lost(Cause::Killed),
            Err(error) => TrialResult {
                status: Status::Failed.into(),
                error: error.to_string(),
                started_at_micros,
                ..TrialResult::default()
            },
        };
        Ending::Finished(Box::new(TrialResult { trial_id, limits, ..result }))
    }

    /// A retry keeps the slot, as the cause is mostly a service that other trials would find busy too.
    fn run_with_retries(
        &self,
        mut task: Option<Task>,
        limits: Limits,
        input: Option<Arc<Vec<u8>>>,
        live: &Arc<Live>,
    ) -> Result<Ending, RunError> {
        let (codes, max_attempts) = match &task {
            Some(Task::Command(task)) => (task.retry_exit_codes.clone(), task.max_attempts),
            _ => (Vec::new(), 1),
        };
        let mut retries = 0;
        loop {
            let may_retry = !codes.is_empty() && retries + 1 < max_attempts;
            let attempt = if may_retry { task.clone() } else { task.take() };
            let cgroup = self.cgroups.as_ref().and_then(Cgroups::take);
            let outcome = self.run_in(cgroup.as_ref(), attempt, limits, input.clone(), live.clone());
            if let Some((cgroups, cgroup)) = self.cgroups.as_ref().zip(cgroup) {
                cgroups.give_back(cgroup);
            }
            let (mut ending, exit_code) = outcome?;
            let Ending::Finished(result) = &mut ending else { return Ok(ending) };
            result.retries = retries;
            let Some(code) = exit_code.filter(|code| may_retry && codes.contains(code)) else {
                return Ok(ending);
            };
            let pause = (FIRST_RETRY_PAUSE * 2_u32.pow(retries.min(16))).min(MAX_RETRY_PAUSE);
            live.note(&format!("exit code {code}: the next attempt starts in {} s", pause.as_secs()));
            *live.curve.lock() = Default::default();
            if !wait_unless_cancelled(pause, live) {
                return Ok(Ending::Cancelled);
            }
            retries += 1;
        }
    }

    /// One attempt. Also gives the exit code, if the trial ended by itself.
    fn run_in(
        &self,
        cgroup: Option<&TrialCgroup>,
        task: Option<Task>,
        limits: Limits,
        input: Option<Arc<Vec<u8>>>,
        live: Arc<Live>,
    ) -> Result<(Ending, Option<i32>), RunError> {
        let (mut launch, dialect) = Launch::prepare(self, task, limits, &live.cancel)?;
        *live.secrets.lock() = std::mem::take(&mut launch.secrets);
        let (started_at_micros, started, started_unfrozen) =
            (now_in_micros(), Instant::now(), unfrozen_clock::now());
        let stdin = if input.is_some() { os::Stdin::Piped } else { os::Stdin::Empty };
        let cgroup_files = cgroup.map_or(&[][..], |cgroup| &cgroup.entrances);
        let child = self
            .janitor
            .start(&mut launch.command, stdin, cgroup_files)
            .map_err(|error| launch.explain(error))?;
        let mut watch = Watch::new(
            self,
            limits,
            started_unfrozen,
            Output::new(dialect, live.clone()),
            Meter::new(cgroup),
        );
        let reaped = watch.until_end(child, input).map_err(RunError::Watch)?;

        let (running_time, doubt) = (watch.stopwatch.running_time(), watch.stopwatch.doubt);
        let cpu_time = watch.meter.cpu_time().max(reaped.cpu_time);
        watch.output.finish();
        if let Some(frozen) =
            started.elapsed().checked_sub(running_time).filter(|&time| time >= NOTABLE_FREEZE)
        {
            live.note(&format!("the trial or its worker was frozen for {:.1} s", frozen.as_secs_f64()));
        }
        if watch.has_left_writers {
            live.note(
                "the command ended while processes that it had started still ran, and those were killed",
            );
        }
        let limit_hit = |status| Some(LimitHit { status, cause: String::new() });
        let out_of_memory = |cause| Some(LimitHit { status: Status::OutOfMemory, cause });
        let limit_hit = match watch.cutoff.map(|(cutoff, _)| cutoff) {
            Some(Cutoff::Cancelled) => return Ok((Ending::Cancelled, None)),
            Some(Cutoff::Memory) => limit_hit(Status::OutOfMemory),
            Some(Cutoff::Shortage(shortage)) => out_of_memory(shortage.to_string()),
            Some(Cutoff::Time) => limit_hit(Status::Timeout),
            Some(Cutoff::Stopped) => limit_hit(Status::Stopped),
            None if watch.was_killed_for_memory(reaped.status) => {
                out_of_memory("the kernel killed it for lack of memory".to_owned())
            }
            None if is_killed(reaped.status) => return Ok((Ending::Lost(Cause::Killed), None)),
            // The last moments before its end fall between two checks.
            None if limits.cpu_time.is_some_and(|limit| cpu_time > limit) => limit_hit(Status::Timeout),
            None if !doubt.is_zero() && limits.time.is_some_and(|limit| running_time + doubt > limit) => {
                return Ok((Ending::Lost(Cause::Unwatched), None));
            }
            None => None,
        };
        let exit_code = reaped.status.code().filter(|_| limit_hit.is_none());
        let judged = launch.judge(reaped.status, limit_hit, watch.output);
        let log = live.log.lock().since(0);
        let secrets = live.secrets.lock();
        let result = TrialResult {
            started_at_micros,
            wall_seconds: doubt.is_zero().then_some(running_time.as_secs_f64()),
            cpu_seconds: Some(cpu_time.as_secs_f64()),
            peak_memory_bytes: watch.meter.peak_memory(&reaped),
            accounting: watch.meter.accounting().into(),
            log: secrets.hide(log),
            error: secrets.hide(judged.error),
            metrics: secrets.hide_in_objects(judged.metrics),
            steps: secrets.hide_in_objects(judged.steps),
            ..judged
        };
        Ok((Ending::Finished(Box::new(result)), exit_code))
    }
}

/// False if the trial was cancelled meanwhile.
fn wait_unless_cancelled(pause: Duration, live: &Live) -> bool {
    let started = Instant::now();
    while !live.cancel.load(Ordering::Relaxed) {
        if started.elapsed() >= pause {
            return true;
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    false
}

/// These signals come from outside; the others from the program's own faults.
fn is_killed(status: ExitStatus) -> bool {
    matches!(status.signal(), Some(libc::SIGKILL | libc::SIGTERM | libc::SIGHUP | libc::SIGINT))
}
