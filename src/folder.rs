//! A run's folder, whether its run is live or not.

use std::collections::HashMap;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail};
use cutsweep_coordinator::{Ending, Store, StoreError};
use cutsweep_model::TrialId;
use cutsweep_proto::{Access, Client, Route};
use cutsweep_results::Results;

use crate::collect::{Scope, collect_results};
use crate::exit::bad_input;
use crate::record;

/// How long a coordinator that holds the store may take to start or to end.
const PATIENCE: Duration = Duration::from_secs(60);

/// Where a live run puts the Parquet files for `export --all`.
pub const ALL_RESULTS: &str = ".all";

/// Where the truth about a run is.
pub enum Record {
    Stored(Store),
    Live(Client),
}

/// The coordinator's reason, without gRPC's wrapping.
pub fn refusal(status: cutsweep_proto::Refusal) -> anyhow::Error {
    anyhow!("the run's coordinator answered: {}", status.message())
}

impl Record {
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
            match Store::open(folder, record::former_cpus) {
                Err(StoreError::Busy(_)) => {}
                store => return Ok(Self::Stored(store?)),
            }
            let cause = match Access::read(folder) {
                Ok(access) if access.ended => "it is not serving".to_owned(),
                Ok(access) => {
                    let route = if access.host == cutsweep_coordinator::host_name() {
                        Route::Local
                    } else {
                        Route::Advertised
                    };
                    match access.connect(route).await {
                        Ok(client) => return Ok(Self::Live(client)),
                        Err(error) if route == Route::Advertised => {
                            bail!("the run is live on {}: {error}", access.host)
                        }
                        Err(error) => error.to_string(),
                    }
                }
                Err(error) => error.to_string(),
            };
            if started.elapsed() > PATIENCE {
                bail!("another process holds {}, and {cause}", folder.join(Store::FILE).display());
            }
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    }

    pub async fn endings(&mut self) -> Result<HashMap<TrialId, Ending>> {
        let client = match self {
            Self::Stored(store) => return Ok(store.endings()?.into_iter().collect()),
            Self::Live(client) => client,
        };
        let mut batches =
            client.list_finished(cutsweep_proto::ListFinishedRequest {}).await.map_err(refusal)?.into_inner();
        let mut endings = HashMap::new();
        while let Some(batch) = batches.message().await.map_err(refusal)? {
            endings.extend(batch.trials.into_iter().filter_map(|trial| {
                let ending = Ending {
                    status: trial.status(),
                    attempts: trial.attempts,
                    limits: trial.limits.unwrap_or_default().into(),
                };
                Some((TrialId::from_bytes(&trial.trial_id)?, ending))
            }));
        }
        Ok(endings)
    }
}

/// How many workers a run had that was killed, and that nobody has resumed or stopped since.
pub fn workers_left_behind(folder: &Path, store: &Store) -> Result<u32> {
    let was_killed = Access::read(folder).is_ok_and(|access| !access.ended);
    Ok(if was_killed { store.worker_count()? } else { 0 })
}

/// Has a live run bring its files up to date.
pub async fn refresh_files(mut client: Client, scope: Scope) -> Result<()> {
    client
        .write_results(cutsweep_proto::WriteResultsRequest { with_dropped: scope == Scope::WithDropped })
        .await
        .map(drop)
        .map_err(refusal)
}

/// The current results: from the store if there is one, as the Parquet files may lag behind it.
pub async fn current_results(folder: &Path, scope: Scope) -> Result<Results> {
    if folder.join(Store::FILE).is_file() {
        match Record::open(folder).await? {
            Record::Stored(store) => return collect_results(&store, scope),
            Record::Live(client) => refresh_files(client, scope).await?,
        }
        if scope == Scope::WithDropped {
            return Ok(Results::read(&folder.join(ALL_RESULTS))?);
        }
    }
    Ok(Results::read(folder)?)
}
