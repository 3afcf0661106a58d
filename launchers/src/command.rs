//! Running a batch system's commands.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustix::process::{Pid, Signal, kill_process_group};

use crate::BatchError;

const MAX_OUTPUT_BYTES: u64 = 16 << 20;
/// sbatch itself may try again for this long.
const TIME_LIMIT: Duration = Duration::from_secs(120);
/// Kills its process group once its input closes, as that does when cutsweep dies. The pause lets a submission
/// that is under way print its job's id.
const WATCHDOG: &str = "read -r line; sleep 2; kill -s KILL 0";

/// Most of these commands end with one status for every error, so only their messages tell which errors are temporary.
/// The signs are in lowercase: Slurm's first, then those of PBS, LSF and Grid Engine.
const TEMPORARY: [&str; 22] = [
    "timed out",
    "unable to contact",
    "zero bytes were transmitted",
    "standby",
    "communication connection failure",
    "communication shutdown failure",
    "problem talking to the database",
    "temporarily",
    "try again",
    "rate limit exceeded",
    "maxjobcount",
    "maxsubmit",
    "grpsubmit",
    "requested nodes are busy",
    "connection refused",
    "cannot connect to server",
    "would exceed",
    "maximum number of jobs",
    "lsf is down",
    "threshold reached",
    "unable to send message",
    "jobs are allowed per",
];

/// Runs commands within a time limit, which its clones share.
#[derive(Clone, Debug)]
pub struct CommandRunner {
    time_limit: Arc<Mutex<Duration>>,
}

impl Default for CommandRunner {
    fn default() -> Self {
        Self { time_limit: Arc::new(Mutex::new(TIME_LIMIT)) }
    }
}

impl CommandRunner {
    /// Also holds for a command that already runs.
    pub(crate) fn set_time_limit(&self, limit: Duration) {
        *self.time_limit.lock() = limit;
    }

    /// The command's standard output, if it succeeds.
    pub(crate) fn run(&self, command: &mut Command, input: &str) -> Result<String, BatchError> {
        let output = self.finish(command, input, None)?;
        if !output.status.success() {
            return Err(failure(command, &output));
        }
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
    }

    /// Runs the command to its end, with `input` on its standard input. Its standard output goes into `printed`, or a temporary file.
    ///
    /// Pipes would stay open for as long as any process that it leaves behind, such as the daemon of PBS's qsub.
    pub(crate) fn finish(
        &self,
        command: &mut Command,
        input: &str,
        printed: Option<File>,
    ) -> Result<Output, BatchError> {
        let program = command.get_program().to_string_lossy().into_owned();
        let broken = |error: io::Error| BatchError::Temporary(format!("cannot attend to {program}: {error}"));
        let stdout = printed.map_or_else(tempfile::tempfile, Ok).map_err(broken)?;
        let stderr = tempfile::tempfile().map_err(broken)?;
        command.stdout(stdout.try_clone().map_err(broken)?).stderr(stderr.try_clone().map_err(broken)?);
        command.stdin(file_with(input).map_err(broken)?);
        let watchdog = Watchdog::start().map_err(broken)?;
        // That process group also spares it the terminal's Ctrl-C.
        let mut child = command
            .process_group(watchdog.group().as_raw_pid())
            .spawn()
            .map_err(|error| BatchError::NotInstalled(format!("cannot run {program}: {error}")))?;
        let Some(status) = self.wait(&mut child).map_err(broken)? else {
            let _ = kill_process_group(watchdog.group(), Signal::KILL);
            // One that hangs on a file system may not die soon.
            std::thread::spawn(move || child.wait());
            let said = contents(&stderr).map_err(broken)?;
            let last_line =
                String::from_utf8_lossy(&said).trim().lines().next_back().map(|line| format!(": {line}"));
            let seconds = self.time_limit.lock().as_secs();
            return Err(BatchError::Unanswered(format!(
                "{program} did not end within {seconds} s{}",
                last_line.unwrap_or_default()
            )));
        };
        Ok(Output {
            status,
            stdout: contents(&stdout).map_err(broken)?,
            stderr: contents(&stderr).map_err(broken)?,
        })
    }

    /// `None` if the time is up.
    fn wait(&self, child: &mut Child) -> io::Result<Option<ExitStatus>> {
        let started = Instant::now();
        loop {
            let status = child.try_wait()?;
            if status.is_some() || started.elapsed() >= *self.time_limit.lock() {
                return Ok(status);
            }
            std::thread::sleep(
                (started.elapsed() / 4).clamp(Duration::from_millis(1), Duration::from_millis(100)),
            );
        }
    }
}

/// Leads the process group of one command. Dropping it leaves the group's other processes alone.
struct Watchdog(Child);

impl Watchdog {
    fn start() -> io::Result<Self> {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", WATCHDOG]).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        shell.process_group(0).spawn().map(Self)
    }

    fn group(&self) -> Pid {
        Pid::from_child(&self.0)
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn file_with(text: &str) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    file.write_all(text.as_bytes())?;
    file.rewind().map(|()| file)
}

/// Leaves the file's offset alone, as a process may still write there.
fn contents(file: &File) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; file.metadata()?.len().min(MAX_OUTPUT_BYTES) as usize];
    file.read_exact_at(&mut bytes, 0).map(|()| bytes)
}

/// What a command that failed has said, on either output.
pub(crate) fn failure(command: &Command, output: &Output) -> BatchError {
    let said = [&output.stderr, &output.stdout].map(|bytes| String::from_utf8_lossy(bytes).trim().to_owned());
    let message = said.join("\n").trim().to_owned();
    let lowercase = message.to_lowercase();
    if message.is_empty() {
        BatchError::Refused(format!("{} ended with {}", command.get_program().display(), output.status))
    } else if TEMPORARY.iter().any(|sign| lowercase.contains(sign)) {
        BatchError::Temporary(message)
    } else {
        BatchError::Refused(message)
    }
}
