//! The CPU time and the memory of one trial, from its cgroup if it has one, and else from `/proc`.
//!
//! Memory is what the kernel cannot simply drop: anonymous and shared pages, each counted once.
//! Pages of files are left out, as they make way when memory runs short.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use cutsweep_model::Accounting;
use rustix::process::Pid;

use crate::host::cgroup::TrialCgroup;
use crate::host::processes;
use crate::os::Reaped;

/// Reading shares of pages takes at most one part in this many of the time.
const COST_RATIO: u32 = 10;
const COUNTING_ERROR: u64 = 2 << 20;

pub(crate) struct Meter<'a> {
    cgroup: Option<&'a TrialCgroup>,
    /// The last reading of memory, and the highest.
    pub latest: u64,
    pub peak: u64,
    /// The most pages of files that any one process was seen to have.
    most_of_files: u64,
    next_reading_of_shares: Instant,
    /// Each process's own CPU time when it was last seen, and the sum for those that are gone.
    cpu_times: HashMap<Pid, Duration>,
    cpu_time_of_ended: Duration,
    /// The highest of the sums of CPU time, each of which can only fall short.
    cpu_time: Duration,
}

impl<'a> Meter<'a> {
    pub fn new(cgroup: Option<&'a TrialCgroup>) -> Self {
        Self {
            cgroup,
            latest: 0,
            peak: 0,
            most_of_files: 0,
            next_reading_of_shares: Instant::now(),
            cpu_times: HashMap::new(),
            cpu_time_of_ended: Duration::ZERO,
            cpu_time: Duration::ZERO,
        }
    }

    pub fn accounting(&self) -> Accounting {
        match self.cgroup {
            Some(cgroup) if cgroup.counts_memory() => Accounting::Cgroup,
            Some(_) => Accounting::CgroupAndProc,
            None => Accounting::Proc,
        }
    }

    /// Takes a reading of the trial's processes.
    pub fn read_memory(&mut self, members: &[Pid]) {
        let residents: Vec<_> = members.iter().filter_map(|&member| processes::resident(member)).collect();
        self.most_of_files = residents.iter().map(|pages| pages.of_files).fold(self.most_of_files, u64::max);
        let at_most: u64 = residents.iter().map(|pages| pages.unreclaimable).sum();
        self.latest = match self.cgroup.and_then(TrialCgroup::memory) {
            Some(counted) => counted,
            None if residents.len() == 1 => at_most,
            None if at_most > self.peak && Instant::now() >= self.next_reading_of_shares => {
                let started = Instant::now();
                let mut memory = sum_of_shares(members);
                if memory > self.peak {
                    // Between `vfork` and `exec`, two processes each show all of the same pages.
                    memory = memory.min(sum_of_shares(members));
                }
                self.next_reading_of_shares = started + COST_RATIO * started.elapsed();
                memory
            }
            None => residents.iter().map(|pages| pages.unreclaimable).max().unwrap_or(0),
        };
        self.peak = self.peak.max(self.latest);
    }

    /// Notes the CPU time of the trial's processes. That of a process which is killed together with
    /// its parent reaches nobody else.
    pub fn read_cpu_time(&mut self, members: &[Pid]) {
        if self.cgroup.is_some() {
            return;
        }
        let mut earlier = std::mem::take(&mut self.cpu_times);
        let mut with_reaped_children = Duration::ZERO;
        for &member in members {
            let Some(time) = processes::cpu_time(member) else { continue };
            earlier.remove(&member);
            self.cpu_times.insert(member, time.own);
            with_reaped_children += time.own + time.of_reaped_children;
        }
        self.cpu_time_of_ended += earlier.into_values().sum();
        let of_all_seen = self.cpu_time_of_ended + self.cpu_times.values().sum();
        self.cpu_time = self.cpu_time.max(of_all_seen).max(with_reaped_children);
    }

    /// The CPU time so far.
    pub fn cpu_time(&self) -> Duration {
        self.cgroup.and_then(TrialCgroup::cpu_time).unwrap_or(self.cpu_time)
    }

    /// The kernel's own peak for the largest process catches what fell between two readings.
    /// It includes pages of files, and so never decides whether the limit was kept.
    pub fn peak_memory(&self, reaped: &Reaped) -> Option<u64> {
        if is_above_workers_peak(reaped.peak_memory) {
            return Some(self.peak.max(reaped.peak_memory.saturating_sub(self.most_of_files)));
        }
        (self.peak > 0).then_some(self.peak)
    }
}

/// A new process starts with the worker's own peak, so only a higher one is the trial's.
fn is_above_workers_peak(bytes: u64) -> bool {
    static WORKERS_PEAK: AtomicU64 = AtomicU64::new(0);
    if bytes > WORKERS_PEAK.load(Ordering::Relaxed) {
        // The kernel counts pages for each CPU, and two sums of these counts can differ a little.
        WORKERS_PEAK.fetch_max(processes::own_peak_memory() + COUNTING_ERROR, Ordering::Relaxed);
    }
    bytes > WORKERS_PEAK.load(Ordering::Relaxed)
}

/// A process that lets go of its pages during the reading leaves larger shares to those read after it.
/// So each counts for no more than it still has at the end, and one that has vanished for nothing.
fn sum_of_shares(members: &[Pid]) -> u64 {
    let shares: Vec<Option<u64>> = members.iter().map(|&member| processes::share_of_pages(member)).collect();
    let mut sum = 0;
    for (&member, share) in members.iter().zip(shares) {
        let left = processes::resident(member).map_or(0, |pages| pages.unreclaimable);
        // The shares of another user's process, as under `sudo`, cannot be read.
        sum += share.unwrap_or(left).min(left);
    }
    sum
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use rustix::process::{WaitId, WaitIdOptions, waitid};

    use super::*;

    #[test]
    fn a_process_that_has_just_exited_counts_for_nothing() {
        let mut child = Command::new("true").spawn().unwrap();
        let member = Pid::from_child(&child);
        waitid(WaitId::Pid(member), WaitIdOptions::EXITED | WaitIdOptions::NOWAIT).unwrap();
        assert_eq!(sum_of_shares(&[member]), 0, "before it is reaped");
        child.wait().unwrap();
        assert_eq!(sum_of_shares(&[member]), 0, "after");
        assert!(sum_of_shares(&[member, rustix::process::getpid()]) > 0);
    }
}
