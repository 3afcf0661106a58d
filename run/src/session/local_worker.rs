//! The worker that `run` starts beside its coordinator.
//!
//! It is a process of its own, so that a trial that kills its worker does not
//! kill the run, and so that it computes on if the coordinator dies.

use std::fs::File;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use cutsweep_proto::{Access, Process, RunStatus};
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process, waitid};

/// How a local worker exits that was set aside, and so is not to be started again.
pub const SET_ASIDE_EXIT_CODE: u8 = 3;
/// Locked by the local worker for as long as it lives. It holds the path under which that worker knows the folder.
const LOCK_FILE: &str = ".worker.lock";
/// The local worker's standard error.
const ERROR_FILE: &str = ".worker.log";

/// A worker that is stopped is replaced after this long, if the coordinator has given it up by then.
const FROZEN_TIMEOUT: Duration = Duration::from_secs(10);

/// How long a worker that is asked to leave has before it is killed.
const EXIT_TIMEOUT: Duration = Duration::from_secs(3);

pub struct LocalWorker {
    folder: PathBuf,
    slots: u32,
    gpus: Vec<String>,
    /// The number of the run's `-v` flags.
    verbosity: u8,
    child: Option<Child>,
    frozen_since: Option<Instant>,
}

impl LocalWorker {
    pub fn new(folder: &Path, slots: u32, gpus: Vec<String>, verbosity: u8) -> Self {
        Self { folder: folder.to_owned(), slots, gpus, verbosity, child: None, frozen_since: None }
    }

    /// Starts the worker if none runs. One that outlived an earlier coordinator
    /// counts until it has finished what it holds, as a second would crowd the CPUs.
    pub fn keep_alive(&mut self) -> Result<()> {
        match self.child.as_mut().map(Child::try_wait).transpose()? {
            Some(None) => return Ok(()),
            Some(Some(status)) if status.code() == Some(SET_ASIDE_EXIT_CODE.into()) => return Ok(()),
            Some(Some(status)) if status.code().is_some_and(|code| code != 0) => {
                bail!("the local worker cannot work ({status})")
            }
            _ => self.child = None,
        }
        let Some(lock) = self.take_lock()? else { return Ok(()) };
        // By name where it can, so that `pgrep cutsweep` finds it.
        let program = std::env::current_exe()
            .ok()
            .filter(|path| path.exists())
            .unwrap_or_else(|| "/proc/self/exe".into());
        let mut command = Command::new(program);
        command
            .args(["worker", "--local", "--slots", &self.slots.to_string(), "--join"])
            .arg(self.folder.join(Access::FILE))
            .arg(format!("--gpus={}", self.gpus.join(",")))
            .args(std::iter::repeat_n("-v", self.verbosity.into()));
        // The lock travels as its standard input. With a process group of its own it is spared
        // the terminal's Ctrl-C, and with no output of ours it keeps no pipe open after our death.
        command
            .stdin(lock)
            .stdout(Stdio::null())
            .stderr(File::create(self.folder.join(ERROR_FILE))?)
            .process_group(0);
        cutsweep_proto::open_files::restore_limit_in(&mut command);
        tracing::info!(slots = self.slots, "starting the local worker");
        self.child = Some(command.spawn().context("cannot start the local worker")?);
        Ok(())
    }

    /// `None` while an earlier local worker lives that can still find this run.
    fn take_lock(&self) -> Result<Option<File>> {
        let path = self.folder.join(LOCK_FILE);
        // The coordinator ends the run if its folder is gone.
        let Ok(folder) = self.folder.canonicalize() else { return Ok(None) };
        let place = folder.into_os_string().into_encoded_bytes();
        let mut lock = File::options().create(true).append(true).read(true).open(&path)?;
        if matches!(lock.try_lock(), Err(std::fs::TryLockError::WouldBlock)) {
            // The folder has moved since that worker started, so it looks for the run in vain.
            if std::fs::read(&path)? != place {
                std::fs::remove_file(&path)?;
            }
            return Ok(None);
        }
        lock.set_len(0)?;
        lock.write_all(&place)?;
        Ok(Some(lock))
    }

    /// Ends a stopped worker that the run no longer waits for, so that another can take its place.
    pub fn kill_if_given_up(&mut self, status: &RunStatus) -> Result<()> {
        let Some(child) = &mut self.child else { return Ok(()) };
        self.frozen_since = is_stopped(child).then(|| self.frozen_since.unwrap_or_else(Instant::now));
        let is_child = |process: &Process| process.pid == child.id() && Process::own().can_see(process);
        if self.frozen_since.is_some_and(|since| since.elapsed() > FROZEN_TIMEOUT)
            && !status.workers.iter().filter_map(|worker| worker.process.as_ref()).any(is_child)
        {
            child.kill()?;
        }
        Ok(())
    }

    /// Stops the worker, its trials and this process. Returns once this process is continued, and they with it.
    pub fn suspend_with_caller(&self) {
        let Some(child) = &self.child else { return cutsweep_worker::suspend_self() };
        // Each signal fails only if the worker is gone already.
        let _ = kill_process(Pid::from_child(child), Signal::TSTP);
        // A SIGCONT that came before it had stopped would be lost.
        let asked = Instant::now();
        while !is_stopped(child) && asked.elapsed() < EXIT_TIMEOUT {
            std::thread::sleep(Duration::from_millis(2));
        }
        cutsweep_worker::suspend_self();
        let _ = kill_process(Pid::from_child(child), Signal::CONT);
    }

    /// What the worker said before it failed.
    pub fn last_error(&self) -> String {
        std::fs::read_to_string(self.folder.join(ERROR_FILE)).unwrap_or_default().trim().to_owned()
    }
}

fn is_stopped(child: &Child) -> bool {
    let options = WaitIdOptions::STOPPED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    matches!(waitid(WaitId::Pid(Pid::from_child(child)), options), Ok(Some(_)))
}

impl Drop for LocalWorker {
    fn drop(&mut self) {
        let Some(mut child) = self.child.take() else { return };
        // Each of these fails only if the worker is gone already.
        if matches!(child.try_wait(), Ok(None)) {
            let _ = kill_process(Pid::from_child(&child), Signal::TERM);
        }
        let asked = Instant::now();
        while matches!(child.try_wait(), Ok(None)) && asked.elapsed() < EXIT_TIMEOUT {
            std::thread::sleep(Duration::from_millis(2));
        }
        let _ = child.kill().and_then(|()| child.wait());
    }
}
