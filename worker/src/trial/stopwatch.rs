//! For how long a trial has been able to run, whether it or its worker or both were frozen meanwhile.

use std::time::{Duration, Instant};

use rustix::process::{Pid, WaitId, WaitIdOptions, waitid};

use crate::host::unfrozen_clock;
use crate::os;

/// A trial that is stopped while its worker is not may never be continued. After this long, its time runs again.
const MAX_SUSPENSION: Duration = Duration::from_secs(3600);
/// The handler of SIGCONT runs on one thread, which may wake later than this one.
const SIGNAL_WAIT: Duration = Duration::from_millis(50);
/// A trial that is still there after so many such waits has run on while its worker was stopped.
const EXIT_LOOKS: usize = 10;

pub(crate) struct Stopwatch {
    /// On the clock of [`unfrozen_clock`], as are the next two.
    started: Instant,
    last_look: Instant,
    ended: Option<Instant>,
    /// The worker's time of freezes and its count of SIGCONT, as far as they are accounted for.
    frozen: Duration,
    continuations: u64,
    /// For how long the trial was stopped while the worker was not.
    suspended: Duration,
    /// For how long the worker was stopped while the trial was not.
    alone: Duration,
    /// The length of a stop of the worker, at some point of which the trial ended.
    pub doubt: Duration,
}

impl Stopwatch {
    /// For a trial whose process exists by now.
    pub fn since(started: Instant) -> Self {
        Self {
            started,
            last_look: started,
            ended: None,
            frozen: unfrozen_clock::frozen(),
            continuations: os::continuations(),
            suspended: Duration::ZERO,
            alone: Duration::ZERO,
            doubt: Duration::ZERO,
        }
    }

    /// Without the [`doubt`](Self::doubt).
    pub fn running_time(&self) -> Duration {
        let end = self.ended.unwrap_or_else(unfrozen_clock::now);
        end.saturating_duration_since(self.started).saturating_sub(self.suspended) + self.alone
    }

    /// Accounts for the time since the last look at the trial, whose first process is `leader`.
    pub fn look(&mut self, leader: Pid, is_suspended: bool) {
        let now = unfrozen_clock::now();
        if is_suspended {
            self.suspended = (self.suspended + (now - self.last_look)).min(MAX_SUSPENSION);
        }
        self.last_look = now;
        let frozen = unfrozen_clock::frozen();
        let gap = frozen - std::mem::replace(&mut self.frozen, frozen);
        if !gap.is_zero() {
            self.account_for_freeze(leader, gap);
        }
    }

    pub fn stop(&mut self, leader: Pid) {
        self.ended = Some(unfrozen_clock::now());
        self.look(leader, false);
    }

    /// A cgroup's freezer and a machine's sleep hold the trial too, and send no SIGCONT. After a signal, the
    /// kernel says whether the trial had one too, for as long as the trial lives.
    fn account_for_freeze(&mut self, leader: Pid, gap: Duration) {
        let has = |change| matches!(waitid(WaitId::Pid(leader), change | WaitIdOptions::NOHANG), Ok(Some(_)));
        let was_stopped =
            has(WaitIdOptions::STOPPED | WaitIdOptions::NOWAIT) || has(WaitIdOptions::CONTINUED);
        if os::continuations() == self.continuations {
            std::thread::sleep(SIGNAL_WAIT);
        }
        let continuations = os::continuations();
        if std::mem::replace(&mut self.continuations, continuations) == continuations || was_stopped {
            return;
        }
        // A process that is on its way out has forgotten that it was stopped, and cannot yet be waited for.
        for _ in 0..EXIT_LOOKS {
            if has(WaitIdOptions::EXITED | WaitIdOptions::NOWAIT) {
                self.doubt += gap;
                return;
            }
            std::thread::sleep(SIGNAL_WAIT);
        }
        self.alone += gap;
    }
}
