//! A small process that kills a worker's trials when the worker dies.
//!
//! The worker writes each trial's process group into a pipe, and its negation
//! once the trial is over. The pipe closes however the worker ends. The kernel's
//! own `PR_SET_PDEATHSIG` would not do: it reaches no grandchildren, and it fires
//! when the spawning thread ends.

use std::collections::HashSet;
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group};

pub(crate) struct Janitor(Child);

impl Janitor {
    pub fn spawn() -> io::Result<Self> {
        let mut command = crate::own_program(crate::JANITOR_COMMAND);
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()
            .map(Self)
    }

    pub fn watch(&self, group: Pid) {
        self.tell(group.as_raw_pid());
    }

    pub fn forget(&self, group: Pid) {
        self.tell(-group.as_raw_pid());
    }

    fn tell(&self, number: i32) {
        if let Some(mut pipe) = self.0.stdin.as_ref() {
            // Trials can run on without their janitor. A write this small is never split.
            let _ = pipe.write_all(format!("{number}\n").as_bytes());
        }
    }
}

impl Drop for Janitor {
    fn drop(&mut self) {
        // Waiting closes the pipe first.
        let _ = self.0.wait();
    }
}

/// The body of the janitor's process.
pub fn run_janitor() {
    crate::os::ignore_polite_signals();
    let mut groups = HashSet::new();
    let mut pipe = BufReader::new(io::stdin());
    let mut line = String::new();
    while pipe.read_line(&mut line).is_ok_and(|length| length > 0) {
        match std::mem::take(&mut line).trim().parse::<i32>() {
            Ok(group @ 2..) => groups.insert(group),
            Ok(negated) => groups.remove(&negated.wrapping_neg()),
            Err(_) => false,
        };
        if pipe.buffer().is_empty() {
            // Short trials would otherwise wake this process twice each.
            std::thread::sleep(Duration::from_millis(10));
        }
    }
    for group in groups.into_iter().filter_map(Pid::from_raw) {
        // It may have ended by itself.
        let _ = kill_process_group(group, Signal::KILL);
    }
}
