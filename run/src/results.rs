//! A folder's results as frames, and the files that are written from them.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use cutsweep_model::text::strip_control_characters;
use cutsweep_model::{Status, SweepInfo};
use cutsweep_pipelines::Builtin;
use cutsweep_proto::{RunStatus, WriteResultsRequest};
use cutsweep_results::{Progress, Report, SweepFrames, Tables, WritePage};
use cutsweep_store::{Logs, Store, upgrade_sweep_info};

use crate::{Frames, OutOfReach, RunFolder, Scope, bad_input, refusal};

/// Where a live run puts the Parquet files for `export --all`.
pub(crate) const ALL_RESULTS: &str = ".all";
const MAX_EXPORT_BYTES: usize = 1 << 30;

/// What the files say of the sweeps.
pub struct Written {
    pub report: Arc<Report>,
    /// Each with its sweep's name.
    pub warnings: Vec<(String, String)>,
}

/// Writes the Parquet files and the report.
pub fn write_files(sweeps: &[SweepFrames], folder: &Path, write_page: WritePage) -> Result<Written> {
    let mut warnings = Vec::new();
    for SweepFrames { info, .. } in sweeps {
        warnings.extend(info.warnings.iter().map(|warning| (info.name.clone(), warning.clone())));
    }
    Ok(Written { report: Arc::new(cutsweep_results::write_files(sweeps, folder, write_page)?), warnings })
}

/// Writes a run's files again from its store. `None` if the run is live, and has done that itself.
pub fn rewrite_files(folder: &Path, write_page: WritePage) -> Result<Option<Written>> {
    let Some(store) = store_or_refresh(folder, Scope::Current)? else { return Ok(None) };
    write_files(&Frames::load(&store, Scope::Current)?.sweeps()?, folder, write_page).map(Some)
}

/// The store of a run that is not live. A live run is asked to bring its files up to date instead.
pub(crate) fn store_or_refresh(folder: &Path, scope: Scope) -> Result<Option<Store>> {
    // The runtime ends before the caller's queries begin, as Polars panics within one.
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let run = RunFolder::open(folder).await;
        if let Some(run) = run.as_ref().err().and_then(anyhow::Error::downcast_ref::<OutOfReach>)
            && scope == Scope::Current
        {
            writeln!(std::io::stderr(), "{}", strip_control_characters(&run.note()))?;
            return Ok(None);
        }
        match run? {
            RunFolder::Stored(store) => Ok(Some(store)),
            RunFolder::Live(mut client) => {
                let request = WriteResultsRequest { with_dropped: scope == Scope::WithDropped };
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
            return Ok(Tables::read(&folder.join(ALL_RESULTS), &Builtin::ALL.map(Builtin::describe))?);
        }
    }
    written_tables(folder)
}

/// `path` is a folder with Parquet files, one such file, or a table that was exported.
fn written_tables(path: &Path) -> Result<Tables> {
    if !path.is_file() || cutsweep_results::is_parquet(path) {
        return Ok(Tables::read(path, &Builtin::ALL.map(Builtin::describe))?);
    }
    let text = cutsweep_pipelines::read_text(path, MAX_EXPORT_BYTES)
        .map_err(|cause| bad_input(format!("{}: {cause}", path.display())))?;
    Ok(Tables::import(path, &text, &Builtin::ALL.map(Builtin::describe))?)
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

/// Each sweep that an edit has given other trials: as it was before its last such edit, and as it is.
pub fn before_and_after_last_edit(folder: &Path) -> Result<Vec<[SweepFrames; 2]>> {
    let Some(store) = store_or_refresh(folder, Scope::Current)? else {
        return Err(bad_input(
            "the results from before the last edit can be read only once the live run has ended",
        ));
    };
    let mut pairs = Vec::new();
    for now in Frames::load(&store, Scope::Current)?.sweeps()? {
        pairs.extend(crate::frames::before_last_edit(&store, &now.info)?.map(|before| [before, now]));
    }
    Ok(pairs)
}

/// Brings a sweep from a Parquet file into the form in which it is written again.
pub fn prepare_stored_sweep(info: &mut SweepInfo) {
    upgrade_sweep_info(info);
    cutsweep_sweeps::hide_secrets(info);
}

/// The sweeps as a folder's files have them, or as one file has.
pub fn written_sweeps(path: &Path) -> Result<Vec<SweepFrames>> {
    if [".tar.gz", ".tgz"].iter().any(|ending| path.to_string_lossy().ends_with(ending)) {
        return Err(bad_input(format!(
            "{} is an archive; unpack it, and name the folder in its `runs`",
            path.display()
        )));
    }
    Ok(written_tables(path)?.split(prepare_stored_sweep)?)
}

/// How many trials have each status in a folder's files.
pub fn written_counts(folder: &Path) -> Result<RunStatus> {
    let mut counts = RunStatus::default();
    for (status, count) in Status::ALL.into_iter().zip(Progress::of(&written_sweeps(folder)?).counts) {
        *counts.count_mut(status) = count as u64;
    }
    Ok(counts)
}

/// Moves a folder's Parquet files into a new folder within it, and gives that.
pub fn set_results_aside(folder: &Path) -> Result<std::path::PathBuf> {
    let mut names = (1..).map(|number| folder.join(format!("earlier-results-{number}")));
    let aside = names.find(|name| !name.exists()).expect("the names never end");
    let failure = |cause| bad_input(format!("cannot move earlier results to {}: {cause}", aside.display()));
    std::fs::create_dir(&aside).map_err(failure)?;
    for name in cutsweep_results::PARQUET_FILES {
        if folder.join(name).is_file() {
            std::fs::rename(folder.join(name), aside.join(name)).map_err(failure)?;
        }
    }
    if Logs::open(folder).is_ok_and(|logs| logs.is_some()) {
        std::fs::copy(folder.join(Logs::FILE), aside.join(Logs::FILE)).map_err(failure)?;
    }
    Ok(aside)
}
