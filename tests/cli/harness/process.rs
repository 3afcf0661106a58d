//! A process that a test has started, and what it printed.

use std::path::PathBuf;
use std::process::Child;

use rustix::process::{Pid, Signal, kill_process};

use super::wait_until;

/// A process's state as `ps` shows it, such as `T` for stopped.
pub fn state_of(process: Pid) -> Option<char> {
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", process.as_raw_pid())).ok()?;
    stat.rsplit_once(") ")?.1.chars().next()
}

/// Returns once the process is stopped.
pub fn freeze(process: Pid) {
    kill_process(process, Signal::STOP).unwrap();
    wait_until("it is stopped", || state_of(process) == Some('T'));
}

#[derive(Debug)]
pub struct Output {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stdout.contains(text) || self.stderr.contains(text),
            "no `{text}` in:\n{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }
}

pub struct Process {
    pub(super) child: Child,
    pub(super) logs: [PathBuf; 2],
}

impl Process {
    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    /// Returns once it is stopped.
    pub fn freeze(&self) {
        freeze(self.pid());
    }

    /// From now on, its writes past this size fail as they would on a full disk.
    pub fn limit_file_size(&self, bytes: u64) {
        let limit = rustix::process::Rlimit { current: Some(bytes), maximum: Some(bytes) };
        rustix::process::prlimit(Some(Pid::from_child(&self.child)), rustix::process::Resource::Fsize, limit)
            .unwrap();
    }

    /// Its standard output so far.
    pub fn output(&self) -> String {
        std::fs::read_to_string(&self.logs[0]).unwrap()
    }

    /// Its standard error so far.
    pub fn errors(&self) -> String {
        std::fs::read_to_string(&self.logs[1]).unwrap()
    }

    pub fn finish(mut self) -> Output {
        wait_until("the process has ended", || self.child.try_wait().unwrap().is_some());
        let [stdout, stderr] = self
            .logs
            .each_ref()
            .map(|path| String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned());
        Output { code: self.child.wait().unwrap().code(), stdout, stderr }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
