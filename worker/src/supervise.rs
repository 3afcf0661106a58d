//! Runs one trial in a process group of its own, and holds it to its limits.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, SystemTime};

use proto::assignment::Task;
use proto::{Assignment, Limits, Status, TrialResult};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{
    Pid, PidfdFlags, Signal, WaitId, WaitIdOptions, kill_process_group, pidfd_open, waitid,
};

use crate::janitor::Janitor;
use crate::os;
use crate::output::{Dialect, Output};
use crate::processes::{Census, own_peak_memory};

/// How often limits are checked.
const TICK: Duration = Duration::from_millis(50);
/// How long a trial has, past its time limit, to report what it reached.
const GRACE: Duration = Duration::from_secs(2);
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
    janitor: Janitor,
    census: Census,
}

pub(crate) enum Ending {
    Finished(TrialResult),
    /// Something other than this worker killed it.
    Killed,
    Cancelled,
}

/// Why the supervisor ended a trial.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Breach {
    Time,
    Memory,
    Cancelled,
}

impl Supervisor {
    pub fn new() -> io::Result<Self> {
        Ok(Self { janitor: Janitor::spawn()?, census: Census::default() })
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
        let watched = spawn(assignment.task, limits, input.is_some()).and_then(|(child, dialect)| {
            let mut watch = Watch {
                supervisor: self,
                limits,
                started,
                cancel,
                output: Output::new(dialect),
                dialect,
                breach: None,
                peak_memory: 0,
                offshoots: HashSet::new(),
            };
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

fn spawn(task: Option<Task>, limits: Limits, has_input: bool) -> Result<(Child, Dialect), String> {
    let threads = THREAD_VARIABLES.map(|name| (name, limits.cpus.max(1).to_string()));
    let (mut command, dialect) = match task.ok_or("this worker does not know the trial's kind; upgrade it")? {
        Task::Builtin(task) => {
            let mut command = crate::own_program(crate::TRIAL_COMMAND);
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
    let child = command.process_group(0).spawn().map_err(|error| {
        match command.get_current_dir().filter(|folder| !folder.is_dir()) {
            Some(folder) => format!("the sweep's folder {} does not exist on this worker", folder.display()),
            None => format!("cannot start `{}`: {error}", command.get_program().display()),
        }
    })?;
    Ok((child, dialect))
}

struct Watch<'a> {
    supervisor: &'a Supervisor,
    limits: Limits,
    started: Instant,
    cancel: &'a AtomicBool,
    dialect: Dialect,
    output: Output,
    breach: Option<Breach>,
    peak_memory: u64,
    /// The process groups that the trial has started beside its own.
    offshoots: HashSet<Pid>,
}

impl Watch<'_> {
    fn until_end(&mut self, mut child: Child, input: Option<Arc<Vec<u8>>>) -> io::Result<os::Reaped> {
        let group = Pid::from_child(&child);
        self.supervisor.janitor.watch(group);
        if let Some((mut stdin, input)) = child.stdin.take().zip(input) {
            // A child that does not read its input fails by itself.
            std::thread::spawn(move || stdin.write_all(&input));
        }
        let mut pipes = [child.stdout.take().map(OwnedFd::from), child.stderr.take().map(OwnedFd::from)]
            .map(|pipe| pipe.map(File::from));
        let watched = self.follow(group, &mut pipes);
        // The leader is not yet reaped, so its number cannot have gone to another process.
        self.signal(group, Signal::KILL);
        self.offshoots.drain().chain([group]).for_each(|group| self.supervisor.janitor.forget(group));
        let reaped = os::reap(child);
        watched.and(reaped)
    }

    fn follow(&mut self, group: Pid, pipes: &mut [Option<File>; 2]) -> io::Result<()> {
        // Kernels before 5.3 have no pidfd; there the exit is noticed by asking.
        let exit = pidfd_open(group, PidfdFlags::empty()).ok();
        let mut next_check = self.started + TICK;
        loop {
            let is_silent = pipes.iter().all(Option::is_none);
            let patience =
                if is_silent && exit.is_none() { (self.started.elapsed() / 20).min(TICK) } else { TICK };
            self.read_ready(pipes, exit.as_ref(), patience)?;
            if waitid(
                WaitId::Pid(group),
                WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT,
            )?
            .is_some()
            {
                break;
            }
            if Instant::now() >= next_check {
                self.enforce(group);
                next_check = Instant::now() + TICK / 2;
            }
        }
        // A process that left the group could keep a pipe full for ever.
        for _ in 0..64 {
            if pipes.iter().all(Option::is_none) || !self.read_ready(pipes, None, Duration::ZERO)? {
                break;
            }
        }
        Ok(())
    }

    /// Waits for output or the exit, and says whether there was output.
    fn read_ready(
        &mut self,
        pipes: &mut [Option<File>; 2],
        exit: Option<&OwnedFd>,
        patience: Duration,
    ) -> io::Result<bool> {
        let sources = pipes.iter().flatten().map(AsFd::as_fd).chain(exit.map(AsFd::as_fd));
        let mut polled: Vec<PollFd> =
            sources.map(|source| PollFd::from_borrowed_fd(source, PollFlags::IN)).collect();
        match poll(&mut polled, Timespec::try_from(patience).ok().as_ref()) {
            Ok(_) | Err(rustix::io::Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
        let events: Vec<PollFlags> = polled.iter().map(PollFd::revents).collect();
        let open =
            pipes.iter_mut().zip([Output::take_stdout, Output::take_stderr]).filter(|pair| pair.0.is_some());
        let mut has_read = false;
        for ((pipe, take), events) in open.zip(events) {
            if let Some(file) = pipe.as_mut().filter(|_| events.contains(PollFlags::IN)) {
                let mut buffer = [0; 1 << 16];
                let length = file.read(&mut buffer)?;
                take(&mut self.output, &buffer[..length]);
                has_read = true;
            } else if !events.is_empty() {
                *pipe = None;
            }
        }
        Ok(has_read)
    }

    fn enforce(&mut self, group: Pid) {
        let (reading, janitor) = (self.supervisor.census.reading(), &self.supervisor.janitor);
        let mut groups = reading.with_offshoots(self.offshoots.iter().copied().chain([group]));
        let memory = reading.memory(&groups, self.limits.memory_bytes);
        groups.remove(&group);
        groups.difference(&self.offshoots).for_each(|&new| janitor.watch(new));
        self.offshoots.difference(&groups).for_each(|&ended| janitor.forget(ended));
        self.offshoots = groups;
        self.peak_memory = self.peak_memory.max(memory);
        let overtime = self
            .limits
            .time_millis
            .and_then(|limit| self.started.elapsed().checked_sub(Duration::from_millis(limit)));
        let (breach, blow) = match overtime {
            _ if self.cancel.load(Ordering::Relaxed) => (Breach::Cancelled, Signal::KILL),
            _ if self.limits.memory_bytes.is_some_and(|limit| memory > limit) => {
                (Breach::Memory, Signal::KILL)
            }
            Some(overtime) if overtime >= GRACE => (Breach::Time, Signal::KILL),
            // A built-in trial knows its limit. A command is asked to stop.
            Some(_) if self.dialect == Dialect::Command && self.breach.is_none() => {
                (Breach::Time, Signal::TERM)
            }
            _ => return,
        };
        self.breach.get_or_insert(breach);
        self.signal(group, blow);
    }

    fn signal(&self, group: Pid, signal: Signal) {
        // A group may be gone already.
        self.offshoots.iter().chain([&group]).for_each(|&group| _ = kill_process_group(group, signal));
    }
}
