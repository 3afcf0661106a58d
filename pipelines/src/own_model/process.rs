//! The user's model as a child process that answers each line of JSON with one.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStderr, Command, ExitStatus, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use cglp::{Error, Result, clock};
use cutsweep_model::text::plain_output;
use serde::de::DeserializeOwned;

const MAX_ANSWER_BYTES: u64 = 64 << 20;
const MAX_QUOTED: usize = 200;
const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// How long a model that has closed its output gets to exit, and then to finish its last words.
const GRACE: Duration = Duration::from_secs(2);

pub(super) struct Process {
    child: Child,
    /// A thread writes and reads, so that a model that does neither cannot hold up the trial. `None` closes its input.
    requests: Option<Sender<String>>,
    answers: Receiver<String>,
    /// Gets the last line of its standard error, once that is closed.
    last_words: Receiver<String>,
    patience: Duration,
    deadline: Option<Instant>,
}

fn quoted(text: &str) -> String {
    let text = plain_output(text.trim());
    let end = text.floor_char_boundary(MAX_QUOTED);
    format!("{}{}", &text[..end], if end < text.len() { "..." } else { "" })
}

/// Passes the model's standard error on to the trial's log, and gives its last line.
fn relay(mut errors: ChildStderr) -> String {
    let (mut tail, mut buffer) = (Vec::new(), [0; 4096]);
    while let Ok(length @ 1..) = errors.read(&mut buffer) {
        // Only a worker that has died does not listen.
        let _ = io::stderr().write_all(&buffer[..length]);
        tail.drain(..tail.len().saturating_sub(buffer.len()));
        tail.extend(&buffer[..length]);
    }
    String::from_utf8_lossy(&tail)
        .lines()
        .rfind(|line| !line.trim().is_empty())
        .map(quoted)
        .unwrap_or_default()
}

/// The next line that is not blank. `None` at the end of the output.
fn next_line(output: &mut impl BufRead) -> Option<String> {
    loop {
        let mut line = Vec::new();
        output.take(MAX_ANSWER_BYTES).read_until(b'\n', &mut line).ok().filter(|&length| length > 0)?;
        if !line.trim_ascii().is_empty() {
            return Some(String::from_utf8_lossy(&line).into_owned());
        }
    }
}

impl Process {
    pub fn start(command: &[String], patience: Duration, deadline: Option<Instant>) -> Result<Self> {
        let (program, arguments) =
            command.split_first().ok_or_else(|| Error::Own("the sweep has no `command`".to_owned()))?;
        let cannot_start =
            |error: io::Error| Error::Own(format!("cannot start the model `{program}`: {error}"));
        let mut command = Command::new(program);
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().map_err(cannot_start)?;
        let (Some(mut input), Some(output), Some(errors)) =
            (child.stdin.take(), child.stdout.take(), child.stderr.take())
        else {
            unreachable!("all three were piped");
        };
        let ((requests, to_write), (answer, answers), (say, last_words)) =
            (channel::<String>(), channel(), channel());
        let converse = move || {
            let mut output = BufReader::new(output);
            for request in to_write {
                // A model that has stopped reading may still have said why.
                let _ = input.write_all(request.as_bytes());
                if next_line(&mut output).is_none_or(|line| answer.send(line).is_err()) {
                    return;
                }
            }
            drop(input);
            // A line too many would have been taken for the answer to the next request.
            let _ = next_line(&mut output).map(|line| answer.send(line));
        };
        std::thread::Builder::new().spawn(converse).map_err(cannot_start)?;
        std::thread::Builder::new().spawn(move || say.send(relay(errors))).map_err(cannot_start)?;
        Ok(Self { child, requests: Some(requests), answers, last_words, patience, deadline })
    }

    /// `expected` shows what the answer should look like.
    pub fn ask<T: DeserializeOwned>(&mut self, request: &serde_json::Value, expected: &str) -> Result<T> {
        let kind = request["type"].as_str().unwrap_or_default();
        // If the thread has ended, then so have the answers.
        let _ = self.requests.as_ref().map(|requests| requests.send(format!("{request}\n")));
        let Some(line) = self
            .wait(&format!("has not answered `{kind}`"), "end each answer with a line break and flush it")?
        else {
            let ending = self
                .exit_status()
                .map_or("closed its output".to_owned(), |status| format!("ended ({status})"));
            return Err(self.with_last_words(format!("the model {ending} before it answered `{kind}`")));
        };
        serde_json::from_str(&line).map_err(|error| {
            let hint =
                if line.trim_start().starts_with('{') { "" } else { ". Print all else to standard error" };
            Error::Own(format!(
                "the model answered `{kind}` with `{}`, where {expected} was expected ({error}){hint}",
                quoted(&line)
            ))
        })
    }

    /// The next line, or `None` once the model's output has ended. `delay` says what it is that takes too long,
    /// and `duty` what the model may have forgotten.
    fn wait(&self, delay: &str, duty: &str) -> Result<Option<String>> {
        let started = clock::now();
        loop {
            match self.answers.recv_timeout(POLL_INTERVAL) {
                Ok(line) => return Ok(Some(line)),
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
                Err(RecvTimeoutError::Timeout) => {}
            }
            let seconds = clock::since(started).as_secs_f64();
            if self.deadline.is_some_and(|deadline| clock::now() >= deadline) {
                let _ = writeln!(io::stderr(), "At the time limit, the model {delay} for {seconds:.1} s.");
                return Err(Error::OutOfTime);
            } else if seconds >= self.patience.as_secs_f64() {
                return Err(Error::Own(format!(
                    "the model {delay} for {seconds:.0} s. It has to {duty}. If it needs longer, raise `patience`"
                )));
            }
        }
    }

    fn exit_status(&mut self) -> Option<ExitStatus> {
        let started = clock::now();
        loop {
            let status = self.child.try_wait().ok()?;
            if status.is_some() || clock::since(started) >= GRACE {
                return status;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    fn with_last_words(&self, message: String) -> Error {
        let words = self.last_words.recv_timeout(GRACE).unwrap_or_default();
        Error::Own(if words.is_empty() { message } else { format!("{message}: {words}") })
    }

    /// Closes the model's input, and waits for it to save what it wants and to exit.
    pub fn finish(&mut self) -> Result<()> {
        self.requests = None;
        if let Some(line) = self.wait("has not exited", "exit at the end of its input")? {
            return Err(Error::Own(format!(
                "the model printed more lines than it got requests; the last is `{}`",
                quoted(&line)
            )));
        }
        match self.exit_status() {
            Some(status) if !status.success() => {
                Err(self.with_last_words(format!("the model ended badly ({status})")))
            }
            _ => {
                // Its last lines of standard error are still on their way into the log.
                let _ = self.last_words.recv_timeout(GRACE);
                Ok(())
            }
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Both fail only if it is gone already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
