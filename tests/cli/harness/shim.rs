//! Runs the binary over a C library that misbehaves.

use std::process::Command;

use super::{Process, Sandbox};

pub enum Misbehaviour {
    /// Every lock fails with this error.
    NoLocks(rustix::io::Errno),
    /// The process is killed at the write or sync with this number, from 1.
    KillAtWrite(usize),
    /// Looking at this file of the sandbox takes for as long as the file `hang` exists.
    /// Such a look makes the file `hanging` meanwhile, and `hung` at its end.
    SlowFile(&'static str),
    /// A worker takes two seconds to tell its janitor of a trial that has started.
    SlowStart,
    /// This folder of the sandbox seems not to exist, as on a machine that does not share it.
    HiddenFolder(&'static str),
    /// The clock stands still once the file `stop-the-clock` exists, and is an hour ahead once `an-hour-has-passed` does.
    Clock,
}

impl Sandbox {
    pub fn start_with(&self, misbehaviour: Misbehaviour, arguments: &str) -> Process {
        self.spawn_with(misbehaviour, &mut self.command(arguments))
    }

    pub fn spawn_with(&self, misbehaviour: Misbehaviour, command: &mut Command) -> Process {
        if !self.path("shim.so").exists() {
            self.write("shim.c", include_str!("shim.c"));
            self.spawn(Command::new("cc").args(["-shared", "-fPIC", "-o", "shim.so", "shim.c", "-ldl"]))
                .finish()
                .exits(0);
        }
        let (variable, value) = match misbehaviour {
            Misbehaviour::NoLocks(error) => ("SHIM_LOCK_ERROR", error.raw_os_error().to_string()),
            Misbehaviour::KillAtWrite(number) => ("SHIM_FATAL_WRITE", number.to_string()),
            Misbehaviour::Clock => ("SHIM_CLOCK", String::new()),
            Misbehaviour::SlowStart => ("SHIM_SLOW_START", String::new()),
            Misbehaviour::HiddenFolder(name) => {
                ("SHIM_HIDDEN_FOLDER", self.path(name).canonicalize().unwrap().display().to_string())
            }
            Misbehaviour::SlowFile(name) => {
                ("SHIM_SLOW_FILE", self.path(name).canonicalize().unwrap().display().to_string())
            }
        };
        self.spawn(command.env("LD_PRELOAD", self.path("shim.so")).env(variable, value))
    }
}
