//! Whether this machine has a file as the coordinator has it.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use cutsweep_model::time::micros;
use cutsweep_proto::{File, path_of};
use parking_lot::Mutex;

use super::{FilesError, Result};

/// A file that a trial can read in place.
pub(super) struct Used {
    pub file: File,
    /// Set if the trial reads what was fetched, and not this machine's own.
    pub fetched: Option<PathBuf>,
}

impl Used {
    pub fn original(file: &File) -> Self {
        Self { file: file.clone(), fetched: None }
    }
}

#[derive(Default)]
pub(super) struct Originals {
    /// The files that have the right contents under another time.
    compared: Mutex<HashSet<Version>>,
}

#[derive(PartialEq, Eq, Hash)]
struct Version {
    path: PathBuf,
    key: Vec<u8>,
    modified_at_micros: i64,
}

/// The file's time of modification, if it has the right size.
fn time_of(path: &Path, file: &File) -> Option<i64> {
    let found = path
        .metadata()
        .ok()
        .filter(|found| file.size.is_none_or(|size| found.is_file() && found.len() == size))?;
    found.modified().ok().map(micros)
}

/// As in rsync, the same size and time stand for the same contents.
pub(super) fn looks_the_same(path: &Path, file: &File) -> bool {
    time_of(path, file) == Some(file.modified_at_micros)
}

impl Originals {
    /// A file that is never sent has no hash, and a copy of it may have any time. So its size has to do.
    pub fn has(&self, file: &File) -> bool {
        let source = path_of(&file.source);
        let Some(time) = time_of(source, file) else { return false };
        if time == file.modified_at_micros || file.key.is_empty() {
            return true;
        }
        let version = Version { path: source.to_owned(), key: file.key.clone(), modified_at_micros: time };
        if self.compared.lock().contains(&version) {
            return true;
        }
        let mut hasher = blake3::Hasher::new();
        let is_same = file.is_hashed
            && std::fs::File::open(source).and_then(|contents| hasher.update_reader(contents)).is_ok()
            && hasher.finalize().as_slice() == file.key;
        if is_same {
            self.compared.lock().insert(version);
        }
        is_same
    }

    /// For a file that a trial has just used.
    pub fn check(&self, Used { file, fetched }: &Used) -> Result<()> {
        let name = || path_of(&file.path).to_owned();
        match fetched {
            Some(path) if looks_the_same(path, file) => Ok(()),
            None if self.has(file) => Ok(()),
            // Nobody else writes to a fetched file, or to the files of an earlier sweep.
            _ if fetched.is_some() || !file.is_hashed && !file.key.is_empty() => {
                Err(FilesError::Overwritten(name()))
            }
            _ => Err(FilesError::EditedHere(name())),
        }
    }
}
