//! The files behind one entry of `inputs`, or behind one word of a command.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Instant, SystemTime};

use super::glob;
use super::known::{Inputs, Keeping, KnownFile};

/// Why a trial gets a file. Of two reasons, the smaller counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    /// Its contents enter the trial's id.
    Code,
    /// It may be an input or an old output. If it changes, the user is asked which.
    Mentioned,
    /// A worker may need it, but no change matters.
    Ignored,
}

#[derive(Debug)]
pub struct FileSet {
    /// A hash of the sweep's name, and of the files' names and stamps.
    pub key: [u8; 32],
    /// Sorted by name.
    pub files: Vec<(Arc<KnownFile>, Role)>,
    /// Set if the files are those of a folder or a pattern in `inputs`.
    pub(super) listing: Option<Listing>,
}

#[derive(Debug)]
pub(super) struct Listing {
    folder: PathBuf,
    input: String,
    has_changed: AtomicBool,
}

impl Listing {
    pub fn new(folder: &Path, input: &str) -> Self {
        Self { folder: folder.to_owned(), input: input.to_owned(), has_changed: false.into() }
    }

    /// The files that an input stands for. `None` if it is neither a folder nor a pattern.
    pub fn names(folder: &Path, input: &str) -> Result<Option<Vec<String>>, glob::GlobError> {
        if folder.join(input).is_dir() {
            return glob::files_below(folder, input).map(Some);
        }
        if !glob::is_pattern(folder, input) {
            return Ok(None);
        }
        let mut names = Vec::new();
        for found in glob::matches(folder, input)? {
            if input.ends_with('/') {
                names.extend(glob::files_below(folder, &found)?);
            } else {
                names.push(found);
            }
        }
        Ok(Some(names))
    }
}

impl FileSet {
    pub(super) fn new(
        sweep: &str,
        mut files: Vec<(Arc<KnownFile>, Role)>,
        listing: Option<Listing>,
    ) -> Arc<Self> {
        files.sort_by(|one, other| one.0.entry.name.cmp(&other.0.entry.name));
        let mut key = blake3::Hasher::new();
        key.update(sweep.as_bytes());
        for (file, role) in &files {
            key.update(format!("\0{:?} {role:?} {}", file.path, file.first_stamp()).as_bytes());
        }
        Arc::new(Self { key: key.finalize().into(), files, listing })
    }

    pub(crate) fn contains(&self, name: &Path) -> bool {
        self.files.binary_search_by(|(file, _)| file.entry.name.as_path().cmp(name)).is_ok()
    }

    pub fn with_role(&self, wanted: Role) -> impl Iterator<Item = &Arc<KnownFile>> {
        self.files.iter().filter(move |(_, role)| *role == wanted).map(|(file, _)| file)
    }

    /// The files of which an edit could reach a running trial.
    fn watched(&self) -> impl Iterator<Item = &Arc<KnownFile>> {
        let files = self
            .files
            .iter()
            .filter(|(file, role)| *role != Role::Ignored && file.keeping() != Keeping::Stored);
        files.map(|(file, _)| file)
    }

    /// What became of those files since a trial `started`, going by looks that began after `asked`.
    pub(crate) fn since(&self, started: SystemTime, asked: Instant) -> Inputs {
        let Some(verdict) = self.watched().map(|file| file.since(started, asked)).max() else {
            return Inputs::Unchanged;
        };
        let Some(listing) = self.listing.as_ref().filter(|_| verdict <= Inputs::Unknown) else {
            return verdict;
        };
        // Each file that it had is still there, so only its length can differ.
        let length = Listing::names(&listing.folder, &listing.input).ok().flatten().map(|names| names.len());
        if length != Some(self.files.len()) {
            listing.has_changed.store(true, Ordering::Relaxed);
        }
        if listing.has_changed.load(Ordering::Relaxed) {
            return Inputs::Changed(listing.folder.join(&listing.input));
        }
        verdict
    }
}
