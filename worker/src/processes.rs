//! The processes of each trial, from `/proc`, which needs no privilege.
//!
//! A trial is a session, not just a process group: wrappers such as `timeout` make groups of their own.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process_group};

/// One reading of `/proc` serves all slots for this long.
const FRESH: Duration = Duration::from_millis(100);

#[derive(Clone, Copy)]
struct Process {
    id: u32,
    group: Pid,
    resident: u64,
}

/// A session's resident bytes, and whether it has process groups beside its leader's.
pub(crate) struct Usage {
    pub memory: u64,
    pub has_other_groups: bool,
}

#[derive(Default)]
pub(crate) struct Census(Mutex<Option<Reading>>);

struct Reading {
    expires: Instant,
    sessions: HashMap<Pid, Vec<Process>>,
}

impl Census {
    /// Past `limit`, pages that the processes share are counted once, which takes longer.
    pub fn of_session(&self, session: Pid, limit: Option<u64>) -> Usage {
        let processes = {
            let mut reading = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            reading.take_if(|reading| reading.expires <= Instant::now());
            reading.get_or_insert_with(Reading::take).sessions.get(&session).cloned().unwrap_or_default()
        };
        let mut memory = processes.iter().map(|process| process.resident).sum();
        if processes.len() > 1 && limit.is_some_and(|limit| memory > limit) {
            let proportional =
                |id| kibibytes(&std::fs::read_to_string(format!("/proc/{id}/smaps_rollup")).ok()?, "Pss:");
            memory =
                processes.iter().map(|process| proportional(process.id).unwrap_or(process.resident)).sum();
        }
        Usage { memory, has_other_groups: processes.iter().any(|process| process.group != session) }
    }
}

/// Sends `signal` to every process group of these sessions.
pub(crate) fn signal_sessions(sessions: &[Pid], signal: Signal) {
    let reading = Reading::take();
    let members = sessions.iter().filter_map(|session| reading.sessions.get(session)).flatten();
    let groups: std::collections::HashSet<Pid> =
        members.map(|process| process.group).chain(sessions.iter().copied()).collect();
    // A group may be gone already.
    groups.into_iter().for_each(|group| _ = kill_process_group(group, signal));
}

/// This process's own peak. A child's peak starts from what it had when the child was made.
pub(crate) fn own_peak_memory() -> u64 {
    std::fs::read_to_string("/proc/self/status")
        .ok()
        .and_then(|status| kibibytes(&status, "VmHWM:"))
        .unwrap_or(0)
}

impl Reading {
    fn take() -> Self {
        let started = Instant::now();
        let mut sessions: HashMap<Pid, Vec<_>> = HashMap::new();
        for entry in std::fs::read_dir("/proc").into_iter().flatten().flatten() {
            let Some(id) = entry.file_name().to_str().and_then(|name| name.parse().ok()) else { continue };
            if let Some((session, process)) =
                std::fs::read(entry.path().join("stat")).ok().and_then(|stat| parse_stat(id, &stat))
            {
                sessions.entry(session).or_default().push(process);
            }
        }
        // On a node with very many processes, reading takes at most a tenth of one CPU.
        Self { expires: started + FRESH.max(10 * started.elapsed()), sessions }
    }
}

/// The group, session and resident pages are fields 5, 6 and 24 in proc(5). The name before them may hold anything.
fn parse_stat(id: u32, stat: &[u8]) -> Option<(Pid, Process)> {
    let after_name = &stat[stat.iter().rposition(|&byte| byte == b')')? + 1..];
    let fields: Vec<&str> = std::str::from_utf8(after_name).ok()?.split_whitespace().collect();
    let pid = |field: usize| Pid::from_raw(fields.get(field - 3)?.parse().ok().filter(|&number| number > 0)?);
    let pages: u64 = fields.get(24 - 3)?.parse().ok()?;
    Some((pid(6)?, Process { id, group: pid(5)?, resident: pages * rustix::param::page_size() as u64 }))
}

/// The bytes in a line such as `MemTotal:  1024 kB`.
pub(crate) fn kibibytes(text: &str, label: &str) -> Option<u64> {
    let number = text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?;
    Some(number.parse::<u64>().ok()? * 1024)
}
