//! The files that go to workers, and those that come back. Each call blocks a thread of its own, and not the store's.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::Arc;

use cutsweep_proto::file::Form;
use cutsweep_proto::layout::{Layout, written_files};
use cutsweep_proto::list_files_request::Subject;
use cutsweep_proto::transfer::Receiver;
use cutsweep_proto::{File, FilePiece, Refusal};
use parking_lot::Mutex;
use tonic::Streaming;

use crate::driver::{Event, Handle};
use crate::{Error, OfferedFile, Tasks};

pub(crate) struct Files {
    layout: Layout,
    tasks: Arc<dyn Tasks>,
    handle: Handle,
    /// The files that were listed, by their keys. No other is sent.
    offered: Mutex<HashMap<Vec<u8>, PathBuf>>,
}

impl Files {
    pub fn new(layout: Layout, tasks: Arc<dyn Tasks>, handle: Handle) -> Self {
        Self { layout, tasks, handle, offered: Mutex::default() }
    }

    pub fn list(&self, subject: Option<Subject>) -> Result<Vec<File>, Refusal> {
        let files = match subject.ok_or_else(|| Refusal::invalid_argument("no files are named"))? {
            Subject::FileSet(key) => self.tasks.files_in(&key)?,
            Subject::TrialFolder(name) => self.of_earlier_attempts(&name).map_err(|error| {
                Refusal::not_found(format!("cannot read what its earlier attempts wrote: {error}"))
            })?,
        };
        let with_keys = files.iter().filter(|offered| !offered.file.key.is_empty());
        self.offered.lock().extend(with_keys.map(|offered| (offered.file.key.clone(), offered.path.clone())));
        Ok(files.into_iter().map(|offered| offered.file).collect())
    }

    fn of_earlier_attempts(&self, trial_folder: &str) -> io::Result<Vec<OfferedFile>> {
        let Some(folder) = self.layout.resume(trial_folder)? else { return Ok(Vec::new()) };
        let files = written_files(&folder)?.into_iter();
        files.map(|(name, path)| OfferedFile::written(&name, path, Form::Copy)).collect()
    }

    pub fn path_of(&self, key: &[u8]) -> Option<PathBuf> {
        self.offered.lock().get(key).cloned()
    }

    /// A disk that fails ends the run. The worker keeps the files, and sends them again once the run is resumed.
    pub fn receive(&self, mut pieces: Streaming<FilePiece>) -> Result<(), Refusal> {
        let refusal = |error: io::Error| {
            if matches!(
                error.kind(),
                ErrorKind::InvalidData | ErrorKind::InvalidFilename | ErrorKind::InvalidInput
            ) {
                return Refusal::invalid_argument(format!("the run does not take its files: {error}"));
            }
            // The run may have ended anyway.
            let _ = self
                .handle
                .events
                .blocking_send(Event::Fatal(Error::TrialFiles(self.layout.0.clone(), error)));
            Refusal::unavailable("the run cannot write files now")
        };
        let (runtime, mut receiver) = (tokio::runtime::Handle::current(), Receiver::new(self.layout.clone()));
        while let Some(piece) = runtime.block_on(pieces.message())? {
            receiver.take(&piece).map_err(refusal)?;
        }
        // A connection that breaks can look like the end of the stream.
        receiver.finish().map_err(|error| Refusal::unavailable(error.to_string()))
    }
}
