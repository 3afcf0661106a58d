//! The resident memory of process groups, from `/proc`, which needs no privilege.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rustix::process::Pid;

/// One reading of `/proc` serves all slots for this long.
const FRESH: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(crate) struct MemoryGauge(Mutex<Option<Reading>>);

struct Reading {
    expires: Instant,
    /// Each group's processes, and their resident bytes.
    groups: HashMap<i32, Vec<(u32, u64)>>,
}

impl MemoryGauge {
    /// The group's resident bytes. Past `limit`, pages that its processes share
    /// are counted once, which takes longer.
    pub fn of_group(&self, group: Pid, limit: Option<u64>) -> u64 {
        let processes = {
            let mut reading = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            reading.take_if(|reading| reading.expires <= Instant::now());
            reading
                .get_or_insert_with(Reading::take)
                .groups
                .get(&group.as_raw_pid())
                .cloned()
                .unwrap_or_default()
        };
        let resident = processes.iter().map(|process| process.1).sum();
        if processes.len() > 1 && limit.is_some_and(|limit| resident > limit) {
            let proportional =
                |pid| kibibytes(&std::fs::read_to_string(format!("/proc/{pid}/smaps_rollup")).ok()?, "Pss:");
            return processes.iter().map(|&(pid, resident)| proportional(pid).unwrap_or(resident)).sum();
        }
        resident
    }
}

impl Reading {
    fn take() -> Self {
        let started = Instant::now();
        let mut groups: HashMap<i32, Vec<_>> = HashMap::new();
        for entry in std::fs::read_dir("/proc").into_iter().flatten().flatten() {
            let Some(pid) = entry.file_name().to_str().and_then(|name| name.parse().ok()) else { continue };
            if let Some((group, pages)) =
                std::fs::read(entry.path().join("stat")).ok().and_then(|stat| parse_stat(&stat))
            {
                groups.entry(group).or_default().push((pid, pages * rustix::param::page_size() as u64));
            }
        }
        // On a node with very many processes, reading takes at most a tenth of one CPU.
        Self { expires: started + FRESH.max(10 * started.elapsed()), groups }
    }
}

/// The process group and resident pages: fields 5 and 24 in proc(5). The name before them may hold anything.
fn parse_stat(stat: &[u8]) -> Option<(i32, u64)> {
    let after_name = &stat[stat.iter().rposition(|&byte| byte == b')')? + 1..];
    let mut fields = std::str::from_utf8(after_name).ok()?.split_whitespace();
    Some((fields.nth(2)?.parse().ok()?, fields.nth(18)?.parse().ok()?))
}

/// The bytes in a line such as `MemTotal:  1024 kB`.
pub(crate) fn kibibytes(text: &str, label: &str) -> Option<u64> {
    let number = text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?;
    Some(number.parse::<u64>().ok()? * 1024)
}
