//! The processes of each trial, from `/proc`, which needs no privilege.
//!
//! A trial starts as one process group, and gains each group that its processes
//! start, as wrappers such as `timeout` do.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rustix::process::Pid;

/// One reading of `/proc` serves all slots for this long.
const FRESH: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(crate) struct Census(Mutex<Option<Arc<Reading>>>);

pub(crate) struct Reading {
    expires: Instant,
    /// Each group's processes.
    members: HashMap<Pid, Vec<Pid>>,
    /// For each process, the groups that its children lead.
    offshoots: HashMap<Pid, Vec<Pid>>,
}

impl Census {
    pub fn reading(&self) -> Arc<Reading> {
        let mut reading = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        reading.take_if(|reading| reading.expires <= Instant::now());
        reading.get_or_insert_with(|| Arc::new(Reading::take())).clone()
    }
}

impl Reading {
    fn take() -> Self {
        let started = Instant::now();
        let mut reading = Self { expires: started, members: HashMap::new(), offshoots: HashMap::new() };
        for (id, folder) in all() {
            let Some(Stat { parent, group, .. }) = Stat::read(&folder) else { continue };
            reading.members.entry(group).or_default().push(id);
            if id == group {
                reading.offshoots.entry(parent).or_default().push(group);
            }
        }
        // On a node with very many processes, reading takes at most a tenth of one CPU.
        Self { expires: started + FRESH.max(10 * started.elapsed()), ..reading }
    }

    /// Those of `groups` that still have a process, and every group that descends from them.
    pub fn with_offshoots(&self, groups: impl IntoIterator<Item = Pid>) -> HashSet<Pid> {
        let (mut found, mut open) = (HashSet::new(), Vec::from_iter(groups));
        while let Some(group) = open.pop() {
            if let Some(members) = self.members.get(&group).filter(|_| !found.contains(&group)) {
                found.insert(group);
                open.extend(members.iter().filter_map(|member| self.offshoots.get(member)).flatten());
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
    Stat::read(&folder_of(process)).map(|stat| stat.cpu_time)
}

/// Whether one of these processes is stopped while the others only wait, as a shell does for its program.
pub(crate) fn are_suspended(members: &[Pid]) -> bool {
    let states: Vec<char> =
        members.iter().filter_map(|&member| Stat::read(&folder_of(member))).map(|stat| stat.state).collect();
    states.contains(&'T') && !states.contains(&'R')
}

fn folder_of(process: Pid) -> PathBuf {
    format!("/proc/{}", process.as_raw_pid()).into()
}

/// A process's name need not be UTF-8.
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

/// What is needed of a process's file `stat`.
struct Stat {
    state: char,
    parent: Pid,
    group: Pid,
    cpu_time: CpuTime,
}

impl Stat {
    fn read(folder: &Path) -> Option<Self> {
        let stat = std::fs::read(folder.join("stat")).ok()?;
        // The name, which is the second field, may hold anything.
        let after_name = &stat[stat.iter().rposition(|&byte| byte == b')')? + 1..];
        let fields: Vec<&str> = std::str::from_utf8(after_name).ok()?.split_whitespace().take(15).collect();
        // Numbered as in proc(5).
        let field = |number: usize| fields.get(number - 3).copied();
        let time = |number: usize| {
            let ticks: u64 = field(number)?.parse().ok()?;
            Some(Duration::from_secs_f64(ticks as f64 / rustix::param::clock_ticks_per_second() as f64))
        };
        let cpu_time = CpuTime { own: time(14)? + time(15)?, of_reaped_children: time(16)? + time(17)? };
        Some(Self {
            state: field(3)?.chars().next()?,
            parent: pid(field(4)?)?,
            group: pid(field(5)?)?,
            cpu_time,
        })
    }
}

/// The number on the line that starts with `label`.
pub(crate) fn labelled_number(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The bytes in a line such as `MemTotal:  1024 kB`.
pub(crate) fn kibibytes(text: &str, label: &str) -> Option<u64> {
    Some(labelled_number(text, label)? * 1024)
}
