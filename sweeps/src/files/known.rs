//! A file as it was when the plan was made, and whether it is still that.

use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::{Duration, Instant, SystemTime};

use cutsweep_model::time::micros;
use parking_lot::Mutex;
use walkdir::WalkDir;

use super::kinds::{Kind, is_generated};
use super::survey::{Entry, Shape};

/// A mentioned file of up to this size is told from its earlier versions by its contents, and a larger one by its time.
const MAX_COMPARED_BYTES: u64 = 1 << 20;
/// A large folder is judged by this many of its entries.
const FOLDER_SAMPLE: usize = 2000;
/// Between two looks that are this far apart, a file may have been edited and put back.
const LONG_GAP: Duration = Duration::from_secs(2);
/// A file that is written to in so many long gaps is one that the trials themselves write.
const MAX_DOUBTS: u32 = 3;

/// How trials get a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keeping {
    /// As a copy of the one that the run stores, so that an edit does no harm.
    Stored,
    /// The same, but the program may also reach the original.
    StoredAndWatched,
    /// They read the original, and the run stops if that changes.
    InPlace,
}

/// What became of files while a trial ran, from the best news to the worst.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Inputs {
    /// They had the contents that the plan has read.
    Unchanged,
    /// A file was written while nobody looked, and may have had other contents for a while.
    Unknown,
    /// This file has had other contents since the plan was made.
    Changed(PathBuf),
}

/// What changes whenever a file or a large folder does.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Stamp {
    /// The size and the time of modification, which a copy can keep.
    outline: String,
    /// The `ctime`, which `cp -p` and `mv` cannot set back.
    written: SystemTime,
}

impl Stamp {
    fn of(path: &Path) -> io::Result<Self> {
        let outline =
            |file: &std::fs::Metadata| format!("{} {}", file.len(), file.modified().map_or(0, micros));
        let file = path.metadata()?;
        if !file.is_dir() {
            let written = Duration::new(file.ctime().max(0).unsigned_abs(), file.ctime_nsec() as u32);
            return Ok(Self { outline: outline(&file), written: SystemTime::UNIX_EPOCH + written });
        }
        let entries = WalkDir::new(path).into_iter();
        let entries = entries.filter_entry(|entry| !is_generated(entry.path(), false)).flatten();
        let mut hasher = blake3::Hasher::new();
        // A folder's own time shows a new file beyond the sample.
        for entry in entries.take(FOLDER_SAMPLE) {
            hasher.update(entry.metadata().map(|file| outline(&file)).unwrap_or_default().as_bytes());
        }
        Ok(Self { outline: hasher.finalize().to_hex().to_string(), written: SystemTime::UNIX_EPOCH })
    }
}

/// Text that differs once the file has been written to.
pub fn stamp_text(path: &Path) -> Option<String> {
    Stamp::of(path).ok().map(|stamp| stamp.to_string())
}

impl std::fmt::Display for Stamp {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} {}", self.outline, micros(self.written))
    }
}

fn hash_of(path: &Path) -> io::Result<blake3::Hash> {
    Ok(blake3::Hasher::new().update_reader(std::fs::File::open(path)?)?.finalize())
}

/// A file, or a folder that is too large to be known file by file.
#[derive(Debug)]
pub struct KnownFile {
    pub entry: Entry,
    pub path: PathBuf,
    first_stamp: Stamp,
    hash: OnceLock<blake3::Hash>,
    keeping: OnceLock<Keeping>,
    watch: Mutex<Watch>,
}

#[derive(Debug)]
struct Watch {
    stamp: Stamp,
    last_look: Instant,
    /// A trial that started before this may have seen other contents.
    in_doubt_until: SystemTime,
    doubts: u32,
    /// Stays true, as undoing an edit does not undo what was computed meanwhile.
    has_changed: bool,
}

impl KnownFile {
    pub(super) fn new(folder: &Path, entry: Entry) -> io::Result<Self> {
        let path = folder.join(&entry.name);
        let stamp = Stamp::of(&path)?;
        let watch = Watch {
            // A worker of an earlier run may bring a result.
            in_doubt_until: stamp.written,
            stamp: stamp.clone(),
            last_look: Instant::now(),
            doubts: 0,
            has_changed: false,
        };
        let (hash, keeping) = Default::default();
        Ok(Self { entry, path, first_stamp: stamp, hash, keeping, watch: Mutex::new(watch) })
    }

    pub fn name(&self) -> String {
        self.entry.name.display().to_string()
    }

    /// Whether it is a script or compiled code, and no data or config.
    pub fn is_program(&self) -> bool {
        matches!(Kind::of(&self.path, self.entry.size), Kind::Source | Kind::Shell | Kind::Program)
    }

    /// Reads the file, unless that was done before.
    pub(crate) fn read_hash(&self) -> io::Result<blake3::Hash> {
        match self.hash.get() {
            Some(hash) => Ok(*hash),
            None => hash_of(&self.path).map(|hash| *self.hash.get_or_init(|| hash)),
        }
    }

    /// The file's contents, whose hash becomes the file's. `None` if they have changed since it got one.
    pub fn read(&self) -> io::Result<Option<Vec<u8>>> {
        let contents = std::fs::read(&self.path)?;
        let hash = blake3::hash(&contents);
        Ok((*self.hash.get_or_init(|| hash) == hash).then_some(contents))
    }

    /// `None` for a large file that is only mentioned.
    pub fn hash(&self) -> Option<blake3::Hash> {
        self.hash.get().copied()
    }

    /// The same, read now if need be.
    pub(crate) fn hash_now(&self) -> Option<blake3::Hash> {
        self.hash().or_else(|| hash_of(&self.path).ok())
    }

    /// What tells this version of a mentioned file from others.
    pub(crate) fn fingerprint(&self) -> String {
        let is_small = self.entry.shape == Shape::File && self.entry.size <= MAX_COMPARED_BYTES;
        let hash = is_small.then(|| self.read_hash().ok()).flatten();
        hash.map_or_else(|| self.first_stamp.outline.clone(), |hash| hash.to_hex().to_string())
    }

    /// As [`stamp_text`] was when the plan was made.
    pub(crate) fn first_stamp(&self) -> String {
        self.first_stamp.to_string()
    }

    /// A file that a search comes upon during the run is not stored.
    pub fn keeping(&self) -> Keeping {
        self.keeping.get().copied().unwrap_or(Keeping::InPlace)
    }

    pub(super) fn keep(&self, keeping: Keeping) {
        self.keeping.get_or_init(|| keeping);
    }

    /// What became of the file since a trial `started`. A look that began after `asked` is not repeated.
    pub(super) fn since(&self, started: SystemTime, asked: Instant) -> Inputs {
        let mut watch = self.watch.lock();
        if !watch.has_changed && watch.last_look < asked {
            self.look(&mut watch);
        }
        if watch.has_changed {
            Inputs::Changed(self.path.clone())
        } else if started < watch.in_doubt_until && watch.in_doubt_until <= SystemTime::now() {
            Inputs::Unknown
        } else {
            Inputs::Unchanged
        }
    }

    fn look(&self, watch: &mut Watch) {
        let gap = std::mem::replace(&mut watch.last_look, Instant::now()).elapsed();
        let Ok(stamp) = Stamp::of(&self.path) else {
            watch.has_changed = true;
            return;
        };
        if stamp == watch.stamp {
            return;
        }
        let is_same = match self.hash() {
            Some(hash) => hash_of(&self.path).is_ok_and(|now| now == hash),
            None => stamp.outline == watch.stamp.outline,
        };
        if gap > LONG_GAP {
            watch.in_doubt_until = stamp.written;
            watch.doubts += 1;
        }
        watch.has_changed = !is_same || watch.doubts > MAX_DOUBTS;
        watch.stamp = stamp;
    }
}
