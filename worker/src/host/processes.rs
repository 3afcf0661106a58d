//! The processes of each trial, from `/proc`, which needs no privilege.
//!
//! A trial starts as one process group, and gains each group that its processes
//! start, as wrappers such as `timeout` do.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use procfs::FromRead;
use procfs::process::Stat;
use rustix::process::Pid;

/// One reading of `/proc` serves all slots for this long.
const MAX_READING_AGE: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(crate) struct ProcessTable(Mutex<Option<Arc<Reading>>>);

pub(crate) struct Reading {
    expires: Instant,
    /// Each group's processes.
    members: HashMap<Pid, Vec<Pid>>,
    /// For each process, the groups that its children lead.
    subgroups: HashMap<Pid, Vec<Pid>>,
}

impl ProcessTable {
    pub fn reading(&self) -> Arc<Reading> {
        let mut reading = self.0.lock();
        reading.take_if(|reading| reading.expires <= Instant::now());
        reading.get_or_insert_with(|| Arc::new(Reading::take())).clone()
    }
}

impl Reading {
    fn take() -> Self {
        let started = Instant::now();
        let mut reading = Self { expires: started, members: HashMap::new(), subgroups: HashMap::new() };
        for (id, folder) in all() {
            let Some(stat) = read_stat(&folder) else { continue };
            let (Some(parent), Some(group)) =
                (Pid::from_raw(stat.ppid.max(0)), Pid::from_raw(stat.pgrp.max(0)))
            else {
                continue;
            };
            reading.members.entry(group).or_default().push(id);
            if id == group {
                reading.subgroups.entry(parent).or_default().push(group);
            }
        }
        // On a node with very many processes, reading takes at most a tenth of one CPU.
        Self { expires: started + MAX_READING_AGE.max(10 * started.elapsed()), ..reading }
    }

    /// Those of `groups` that still have a process, and every group that descends from them.
    pub fn with_subgroups(&self, groups: impl IntoIterator<Item = Pid>) -> HashSet<Pid> {
        let (mut found, mut open) = (HashSet::new(), Vec::from_iter(groups));
        while let Some(group) = open.pop() {
            if let Some(members) = self.members.get(&group).filter(|_| !found.contains(&group)) {
                found.insert(group);
                open.extend(members.iter().filter_map(|member| self.subgroups.get(member)).flatten());
            }
        }
        found
    }

    /// The processes of these groups, parents mostly before their children.
    pub fn members(&self, groups: &HashSet<Pid>) -> Vec<Pid> {
        let mut members: Vec<Pid> =
            groups.iter().filter_map(|group| self.members.get(group)).flatten().copied().collect();
        members.sort_by_key(|member| member.as_raw_pid());
        members
    }
}

/// Whether the group has a live process beside its leader.
pub(crate) fn has_live_followers(group: Pid) -> bool {
    let mut stats = all().filter(|(id, _)| *id != group).filter_map(|(_, folder)| read_stat(&folder));
    stats.any(|stat| stat.pgrp == group.as_raw_pid() && stat.state != 'Z')
}

/// The most bytes that this process has had in memory.
pub(crate) fn own_peak_memory() -> u64 {
    read_text(rustix::process::getpid(), "status")
        .and_then(|status| kibibytes(&status, "VmHWM:"))
        .unwrap_or(0)
}

/// The bytes that a process has in memory, whether it shares them or not.
pub(crate) struct Resident {
    /// Anonymous and shared memory.
    pub unreclaimable: u64,
    pub of_files: u64,
}

/// `None` once the process has begun to exit.
pub(crate) fn resident(process: Pid) -> Option<Resident> {
    let status = read_text(process, "status")?;
    let of_files = kibibytes(&status, "RssFile:").unwrap_or(0);
    Some(Resident { unreclaimable: kibibytes(&status, "VmRSS:")?.saturating_sub(of_files), of_files })
}

/// Its anonymous and shared bytes, each page divided among the processes that have it.
/// The kernel walks the page tables for this, which takes milliseconds for each gigabyte.
pub(crate) fn share_of_pages(process: Pid) -> Option<u64> {
    let sums = read_text(process, "smaps_rollup")?;
    // Kernels before 5.3 do not tell the pages of files apart here.
    Some(kibibytes(&sums, "Pss:")?.saturating_sub(kibibytes(&sums, "Pss_File:").unwrap_or(0)))
}

#[derive(Clone, Copy)]
pub(crate) struct CpuTime {
    pub own: Duration,
    pub of_reaped_children: Duration,
}

pub(crate) fn cpu_time(process: Pid) -> Option<CpuTime> {
    let stat = read_stat(&folder_of(process))?;
    let time = |ticks: u64| Duration::from_secs_f64(ticks as f64 / procfs::ticks_per_second() as f64);
    let of_reaped_children = time((stat.cutime + stat.cstime).unsigned_abs());
    Some(CpuTime { own: time(stat.utime + stat.stime), of_reaped_children })
}

/// Whether one of these processes is stopped while the others only wait, as a shell does for its program.
pub(crate) fn are_suspended(members: &[Pid]) -> bool {
    let states: Vec<char> =
        members.iter().filter_map(|&member| read_stat(&folder_of(member))).map(|stat| stat.state).collect();
    states.contains(&'T') && !states.contains(&'R')
}

/// Its program, then its arguments.
pub(crate) fn arguments(process: Pid) -> Vec<String> {
    read_text(process, "cmdline").unwrap_or_default().split('\0').map(String::from).collect()
}

fn folder_of(process: Pid) -> PathBuf {
    format!("/proc/{}", process.as_raw_pid()).into()
}

/// Not through procfs, which gives up on the `status` of a process whose name is not UTF-8.
/// Its memory would then go uncounted.
fn read_text(process: Pid, file: &str) -> Option<String> {
    Some(String::from_utf8_lossy(&std::fs::read(folder_of(process).join(file)).ok()?).into_owned())
}

/// The processes that were started with one of these entries, such as `NAME=value`, in their environment.
pub(crate) fn with_variable_among(entries: &HashSet<String>) -> impl Iterator<Item = Pid> {
    let has_one = |folder: &Path| {
        let environment = std::fs::read(folder.join("environ")).unwrap_or_default();
        String::from_utf8_lossy(&environment).split('\0').any(|entry| entries.contains(entry))
    };
    all().filter(move |(_, folder)| has_one(folder)).map(|(id, _)| id)
}

/// Each process, with its folder in `/proc`.
fn all() -> impl Iterator<Item = (Pid, PathBuf)> {
    let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(|entry| Some((pid(entry.file_name().to_str()?)?, entry.path())))
}

pub(crate) fn pid(text: &str) -> Option<Pid> {
    Pid::from_raw(text.parse().ok().filter(|&number| number > 0)?)
}

fn read_stat(folder: &Path) -> Option<Stat> {
    Stat::from_file(folder.join("stat")).ok()
}

/// The number on the line that starts with `label`.
pub(crate) fn labelled_number(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The bytes in a line such as `VmRSS:  1024 kB`.
fn kibibytes(text: &str, label: &str) -> Option<u64> {
    Some(labelled_number(text, label)? * 1024)
}
