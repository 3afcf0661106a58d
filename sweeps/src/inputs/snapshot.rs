//! The files that a command's results depend on, and whether they are still what they were.

use std::collections::HashMap;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use cutsweep_model::Fingerprints;

use super::glob;

/// The hash of a file's present contents, as in [`Fingerprints`].
pub fn fingerprint(path: &Path) -> Option<String> {
    KnownFile::read(path).ok().map(|known| known.hash.to_hex().to_string())
}

/// Whether the file has these contents, and has not been written since that moment.
pub fn is_unchanged(path: &Path, hash: &str, since: SystemTime) -> bool {
    KnownFile::read(path).is_ok_and(|known| known.hash.to_hex().as_str() == hash && known.stamp.1 <= since)
}

/// A file's size and the time of its last change. That is its `ctime`, which `cp -p` and `mv` cannot set back.
type Stamp = (u64, SystemTime);

fn stamp(path: &Path) -> io::Result<Stamp> {
    let file = path.metadata()?;
    if !file.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    let changed = Duration::new(file.ctime().max(0).unsigned_abs(), file.ctime_nsec() as u32);
    Ok((file.len(), SystemTime::UNIX_EPOCH + changed))
}

/// The files behind one entry of `inputs`, or a sweep's scripts, for a worker that lacks them.
#[derive(Debug)]
pub struct FileSet {
    /// A hash of the other fields.
    pub key: [u8; 32],
    /// The folder that the files are named from.
    pub folder: PathBuf,
    pub files: Vec<SetFile>,
    /// Whether their contents enter trial ids.
    pub is_in_id: bool,
}

/// A file as it was when the plan was made.
#[derive(Clone, Debug)]
pub struct SetFile {
    /// As the sweep names it.
    pub name: String,
    pub hash: [u8; 32],
    pub size: u64,
    pub modified: SystemTime,
    pub is_executable: bool,
}

/// A folder or a pattern.
#[derive(Clone, Debug)]
struct Listing {
    names: Vec<String>,
    hash: blake3::Hash,
    has_changed: bool,
}

#[derive(Clone, Debug)]
struct KnownFile {
    modified: SystemTime,
    is_executable: bool,
    stamp: Stamp,
    hash: blake3::Hash,
    /// The file's `ctime` when it was first read.
    first_ctime: SystemTime,
    /// Stays true, as undoing an edit does not undo what was computed meanwhile.
    has_changed: bool,
}

impl KnownFile {
    fn read(path: &Path) -> io::Result<Self> {
        let stamp = stamp(path)?;
        let hash = blake3::Hasher::new().update_reader(std::fs::File::open(path)?)?.finalize();
        let file = path.metadata()?;
        let modified = file.modified()?;
        let is_executable = file.mode() & 0o111 != 0;
        Ok(Self { modified, is_executable, stamp, hash, first_ctime: stamp.1, has_changed: false })
    }
}

/// Files as they were when a plan was made, by the names that a sweep gives them.
#[derive(Clone, Debug)]
pub(crate) struct Snapshot {
    pub folder: PathBuf,
    files: HashMap<String, KnownFile>,
    listings: HashMap<String, Listing>,
}

impl Snapshot {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), files: HashMap::new(), listings: HashMap::new() }
    }

    pub fn len(&self) -> usize {
        self.files.len()
    }

    /// Adds the file, unless it is known, and gives its hash.
    pub fn add(&mut self, name: &str) -> io::Result<blake3::Hash> {
        if !self.files.contains_key(name) {
            self.files.insert(name.to_owned(), KnownFile::read(&self.folder.join(name))?);
        }
        Ok(self.files[name].hash)
    }

    /// Like [`add`](Self::add), but also for a folder or a pattern, whose hash covers each file's contents and relative name.
    pub fn add_input(&mut self, name: &str) -> io::Result<blake3::Hash> {
        if let Some(listing) = self.listings.get(name) {
            return Ok(listing.hash);
        } else if self.files.contains_key(name) {
            return self.add(name);
        }
        let Some(names) = self.list(name)? else { return self.add(name) };
        let start = if self.folder.join(name).is_dir() { name } else { glob::fixed_start(name) };
        let mut hasher = blake3::Hasher::new_derive_key("cutsweep listing 1");
        for file in &names {
            let hash = self.add(file).map_err(|error| io::Error::other(format!("{file}: {error}")))?;
            let within =
                file.strip_prefix(start.trim_end_matches('/')).unwrap_or(file).trim_start_matches('/');
            hasher.update(within.as_bytes()).update(b"\0").update(hash.as_bytes());
        }
        self.listings.insert(name.to_owned(), Listing { names, hash: hasher.finalize(), has_changed: false });
        Ok(hasher.finalize())
    }

    /// `None` if `name` is neither a folder nor a pattern.
    fn list(&self, name: &str) -> Result<Option<Vec<String>>, glob::GlobError> {
        if self.folder.join(name).is_dir() {
            return glob::files_below(&self.folder, name).map(Some);
        }
        if !glob::is_pattern(&self.folder, name) {
            return Ok(None);
        }
        let mut names = Vec::new();
        for found in glob::matches(&self.folder, name)? {
            if name.ends_with('/') {
                names.extend(glob::files_below(&self.folder, &found)?);
            } else {
                names.push(found);
            }
        }
        Ok(Some(names))
    }

    /// The files that an input stood for when it was added.
    fn files_of(&self, name: &str) -> Vec<String> {
        self.listings.get(name).map_or_else(|| vec![name.to_owned()], |listing| listing.names.clone())
    }

    /// One for each file, folder or pattern in `names`.
    pub fn input_sets(&self, names: impl IntoIterator<Item = String>) -> HashMap<String, Arc<FileSet>> {
        names.into_iter().map(|name| (name.clone(), self.set_of(self.files_of(&name), true))).collect()
    }

    /// The files with relative names, if there are any. The others are assumed to be installed on each worker.
    pub fn script_set(&self) -> Option<Arc<FileSet>> {
        let mut names: Vec<String> =
            self.files.keys().filter(|name| Path::new(name).is_relative()).cloned().collect();
        names.sort_unstable();
        (!names.is_empty()).then(|| self.set_of(names, false))
    }

    fn set_of(&self, names: Vec<String>, is_in_id: bool) -> Arc<FileSet> {
        let mut key = blake3::Hasher::new();
        key.update(self.folder.as_os_str().as_encoded_bytes()).update(&[0, is_in_id.into()]);
        let mut files = Vec::new();
        for name in names {
            let Some(&KnownFile { modified, is_executable, stamp, hash, .. }) = self.files.get(&name) else {
                continue;
            };
            key.update(name.as_bytes()).update(&[0, is_executable.into()]).update(hash.as_bytes());
            files.push(SetFile { name, hash: hash.into(), size: stamp.0, modified, is_executable });
        }
        Arc::new(FileSet { key: key.finalize().into(), folder: self.folder.clone(), files, is_in_id })
    }

    /// The first of an input's files that has changed, or the input's own name if it now lists other files.
    pub fn change_in(&mut self, name: &str) -> Option<String> {
        let changed_file = self.files_of(name).into_iter().find(|file| self.has_changed(file));
        changed_file.or_else(|| self.has_other_files(name).then(|| name.to_owned()))
    }

    fn has_other_files(&mut self, name: &str) -> bool {
        let Some(listing) = self.listings.get(name) else { return false };
        let has_changed =
            listing.has_changed || self.list(name).ok().flatten().as_ref() != Some(&listing.names);
        self.listings.entry(name.to_owned()).and_modify(|listing| listing.has_changed = has_changed);
        has_changed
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
            match KnownFile::read(&path) {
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
        for name in self.listings.keys().cloned().collect::<Vec<_>>() {
            self.has_other_files(&name);
        }
    }

    /// Whether any file of the input was written between `moment` and its first reading, even with the same contents.
    pub fn was_written_unseen_after(&self, name: &str, moment: SystemTime) -> bool {
        let is_later = |file: &String| self.files.get(file).is_some_and(|known| known.first_ctime > moment);
        self.files_of(name).iter().any(is_later)
    }

    pub fn fingerprints(&self) -> Fingerprints {
        self.files.iter().map(|(name, known)| (name.clone(), known.hash.to_hex().to_string())).collect()
    }
}
