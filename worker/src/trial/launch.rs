//! From a task to the process that is to be started, and from how that ended to its status and metrics.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::sync::atomic::AtomicBool;

use cutsweep_model::{Limits, Status, Word};
use cutsweep_proto::assignment::Task;
use cutsweep_proto::{CommandTask, TrialResult};

use crate::folder::{Delivery, FilesError, Workspace};
use crate::host::devices;
use crate::output::{Dialect, MetricsError, MetricsReader, Output, Reports, Secrets};
use crate::trial::reservation::Reservation;
use crate::trial::supervise::Supervisor;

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

/// Why a trial could not be run.
#[derive(Debug, thiserror::Error)]
pub(crate) enum RunError {
    #[error("the assignment has no task")]
    UnknownTask,
    #[error("the command is empty")]
    EmptyCommand,
    #[error(transparent)]
    Pattern(#[from] regex::Error),
    #[error(transparent)]
    Files(#[from] FilesError),
    #[error("cannot start `{0}`: {1}")]
    Program(String, std::io::Error),
    #[error("cannot supervise the trial: {0}")]
    Watch(std::io::Error),
}

/// The worker or the kernel has ended the trial.
pub(crate) struct LimitHit {
    pub status: Status,
    /// Empty if the limit was the trial's own.
    pub cause: String,
}

/// A trial that is ready to start. It holds what the trial needs until its end.
pub(crate) struct Launch<'a> {
    pub command: Command,
    pub secrets: Secrets,
    /// If this is empty, only exit code 0 counts as success.
    ok_exit_codes: Vec<i32>,
    metrics_file: Option<MetricsFile>,
    /// What the paths in its view have in front of the original ones. An error goes without, and so is the same in each slot.
    view_root: String,
    _reservation: Option<Reservation<'a>>,
}

/// What an earlier attempt or trial left in the file must not count for this one.
struct MetricsFile {
    path: PathBuf,
    before: Option<Stamp>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Stamp {
    inode: u64,
    length: u64,
    changed: (i64, i64),
}

fn stamp(path: &Path) -> Option<Stamp> {
    let file = path.metadata().ok().filter(|file| file.is_file())?;
    Some(Stamp { inode: file.ino(), length: file.len(), changed: (file.ctime(), file.ctime_nsec()) })
}

impl<'a> Launch<'a> {
    /// A command has a `workspace`. May wait for devices.
    pub fn prepare(
        supervisor: &'a Supervisor,
        task: Task,
        limits: Limits,
        (workspace, delivery): (Option<&Workspace>, &Delivery),
        cancel: &AtomicBool,
    ) -> Result<(Self, Dialect), RunError> {
        let (command, of_trial, dialect) = match task {
            Task::Builtin(task) => {
                let mut own = crate::own_program(crate::TRIAL_COMMAND, supervisor.cache());
                own.arg(task.request).args(limits.time_millis().map(|millis| millis.to_string()));
                own.env(crate::OUTPUT_VARIABLE, &delivery.folder).arg("--");
                let dialect = Dialect::Builtin(Reports::default());
                let Some(model) = task.model else { return Ok((Self::of_builtin(own, limits), dialect)) };
                (model, Some(own), dialect)
            }
            Task::Command(task) => {
                let dialect = Dialect::Command(Box::new(MetricsReader::new(&task)?));
                (task, None, dialect)
            }
        };
        let workspace = workspace.ok_or(RunError::UnknownTask)?;
        let reservation =
            supervisor.reservations.take(limits.resources.gpus, cancel).ok_or(FilesError::Cancelled)?;
        let secrets = supervisor.inherited_secrets.clone();
        Ok((Self::of_command(command, of_trial, limits, workspace, reservation, secrets)?, dialect))
    }

    fn of_builtin(mut command: Command, limits: Limits) -> Self {
        limit_threads(&mut command, limits);
        Self {
            command,
            secrets: Secrets::default(),
            ok_exit_codes: Vec::new(),
            metrics_file: None,
            view_root: String::new(),
            _reservation: None,
        }
    }

    /// If the task is a model, then `of_trial` is the built-in trial that starts it, and passes its environment on.
    fn of_command(
        task: CommandTask,
        of_trial: Option<Command>,
        limits: Limits,
        workspace: &Workspace,
        reservation: Reservation<'a>,
        mut secrets: Secrets,
    ) -> Result<Self, RunError> {
        let folder = &workspace.folder;
        let trial_folder = workspace.trial_folder.as_deref().unwrap_or(Path::new("")).to_string_lossy();
        let slot = reservation.slot.to_string();
        let filled = |word: cutsweep_proto::Word| Word::from(word).fill(&trial_folder, &slot);

        let mut arguments = task.arguments.into_iter().map(filled);
        let mut command =
            of_trial.or_else(|| arguments.next().map(Command::new)).ok_or(RunError::EmptyCommand)?;
        command.args(arguments).current_dir(folder).env("PWD", folder);
        limit_threads(&mut command, limits);
        // Python holds back what it prints to a pipe, and a trial that is killed would lose it.
        command.env("PYTHONUNBUFFERED", "1").env("CUTSWEEP_SLOT", &slot);
        for variable in task.environment {
            let value = filled(variable.value.unwrap_or_default());
            if variable.is_secret {
                secrets.add(&variable.name, &value);
            }
            command.env(variable.name, value);
        }
        if let Some(names) = reservation.devices() {
            devices::restrict(&mut command, &names);
        }

        let metrics_file = task.metrics_file.map(|file| {
            let path = folder.join(filled(file));
            MetricsFile { before: stamp(&path), path }
        });
        Ok(Self {
            command,
            secrets,
            ok_exit_codes: task.ok_exit_codes,
            metrics_file,
            view_root: workspace.view_root().display().to_string(),
            _reservation: Some(reservation),
        })
    }

    pub fn explain(&self, error: std::io::Error) -> RunError {
        RunError::Program(self.command.get_program().display().to_string(), error)
    }

    /// The parts of the result that follow from the output.
    pub fn judge(&self, exit: ExitStatus, limit_hit: Option<LimitHit>, output: Output) -> TrialResult {
        let is_accepted = match &self.ok_exit_codes[..] {
            [] => exit.success(),
            codes => exit.code().is_some_and(|code| codes.contains(&code)),
        };
        let bad_exit = (!is_accepted).then(|| match output.name_failure(&self.view_root) {
            Some(line) => format!("{exit}: {line}"),
            None => exit.to_string(),
        });
        let mut result = TrialResult::default();
        let error = match output.dialect {
            Dialect::Builtin(reports) => {
                (result.metrics, result.layers) = (reports.metrics, reports.layers);
                if reports.is_out_of_time && reports.error.is_none() {
                    let status = limit_hit.map_or(Status::Timeout, |hit| hit.status);
                    return TrialResult { status: status.into(), ..result };
                }
                reports.error.map(|error| error.replace(&self.view_root, "")).or(bad_exit)
            }
            Dialect::Command(mut reader) => {
                let bad_file = self.metrics_file.as_ref().and_then(|file| match stamp(&file.path) {
                    now @ Some(_) if now != file.before => reader
                        .read_file(
                            &file.path,
                            file.before.map_or(0, |before| before.length as usize),
                            &output.live.curve,
                        )
                        .err(),
                    _ => Some(MetricsError::NotWritten(file.path.clone())),
                });
                let exit_code = exit.code().filter(|_| !self.ok_exit_codes.is_empty() && limit_hit.is_none());
                let (metrics, fault) = reader.finish(exit_code);
                // A trial that was cut short in the middle of a line keeps what it had reached.
                if fault.is_none() || limit_hit.is_some() || bad_exit.is_some() {
                    result.metrics = metrics;
                }
                result.steps = output.live.curve.lock().lines();
                bad_exit.or(bad_file.or(fault).map(|error| error.to_string().replace(&self.view_root, "")))
            }
        };
        let (status, error) = match (limit_hit, error) {
            (Some(hit), _) => (hit.status, hit.cause),
            (None, Some(error)) => (Status::Failed, error),
            (None, None) => (Status::Ok, String::new()),
        };
        TrialResult { status: status.into(), error, ..result }
    }
}

fn limit_threads(command: &mut Command, limits: Limits) {
    command.envs(THREAD_VARIABLES.map(|name| (name, limits.resources.cpus.max(1).to_string())));
}
