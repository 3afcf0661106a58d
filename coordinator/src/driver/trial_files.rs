//! Puts the files that come with a result into the trial's folder.

use std::io::ErrorKind;

use cutsweep_model::TrialId;
use cutsweep_proto::layout::{Layout, move_tree};
use cutsweep_store::{Accepted, Generation, Rerun, StoreError, trial_folder};

/// The files are in place before the result is stored, so no stored result lacks them.
pub(crate) fn accept(
    layout: &Layout,
    trial: TrialId,
    accepted: &mut Accepted,
    rerun: Rerun,
) -> Result<(), StoreError> {
    let shown = || trial_folder(&layout.0, &trial.to_string());
    let failed = |error: std::io::Error| StoreError::Failed(shown(), error.to_string());
    let delivery = &accepted.result().delivery;
    if !delivery.is_empty() {
        let folder = rerun.generation.folder_name(trial);
        match layout.accept(delivery, &folder) {
            Ok(()) => {}
            // An earlier coordinator was killed between this step and the commit.
            Err(error)
                if error.kind() == ErrorKind::NotFound
                    && layout.trial_folder(&folder).is_ok_and(|path| path.exists()) => {}
            // One worker's fault must not end the run.
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::InvalidData) => {
                accepted.fail(format!("the files that it wrote did not arrive: {error}"));
            }
            Err(error) => return Err(failed(error)),
        }
    }
    if rerun.generation != Generation::FIRST && rerun.accepts(accepted.result().status()) {
        rerun.generation.show_folder(&shown()).map_err(failed)?;
    }
    Ok(())
}

/// What an attempt made from other inputs must not be the checkpoint of the next.
pub(crate) fn refuse(
    layout: &Layout,
    trial: TrialId,
    refused: &Accepted,
    rerun: Rerun,
) -> Result<(), StoreError> {
    let folder = trial_folder(&layout.0, &rerun.generation.folder_name(trial));
    if !(refused.result().has_files && folder.exists()) {
        return Ok(());
    }
    move_tree(&folder, &folder.with_extension("stale"))
        .map_err(|error| StoreError::Failed(folder, error.to_string()))
}
