//! `--reuse`: the finished trials of other runs, taken by their ids.
//!
//! Every source is read to its end before anything changes, so a damaged one leaves the run's folder as it was.

mod offers;

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cutsweep_model::text::{counted, strip_control_characters};
use cutsweep_model::{Detail, Ending, Status, TrialId};
use cutsweep_results::RESULTS_FILE;
use cutsweep_store::{Imported, Store};
use cutsweep_sweeps::Plan;
use offers::Offers;

use crate::files::tree::{copy_code, copy_trial_files};
use crate::source::folder_of;
use crate::{Console, Request};

/// What each source has for a plan.
#[derive(Default)]
pub struct Reuse(Vec<Offers>);

/// Whether the results are taken for good, or for a preview.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Taking {
    WithFiles,
    OnTrial,
}

impl Reuse {
    /// Reads the request's `--reuse`, and its folder if that is a merged one.
    pub fn read(request: &Request, plan: &Plan, console: &dyn Console) -> Result<Self> {
        let own = request.folder.canonicalize().ok();
        let is_merged =
            request.folder.join(RESULTS_FILE).is_file() && !request.folder.join(Store::FILE).exists();
        let is_own = |path: &&PathBuf| own.is_some() && folder_of(path) == own;
        let paths = Vec::from_iter(request.reuse.iter().filter(|path| !is_own(path)));
        if paths.is_empty() && !is_merged {
            return Ok(Self::default());
        }
        let read = || {
            let mut sources = Vec::new();
            match is_merged.then(|| Offers::read(&request.folder, plan)) {
                // Whatever the files are, the run moves them aside.
                Some(Err(error)) => {
                    console.say(&strip_control_characters(&format!("note: nothing is reused from {error:#}")))
                }
                Some(Ok(offers)) => sources.push(offers),
                None => {}
            }
            for path in paths {
                sources.push(Offers::read(path, plan)?);
            }
            Ok(Self(sources))
        };
        // Polars' queries panic on a thread that drives a runtime.
        std::thread::scope(|scope| {
            let reader = std::thread::Builder::new().spawn_scoped(scope, read)?;
            reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Puts each result into the store that is better than the trial's own. Of equal ones, the first source's counts.
    pub(crate) fn take(self, store: &Store, taking: Taking, console: &dyn Console) -> Result<()> {
        let mut own = HashMap::<TrialId, Ending>::new();
        if !self.is_empty() {
            store.visit_results(Detail::Endings, |result| _ = own.insert(result.id, result.ending))?;
        }
        for offers in self.0 {
            let is_taken = |result: &&Imported| {
                let is_better = own.get(&result.id).is_none_or(|own| is_better(&result.ending, own));
                if is_better {
                    own.insert(result.id, result.ending);
                }
                is_better
            };
            let taken = Vec::from_iter(offers.results.iter().filter(is_taken));
            if taking == Taking::WithFiles {
                copy_files(&taken, offers.folder.as_deref(), store.folder()).with_context(|| {
                    format!("cannot copy the trials' files from {}", offers.path.display())
                })?;
            }
            store.import(&taken, &format!("took the result from {}", offers.path.display()))?;
            let verb = if taking == Taking::WithFiles { "Took" } else { "A run would take" };
            let (count, path) = (counted(taken.len(), "result"), offers.path.display());
            let line = format!(
                "{verb} {count} from {path}.{}",
                offers.explanation(offers.results.len() - taken.len())
            );
            console.say(&strip_control_characters(&line));
        }
        Ok(())
    }
}

fn is_better(offered: &Ending, own: &Ending) -> bool {
    let went_further = offered.limits.larger(own.limits) != own.limits && offered.status == own.status;
    match own.status {
        _ if own.is_marked_for_rerun => false,
        Status::Ok => false,
        Status::Failed | Status::Crashed | Status::Pending => true,
        Status::Timeout | Status::OutOfMemory | Status::Stopped => {
            offered.status == Status::Ok || went_further
        }
    }
}

fn copy_files(taken: &[&Imported], from: Option<&Path>, to: &Path) -> std::io::Result<()> {
    if from == Some(&to.canonicalize()?) {
        return Ok(());
    }
    for result in taken {
        copy_trial_files(result.id, from, to)?;
    }
    let hashes = BTreeSet::from_iter(taken.iter().map(|result| result.code()));
    from.map_or(Ok(()), |from| hashes.into_iter().try_for_each(|hash| copy_code(hash, from, to)))
}
