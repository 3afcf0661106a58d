//! One assignment, from the making of its folder to the delivery of its files.

use std::cell::OnceCell;
use std::fs::Permissions;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use cutsweep_model::time::now_in_micros;
use cutsweep_model::{Limits, Secrets, Status};
use cutsweep_proto::assignment::Task;
use cutsweep_proto::layout::SCRATCH;
use cutsweep_proto::returned::Cause;
use cutsweep_proto::{Assignment, Origin, Route, TrialResult};
use tempfile::TempDir;

use crate::folder::{Delivered, Delivery, FilesError, Folders};
use crate::host::cgroup::Cgroups;
use crate::host::janitor::{Janitor, Leftovers};
use crate::host::memory::MemoryGuard;
use crate::host::processes::ProcessTable;
use crate::host::{devices, unfrozen_clock};
use crate::output::{Live, WholeLog};
use crate::trial::attempt::Attempt;
use crate::trial::command_of;
use crate::trial::launch::RunError;
use crate::trial::record::{Recorder, Surroundings};
use crate::trial::reservation::Reservations;
use crate::{Options, os};

/// How long a worker that has to leave goes on sending a trial's files.
const LAST_TRANSFER: Duration = Duration::from_secs(5);

/// What all slots share.
pub(crate) struct Supervisor {
    pub folders: Folders,
    pub janitor: Janitor,
    pub process_table: ProcessTable,
    pub memory: MemoryGuard,
    pub reservations: Reservations,
    pub cgroups: Option<Cgroups>,
    /// Those in the worker's own environment.
    pub inherited_secrets: Secrets,
    recorder: Recorder,
    /// For fetched files, and for what built-in trials share.
    cache: Option<TempDir>,
}

pub(crate) enum Ending {
    Finished(Box<TrialResult>),
    /// It has to run again.
    Lost(Cause),
    Cancelled,
}

fn private_folder_in(parent: &Path) -> Option<TempDir> {
    let mut folder = tempfile::Builder::new();
    folder.prefix("cutsweep-worker-").permissions(Permissions::from_mode(0o700)).tempdir_in(parent).ok()
}

impl Supervisor {
    pub fn new(options: &Options) -> io::Result<Self> {
        os::count_continuations();
        let is_local = options.route == Route::Local;
        let cache = private_folder_in(&std::env::temp_dir());
        let cache_path = cache.as_ref().map(|cache| cache.path().to_owned());
        // On the run's own disk, a trial's files take no room in TMPDIR, which may be memory, and need no copying.
        let beside_run =
            is_local.then(|| private_folder_in(&options.access.with_file_name(SCRATCH))).flatten();
        let scratch = beside_run.map(TempDir::keep).or(cache_path.clone());
        let cgroups = Cgroups::create();
        let leftovers = Leftovers {
            folders: scratch.iter().chain(&cache_path).cloned().collect(),
            cgroups: cgroups.iter().flat_map(Cgroups::folders).map(Path::to_owned).collect(),
        };
        Ok(Self {
            folders: Folders::new(scratch, cache_path, is_local, options.slots),
            janitor: Janitor::spawn(&leftovers)?,
            process_table: ProcessTable::default(),
            memory: MemoryGuard::new(options.total_memory()),
            reservations: Reservations::new(
                options.slots,
                devices::identify(&options.gpus),
                options.usable_gpus(),
            ),
            cgroups,
            inherited_secrets: Secrets::inherited(),
            recorder: Recorder::default(),
            cache,
        })
    }

    pub fn cache(&self) -> Option<&Path> {
        self.cache.as_ref().map(TempDir::path)
    }

    /// Blocks until every process of the trial has ended, and its files are in the run's folder.
    pub fn run(
        &self,
        assignment: Assignment,
        input: Option<Arc<Vec<u8>>>,
        live: &Arc<Live>,
    ) -> (Ending, Option<Delivered>) {
        let Assignment { trial_id, limits, task, destination, origin, .. } = assignment;
        let mentioned_files = task.as_ref().and_then(command_of).map(|command| command.mentioned_files);
        let started_at_micros = now_in_micros();
        let delivery = self.folders.delivery(destination.unwrap_or_default());
        *live.whole_log.lock() = WholeLog::in_folder(delivery.folder.clone());

        let failure = TrialResult { started_at_micros, ..TrialResult::default() };
        let mut ending = Ending::Finished(Box::new(failure));
        let attempted =
            self.attempt(task, limits.unwrap_or_default().into(), input, (&delivery, live), &mut ending);
        live.close_log();
        let sent = self.deliver(&delivery, &ending, live);
        let (delivered, sent) =
            (sent.as_ref().ok().cloned().flatten(), sent.map(drop).map_err(RunError::from));
        match (attempted.and(sent), &mut ending) {
            (Err(RunError::Files(FilesError::Cancelled)), _) => ending = Ending::Cancelled,
            (Err(RunError::Files(FilesError::Outdated)), _) => ending = Ending::Lost(Cause::Mishap),
            // The run stops if the coordinator has that edit too. If not, the next attempt here gets its version.
            (Err(RunError::Files(FilesError::EditedHere(_))), Ending::Finished(result)) => {
                result.has_stale_files = true
            }
            (Err(error), Ending::Finished(result)) => {
                (result.status, result.error) = (Status::Failed.into(), error.to_string());
            }
            _ => {}
        }
        if let Ending::Finished(result) = &mut ending {
            let log = live.log.lock().since(0);
            let recorded = result.origin.take().unwrap_or_default().recorded;
            **result = TrialResult {
                origin: origin.map(|origin| Origin { recorded, ..origin }),
                trial_id,
                limits,
                mentioned_files,
                log: live.secrets.lock().hide(log),
                delivery: delivered.as_ref().map(|delivered| delivered.name.clone()).unwrap_or_default(),
                has_files: result.has_files || delivered.is_some(),
                ..std::mem::take(result)
            };
        }
        (ending, delivered)
    }

    /// Runs the program in its folder, and sets the `ending` if it has started. Then gathers what it wrote.
    fn attempt(
        &self,
        task: Option<Task>,
        limits: Limits,
        input: Option<Arc<Vec<u8>>>,
        (delivery, live): (&Delivery, &Arc<Live>),
        ending: &mut Ending,
    ) -> Result<(), RunError> {
        let task = task.ok_or(RunError::UnknownTask)?;
        let workspace = command_of(&task)
            .map(|command| self.folders.open(command, delivery, &live.cancel))
            .transpose()?;
        let mut recorded = String::new();
        if let Some((task, workspace)) = command_of(&task).zip(workspace.as_ref()) {
            let surroundings = Surroundings { supervisor: self, task, workspace, cancel: &live.cancel };
            recorded = self.recorder.record(&delivery.session, &surroundings)?;
        }
        let mut attempt = Attempt {
            supervisor: self,
            limits,
            input,
            live,
            workspace: workspace.as_ref(),
            delivery,
            salvage: workspace.as_ref().and_then(|workspace| delivery.salvage(workspace)),
            has_left_processes: false,
        };
        let outcome = attempt.run_with_retries(task).map(|ended| *ending = ended);
        let has_left_processes = attempt.has_left_processes;
        live.ended_at.get_or_init(unfrozen_clock::now);
        let Some(workspace) = workspace else { return outcome };
        // A trial that writes nothing leaves no folder.
        let has_files =
            workspace.trial_folder.as_ref().is_some_and(|folder| std::fs::remove_dir(folder).is_err());
        if let Ending::Finished(result) = ending {
            result.has_files = has_files;
            result.origin = Some(Origin { recorded, ..Origin::default() });
        }
        let delivery = are_wanted(delivery, ending, live).then_some(delivery);
        outcome.and(self.folders.close(workspace, delivery, has_left_processes).map_err(RunError::from))
    }

    fn deliver(
        &self,
        delivery: &Delivery,
        ending: &Ending,
        live: &Live,
    ) -> Result<Option<Delivered>, FilesError> {
        let leaving_since = OnceCell::new();
        let gives_up = || {
            live.is_revoked.load(Ordering::Relaxed)
                || live.cancel.load(Ordering::Relaxed)
                    && leaving_since.get_or_init(Instant::now).elapsed() > LAST_TRANSFER
        };
        if !are_wanted(delivery, ending, live) {
            delivery.discard();
            return Ok(None);
        }
        delivery.send(&self.folders.fetcher, gives_up).inspect_err(|_| delivery.discard())
    }
}

/// Whether the files of an attempt that has ended so are to be kept.
fn are_wanted(delivery: &Delivery, ending: &Ending, live: &Live) -> bool {
    !(live.is_revoked.load(Ordering::Relaxed) || delivery.discards && matches!(ending, Ending::Finished(_)))
}
