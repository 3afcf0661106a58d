//! The folder that a trial runs in, and the way of its files from the coordinator and back.
//!
//! A command runs in a [`view`] of the sweep's folder, which is made of what this machine has ([`originals`]) and of what
//! it has to [`fetch`]. What the trial wrote there goes into a [`delivery`]. A view then serves the next trial.

mod changes;
mod delivery;
mod fetch;
mod originals;
mod salvage;
mod view;

use std::collections::HashSet;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use changes::Changes;
use cutsweep_proto::file::Form;
use cutsweep_proto::layout::written_files;
use cutsweep_proto::{CommandTask, Destination, File, Refusal, path_of};
pub(crate) use delivery::{Delivered, Delivery};
pub(crate) use fetch::Fetcher;
use originals::{Originals, Used};
use parking_lot::Mutex;
pub(crate) use salvage::Salvage;
use view::{Layer, Supply, View};

/// How many missing files a notice names.
const MAX_NAMED: usize = 8;

/// Why a trial does not have its files, or cannot keep them.
#[derive(Debug, thiserror::Error)]
pub(crate) enum FilesError {
    #[error("the trial was cancelled")]
    Cancelled,
    #[error("the task is an earlier coordinator's, whose files this one does not know")]
    Outdated,
    #[error("{}", .0.message())]
    Refused(#[from] Refusal),
    #[error(
        "its worker cannot write the trial's files: {0}. Check the free space in the run's folder and in TMPDIR"
    )]
    Disk(#[from] io::Error),
    #[error("{} has changed since the run began", .0.display())]
    Changed(PathBuf),
    #[error("this worker lacks {}; only a file that is named from the sweep's folder can be sent to it", .0.display())]
    Absolute(PathBuf),
    #[error(
        "this worker has another version of {}, which the program can read. Make the two equal, or list it under `ignore`",
        .0.display()
    )]
    Differs(PathBuf),
    #[error("the program changed its input {}", .0.display())]
    Overwritten(PathBuf),
    #[error("this worker's own {} changed while the trial ran", .0.display())]
    EditedHere(PathBuf),
    #[error(
        "it wrote more than the limit of {0}. Write such output to a place of its own, by an absolute path"
    )]
    TooLarge(String),
}

type Result<T> = std::result::Result<T, FilesError>;

/// What all slots share.
pub(crate) struct Folders {
    /// Where views are made. `None` if there is no such place.
    scratch: Option<PathBuf>,
    /// Whether the coordinator sees the same files as this worker, and so watches them for both.
    is_beside_coordinator: bool,
    pub fetcher: Fetcher,
    originals: Originals,
    changes: Arc<Changes>,
    /// The views that no trial uses now, the oldest first.
    idle: Mutex<Vec<View>>,
    slots: usize,
    /// The last session that was asked about, and whether this worker can write into its run's folder.
    sight: Mutex<(String, bool)>,
    notices: Mutex<Notices>,
}

#[derive(Default)]
struct Notices {
    given: HashSet<String>,
    unsent: Vec<String>,
}

/// Where one command runs.
pub(crate) struct Workspace {
    pub folder: PathBuf,
    /// Set if the command needs one.
    pub trial_folder: Option<PathBuf>,
    /// `None` in the sweep's folder itself.
    view: Option<View>,
    /// The files that it reads in place.
    used: Vec<Arc<[Used]>>,
}

impl Folders {
    /// To be called on the runtime that serves the connections. Fetched files go into `cache`.
    pub fn new(
        scratch: Option<PathBuf>,
        cache: Option<PathBuf>,
        is_beside_coordinator: bool,
        slots: u32,
    ) -> Self {
        Self {
            scratch,
            is_beside_coordinator,
            fetcher: Fetcher::new(cache),
            originals: Originals::default(),
            changes: Arc::default(),
            idle: Mutex::default(),
            slots: slots as usize,
            sight: Mutex::default(),
            notices: Mutex::default(),
        }
    }

    pub fn delivery(&self, destination: Destination) -> Delivery {
        let mut sight = self.sight.lock();
        if sight.0 != destination.session {
            *sight = (destination.session.clone(), delivery::can_write_to(&destination));
        }
        Delivery::new(destination, sight.1, self.scratch.as_deref())
    }

    /// Blocks while files are fetched.
    pub fn open(&self, task: &CommandTask, delivery: &Delivery, cancel: &AtomicBool) -> Result<Workspace> {
        self.compare_variables(task);
        let earlier_attempts = delivery.resume(&self.fetcher, cancel)?;
        let trial_folder = task.needs_trial_folder.then(|| delivery.create_trial_folder()).transpose()?;
        let mut sets = Vec::new();
        for key in &task.file_sets {
            sets.push((key.as_slice(), self.fetcher.list(key, cancel)?));
        }
        let home = path_of(&task.sweep_folder);
        let files = || sets.iter().flat_map(|(_, files)| files.iter()).filter(|file| file.is_missed);
        if task.shares_folder
            && home.is_dir()
            && (self.is_beside_coordinator || files().all(|file| self.originals.has(file)))
        {
            let used = files().filter(|_| !self.is_beside_coordinator).map(Used::original).collect();
            return Ok(Workspace { folder: home.to_owned(), trial_folder, view: None, used: vec![used] });
        }

        let mut earlier_sweeps = None;
        if let Some(key) = &task.earlier_sweeps {
            earlier_sweeps =
                Some((key.as_slice(), self.fetcher.list(key, cancel)?)).filter(|set| !set.1.is_empty());
        }
        let mut view = self.take_view(task, earlier_sweeps.as_ref().map(|set| set.0))?;
        let supply = Supply { fetcher: &self.fetcher, originals: &self.originals, cancel };
        view.add(
            &task.surroundings,
            &self.fetcher.list(&task.surroundings, cancel)?,
            Layer::Surroundings,
            supply,
        )?;
        let mut used = Vec::new();
        for (key, files) in &sets {
            let originals = view.add(key, files, Layer::Needed, supply)?;
            used.extend((!self.is_beside_coordinator).then_some(originals));
        }
        for name in &task.opened_folders {
            view.open(path_of(name))?;
        }
        if let Some((key, files)) = &earlier_sweeps {
            used.push(view.add(key, files, Layer::EarlierSweeps, supply)?);
        }
        if let Some(folder) = earlier_attempts {
            // What a program puts into `{trial_dir}` is often a copy of its own code or config.
            let layer = if task.needs_trial_folder {
                Layer::EarlierAttemptsBelowCode
            } else {
                Layer::EarlierAttempts
            };
            view.link_to(written_files(&folder)?, layer)?;
        }
        self.tell_of_missing(view.take_missing());
        view.settle();
        Ok(Workspace { folder: view.folder.clone(), trial_folder, view: Some(view), used })
    }

    fn take_view(&self, task: &CommandTask, earlier_sweeps: Option<&[u8]>) -> Result<View> {
        let purpose = [&task.surroundings[..], earlier_sweeps.unwrap_or_default()].concat();
        let mut idle = self.idle.lock();
        if let Some(position) = idle.iter().rposition(|view| view.purpose == purpose) {
            return Ok(idle.remove(position));
        }
        drop(idle);
        let scratch = self.scratch.as_ref().ok_or_else(|| io::Error::other("TMPDIR cannot be written"))?;
        let home = path_of(&task.sweep_folder);
        let is_same_folder = home.metadata().is_ok_and(|folder| folder.ino() == task.folder_inode);
        Ok(View::new(scratch, home, is_same_folder, purpose, self.changes.clone())?)
    }

    /// Moves what the trial wrote into the delivery, or with `None` deletes it. Then checks the files that it read in place.
    /// `is_haunted` says that some process of the trial may still write.
    pub fn close(&self, workspace: Workspace, delivery: Option<&Delivery>, is_haunted: bool) -> Result<()> {
        if let Some(mut view) = workspace.view {
            let outputs = view.outputs()?;
            if let Some(delivery) = delivery.filter(|_| !outputs.is_empty()) {
                view.make_links_relative(&outputs)?;
                delivery.take(&outputs)?;
            }
            if let Some(output) = outputs.iter().find(|output| output.replaces_needed) {
                self.notice(format!(
                    "gives each trial a copy of your {}, which trials then write anew. If it is an old output, delete it: \
                     a program that resumes from it starts every trial from that file",
                    output.name.display()
                ));
            }
            if view.clear(&outputs) && !is_haunted && self.are_unchanged(&workspace.used).is_ok() {
                self.give_back(view);
                return Ok(());
            }
        }
        self.are_unchanged(&workspace.used)
    }

    fn are_unchanged(&self, used: &[Arc<[Used]>]) -> Result<()> {
        used.iter().flat_map(|files| files.iter()).try_for_each(|file| self.originals.check(file))
    }

    fn give_back(&self, view: View) {
        let mut idle = self.idle.lock();
        idle.push(view);
        let oldest = (idle.len() > 2 * self.slots).then(|| idle.remove(0));
        // Deleting it takes a while.
        drop(idle);
        drop(oldest);
    }

    fn compare_variables(&self, task: &CommandTask) {
        let differs = |variable: &&cutsweep_proto::InheritedVariable| {
            std::env::var_os(&variable.name)
                .is_none_or(|value| blake3::hash(value.as_bytes()).as_slice() != variable.hash)
        };
        let names: Vec<&str> =
            task.inherited.iter().filter(differs).map(|variable| variable.name.as_str()).collect();
        if !names.is_empty() {
            self.notice(format!(
                "does not have your value of {}, which the code names. To give all trials the same, set it under `env`",
                names.join(", ")
            ));
        }
    }

    fn tell_of_missing(&self, missing: Vec<File>) {
        if missing.is_empty() {
            return;
        }
        let name = |file: &File| {
            let ending = if file.form() == Form::Link && file.size.is_none() { "/" } else { "" };
            format!("{}{ending}", path_of(&file.path).display())
        };
        let mut names: Vec<String> = missing.iter().take(MAX_NAMED).map(name).collect();
        names.extend((missing.len() > MAX_NAMED).then(|| format!("and {} more", missing.len() - MAX_NAMED)));
        self.notice(format!(
            "lacks {} of the sweep's folder. If trials read such a file, list it under `inputs`",
            names.join(", ")
        ));
    }

    pub fn notice(&self, text: String) {
        let mut notices = self.notices.lock();
        if notices.given.insert(text.clone()) {
            notices.unsent.push(text);
        }
    }

    /// What the user should know, each item as the rest of a sentence about this worker.
    pub fn take_notices(&self) -> Vec<String> {
        std::mem::take(&mut self.notices.lock().unsent)
    }
}

impl Workspace {
    /// The folder that stands for `/`. Empty in the sweep's folder itself.
    pub fn view_root(&self) -> &Path {
        self.view.as_ref().map_or(Path::new(""), |view| view.root.path())
    }

    pub fn is_private(&self) -> bool {
        self.view.is_some()
    }
}
