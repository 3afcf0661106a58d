//! `--reuse`: the finished trials of other runs, taken by their ids.
//!
//! Every source is read to its end before anything changes, so a damaged one leaves the run's folder as it was.

mod offers;

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cutsweep_model::text::{counted, strip_control_characters};
use cutsweep_model::{Detail, Ending, Status, SweepIndex, TrialId};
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
    pub(crate) fn take(
        self,
        plan: &Plan,
        store: &Store,
        taking: Taking,
        console: &dyn Console,
    ) -> Result<()> {
        let (mut own, mut starts) =
            (HashMap::<TrialId, Ending>::new(), HashMap::<TrialId, Option<i64>>::new());
        if !self.is_empty() {
            store.visit_results(Detail::Endings, |result| _ = own.insert(result.id, result.ending))?;
        }
        if self.0.iter().any(|offers| !offers.awaited_starts.is_empty()) {
            store.visit_whole_results(|record, _| {
                starts.extend(record.outcome.map(|outcome| (record.id, outcome.started_at_micros)));
            })?;
        }
        for offers in self.0 {
            let (mut taken, mut known, mut orphans) = (Vec::new(), 0, 0);
            for (&sweep, results) in &offers.results {
                // Another run of an earlier trial may have written other files for these to read.
                let is_the_same = |earlier: &SweepIndex| {
                    let theirs = offers.awaited_starts.get(earlier);
                    theirs
                        .is_some_and(|theirs| theirs.iter().all(|(id, start)| starts.get(id) == Some(start)))
                };
                if !plan.prerequisites(sweep).iter().all(is_the_same) {
                    orphans += results.len();
                    continue;
                }
                for result in results {
                    if own.get(&result.id).is_none_or(|own| is_better(&result.ending, own)) {
                        own.insert(result.id, result.ending);
                        starts.insert(result.id, result.started_at_micros);
                        taken.push(result);
                    } else {
                        known += 1;
                    }
                }
            }
            if taking == Taking::WithFiles {
                copy_files(&taken, offers.folder.as_deref(), store.folder()).with_context(|| {
                    format!("cannot copy the trials' files from {}", offers.path.display())
                })?;
            }
            store.import(&taken, &format!("took the result from {}", offers.path.display()))?;
            let verb = if taking == Taking::WithFiles { "Took" } else { "A run would take" };
            let (count, path) = (counted(taken.len(), "result"), offers.path.display());
            let line = format!("{verb} {count} from {path}.{}", offers.explanation(known, orphans));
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
