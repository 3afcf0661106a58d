//! The commands of `record`, which a worker runs once for each sweep and run.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use cutsweep_model::text::plain_output;
use cutsweep_model::{Values, Word};
use cutsweep_proto::{CommandTask, Recording};
use parking_lot::Mutex;
use rustix::process::{Pid, Signal, kill_process_group};

use crate::folder::{FilesError, Workspace};
use crate::trial::supervise::Supervisor;

const TIME_LIMIT: Duration = Duration::from_secs(120);
/// Each result carries the output.
const MAX_OUTPUT_BYTES: usize = 16 << 10;
const MAX_READ_BYTES: u64 = 4 << 20;

#[derive(Default)]
pub(crate) struct Recorder {
    /// Encoded values, by the run's session and the sweep. The lock is held while the commands run.
    known: Mutex<HashMap<(String, u32), String>>,
}

/// Where the commands run: as the sweep's first trial on this worker does.
pub(crate) struct Surroundings<'a> {
    pub supervisor: &'a Supervisor,
    pub task: &'a CommandTask,
    pub workspace: &'a Workspace,
    pub cancel: &'a AtomicBool,
}

impl Recorder {
    /// The output of each command, as encoded values. A command that fails gives the reason instead.
    pub fn record(&self, session: &str, surroundings: &Surroundings) -> Result<String, FilesError> {
        let Surroundings { supervisor, task, cancel, .. } = surroundings;
        if task.recordings.is_empty() {
            return Ok(String::new());
        }
        let (mut known, key) = (self.known.lock(), (session.to_owned(), task.sweep));
        if let Some(recorded) = known.get(&key) {
            return Ok(recorded.clone());
        }
        let mut values = Values::default();
        for Recording { name, arguments } in &task.recordings {
            let outcome = surroundings.output_of(arguments);
            if cancel.load(Ordering::Relaxed) {
                return Err(FilesError::Cancelled);
            }
            let output = outcome.unwrap_or_else(|cause| {
                supervisor.folders.notice(format!("cannot record `{name}`: {cause}"));
                format!("(not recorded: {cause})")
            });
            values.push(name.as_str(), output.as_str());
        }
        Ok(known.entry(key).or_insert(values.encode()).clone())
    }
}

impl Surroundings<'_> {
    fn output_of(&self, arguments: &[String]) -> io::Result<String> {
        let (program, arguments) =
            arguments.split_first().ok_or_else(|| io::Error::other("the command is empty"))?;
        let (mut command, mut secrets) = (Command::new(program), self.supervisor.inherited_secrets.clone());
        for variable in &self.task.environment {
            let value = Word::from(variable.value.clone().unwrap_or_default()).fill("", "0");
            if variable.is_secret {
                secrets.add(&variable.name, &value);
            }
            command.env(&variable.name, value);
        }
        let (mut output, mut errors) = (tempfile::tempfile()?, tempfile::tempfile()?);
        command.args(arguments).current_dir(&self.workspace.folder).env("PWD", &self.workspace.folder);
        command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(errors.try_clone()?).process_group(0);
        let mut child = command
            .spawn()
            .map_err(|error| io::Error::other(format!("cannot start `{program}`: {error}")))?;

        let (group, started) = (Pid::from_child(&child), Instant::now());
        self.supervisor.janitor.watch(group);
        while matches!(child.try_wait(), Ok(None))
            && started.elapsed() < TIME_LIMIT
            && !self.cancel.load(Ordering::Relaxed)
        {
            std::thread::sleep(Duration::from_millis(2));
        }
        // This fails if nothing is left of it.
        let _ = kill_process_group(group, Signal::KILL);
        self.supervisor.janitor.forget(group);
        let status = child.wait()?;

        // A view has another path in each slot and on each worker.
        let view_root = self.workspace.view_root().display().to_string();
        let read = |file: &mut File| start_of(file).map(|text| secrets.hide(text).replace(&view_root, ""));
        let (output, errors) = (read(&mut output)?, read(&mut errors)?);
        if started.elapsed() >= TIME_LIMIT {
            Err(io::Error::other(format!("it did not end within {} s", TIME_LIMIT.as_secs())))
        } else if !status.success() {
            let last_line = errors.lines().next_back().map(|line| format!(": {line}")).unwrap_or_default();
            Err(io::Error::other(format!("{status}{last_line}")))
        } else {
            // Java prints its version on standard error.
            Ok(within_limit(if output.is_empty() { errors } else { output }))
        }
    }
}

fn start_of(file: &mut File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.take(MAX_READ_BYTES).read_to_end(&mut bytes)?;
    Ok(plain_output(&String::from_utf8_lossy(&bytes)).trim().to_owned())
}

/// A long output ends with the hash of its rest, so that two which differ there stay apart.
fn within_limit(output: String) -> String {
    match output.split_at(output.floor_char_boundary(MAX_OUTPUT_BYTES)) {
        (_, "") => output,
        (start, rest) => {
            format!("{start}\n(and more, with the hash {})", &blake3::hash(rest.as_bytes()).to_hex()[..12])
        }
    }
}
