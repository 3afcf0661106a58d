//! The pages that are open on a run, so that none is left behind when it ends.

use std::collections::HashMap;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::question::PageName;

/// A page that has not asked for this long is gone.
const SILENCE: Duration = Duration::from_secs(6);
/// The longest that a run waits for a page which has heard of its end, and fetches its results.
const PATIENCE: Duration = Duration::from_secs(30);
const MAX_PAGES: usize = 100;

/// How a run has ended.
pub enum Ending {
    Finished,
    /// With the command that resumes it.
    Stopped(String),
    /// With the error.
    Failed(String),
}

#[derive(Default)]
pub(super) struct Audience {
    /// Until when each page is waited for.
    pages: Mutex<HashMap<PageName, Instant>>,
    ending: OnceLock<Ending>,
}

impl Audience {
    pub fn ending(&self) -> Option<&Ending> {
        self.ending.get()
    }

    pub fn note_present(&self, page: PageName) {
        let mut pages = self.pages.lock();
        pages.retain(|_, until| Instant::now() < *until);
        if pages.len() < MAX_PAGES && self.ending().is_none() || pages.contains_key(&page) {
            pages.insert(page, Instant::now() + if self.ending().is_some() { PATIENCE } else { SILENCE });
        }
    }

    pub fn note_gone(&self, page: PageName) {
        self.pages.lock().remove(&page);
    }

    /// Returns once every page has taken its last results.
    pub async fn see_off(&self, ending: Ending) {
        self.ending.get_or_init(|| ending);
        let started = Instant::now();
        while started.elapsed() < PATIENCE && self.pages.lock().values().any(|until| Instant::now() < *until)
        {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    }
}
