//! Results from elsewhere: a run's folder, a merged one, a Parquet file or an export.

use std::path::{Path, PathBuf};

use anyhow::Result;
use cutsweep_results::{RESULTS_FILE, SweepFrames};
use cutsweep_store::{Logs, Store};

use crate::results::store_or_refresh;
use crate::{Scope, written_sweeps};

pub(crate) enum Source {
    Store(Store),
    /// A live run is one of these, as it holds its store.
    Tables(Vec<SweepFrames>, Option<Logs>),
}

/// The folder that has the logs, the code and the trials' files of the results at `path`.
pub(crate) fn folder_of(path: &Path) -> Option<PathBuf> {
    let absolute = path.canonicalize().ok()?;
    if absolute.is_dir() {
        Some(absolute)
    } else {
        absolute.ends_with(RESULTS_FILE).then(|| absolute.with_file_name(""))
    }
}

impl Source {
    /// Not for a thread that drives a runtime.
    pub fn open(path: &Path) -> Result<Self> {
        let folder = folder_of(path);
        if let Some(folder) = folder
            .as_ref()
            .filter(|folder| folder.join(Store::FILE).is_file() && !path.ends_with(RESULTS_FILE))
            && let Some(store) = store_or_refresh(folder, Scope::Current)?
        {
            return Ok(Self::Store(store));
        }
        let logs = folder.as_deref().map(Logs::open).transpose()?.flatten();
        Ok(Self::Tables(written_sweeps(path)?, logs))
    }
}
