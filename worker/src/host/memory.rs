//! Ends the largest trial before the worker's memory is used up, so that the kernel need not choose a victim.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use bytesize::ByteSize;
use parking_lot::Mutex;
use procfs::{Current, Meminfo};
use rustix::process::Pid;

use crate::host::processes::labelled_number;

/// One part in this many of the worker's memory is kept for the worker itself, and for growth between two readings.
const RESERVE_RATIO: u64 = 10;
/// The machine is short of memory once less than one part in this many is available.
const SHORTAGE_RATIO: u64 = 50;
const MAX_READING_AGE: Duration = Duration::from_millis(50);

pub(crate) struct MemoryGuard {
    /// What all trials together may use.
    capacity: u64,
    /// Each running trial's, by its process group.
    holdings: Mutex<HashMap<Pid, Holding>>,
    /// When the machine's memory was last read, and whether it was short.
    machine: Mutex<Option<(Instant, bool)>>,
}

#[derive(Clone, Copy)]
struct Holding {
    bytes: u64,
    /// False for a trial that has a limit of its own, for which the worker has made room.
    may_be_ended: bool,
}

/// Why a trial had to make way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shortage {
    own: u64,
    of_others: u64,
    capacity: u64,
}

impl std::fmt::Display for Shortage {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let [own, of_others, capacity] = [self.own, self.of_others, self.capacity].map(ByteSize);
        write!(f, "its worker ran short of memory: of {capacity}, this trial had {own}")?;
        if self.of_others > self.own / RESERVE_RATIO {
            write!(f, " and others {of_others}. With `limits.memory`, only as many run at once as fit")?;
        }
        Ok(())
    }
}

impl MemoryGuard {
    pub fn new(capacity: u64) -> Self {
        Self { capacity, holdings: Mutex::default(), machine: Mutex::default() }
    }

    /// Notes what a trial holds now, and says whether it has to end.
    pub fn check(&self, trial: Pid, bytes: u64, limit: Option<u64>) -> Option<Shortage> {
        let reserve = self.capacity / RESERVE_RATIO;
        let may_be_ended = limit.is_none_or(|limit| limit > self.capacity);
        let mut holdings = self.holdings.lock();
        holdings.insert(trial, Holding { bytes, may_be_ended });
        let total: u64 = holdings.values().map(|holding| holding.bytes).sum();
        // Trials that hold little are not to blame for what other programs have taken.
        let is_short = total > self.capacity - reserve || total > reserve && self.is_machine_short();
        let is_largest = || holdings.values().all(|other| !other.may_be_ended || other.bytes <= bytes);
        let would_help = bytes > total / (RESERVE_RATIO * holdings.len() as u64);
        (is_short && may_be_ended && would_help && is_largest()).then_some(Shortage {
            own: bytes,
            of_others: total - bytes,
            capacity: self.capacity,
        })
    }

    pub fn forget(&self, trial: Pid) {
        self.holdings.lock().remove(&trial);
    }

    fn is_machine_short(&self) -> bool {
        let mut reading = self.machine.lock();
        reading.take_if(|(taken, _)| taken.elapsed() > MAX_READING_AGE);
        let is_short = |memory: Meminfo| {
            memory.mem_available.is_some_and(|available| available < memory.mem_total / SHORTAGE_RATIO)
        };
        reading.get_or_insert_with(|| (Instant::now(), Meminfo::current().is_ok_and(is_short))).1
    }
}

/// How many processes the kernel has killed for lack of memory since the machine started.
pub(crate) fn kernel_kills() -> Option<u64> {
    labelled_number(&std::fs::read_to_string("/proc/vmstat").ok()?, "oom_kill ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_trial_with_no_limit_makes_way() {
        let guard = MemoryGuard::new(1000);
        let [small, large, limited] = [1, 2, 3].map(|number| Pid::from_raw(number).unwrap());
        assert_eq!(guard.check(limited, 50, Some(600)), None);
        assert_eq!(guard.check(large, 40, None), None);
        assert_eq!(guard.check(limited, 600, Some(600)), None);
        guard.check(large, 250, None);
        assert_eq!([guard.check(small, 100, None), guard.check(limited, 600, Some(600))], [None, None]);
        assert_eq!(
            guard.check(large, 250, None),
            Some(Shortage { own: 250, of_others: 700, capacity: 1000 })
        );
    }
}
