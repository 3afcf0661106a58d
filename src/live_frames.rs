//! A live run's frames, which its files and its page share.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Result;
use cutsweep_coordinator::{Scope, Store};
use cutsweep_results::SweepFrames;

use crate::frames::Frames;
use crate::page::Version;

/// With more new results a second, the coordinator has little time to spare.
const BUSY_RATE: f64 = 100.0;
/// The rate is measured over at least this long.
const WINDOW: Duration = Duration::from_secs(1);

pub struct LiveFrames {
    store: Store,
    /// Loaded at the first need. After a failure there are none, and the next call starts afresh.
    loaded: Mutex<Option<Loaded>>,
    is_busy: AtomicBool,
}

struct Loaded {
    frames: Frames,
    /// When they last changed.
    version: Version,
    /// The trials that have changed since then.
    window: (Instant, usize),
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
        let mut slot = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        let mut loaded = match slot.take() {
            Some(loaded) => loaded,
            None => {
                let window = (Instant::now(), 0);
                Loaded { frames: Frames::load(&self.store, Scope::Current)?, version: Version::now(), window }
            }
        };
        let changed = loaded.frames.refresh()?;
        if changed > 0 {
            loaded.version = loaded.version.next();
        }
        let (elapsed, count) = (loaded.window.0.elapsed(), loaded.window.1 + changed);
        loaded.window.1 = count;
        if elapsed >= WINDOW {
            self.is_busy.store(count as f64 > BUSY_RATE * elapsed.as_secs_f64(), Ordering::Relaxed);
            loaded.window = (Instant::now(), 0);
        }
        let loaded = slot.insert(loaded);
        work(loaded.version, &mut loaded.frames)
    }

    /// Brings them up to date, and says when they last changed.
    pub fn refresh(&self) -> Result<Version> {
        self.refreshed(|version, _| Ok(version))
    }

    /// The sweeps with the very columns that a fresh load would give.
    pub fn for_files(&self) -> Result<(Version, Vec<SweepFrames>)> {
        self.refreshed(|version, frames| {
            if frames.depends_on_order() {
                *frames = Frames::load(&self.store, Scope::Current)?;
            }
            Ok((version, frames.sweeps()?))
        })
    }
}
