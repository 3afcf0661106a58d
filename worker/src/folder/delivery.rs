//! What one attempt has written, on its way into the run's folder.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use bytesize::ByteSize;
use cutsweep_proto::layout::{Layout, create_folder, move_tree, remove, stored_name};
use cutsweep_proto::list_files_request::Subject;
use cutsweep_proto::{Client, Destination, path_of, transfer};
use rustix::fs::Access;
use tokio_stream::wrappers::ReceiverStream;
use walkdir::WalkDir;

use super::salvage::Salvage;
use super::view::Output;
use super::{Fetcher, FilesError, Result, Workspace};

const MAX_FILES: usize = 100_000;
const MAX_BYTES: u64 = 100 << 30;
/// A call takes files up to about this size, so that a broken connection does not cost all that was sent.
const BYTES_IN_CALL: u64 = 64 << 20;

/// Whether this worker sees the run's very folder, and may write there.
pub(super) fn can_write_to(destination: &Destination) -> bool {
    let layout = Layout(path_of(&destination.run_folder).to_owned());
    layout.session_file(&destination.session).is_ok_and(|file| file.exists())
        && rustix::fs::access(layout.scratch(), Access::WRITE_OK).is_ok()
}

pub(crate) struct Delivery {
    /// Where its files gather. Whoever has the first one creates it.
    pub folder: PathBuf,
    /// Whether the files of a trial that ends are not wanted.
    pub discards: bool,
    /// Tells one start of a run from the next.
    pub session: String,
    address: Delivered,
}

/// A delivery that is in the run's folder.
#[derive(Clone, Debug)]
pub(crate) struct Delivered {
    pub name: String,
    trial_folder: String,
    /// Set if this worker writes into the run's folder itself.
    layout: Option<Layout>,
}

impl Delivered {
    /// Leaves the files to the trial's next attempt. Gives the delivery's name if the coordinator has to do that.
    pub fn set_aside(self) -> Option<String> {
        let Some(layout) = &self.layout else { return Some(self.name) };
        if let Err(error) = layout.set_aside(&self.name, &self.trial_folder) {
            tracing::warn!(%error, "cannot keep a trial's files for its next attempt");
        }
        None
    }
}

impl Delivery {
    pub(super) fn new(destination: Destination, can_write_there: bool, scratch: Option<&Path>) -> Self {
        let name = format!("{:016x}", rand::random::<u64>());
        let layout = can_write_there.then(|| Layout(path_of(&destination.run_folder).to_owned()));
        let in_run_folder = layout.as_ref().and_then(|layout| layout.delivery(&name).ok());
        Self {
            folder: in_run_folder.unwrap_or_else(|| scratch.unwrap_or(&std::env::temp_dir()).join(&name)),
            discards: destination.discards,
            session: destination.session,
            address: Delivered { name, trial_folder: destination.trial_folder, layout },
        }
    }

    /// The folder with what the trial's earlier attempts have left. `None` if there is nothing.
    pub(super) fn resume(&self, fetcher: &Fetcher, cancel: &AtomicBool) -> Result<Option<PathBuf>> {
        let Delivered { trial_folder, layout, .. } = &self.address;
        if let Some(layout) = layout {
            return Ok(layout.resume(trial_folder)?);
        }
        let files = fetcher.list_anew(Subject::TrialFolder(trial_folder.clone()), cancel)?;
        for file in &files {
            fetcher.fetch(file, &self.place_for(path_of(&file.path))?, file.mode & 0o777 | 0o600, cancel)?;
        }
        Ok((!files.is_empty()).then(|| self.folder.clone()))
    }

    /// What `{trial_dir}` stands for. In the run's folder itself, a checkpoint outlives even the worker's machine.
    pub(super) fn create_trial_folder(&self) -> io::Result<PathBuf> {
        match &self.address.layout {
            Some(layout) => layout.create_trial_folder(&self.address.trial_folder),
            None => create_folder(&self.folder).map(|()| self.folder.clone()),
        }
    }

    /// Creates the folders that a file of this name needs, and gives its path.
    fn place_for(&self, name: &Path) -> io::Result<PathBuf> {
        create_folder(&self.folder)?;
        let path = self.folder.join(stored_name(name));
        std::fs::create_dir_all(path.parent().unwrap_or(&path)).map(|()| path)
    }

    pub(super) fn take(&self, outputs: &[Output]) -> Result<()> {
        entries_within_limits(outputs.iter().map(|output| output.path.as_path()))?;
        for Output { path, name, .. } in outputs {
            move_tree(path, &self.place_for(name)?)?;
        }
        Ok(())
    }

    /// What the janitor needs in order to keep the trial's files if this worker dies.
    pub fn salvage(&self, workspace: &Workspace) -> Option<Salvage> {
        let layout = self.address.layout.as_ref().filter(|_| workspace.is_private())?;
        Some(Salvage::new(&workspace.folder, layout, &self.address.trial_folder))
    }

    /// Brings the files onto the disk of the run's folder. `None` if there are none.
    pub fn send(&self, fetcher: &Fetcher, gives_up: impl Fn() -> bool) -> Result<Option<Delivered>> {
        if !self.folder.exists() || std::fs::remove_dir(&self.folder).is_ok() {
            return Ok(None);
        }
        let entries = entries_within_limits([self.folder.as_path()].into_iter())?;
        if self.address.layout.is_some() {
            for (path, _) in entries.iter().filter(|(path, _)| !path.is_symlink() && path.is_file()) {
                // A trial may leave a file that even its owner cannot read.
                std::fs::File::open(path).map_or(Ok(()), |file| file.sync_data())?;
            }
            return Ok(Some(self.address.clone()));
        }
        let mut rest = &entries[1..];
        while !rest.is_empty() {
            let mut bytes = 0;
            let fits = |(_, size): &&(PathBuf, u64)| {
                bytes += size;
                bytes - size < BYTES_IN_CALL
            };
            let (batch, later) = rest.split_at(rest.iter().take_while(fits).count());
            fetcher.call(&gives_up, async |client| self.put(client, batch).await)?;
            rest = later;
        }
        self.discard();
        Ok(Some(self.address.clone()))
    }

    async fn put(&self, mut client: Client, entries: &[(PathBuf, u64)]) -> Result<()> {
        let (sender, pieces) = tokio::sync::mpsc::channel(4);
        let (name, folder, entries) = (self.address.name.clone(), self.folder.clone(), entries.to_vec());
        let reader = tokio::task::spawn_blocking(move || {
            entries.iter().take_while(|_| !sender.is_closed()).try_for_each(|(path, _)| {
                let within = path.strip_prefix(&folder).unwrap_or(path);
                transfer::cut(&name, &folder, within, |piece| sender.blocking_send(piece).is_ok())
            })
        });
        let answer = client.put_files(ReceiverStream::new(pieces)).await;
        if answer.is_ok() || reader.is_finished() {
            reader.await.map_err(io::Error::other)??;
        }
        Ok(answer.map(drop)?)
    }

    pub fn discard(&self) {
        // The folder that holds it goes with the worker or with the run.
        let _ = remove(&self.folder);
    }
}

/// All that is at these paths and below them, with its size. A folder comes before its entries.
fn entries_within_limits<'a>(paths: impl Iterator<Item = &'a Path>) -> Result<Vec<(PathBuf, u64)>> {
    let (mut entries, mut bytes) = (Vec::new(), 0);
    for entry in paths.flat_map(|path| WalkDir::new(path).follow_root_links(false)) {
        let entry = entry.map_err(io::Error::from)?;
        let size = entry.metadata().map_err(io::Error::from)?.len();
        bytes += size;
        if bytes > MAX_BYTES {
            return Err(FilesError::TooLarge(ByteSize(MAX_BYTES).to_string()));
        } else if entries.len() > MAX_FILES {
            return Err(FilesError::TooLarge(format!("{MAX_FILES} files")));
        }
        entries.push((entry.into_path(), size));
    }
    Ok(entries)
}
