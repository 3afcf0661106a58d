//! A clock that stands still while this process is frozen.
//!
//! SIGSTOP, a cgroup's freezer and a paused virtual machine all let the system's clock run on,
//! and only the first can be seen coming or going. So a thread reads the clock many times a
//! second, and a long gap between two readings is left out.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

const TICK: Duration = Duration::from_millis(50);
/// A shorter gap may be the work of a busy machine, and counts as running time.
const MIN_FREEZE: Duration = Duration::from_millis(500);

struct Clock {
    last_reading: Instant,
    frozen: Duration,
}

impl Clock {
    fn read(&mut self, system: Instant) -> Instant {
        let gap = system.saturating_duration_since(self.last_reading);
        if gap > MIN_FREEZE {
            self.frozen += gap - TICK;
        }
        self.last_reading = system;
        system - self.frozen
    }
}

/// `None` if there is no thread to tell a freeze from a time in which nobody asked.
static CLOCK: LazyLock<Option<Mutex<Clock>>> = LazyLock::new(|| {
    let tick = || {
        loop {
            std::thread::sleep(TICK);
            now();
        }
    };
    std::thread::Builder::new().name("unfrozen-clock".to_owned()).spawn(tick).ok()?;
    Some(Mutex::new(Clock { last_reading: Instant::now(), frozen: Duration::ZERO }))
});

/// The time, less all that this process has spent frozen. Compare it only with other readings of this clock.
pub fn now() -> Instant {
    match &*CLOCK {
        Some(clock) => clock.lock().read(Instant::now()),
        None => Instant::now(),
    }
}

/// For how long this process has been frozen, in all.
pub(crate) fn frozen() -> Duration {
    let Some(clock) = &*CLOCK else { return Duration::ZERO };
    let mut clock = clock.lock();
    clock.read(Instant::now());
    clock.frozen
}

/// The running time since an earlier reading of [`now`].
pub(crate) fn since(earlier: Instant) -> Duration {
    now().saturating_duration_since(earlier)
}

/// Waits until [`now`] has reached `moment`.
pub(crate) async fn sleep_until(moment: Instant) {
    while let Some(left) = moment.checked_duration_since(now()).filter(|left| !left.is_zero()) {
        tokio::time::sleep(left).await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_freeze_is_left_out_and_a_late_tick_is_not() {
        let start = Instant::now();
        let mut clock = Clock { last_reading: start, frozen: Duration::ZERO };
        let readings = [50, 450, 7450, 7500]
            .map(|millis| (clock.read(start + Duration::from_millis(millis)) - start).as_millis());
        assert_eq!(readings, [50, 450, 500, 550]);
    }
}
