//! The clock of all deadlines and measured times. This module is not part of the public API.

use std::cell::Cell;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

static REPLACEMENT: OnceLock<fn() -> Instant> = OnceLock::new();

thread_local! {
    static SKIPPED: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// Replaces the system's clock for the whole process, for example with one that leaves out the time
/// in which the process is frozen. Only the first call counts.
pub fn replace(clock: fn() -> Instant) {
    REPLACEMENT.get_or_init(|| clock);
}

/// Puts this thread's clock forward, as if the thread had worked for so long.
pub fn skip(time: Duration) {
    SKIPPED.set(SKIPPED.get() + time);
}

/// The present time.
pub fn now() -> Instant {
    REPLACEMENT.get().map_or_else(Instant::now, |clock| clock()) + SKIPPED.get()
}

/// The time since an earlier reading.
pub fn since(earlier: Instant) -> Duration {
    now().saturating_duration_since(earlier)
}
