//! Tells the user that a worker cannot reach its coordinator: on standard error, and through the run's folder.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use cutsweep_proto::{Access, AccessError, Hello};

/// A shorter outage is not reported.
const REPORT_INTERVAL: Duration = Duration::from_secs(5);

/// A time without a connection. Dropping it removes its note from the run's folder.
pub(crate) struct Outage {
    note: PathBuf,
    host: String,
    due: Instant,
    is_reported: bool,
}

impl Outage {
    /// `access` is the run's `access.json`, or its folder.
    pub fn new(access: &Path, hello: &Hello) -> Self {
        let folder = if access.is_dir() {
            access.join(Access::JOIN_ERRORS)
        } else {
            access.with_file_name(Access::JOIN_ERRORS)
        };
        Self {
            note: folder.join(format!("{:016x}", hello.worker_id)),
            host: hello.machine.clone().unwrap_or_default().host,
            due: Instant::now() + REPORT_INTERVAL,
            is_reported: false,
        }
    }

    pub fn report(&mut self, error: &AccessError, patience: Duration) {
        if Instant::now() < self.due {
            return;
        }
        self.due = Instant::now() + REPORT_INTERVAL;
        if !std::mem::replace(&mut self.is_reported, true) {
            let _ = writeln!(std::io::stderr(), "{error}. It keeps trying for {} s.", patience.as_secs());
        }
        let advice = "See --advertise and --listen, and whether a firewall is between them.";
        // Only a run's own folder has a place for it.
        let _ = std::fs::write(&self.note, format!("a worker on {} {error}. {advice}", self.host));
    }
}

impl Drop for Outage {
    fn drop(&mut self) {
        if self.is_reported {
            let _ = std::fs::remove_file(&self.note);
        }
    }
}
