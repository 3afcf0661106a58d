//! The files that a command's results depend on, and whether they are still what they were.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// Files by name, each with the hash of its contents in hexadecimal digits.
pub type Fingerprints = BTreeMap<String, String>;

/// The hash of a file's present contents, as in [`Fingerprints`].
pub fn fingerprint(path: &Path) -> Option<String> {
    Known::read(path).ok().map(|known| known.hash.to_hex().to_string())
}

/// Whether the file has these contents, and has not been written since that moment.
pub fn is_unchanged(path: &Path, hash: &str, since: SystemTime) -> bool {
    Known::read(path).is_ok_and(|known| known.hash.to_hex().as_str() == hash && known.stamp.1 <= since)
}

/// A file's size and the time of its last change. That is its `ctime`, which `cp -p` and `mv` cannot set back.
type Stamp = (u64, SystemTime);

fn stamp(path: &Path) -> io::Result<Stamp> {
    let file = path.metadata()?;
    if !file.is_file() {
        return Err(io::Error::other("it is not a plain file; list a folder's files one by one"));
    }
    let changed = Duration::new(file.ctime().max(0).unsigned_abs(), file.ctime_nsec() as u32);
    Ok((file.len(), SystemTime::UNIX_EPOCH + changed))
}

#[derive(Debug)]
struct Known {
    stamp: Stamp,
    hash: blake3::Hash,
    /// The time of its last change when it was first seen.
    written_unseen: SystemTime,
    /// Once it is seen to differ, undoing the edit does not undo what was computed meanwhile.
    has_changed: bool,
}

impl Known {
    fn read(path: &Path) -> io::Result<Self> {
        let stamp = stamp(path)?;
        let hash = blake3::Hasher::new().update_reader(std::fs::File::open(path)?)?.finalize();
        Ok(Self { stamp, hash, written_unseen: stamp.1, has_changed: false })
    }
}

/// Files as they were when a plan was made, by the names that a sweep gives them.
#[derive(Debug)]
pub(crate) struct Snapshot {
    pub folder: PathBuf,
    files: HashMap<String, Known>,
}

impl Snapshot {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), files: HashMap::new() }
    }

    pub fn len(&self) -> usize {
        self.files.len()
    }

    /// Adds the file, unless it is known, and gives its hash.
    pub fn add(&mut self, name: &str) -> io::Result<blake3::Hash> {
        if !self.files.contains_key(name) {
            self.files.insert(name.to_owned(), Known::read(&self.folder.join(name))?);
        }
        Ok(self.files[name].hash)
    }

    /// Forgets the files that `other` has too, under whatever name.
    pub fn remove_those_in(&mut self, other: &Self) {
        if self.files.is_empty() {
            return;
        }
        let hashes: std::collections::HashSet<_> = other.files.values().map(|known| known.hash).collect();
        self.files.retain(|_, known| !hashes.contains(&known.hash));
    }

    /// Whether the file no longer has the contents that it had.
    pub fn has_changed(&mut self, name: &str) -> bool {
        let Some(known) = self.files.get_mut(name) else { return false };
        let path = self.folder.join(name);
        if !known.has_changed && stamp(&path).ok() != Some(known.stamp) {
            match Known::read(&path) {
                Ok(touched) if touched.hash == known.hash => known.stamp = touched.stamp,
                _ => known.has_changed = true,
            }
        }
        known.has_changed
    }

    /// Looks at every file, so that an edit is seen even if it is undone before the next result.
    pub fn look_again(&mut self) {
        for name in self.files.keys().cloned().collect::<Vec<_>>() {
            self.has_changed(&name);
        }
    }

    /// Whether the file was written, to whatever effect, after that moment and before it was first seen.
    pub fn was_written_unseen_after(&self, name: &str, moment: SystemTime) -> bool {
        self.files.get(name).is_some_and(|known| known.written_unseen > moment)
    }

    pub fn fingerprints(&self) -> Fingerprints {
        self.files.iter().map(|(name, known)| (name.clone(), known.hash.to_hex().to_string())).collect()
    }
}
