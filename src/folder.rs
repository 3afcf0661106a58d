//! A run's folder, whether its run is live or not.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail};
use cutsweep_coordinator::{Scope, Store, StoreError, SweepRecord};
use cutsweep_model::{Observation, SweepInfo};
use cutsweep_pipelines::Builtin;
use cutsweep_proto::{Access, AccessError, Client, Route};
use cutsweep_results::{SweepFrames, Tables};
use cutsweep_sweeps::Sweep;

use crate::commands::block_on;
use crate::exit::bad_input;
use crate::frames::Frames;

/// How long a coordinator that holds the store may take to start or to end.
const PATIENCE: Duration = Duration::from_secs(60);

/// Where a live run puts the Parquet files for `export --all`.
pub const ALL_RESULTS: &str = ".all";

/// The `cpus` of a sweep that a store of format 1 recorded.
pub fn former_cpus(sweep: &SweepRecord) -> u32 {
    let info: SweepInfo = serde_json::from_str(&sweep.definition).unwrap_or_default();
    Sweep::cpus_in(Path::new(&sweep.path), &info.text, &info.settings, &sweep.name).unwrap_or(1)
}

/// Where the truth about a run is.
pub enum RunFolder {
    Stored(Store),
    Live(Client),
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
            match Store::open(folder, former_cpus) {
                Err(StoreError::Busy(_)) => {}
                store => return Ok(Self::Stored(store?)),
            }
            let cause = match Access::read(folder) {
                Ok(access) if access.ended => "it is not serving".to_owned(),
                Ok(access) if access.build != crate::BUILD => {
                    return Err(AccessError::OtherBuild(folder.join(Access::FILE)).into());
                }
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
                Err(error @ AccessError::OtherBuild(_)) => return Err(error.into()),
                Err(error) => error.to_string(),
            };
            if started.elapsed() > PATIENCE {
                bail!("another process holds {}, and {cause}", folder.join(Store::FILE).display());
            }
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    }

    /// Every result. Their metrics are empty unless they are asked for.
    pub async fn results(&mut self, with_metrics: bool) -> Result<Vec<Observation>> {
        let mut results = Vec::new();
        match self {
            Self::Stored(store) => store.visit_results(with_metrics, |result| results.push(result))?,
            Self::Live(client) => {
                let request = cutsweep_proto::ListFinishedRequest { with_metrics };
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

/// How many workers such a run had.
pub fn workers_left_behind(folder: &Path, store: &Store) -> Result<u32> {
    Ok(if was_killed(folder) { store.worker_count()? } else { 0 })
}

/// The store of a run that is not live. A live run is asked to bring its files up to date instead.
pub fn store_or_refresh(folder: &Path, scope: Scope) -> Result<Option<Store>> {
    block_on(async {
        match RunFolder::open(folder).await? {
            RunFolder::Stored(store) => Ok(Some(store)),
            RunFolder::Live(mut client) => {
                let request =
                    cutsweep_proto::WriteResultsRequest { with_dropped: scope == Scope::WithDropped };
                client.write_results(request).await.map_err(refusal)?;
                Ok(None)
            }
        }
    })
}

/// The current results: from the store if there is one, as the Parquet files may lag behind it.
pub fn current_results(folder: &Path, scope: Scope) -> Result<Tables> {
    if folder.join(Store::FILE).is_file() {
        if let Some(store) = store_or_refresh(folder, scope)? {
            return Ok(Tables::of(&Frames::load(&store, scope)?.sweeps()?)?);
        }
        if scope == Scope::WithDropped {
            return Ok(Tables::read(&folder.join(ALL_RESULTS), describe_pipeline)?);
        }
    }
    written_tables(folder)
}

/// `path` is a folder with Parquet files, one such file, or a table that was exported.
fn written_tables(path: &Path) -> Result<Tables> {
    const LARGEST_EXPORT: usize = 1 << 30;
    if !path.is_file() || cutsweep_results::is_parquet(path) {
        return Ok(Tables::read(path, describe_pipeline)?);
    }
    let text = cutsweep_pipelines::read_text(path, LARGEST_EXPORT)
        .map_err(|cause| bad_input(format!("{}: {cause}", path.display())))?;
    Ok(Tables::import(path, &text, describe_pipeline)?)
}

fn describe_pipeline(name: &str) -> Option<SweepInfo> {
    Builtin::named(name).map(Builtin::describe)
}

/// The current results, sweep by sweep.
pub fn current_sweeps(folder: &Path) -> Result<Vec<SweepFrames>> {
    if folder.join(Store::FILE).is_file()
        && let Some(store) = store_or_refresh(folder, Scope::Current)?
    {
        return Frames::load(&store, Scope::Current)?.sweeps();
    }
    written_sweeps(folder)
}

/// The sweeps as a folder's files have them, or as one file has.
pub fn written_sweeps(path: &Path) -> Result<Vec<SweepFrames>> {
    Ok(written_tables(path)?.split(cutsweep_pipelines::add_missing_roles)?)
}

/// Parquet files with no `run.db`, as `merge` writes them, may be the only copy of their results, and a run would replace them.
pub fn set_merged_results_aside(folder: &Path) -> Result<()> {
    if folder.join(Store::FILE).exists() || !folder.join(cutsweep_results::RESULTS_FILE).is_file() {
        return Ok(());
    }
    let mut names = (1..).map(|number| folder.join(format!("earlier-results-{number}")));
    let aside = names.find(|name| !name.exists()).expect("the names never end");
    let failure = |cause| bad_input(format!("cannot move earlier results to {}: {cause}", aside.display()));
    std::fs::create_dir(&aside).map_err(failure)?;
    for name in cutsweep_results::PARQUET_FILES {
        if folder.join(name).is_file() {
            std::fs::rename(folder.join(name), aside.join(name)).map_err(failure)?;
        }
    }
    crate::terminal::say(&format!(
        "note: {} had results but no run.db, so this run cannot reuse them. They are now in {}.",
        folder.display(),
        aside.display()
    ));
    Ok(())
}
