//! Runs one trial in a process group of its own, and measures it.

use std::fs::Permissions;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use cutsweep_model::{Limits, Status};
use cutsweep_proto::assignment::Task;
use cutsweep_proto::{Assignment, Route, TrialResult};
use tempfile::TempDir;

use crate::Options;
use crate::host::cgroup::{Cgroups, TrialCgroup};
use crate::host::janitor::Janitor;
use crate::host::processes::ProcessTable;
use crate::host::unfrozen_clock;
use crate::os;
use crate::output::{Live, Output};
use crate::trial::files::{Files, FilesError};
use crate::trial::launch::{Launch, RunError};
use crate::trial::reservation::Reservations;
use crate::trial::usage::Meter;
use crate::trial::watch::{Cutoff, Watch};

/// A trial's log tells of a freeze of this length.
const NOTABLE_FREEZE: Duration = Duration::from_millis(400);

/// What all slots share.
pub(crate) struct Supervisor {
    pub janitor: Janitor,
    pub process_table: ProcessTable,
    pub reservations: Reservations,
    /// `None` beside the coordinator, where every file is at hand.
    pub files: Option<Files>,
    /// For fetched files, and for what built-in trials share.
    cache: Option<TempDir>,
    cgroups: Option<Cgroups>,
}

pub(crate) enum Ending {
    Finished(Box<TrialResult>),
    /// Something other than this worker killed it.
    Killed,
    Cancelled,
}

impl Supervisor {
    pub fn new(options: &Options) -> io::Result<Self> {
        let mut folder = tempfile::Builder::new();
        let cache =
            folder.prefix("cutsweep-worker-").permissions(Permissions::from_mode(0o700)).tempdir().ok();
        let cgroups = Cgroups::create();
        let cgroup_folders = cgroups.as_ref().map(Cgroups::folders).unwrap_or_default();
        let cache_path = cache.as_ref().map(TempDir::path);
        Ok(Self {
            janitor: Janitor::spawn(cache_path, &cgroup_folders)?,
            process_table: ProcessTable::default(),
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
        let cgroup = self.cgroups.as_ref().and_then(Cgroups::take);
        let ending = self.run_in(cgroup.as_ref(), task, limits.unwrap_or_default().into(), input, live);
        if let Some((cgroups, cgroup)) = self.cgroups.as_ref().zip(cgroup) {
            cgroups.give_back(cgroup);
        }
        let result = match ending {
            Ok(Ending::Finished(result)) => *result,
            Ok(other) => return other,
            Err(RunError::Files(FilesError::Cancelled)) => return Ending::Cancelled,
            // That is not the trial's failure. It runs again, with a task that is up to date.
            Err(RunError::Files(FilesError::Outdated)) => return Ending::Killed,
            Err(error) => TrialResult {
                status: Status::Failed.into(),
                error: error.to_string(),
                started_at_micros,
                ..TrialResult::default()
            },
        };
        Ending::Finished(Box::new(TrialResult { trial_id, limits, ..result }))
    }

    fn run_in(
        &self,
        cgroup: Option<&TrialCgroup>,
        task: Option<Task>,
        limits: Limits,
        input: Option<Arc<Vec<u8>>>,
        live: Arc<Live>,
    ) -> Result<Ending, RunError> {
        let (mut launch, dialect) = Launch::prepare(self, task, limits, &live.cancel)?;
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

        let (running_time, elapsed) = (watch.running_time(), started.elapsed());
        let cpu_time = watch.meter.total_cpu_time(&reaped);
        let mut wall_time = running_time;
        watch.output.finish();
        if let Some(frozen) = elapsed.checked_sub(running_time).filter(|&frozen| frozen >= NOTABLE_FREEZE) {
            // If only the worker was frozen, the trial's CPU time shows that it ran on.
            wall_time = wall_time.max((cpu_time / limits.resources.cpus.max(1)).min(elapsed));
            let mut log = live.log.lock();
            let (line_end, seconds) = (if log.ends_a_line() { "" } else { "\n" }, frozen.as_secs_f64());
            log.push(&format!("{line_end}[the trial or its worker was frozen for {seconds:.1} s]\n"));
        }
        let limit_hit = match watch.cutoff {
            Some(Cutoff::Cancelled) => return Ok(Ending::Cancelled),
            Some(Cutoff::Memory) => Some(Status::OutOfMemory),
            Some(Cutoff::Time) => Some(Status::Timeout),
            Some(Cutoff::Stopped(_)) => Some(Status::Stopped),
            None if is_killed(reaped.status) => return Ok(Ending::Killed),
            None => None,
        };
        let log = live.log.lock().since(0);
        Ok(Ending::Finished(Box::new(TrialResult {
            started_at_micros,
            wall_seconds: wall_time.as_secs_f64(),
            cpu_seconds: cpu_time.as_secs_f64(),
            peak_memory_bytes: watch.meter.peak_memory(&reaped),
            accounting: watch.meter.accounting().into(),
            log,
            ..launch.judge(reaped.status, limit_hit, watch.output)
        })))
    }
}

fn now_in_micros() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_micros() as i64)
}

/// These signals come from outside; the others from the program's own faults.
fn is_killed(status: ExitStatus) -> bool {
    matches!(status.signal(), Some(libc::SIGKILL | libc::SIGTERM | libc::SIGHUP | libc::SIGINT))
}
