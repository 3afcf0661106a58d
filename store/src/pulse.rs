//! A sign that a run is live, for hosts that its lock on `run.db` does not reach.
//!
//! NFS with `local_lock` and Lustre with `localflock` grant each host the lock. So a run also keeps rewriting a
//! small file with its host and the time, and other hosts leave the store alone while that goes on.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use cutsweep_model::time::now_in_micros;
use cutsweep_proto::host_name;
use parking_lot::Mutex;

const FILE: &str = ".pulse";
const INTERVAL: Duration = Duration::from_secs(2);
/// A pulse that does not change for this long has stopped.
const SILENCE: Duration = Duration::from_secs(10);
/// The clocks of two hosts differ by less than this, so an older pulse needs no watching.
const MAX_SKEW: Duration = Duration::from_secs(600);

/// It beats until it is dropped.
pub struct Pulse {
    path: PathBuf,
    _stop: Sender<()>,
}

impl Pulse {
    /// The caller holds the folder's store.
    pub fn start(folder: &Path) -> io::Result<Self> {
        let path = folder.join(FILE);
        let beat =
            |mut file: File| file.write_all(format!("{} {}\n", now_in_micros(), host_name()).as_bytes());
        beat(File::create(&path)?)?;
        let ((stop, stopped), own_path) = (channel(), path.clone());
        std::thread::Builder::new().spawn(move || {
            while stopped.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                // NFS sends a file when it is closed. If the folder has moved, the run is about to end.
                let _ = File::options().write(true).open(&own_path).and_then(beat);
            }
        })?;
        Ok(Self { path, _stop: stop })
    }
}

impl Drop for Pulse {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.path);
    }
}

/// Whether a run on another host holds the folder. It takes seconds to learn that one has just been killed.
pub(crate) fn beats_elsewhere(folder: &Path) -> bool {
    static STOPPED: Mutex<String> = Mutex::new(String::new());
    let read = || std::fs::read_to_string(folder.join(FILE)).unwrap_or_default();
    let first = read();
    let Some((time, host)) = first.trim().split_once(' ') else { return false };
    let age =
        Duration::from_micros(time.parse().map_or(u64::MAX, |time: i64| time.abs_diff(now_in_micros())));
    if host == host_name() || age > MAX_SKEW || *STOPPED.lock() == first {
        return false;
    }
    let started = Instant::now();
    while started.elapsed() < SILENCE {
        match read() {
            now if now == first => std::thread::sleep(INTERVAL / 20),
            now => return !now.is_empty(),
        }
    }
    *STOPPED.lock() = first;
    false
}
