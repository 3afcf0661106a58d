//! Keeps the checkpoints of a trial whose worker has died. The janitor does this, which knows nothing of views.

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use cutsweep_proto::layout::{Layout, move_tree};
use serde::{Deserialize, Serialize};
use walkdir::WalkDir;

/// The kernel stamps files from a clock that lags by up to a tick.
const CLOCK_TICK: Duration = Duration::from_millis(10);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Salvage {
    /// Where the trial runs.
    folder: PathBuf,
    /// A copy has the time of its original, so a file that is newer than this is the trial's.
    since: SystemTime,
    run_folder: PathBuf,
    trial_folder: String,
}

impl Salvage {
    pub(super) fn new(folder: &Path, layout: &Layout, trial_folder: &str) -> Self {
        Self {
            folder: folder.to_owned(),
            since: SystemTime::now() - CLOCK_TICK,
            run_folder: layout.0.clone(),
            trial_folder: trial_folder.to_owned(),
        }
    }

    /// Leaves the files that the trial has written to its next attempt.
    pub fn carry_out(&self) -> io::Result<()> {
        let (layout, name) = (Layout(self.run_folder.clone()), format!("{:016x}", rand::random::<u64>()));
        let delivery = layout.delivery(&name)?;
        let entries =
            WalkDir::new(&self.folder).into_iter().filter_entry(|entry| entry.file_name() != "__pycache__");
        for entry in entries.flatten().filter(|entry| entry.file_type().is_file()) {
            if entry.metadata()?.modified()? >= self.since {
                cutsweep_proto::layout::create_folder(&delivery)?;
                let kept = delivery.join(entry.path().strip_prefix(&self.folder).unwrap_or(entry.path()));
                std::fs::create_dir_all(kept.parent().unwrap_or(&kept))?;
                move_tree(entry.path(), &kept)?;
            }
        }
        if delivery.exists() { layout.set_aside(&name, &self.trial_folder) } else { Ok(()) }
    }
}
