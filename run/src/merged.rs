//! What a merged folder has beside its tables: each result's log, files and code, from the source whose result was kept.

use std::collections::{HashMap, HashSet};
use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cutsweep_model::{Record, TrialId};
use cutsweep_proto::{Origin, TrialHistory, TrialResult};
use cutsweep_results::SweepFrames;
use cutsweep_store::{Logs, Store, StoreError, StoredLog};

use crate::files::code;
use crate::files::tree::{copy_code, copy_trial_files};
use crate::source::folder_of;
use crate::{keep_secrets_from_git, written_sweeps};

/// Gives the file that has the folder's logs, if there is one.
fn visit_logs(folder: &Path, visit: impl FnMut(StoredLog)) -> Result<Option<PathBuf>, StoreError> {
    if folder.join(Store::FILE).is_file() {
        return Store::open(folder)?.visit_logs(visit).map(|()| Some(folder.join(Store::FILE)));
    }
    Logs::open(folder)?.map(|logs| logs.visit(visit).map(|()| folder.join(Logs::FILE))).transpose()
}

/// Gives what the user should know.
pub fn keep_logs_and_files(merged: &[SweepFrames], sources: &[PathBuf], out: &Path) -> Result<Vec<String>> {
    let failure = || format!("cannot keep the trials' logs and files in {}", out.display());
    let out = &out.canonicalize().with_context(failure)?;
    let mut wanted: HashMap<TrialId, i64> = merged.iter().flat_map(SweepFrames::starts).collect();
    let partial = tempfile::Builder::new()
        .prefix(".partial-")
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(out)
        .with_context(failure)?;
    let (logs, mut mode) = (Logs::create(partial.path())?, partial.path().metadata()?.permissions().mode());
    let (mut notes, mut superseded, mut has_logs) = (Vec::new(), HashSet::new(), false);
    let code_hashes = Vec::from_iter(merged.iter().flat_map(SweepFrames::code_hashes));
    // What an earlier merge has brought stays where it is.
    for folder in [out.clone()]
        .into_iter()
        .chain(sources.iter().filter_map(|source| folder_of(source)).filter(|folder| folder != out))
    {
        let (mut taken, mut written) = (Vec::new(), Ok(()));
        let visited = visit_logs(&folder, |log| {
            if wanted.get(&log.trial) == Some(&log.started_at_micros) && written.is_ok() {
                wanted.remove(&log.trial);
                taken.push(log.trial);
                written = logs.add(log);
            } else if folder == *out && wanted.contains_key(&log.trial) {
                superseded.insert(log.trial);
            }
        });
        written?;
        match visited {
            Ok(Some(file)) => {
                (has_logs, mode) = (true, mode & (file.metadata()?.permissions().mode() | 0o700))
            }
            Ok(None) => {}
            Err(StoreError::Busy(_)) => notes.push(format!(
                "{} is live, so its logs and files are not kept. Merge again once it has ended.",
                folder.display()
            )),
            Err(error) => return Err(error.into()),
        }
        for trial in taken.into_iter().filter(|_| folder != *out) {
            superseded.remove(&trial);
            copy_trial_files(trial, Some(&folder), out).with_context(failure)?;
        }
        for hash in &code_hashes {
            copy_code(hash, &folder, out).with_context(failure)?;
        }
    }
    for trial in superseded {
        copy_trial_files(trial, None, out).with_context(failure)?;
    }
    logs.finish()?;
    if has_logs {
        std::fs::set_permissions(&partial, Permissions::from_mode(mode)).with_context(failure)?;
        partial.persist(out.join(Logs::FILE)).with_context(failure)?;
    }
    if out.join(code::FOLDER).exists() {
        keep_secrets_from_git(out).with_context(failure)?;
    }
    Ok(notes)
}

/// Up to five finished trials whose ids start so, as a store would give them. Not for a thread that drives a runtime.
pub fn find_merged_trials(folder: &Path, prefix: &str) -> Result<Vec<TrialHistory>> {
    let (logs, prefix) = (Logs::open(folder)?, prefix.to_ascii_lowercase());
    let mut found = HashMap::new();
    for sweep in written_sweeps(folder)? {
        sweep
            .starting_with(&prefix, 5)?
            .visit_records(&[], |record| _ = found.insert(record.id, history_of(&record)))?;
    }
    let mut trials = Vec::new();
    for (id, mut trial) in found.into_iter().take(5) {
        if let Some((logs, result)) = logs.as_ref().zip(trial.result.as_mut()) {
            result.log = logs.of(id, Some(result.started_at_micros))?.unwrap_or_default();
        }
        trials.push(trial);
    }
    Ok(trials)
}

fn history_of(record: &Record) -> TrialHistory {
    let outcome = record.outcome.clone().unwrap_or_default();
    let result = TrialResult {
        status: outcome.ending.status.into(),
        error: outcome.error.to_owned(),
        metrics: outcome.metrics.encode(),
        wall_seconds: outcome.wall_seconds,
        cpu_seconds: outcome.cpu_seconds,
        peak_memory_bytes: outcome.peak_memory_bytes.map(i64::unsigned_abs),
        started_at_micros: outcome.started_at_micros.unwrap_or_default(),
        origin: Some(Origin {
            code: outcome.code.to_owned(),
            git_commit: outcome.git_commit.to_owned(),
            recorded: outcome.recorded.encode(),
        }),
        ..TrialResult::default()
    };
    TrialHistory {
        trial_id: record.id.to_vec(),
        pipeline: record.pipeline.to_owned(),
        seed: record.seed.unsigned_abs(),
        parameters: record.parameters.encode(),
        attempts: Vec::new(),
        result: Some(result),
        host: outcome.host.to_owned(),
    }
}
