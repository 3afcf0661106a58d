//! A peer that runs as another program, and speaks in lines.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::Value;

pub struct Peer {
    process: Child,
    lines: BufReader<ChildStdout>,
}

impl Peer {
    pub fn start(command: &mut Command) -> Self {
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Self { lines: BufReader::new(process.stdout.take().unwrap()), process }
    }

    pub fn python(script: &str, arguments: &[&str]) -> Self {
        Self::start(Command::new("python3").args(["-c", script]).args(arguments).env("OMP_NUM_THREADS", "1"))
    }

    pub fn send(&mut self, line: impl std::fmt::Display) {
        self.process.stdin.as_mut().unwrap().write_all(format!("{line}\n").as_bytes()).unwrap();
    }

    pub fn receive(&mut self) -> String {
        let mut line = String::new();
        assert!(
            self.lines.read_line(&mut line).unwrap() > 0,
            "a peer has ended; `make bench` installs what it needs"
        );
        line
    }

    pub fn exchange(&mut self, message: Value) -> Value {
        self.send(message);
        serde_json::from_str(&self.receive()).unwrap()
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        // This closes its input, at which it ends.
        let _ = self.process.wait();
    }
}
