//! A live run's frames, which its files and its page share.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, UNIX_EPOCH};

use anyhow::Result;
use cutsweep_results::SweepFrames;
use cutsweep_store::Store;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::{Frames, Scope};

/// With more new results a second, the coordinator has little time to spare.
const BUSY_RATE: f64 = 100.0;
/// The rate is measured over at least this long.
const WINDOW: Duration = Duration::from_secs(1);

/// When some results were read, in microseconds. Unlike a count, it does not start again with the server.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Version(u64);

impl Version {
    pub fn now() -> Self {
        Self(UNIX_EPOCH.elapsed().map_or(0, |time| time.as_micros() as u64))
    }

    /// Now, or just after this one if the clock was set back.
    pub fn next(self) -> Self {
        Self::now().max(Self(self.0 + 1))
    }
}

pub struct LiveFrames {
    store: Store,
    /// Loaded at the first need. After a failure there are none, and the next call starts afresh.
    loaded: Mutex<Option<Loaded>>,
    is_busy: AtomicBool,
}

struct Loaded {
    frames: Frames,
    /// When the frames last changed.
    version: Version,
    window_start: Instant,
    changes_in_window: usize,
}

impl LiveFrames {
    pub fn new(store: Store) -> Self {
        Self { store, loaded: Mutex::default(), is_busy: false.into() }
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    pub fn is_busy(&self) -> bool {
        self.is_busy.load(Ordering::Relaxed)
    }

    /// Takes what was committed into the frames, and then gives them to `work`, with when they last changed.
    pub fn refreshed<T>(&self, work: impl FnOnce(Version, &mut Frames) -> Result<T>) -> Result<T> {
        let mut slot = self.loaded.lock();
        let mut loaded = match slot.take() {
            Some(loaded) => loaded,
            None => Loaded {
                window_start: Instant::now(),
                changes_in_window: 0,
                frames: Frames::load(&self.store, Scope::Current)?,
                version: Version::now(),
            },
        };
        let changed = loaded.frames.refresh()?;
        if changed > 0 {
            loaded.version = loaded.version.next();
        }
        loaded.changes_in_window += changed;
        let elapsed = loaded.window_start.elapsed();
        if elapsed >= WINDOW {
            let rate = std::mem::take(&mut loaded.changes_in_window) as f64 / elapsed.as_secs_f64();
            self.is_busy.store(rate > BUSY_RATE, Ordering::Relaxed);
            loaded.window_start = Instant::now();
        }
        let loaded = slot.insert(loaded);
        work(loaded.version, &mut loaded.frames)
    }

    /// Brings the frames up to date, and says when they last changed.
    pub fn refresh(&self) -> Result<Version> {
        self.refreshed(|version, _| Ok(version))
    }

    /// The sweeps with exactly the columns that a fresh load would give.
    pub fn for_files(&self) -> Result<(Version, Vec<SweepFrames>)> {
        self.refreshed(|version, frames| {
            if frames.depends_on_order() {
                *frames = Frames::load(&self.store, Scope::Current)?;
            }
            Ok((version, frames.sweeps()?))
        })
    }
}
