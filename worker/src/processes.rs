//! The processes of each trial, from `/proc`, which needs no privilege.
//!
//! A trial starts as one process group, and gains each group that its processes
//! start, as wrappers such as `timeout` do. A session would hold those too, but std
//! can start one only by forking, which nearly doubles the cost of a short trial.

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
    /// Each group's processes, with their resident bytes.
    members: HashMap<Pid, Vec<(Pid, u64)>>,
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
            let stat = std::fs::read(folder.join("stat")).unwrap_or_default();
            let Some((parent, group, resident)) = parse_stat(&stat) else { continue };
            reading.members.entry(group).or_default().push((id, resident));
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
                open.extend(members.iter().filter_map(|member| self.offshoots.get(&member.0)).flatten());
            }
        }
        found
    }

    /// Resident bytes. Past `limit`, pages that the processes share are counted once, which takes longer.
    pub fn memory(&self, groups: &HashSet<Pid>, limit: Option<u64>) -> u64 {
        let members = || groups.iter().filter_map(|group| self.members.get(group)).flatten();
        let resident = members().map(|member| member.1).sum();
        if members().count() == 1 || limit.is_none_or(|limit| resident <= limit) {
            return resident;
        }
        let proportional = |id: Pid| {
            kibibytes(
                &std::fs::read_to_string(format!("/proc/{}/smaps_rollup", id.as_raw_pid())).ok()?,
                "Pss:",
            )
        };
        members().map(|&(id, resident)| proportional(id).unwrap_or(resident)).sum()
    }
}

/// This process's own peak. A child's peak starts from what it had when the child was made.
pub(crate) fn own_peak_memory() -> u64 {
    std::fs::read_to_string("/proc/self/status")
        .ok()
        .and_then(|status| kibibytes(&status, "VmHWM:"))
        .unwrap_or(0)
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

/// The parent, the group and the resident bytes: fields 4, 5 and 24 in proc(5). The name before them may hold anything.
fn parse_stat(stat: &[u8]) -> Option<(Pid, Pid, u64)> {
    let after_name = &stat[stat.iter().rposition(|&byte| byte == b')')? + 1..];
    let mut fields = std::str::from_utf8(after_name).ok()?.split_whitespace().skip(1);
    let (parent, group) = (pid(fields.next()?)?, pid(fields.next()?)?);
    Some((parent, group, fields.nth(18)?.parse::<u64>().ok()? * rustix::param::page_size() as u64))
}

/// The bytes in a line such as `MemTotal:  1024 kB`.
pub(crate) fn kibibytes(text: &str, label: &str) -> Option<u64> {
    let number = text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?;
    Some(number.parse::<u64>().ok()? * 1024)
}
