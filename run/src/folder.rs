//! A run's folder, whether its run is live or not.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail};
use cutsweep_model::{Detail, Observation};
use cutsweep_proto::layout::{SCRATCH, TRIALS, UNFINISHED};
use cutsweep_proto::{Access, AccessError, Client, Route, host_name};
use cutsweep_store::{Store, StoreError};

use crate::bad_input;

/// How long a coordinator that holds the store may take to start or to end.
const BUSY_TIMEOUT: Duration = Duration::from_secs(60);

/// A run's store, or its coordinator while that holds the store.
pub enum RunFolder {
    Stored(Store),
    Live(Client),
}

/// A live run that cannot be asked, as one on another login node that listens on loopback alone.
#[derive(Debug, thiserror::Error)]
#[error("the run is live on {host}, so give the command there: {cause}")]
pub struct OutOfReach {
    host: String,
    cause: String,
}

impl OutOfReach {
    /// For a command that makes do with the run's files.
    pub fn note(&self) -> String {
        format!(
            "The run is live on {}, and cannot be reached from here. This is from the Parquet files that it last wrote.",
            self.host
        )
    }
}

/// The coordinator's reason, without gRPC's wrapping.
pub fn refusal(status: cutsweep_proto::Refusal) -> anyhow::Error {
    anyhow!("the run's coordinator answered: {}", status.message())
}

impl RunFolder {
    pub async fn open(folder: &Path) -> Result<Self> {
        if !folder.join(Store::FILE).is_file() {
            return Err(bad_input(format!(
                "{} is not a run's folder: it has no {}",
                folder.display(),
                Store::FILE
            )));
        }
        let started = Instant::now();
        loop {
            match Store::open(folder) {
                Err(StoreError::Busy(_)) => {}
                store => return Ok(Self::Stored(store?)),
            }
            let cause = match Access::read(folder) {
                Ok(access) if access.ended => "it is not serving".to_owned(),
                Ok(access) if access.build != crate::BUILD => {
                    return Err(AccessError::OtherBuild(folder.join(Access::FILE)).into());
                }
                Ok(access) => {
                    let route = if access.host == host_name() { Route::Local } else { Route::Advertised };
                    match access.connect(route).await {
                        Ok(client) => return Ok(Self::Live(client)),
                        Err(error) if route == Route::Advertised => {
                            return Err(OutOfReach { host: access.host, cause: error.to_string() }.into());
                        }
                        Err(error) => error.to_string(),
                    }
                }
                Err(error @ AccessError::OtherBuild(_)) => return Err(error.into()),
                Err(error) => error.to_string(),
            };
            if started.elapsed() > BUSY_TIMEOUT {
                bail!("another process holds {}, and {cause}", folder.join(Store::FILE).display());
            }
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    }

    /// Every result. A live run leaves out the curves.
    pub async fn results(&mut self, detail: Detail) -> Result<Vec<Observation>> {
        let mut results = Vec::new();
        match self {
            Self::Stored(store) => store.visit_results(detail, |result| results.push(result))?,
            Self::Live(client) => {
                let request = cutsweep_proto::ListFinishedRequest { with_metrics: detail >= Detail::Metrics };
                let mut batches = client.list_finished(request).await.map_err(refusal)?.into_inner();
                while let Some(batch) = batches.message().await.map_err(refusal)? {
                    results
                        .extend(batch.trials.into_iter().filter_map(cutsweep_proto::Finished::observation));
                }
            }
        }
        Ok(results)
    }
}

/// Whether a run that is not live was killed, and nobody has resumed or stopped it since.
pub fn was_killed(folder: &Path) -> bool {
    Access::read(folder).is_ok_and(|access| !access.ended)
}

/// How many workers a run had when it was killed. 0 if it was not.
pub fn workers_left_behind(folder: &Path, store: &Store) -> Result<u32> {
    Ok(if was_killed(folder) { store.worker_count()? } else { 0 })
}

/// Removes what only a live run needs. A killed one's workers still need it.
pub(crate) fn clear_scratch(folder: &Path) {
    if !was_killed(folder) {
        // A worker that is slow to leave may be using it, and the next run tries again.
        let _ = std::fs::remove_dir_all(folder.join(SCRATCH));
        for may_be_empty in [UNFINISHED, TRIALS] {
            let _ = std::fs::remove_dir(folder.join(may_be_empty));
        }
    }
}
