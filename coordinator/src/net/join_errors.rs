//! Why workers cannot join.
//!
//! The coordinator knows of the workers that it has refused. A worker that cannot reach it leaves a note in the run's folder, if it can see that.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use cutsweep_proto::Access;
use parking_lot::Mutex;

use crate::Output;

const SCAN_INTERVAL: Duration = Duration::from_secs(2);
/// A worker renews its note every few seconds, so an older one is of a worker that was killed.
const LIFETIME: Duration = Duration::from_secs(90);
const MAX_NOTES: usize = 3;
const MAX_NOTE_BYTES: u64 = 1000;

#[derive(Default)]
struct Known {
    notes: Vec<String>,
    /// The last refusal, and when it was.
    refusal: Option<(String, Instant)>,
}

pub(crate) struct JoinErrors {
    folder: PathBuf,
    known: Mutex<Known>,
}

impl JoinErrors {
    /// Looks for notes on a thread of its own, as a network file system can hang. The notes of an earlier run are dropped.
    pub fn watch(run: &Path, output: Arc<dyn Output>) -> Arc<Self> {
        let folder = run.join(Access::JOIN_ERRORS);
        // The run needs neither the folder nor the thread.
        let _ = std::fs::remove_dir_all(&folder);
        let _ = std::fs::create_dir(&folder);
        let join_errors = Arc::new(Self { folder, known: Mutex::default() });
        let (watched, output) = (Arc::downgrade(&join_errors), Arc::downgrade(&output));
        let _ = std::thread::Builder::new().spawn(move || keep_reading(&watched, &output));
        join_errors
    }

    pub fn note_refusal(&self, reason: String) {
        self.known.lock().refusal = Some((reason, Instant::now()));
    }

    pub fn list(&self) -> Vec<String> {
        let known = self.known.lock();
        let refusal = known.refusal.iter().filter(|(_, at)| at.elapsed() < 10 * LIFETIME);
        known.notes.iter().chain(refusal.map(|(reason, _)| reason)).cloned().collect()
    }

    /// Workers that come later leave no notes.
    pub fn close(&self) {
        let _ = std::fs::remove_dir_all(&self.folder);
    }
}

fn keep_reading(join_errors: &Weak<JoinErrors>, output: &Weak<dyn Output>) {
    loop {
        std::thread::sleep(SCAN_INTERVAL);
        let (Some(join_errors), Some(output)) = (join_errors.upgrade(), output.upgrade()) else { return };
        let entries = std::fs::read_dir(&join_errors.folder).into_iter().flatten().flatten();
        let all: BTreeSet<String> = entries.filter_map(|entry| read_note(&entry.path())).collect();
        let notes: Vec<String> = all.into_iter().take(MAX_NOTES).collect();
        let former = std::mem::replace(&mut join_errors.known.lock().notes, notes.clone());
        if let Some(first) = notes.first().filter(|_| former.is_empty()) {
            output.notice(first);
        }
    }
}

fn read_note(path: &Path) -> Option<String> {
    let metadata = path.metadata().ok().filter(|metadata| metadata.is_file())?;
    if metadata.modified().ok()?.elapsed().is_ok_and(|age| age > LIFETIME) {
        return None;
    }
    let mut bytes = Vec::new();
    std::fs::File::open(path).ok()?.take(MAX_NOTE_BYTES).read_to_end(&mut bytes).ok()?;
    Some(String::from_utf8_lossy(&bytes).replace(char::is_control, " ")).filter(|note| !note.is_empty())
}
