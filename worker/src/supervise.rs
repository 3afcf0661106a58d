//! Starts one trial in a process group of its own, and judges how it ended.

use std::fs::Permissions;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Instant, SystemTime};

use proto::assignment::Task;
use proto::{Assignment, Limits, Status, TrialResult};
use tempfile::TempDir;

use crate::janitor::Janitor;
use crate::output::{Dialect, Output};
use crate::processes::{Census, own_peak_memory};
use crate::watch::{Breach, Watch};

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

/// What all slots share.
pub(crate) struct Supervisor {
    pub janitor: Janitor,
    pub census: Census,
    /// What built-in trials share. Without it they only repeat some work.
    cache: Option<TempDir>,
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
        let janitor = Janitor::spawn(cache.as_ref().map(TempDir::path))?;
        Ok(Self { janitor, census: Census::default(), cache })
    }

    /// Blocks until the trial, and every process that it started, has ended.
    pub fn run(&self, assignment: Assignment, input: Option<Arc<Vec<u8>>>, cancel: &AtomicBool) -> Ending {
        let limits = assignment.limits.unwrap_or_default();
        let mut result = TrialResult {
            trial_id: assignment.trial_id,
            limits: assignment.limits,
            started_at_micros: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_micros() as i64),
            ..TrialResult::default()
        };
        let started = Instant::now();
        let watched = spawn(self, assignment.task, limits, input.is_some()).and_then(|(child, dialect)| {
            let mut watch = Watch::new(self, limits, started, cancel, dialect);
            let reaped = watch
                .until_end(child, input)
                .map_err(|error| format!("cannot supervise the trial: {error}"))?;
            Ok((watch, reaped))
        });
        result.wall_seconds = started.elapsed().as_secs_f64();
        let (status, error) = match watched {
            Err(error) => (Status::Failed, error),
            Ok((mut watch, reaped)) => {
                result.log = watch.output.finish();
                result.cpu_seconds = reaped.cpu_seconds;
                result.peak_memory_bytes = reaped.peak_memory.max(watch.peak_memory);
                let verdict = match watch.breach {
                    Some(Breach::Cancelled) => return Ending::Cancelled,
                    Some(Breach::Memory) => (Status::OutOfMemory, String::new()),
                    Some(Breach::Time) => (Status::Timeout, String::new()),
                    // A peak between two readings counts too, or chance would decide.
                    None if limits.memory_bytes.is_some_and(|limit| {
                        reaped.peak_memory > limit && reaped.peak_memory > own_peak_memory()
                    }) =>
                    {
                        (Status::OutOfMemory, String::new())
                    }
                    None if is_killed(reaped.status) => return Ending::Killed,
                    None => judge(reaped.status, &watch.output),
                };
                (result.metrics, result.layers) = (watch.output.metrics, watch.output.layers);
                verdict
            }
        };
        Ending::Finished(TrialResult { status: status.into(), error, ..result })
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

fn spawn(
    supervisor: &Supervisor,
    task: Option<Task>,
    limits: Limits,
    has_input: bool,
) -> Result<(Child, Dialect), String> {
    let threads = THREAD_VARIABLES.map(|name| (name, limits.cpus.max(1).to_string()));
    let (mut command, dialect) = match task.ok_or("this worker does not know the trial's kind; upgrade it")? {
        Task::Builtin(task) => {
            let mut command =
                crate::own_program(crate::TRIAL_COMMAND, supervisor.cache.as_ref().map(TempDir::path));
            command.arg(task.request).args(limits.time_millis.map(|millis| millis.to_string())).envs(threads);
            (command, Dialect::Builtin)
        }
        Task::Command(task) => {
            let (program, arguments) = task.arguments.split_first().ok_or("the command is empty")?;
            if !task.trial_folder.is_empty() {
                std::fs::create_dir_all(&task.trial_folder)
                    .map_err(|error| format!("cannot create {}: {error}", task.trial_folder))?;
            }
            let mut command = Command::new(program);
            command.args(arguments).current_dir(&task.working_folder).envs(threads);
            command.envs(task.environment.into_iter().map(|variable| (variable.name, variable.value)));
            (command, Dialect::Command)
        }
    };
    command
        .stdin(if has_input { Stdio::piped() } else { Stdio::null() })
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let child = supervisor.janitor.start(&mut command).map_err(|error| {
        match command.get_current_dir().filter(|folder| !folder.is_dir()) {
            Some(folder) => format!("the sweep's folder {} does not exist on this worker", folder.display()),
            None => format!("cannot start `{}`: {error}", command.get_program().display()),
        }
    })?;
    Ok((child, dialect))
}
