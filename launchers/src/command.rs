//! Running a batch system's commands.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::process::{Command, Output, Stdio};

use crate::BatchError;

const MAX_OUTPUT_BYTES: u64 = 16 << 20;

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

/// Runs the command to its end, with `input` on its standard input. Its standard output goes into `printed`, or a temporary file.
///
/// Pipes would stay open for as long as any process that it leaves behind, such as the daemon of PBS's qsub.
pub(crate) fn finish(
    command: &mut Command,
    input: &str,
    printed: Option<File>,
) -> Result<Output, BatchError> {
    let program = command.get_program().to_string_lossy().into_owned();
    let broken =
        |error: io::Error| BatchError::Temporary(format!("cannot keep the output of {program}: {error}"));
    let stdout = printed.map_or_else(tempfile::tempfile, Ok).map_err(broken)?;
    let stderr = tempfile::tempfile().map_err(broken)?;
    command.stdout(stdout.try_clone().map_err(broken)?).stderr(stderr.try_clone().map_err(broken)?);
    // Its own process group spares it the terminal's Ctrl-C.
    command.process_group(0).stdin(Stdio::piped());
    let mut child = command
        .spawn()
        .map_err(|error| BatchError::NotInstalled(format!("cannot run {program}: {error}")))?;
    // A command that refuses its arguments does not read its input, and says so itself.
    let _ = child.stdin.take().map(|mut stdin| stdin.write_all(input.as_bytes()));
    let status = child.wait().map_err(broken)?;
    Ok(Output {
        status,
        stdout: contents(&stdout).map_err(broken)?,
        stderr: contents(&stderr).map_err(broken)?,
    })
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

/// The command's standard output, if it succeeds.
pub(crate) fn run(command: &mut Command, input: &str) -> Result<String, BatchError> {
    let output = finish(command, input, None)?;
    if !output.status.success() {
        return Err(failure(command, &output));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
