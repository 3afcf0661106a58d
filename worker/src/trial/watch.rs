//! Follows a trial's processes until they end: reads their output, and holds them to the limits.

use std::collections::HashSet;
use std::io::{self, PipeReader, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use cutsweep_model::Limits;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{
    Pid, PidfdFlags, Signal, WaitId, WaitIdOptions, kill_process_group, pidfd_open, waitid,
};

use crate::host::memory::{self, Shortage};
use crate::host::{processes, unfrozen_clock};
use crate::os;
use crate::output::{Dialect, Output, Stream};
use crate::trial::containers::Containers;
use crate::trial::stopwatch::Stopwatch;
use crate::trial::supervise::Supervisor;
use crate::trial::usage::Meter;

/// How often limits are checked.
const TICK: Duration = Duration::from_millis(50);
/// The tick under a memory limit, as a program can fill many megabytes within the usual one.
const MEMORY_TICK: Duration = Duration::from_millis(10);

/// How long a trial has, past its time limit or an order to stop, to report what it reached.
const GRACE_PERIOD: Duration = Duration::from_secs(2);

/// How long the pipes may stay open after the command has ended. A trial that is starting in another slot holds them for a moment.
const CLOSING_WAIT: Duration = Duration::from_millis(20);

/// Why the supervisor ended a trial.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cutoff {
    Time,
    Memory,
    Shortage(Shortage),
    /// It has started a container, which its limits cannot reach.
    Unmeasurable,
    /// The coordinator ordered it, or it has reached its cap.
    Stopped,
    Cancelled,
}

pub(crate) struct Watch<'a> {
    supervisor: &'a Supervisor,
    limits: Limits,
    pub stopwatch: Stopwatch,
    has_suspended_child: bool,
    pub output: Output,
    /// With the running time at that moment.
    pub cutoff: Option<(Cutoff, Duration)>,
    /// The kernel's count of kills for lack of memory, at the first check of the limits.
    kernel_kills: Option<u64>,
    /// Whether processes that could still have printed were alive when the command ended by itself.
    pub has_left_writers: bool,
    pub meter: Meter<'a>,
    /// Set if the trial may start any.
    pub containers: Option<Containers>,
    /// The process groups that the trial has started beside its own.
    subgroups: HashSet<Pid>,
}

impl<'a> Watch<'a> {
    pub fn new(
        supervisor: &'a Supervisor,
        limits: Limits,
        started: Instant,
        output: Output,
        meter: Meter<'a>,
        containers: Option<Containers>,
    ) -> Self {
        Self {
            supervisor,
            limits,
            stopwatch: Stopwatch::since(started),
            has_suspended_child: false,
            output,
            cutoff: None,
            kernel_kills: None,
            has_left_writers: false,
            meter,
            containers,
            subgroups: HashSet::new(),
        }
    }

    pub fn until_end(&mut self, child: os::Process, input: Option<Arc<Vec<u8>>>) -> io::Result<os::Reaped> {
        let group = child.id;
        if let Some((mut stdin, input)) = child.stdin.zip(input) {
            // A child that does not read its input fails by itself.
            std::thread::spawn(move || stdin.write_all(&input));
        }
        let mut pipes = [Some(child.stdout), Some(child.stderr)];
        // Kernels before 5.3 have no pidfd. There the exit is noticed by asking, once the pipes have closed.
        let exit = pidfd_open(group, PidfdFlags::empty()).ok();
        let open_writers = exit.is_some().then_some(child.output_writers);
        let watched = self.follow(group, exit, &mut pipes).and_then(|()| {
            self.stopwatch.stop(group);
            drop(open_writers);
            self.read_rest(group, &mut pipes)
        });
        // The leader is not yet reaped, so its number cannot have gone to another process.
        self.signal(group, Signal::KILL);
        for group in self.subgroups.drain().chain([group]) {
            self.supervisor.janitor.forget(group);
        }
        self.supervisor.memory.forget(group);
        let reaped = os::reap(group);
        watched.and(reaped)
    }

    /// Whether the trial ended as one does that the kernel kills for lack of memory, and the kernel has killed one.
    pub fn was_killed_for_memory(&self, exit: ExitStatus) -> bool {
        // A shell passes on the signal that ended its program in this way.
        let is_killed = exit.signal() == Some(libc::SIGKILL) || exit.code() == Some(128 + libc::SIGKILL);
        is_killed && self.kernel_kills.is_some_and(|before| memory::kernel_kills() > Some(before))
    }

    fn follow(
        &mut self,
        group: Pid,
        exit: Option<OwnedFd>,
        pipes: &mut [Option<PipeReader>; 2],
    ) -> io::Result<()> {
        let tick = if self.limits.resources.memory.is_some() { MEMORY_TICK } else { TICK };
        let mut next_check = unfrozen_clock::now() + tick;
        loop {
            let is_silent = pipes.iter().all(Option::is_none);
            let timeout = if is_silent && exit.is_none() {
                (self.stopwatch.running_time() / 20).min(tick)
            } else {
                tick
            };
            self.read_ready(pipes, exit.as_ref(), timeout.min(self.time_to_cap().unwrap_or(timeout)))?;
            let changes = WaitIdOptions::EXITED | WaitIdOptions::STOPPED;
            let state = waitid(WaitId::Pid(group), changes | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT)?;
            let now = unfrozen_clock::now();
            let is_suspended = match state.map(|state| state.stopping_signal()) {
                Some(None) => break,
                // The other signals that stop a process say that it waits for a terminal, which is its own fault.
                Some(Some(signal)) => matches!(signal, libc::SIGSTOP | libc::SIGTSTP),
                None => self.has_suspended_child,
            };
            self.stopwatch.look(group, is_suspended);
            let is_capped = self.time_to_cap() == Some(Duration::ZERO);
            if let Some(cap) = self.output.live.cap.as_ref().filter(|_| is_capped) {
                self.output.live.stop.get_or_init(|| cap.reason.clone());
            }
            if now >= next_check || is_capped {
                self.enforce(group);
                next_check = unfrozen_clock::now() + tick / 2;
            }
        }
        Ok(())
    }

    /// `None` once the trial is being ended. A cap may be far shorter than a tick.
    fn time_to_cap(&self) -> Option<Duration> {
        let cap = self.output.live.cap.as_ref().filter(|_| self.cutoff.is_none())?;
        Some(cap.time.saturating_sub(self.stopwatch.running_time()))
    }

    /// Reads what is in the pipes once the command has ended.
    fn read_rest(&mut self, group: Pid, pipes: &mut [Option<PipeReader>; 2]) -> io::Result<()> {
        // A process that left the group could keep a pipe full for ever.
        for _ in 0..64 {
            let open = pipes.iter().flatten().count();
            if open == 0 {
                return Ok(());
            }
            if !self.read_ready(pipes, None, CLOSING_WAIT)? && pipes.iter().flatten().count() == open {
                break;
            }
        }
        self.has_left_writers = self.cutoff.is_none() && processes::has_live_followers(group);
        Ok(())
    }

    /// Waits for output or the exit, and says whether there was output.
    fn read_ready(
        &mut self,
        pipes: &mut [Option<PipeReader>; 2],
        exit: Option<&OwnedFd>,
        timeout: Duration,
    ) -> io::Result<bool> {
        let sources = pipes.iter().flatten().map(AsFd::as_fd).chain(exit.map(AsFd::as_fd));
        let mut polled: Vec<PollFd> =
            sources.map(|source| PollFd::from_borrowed_fd(source, PollFlags::IN)).collect();
        match poll(&mut polled, Timespec::try_from(timeout).ok().as_ref()) {
            Ok(_) | Err(rustix::io::Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
        let events: Vec<PollFlags> = polled.iter().map(PollFd::revents).collect();
        let open = pipes.iter_mut().zip([Stream::Output, Stream::Errors]).filter(|pair| pair.0.is_some());
        let mut has_read = false;
        for ((pipe, stream), events) in open.zip(events) {
            if let Some(file) = pipe.as_mut().filter(|_| events.contains(PollFlags::IN)) {
                let mut buffer = [0; 1 << 16];
                let length = file.read(&mut buffer)?;
                self.output.take(stream, &buffer[..length]);
                has_read = true;
            } else if !events.is_empty() {
                *pipe = None;
            }
        }
        Ok(has_read)
    }

    fn enforce(&mut self, group: Pid) {
        let (reading, janitor) = (self.supervisor.process_table.reading(), &self.supervisor.janitor);
        let mut groups = reading.with_subgroups(self.subgroups.iter().copied().chain([group]));
        let mut members = reading.members(&groups);
        if !members.contains(&group) {
            // The reading may be older than the trial.
            members.push(group);
        }
        self.kernel_kills = self.kernel_kills.or_else(memory::kernel_kills);
        self.meter.read_memory(&members);
        self.meter.read_cpu_time(&members);
        self.has_suspended_child = members.len() > 1 && processes::are_suspended(&members);
        groups.remove(&group);
        for &new in groups.difference(&self.subgroups) {
            janitor.watch(new);
        }
        for &ended in self.subgroups.difference(&groups) {
            janitor.forget(ended);
        }
        self.subgroups = groups;
        let has_containers = self.containers.as_mut().is_some_and(|containers| containers.are_used(&members));
        let refusal =
            (has_containers && self.limits.needs_measuring()).then_some((Cutoff::Unmeasurable, Signal::TERM));
        if let Some((cutoff, signal)) =
            refusal.filter(|_| self.cutoff.is_none()).or_else(|| self.due_signal(group))
        {
            self.cutoff.get_or_insert((cutoff, self.stopwatch.running_time()));
            self.signal(group, signal);
        }
    }

    fn due_signal(&self, group: Pid) -> Option<(Cutoff, Signal)> {
        let (live, time) = (&self.output.live, self.stopwatch.running_time());
        if live.cancel.load(Ordering::Relaxed) {
            return Some((Cutoff::Cancelled, Signal::KILL));
        }
        let memory_limit = self.limits.resources.memory;
        if memory_limit.is_some_and(|limit| self.meter.peak > limit) {
            return Some((Cutoff::Memory, Signal::KILL));
        }
        if let Some(shortage) = self.supervisor.memory.check(group, self.meter.latest, memory_limit) {
            return Some((Cutoff::Shortage(shortage), Signal::KILL));
        }
        let overtime = self.limits.time.and_then(|limit| time.checked_sub(limit));
        // A built-in trial knows its limit. A command is asked to stop.
        let is_command = matches!(self.output.dialect, Dialect::Command(_));
        match self.cutoff {
            Some((cutoff, at)) => (time >= at + GRACE_PERIOD).then_some((cutoff, Signal::KILL)),
            None if overtime.is_some() && is_command => Some((Cutoff::Time, Signal::TERM)),
            None if overtime >= Some(GRACE_PERIOD) => Some((Cutoff::Time, Signal::KILL)),
            None if self.limits.cpu_time.is_some_and(|limit| self.meter.cpu_time() > limit) => {
                Some((Cutoff::Time, Signal::TERM))
            }
            None if live.stop.get().is_some() => Some((Cutoff::Stopped, Signal::TERM)),
            None => None,
        }
    }

    fn signal(&self, group: Pid, signal: Signal) {
        // A group may be gone already.
        for &group in self.subgroups.iter().chain([&group]) {
            let _ = kill_process_group(group, signal);
        }
    }
}
