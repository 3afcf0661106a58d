//! Starts one trial in a process group of its own, and judges how it ended.

use std::fs::Permissions;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant, SystemTime};

use cutsweep_model::{Limits, Status};
use cutsweep_proto::assignment::Task;
use cutsweep_proto::{Assignment, TrialResult};
use tempfile::TempDir;

use crate::cgroup::{Cgroups, TrialCgroup};
use crate::janitor::Janitor;
use crate::output::{Dialect, Output};
use crate::processes::ProcessTable;
use crate::usage::Meter;
use crate::watch::{Breach, Watch};
use crate::{awake, os};

/// Each of these limits the threads of some numerical library.
const THREAD_VARIABLES: [&str; 9] = [
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
    "POLARS_MAX_THREADS",
    "JULIA_NUM_THREADS",
];

/// A trial's log tells of a freeze of this length.
const NOTABLE_FREEZE: Duration = Duration::from_millis(400);

/// What all slots share.
pub(crate) struct Supervisor {
    pub janitor: Janitor,
    pub process_table: ProcessTable,
    /// What built-in trials share. Without it they only repeat some work.
    cache: Option<TempDir>,
    cgroups: Option<Cgroups>,
}

pub(crate) enum Ending {
    Finished(TrialResult),
    /// Something other than this worker killed it.
    Killed,
    Cancelled,
}

impl Supervisor {
    pub fn new() -> io::Result<Self> {
        let mut folder = tempfile::Builder::new();
        let cache =
            folder.prefix("cutsweep-worker-").permissions(Permissions::from_mode(0o700)).tempdir().ok();
        let cgroups = Cgroups::create();
        let cgroup_folders = cgroups.as_ref().map(Cgroups::folders).unwrap_or_default();
        let janitor = Janitor::spawn(cache.as_ref().map(TempDir::path), &cgroup_folders)?;
        Ok(Self { janitor, process_table: ProcessTable::default(), cache, cgroups })
    }

    /// Blocks until the trial, and every process that it started, has ended.
    pub fn run(&self, assignment: Assignment, input: Option<Arc<Vec<u8>>>, cancel: &AtomicBool) -> Ending {
        let cgroup = self.cgroups.as_ref().and_then(Cgroups::take);
        let ending = self.run_in(cgroup.as_ref(), assignment, input, cancel);
        if let Some((cgroups, cgroup)) = self.cgroups.as_ref().zip(cgroup) {
            cgroups.give_back(cgroup);
        }
        ending
    }

    fn run_in(
        &self,
        cgroup: Option<&TrialCgroup>,
        assignment: Assignment,
        input: Option<Arc<Vec<u8>>>,
        cancel: &AtomicBool,
    ) -> Ending {
        let limits = Limits::from(assignment.limits.unwrap_or_default());
        let mut result = TrialResult {
            trial_id: assignment.trial_id,
            limits: assignment.limits,
            started_at_micros: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_micros() as i64),
            ..TrialResult::default()
        };
        let (started, started_awake) = (Instant::now(), awake::now());
        let launched = spawn(self, assignment.task, limits, input.is_some(), cgroup);
        let watched = launched.and_then(|(child, dialect)| {
            let mut watch = Watch::new(self, limits, started_awake, cancel, dialect, Meter::new(cgroup));
            let reaped = watch.until_end(child, input).map_err(RunError::Watch)?;
            Ok((watch, reaped))
        });
        let (mut watch, reaped) = match watched {
            Ok(watched) => watched,
            Err(error) => {
                let wall_seconds = awake::since(started_awake).as_secs_f64();
                let (status, error) = (Status::Failed.into(), error.to_string());
                return Ending::Finished(TrialResult { status, error, wall_seconds, ..result });
            }
        };
        let (running_time, elapsed) = (watch.running_time(), started.elapsed());
        let cpu_time = watch.meter.total_cpu_time(&reaped);
        let mut wall_time = running_time;
        result.log = watch.output.finish();
        if let Some(frozen) = elapsed.checked_sub(running_time).filter(|&frozen| frozen >= NOTABLE_FREEZE) {
            // If only the worker was frozen, the trial's CPU time shows that it ran on.
            wall_time = wall_time.max((cpu_time / limits.resources.cpus.max(1)).min(elapsed));
            let line_end = if result.log.is_empty() || result.log.ends_with('\n') { "" } else { "\n" };
            let seconds = frozen.as_secs_f64();
            result.log += &format!("{line_end}[the trial or its worker was frozen for {seconds:.1} s]\n");
        }
        let (status, error) = match watch.breach {
            Some(Breach::Cancelled) => return Ending::Cancelled,
            Some(Breach::Memory) => (Status::OutOfMemory, String::new()),
            Some(Breach::Time) => (Status::Timeout, String::new()),
            None if is_killed(reaped.status) => return Ending::Killed,
            None => judge(reaped.status, &watch.output),
        };
        Ending::Finished(TrialResult {
            status: status.into(),
            error,
            wall_seconds: wall_time.as_secs_f64(),
            cpu_seconds: cpu_time.as_secs_f64(),
            peak_memory_bytes: watch.meter.peak_memory(&reaped),
            accounting: watch.meter.accounting().into(),
            metrics: watch.output.metrics,
            layers: watch.output.layers,
            ..result
        })
    }
}

/// These signals come from outside; the others from the program's own faults.
fn is_killed(status: ExitStatus) -> bool {
    matches!(status.signal(), Some(libc::SIGKILL | libc::SIGTERM | libc::SIGHUP | libc::SIGINT))
}

fn judge(status: ExitStatus, output: &Output) -> (Status, String) {
    match (&output.error, output.last_error_line()) {
        (Some(error), _) => (Status::Failed, error.clone()),
        _ if output.is_out_of_time => (Status::Timeout, String::new()),
        _ if status.success() => (Status::Ok, String::new()),
        (None, Some(line)) => (Status::Failed, format!("{status}: {line}")),
        (None, None) => (Status::Failed, status.to_string()),
    }
}

/// Why a trial could not be run.
#[derive(Debug, thiserror::Error)]
enum RunError {
    #[error("this worker does not know the trial's kind; upgrade it")]
    UnknownTask,
    #[error("the command is empty")]
    EmptyCommand,
    #[error("cannot create {0}: {1}")]
    TrialFolder(String, std::io::Error),
    #[error("the sweep's folder {0} does not exist on this worker")]
    NoFolder(String),
    #[error("cannot start `{0}`: {1}")]
    Program(String, std::io::Error),
    #[error("cannot supervise the trial: {0}")]
    Watch(std::io::Error),
}

fn spawn(
    supervisor: &Supervisor,
    task: Option<Task>,
    limits: Limits,
    has_input: bool,
    cgroup: Option<&TrialCgroup>,
) -> Result<(os::Process, Dialect), RunError> {
    let threads = THREAD_VARIABLES.map(|name| (name, limits.resources.cpus.max(1).to_string()));
    let (mut command, dialect) = match task.ok_or(RunError::UnknownTask)? {
        Task::Builtin(task) => {
            let mut command =
                crate::own_program(crate::TRIAL_COMMAND, supervisor.cache.as_ref().map(TempDir::path));
            command
                .arg(task.request)
                .args(limits.time_millis().map(|millis| millis.to_string()))
                .envs(threads);
            (command, Dialect::Builtin)
        }
        Task::Command(task) => {
            let (program, arguments) = task.arguments.split_first().ok_or(RunError::EmptyCommand)?;
            if !task.trial_folder.is_empty() {
                std::fs::create_dir_all(&task.trial_folder)
                    .map_err(|error| RunError::TrialFolder(task.trial_folder.clone(), error))?;
            }
            let mut command = Command::new(program);
            command.args(arguments).current_dir(&task.working_folder).envs(threads);
            // Python holds back what it prints to a pipe, and a trial that is killed would lose it.
            command.env("PYTHONUNBUFFERED", "1");
            command.envs(task.environment.into_iter().map(|variable| (variable.name, variable.value)));
            (command, Dialect::Command)
        }
    };
    let stdin = if has_input { os::Stdin::Piped } else { os::Stdin::Empty };
    let cgroup_files = cgroup.map_or(&[][..], |cgroup| &cgroup.entrances);
    let child = supervisor.janitor.start(&mut command, stdin, cgroup_files).map_err(|error| match command
        .get_current_dir()
        .filter(|folder| !folder.is_dir())
    {
        Some(folder) => RunError::NoFolder(folder.display().to_string()),
        None => RunError::Program(command.get_program().display().to_string(), error),
    })?;
    Ok((child, dialect))
}
