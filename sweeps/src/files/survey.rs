//! The sweep's folder as it is when a run starts: what each trial gets a copy of, and what a link to.

use std::collections::{HashMap, HashSet, VecDeque};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use cutsweep_model::paths::relative_path;

use super::kinds::{Kind, is_by_product, is_generated, is_installation};
use super::project::up;
use super::words::{Word, words_for};
use super::{MAX_COPIED_BYTES, normalised};

/// The most entries that a trial's folder has, beside those right in the sweep's folder.
const MAX_ENTRIES: usize = 5000;
/// The sweep's folder itself is never a link, so each of its entries costs every slot a file.
const MAX_TOP_ENTRIES: usize = 50_000;
/// The most bytes that are copied. The smallest files go first.
const MAX_TOTAL_BYTES: u64 = 32 << 20;

/// A file or a folder, seen through any link.
#[derive(Clone, Debug)]
pub struct Entry {
    /// From the sweep's folder, unless it is absolute.
    pub name: PathBuf,
    pub shape: Shape,
    pub size: u64,
    pub modified: SystemTime,
    pub mode: u32,
    is_link: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    File,
    Folder,
    /// A pipe, a device, or a link that leads nowhere.
    Special,
}

/// What a trial's folder has in the place of an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StandIn {
    Folder,
    Copy,
    Link,
}

impl Entry {
    /// `None` if there is nothing of that name.
    pub(super) fn at(folder: &Path, name: PathBuf) -> Option<Self> {
        let path = folder.join(&name);
        let own = path.symlink_metadata().ok()?;
        let is_link = own.is_symlink();
        let file = if is_link { path.metadata().unwrap_or(own) } else { own };
        let shape = match file.file_type() {
            kind if kind.is_file() => Shape::File,
            kind if kind.is_dir() => Shape::Folder,
            _ => Shape::Special,
        };
        Some(Self {
            name,
            shape,
            size: file.len(),
            modified: file.modified().ok()?,
            mode: file.mode(),
            is_link,
        })
    }

    /// What the entry leads to, if it is a link to a source file. Such a script imports from the folder of its original.
    pub(super) fn original_of_script(&self, folder: &Path) -> Option<Self> {
        if !self.is_link || Kind::by_name(&self.name, self.size) != Kind::Source {
            return None;
        }
        Self::at(folder, relative_path(folder, &folder.join(&self.name).canonicalize().ok()?))
    }

    /// Whether it is neither code nor data of the sweep's, whatever names it.
    pub fn is_foreign(&self, folder: &Path) -> bool {
        let (path, is_folder) = (normalised(&folder.join(&self.name)), self.shape == Shape::Folder);
        is_generated(&path, is_folder)
            || is_by_product(&path, is_folder)
            || is_folder && is_installation(&path)
    }
}

/// The entries of the folder `name`, sorted. `None` if there are more than `limit`.
pub(super) fn list(folder: &Path, name: &Path, limit: usize) -> io::Result<Option<Vec<Entry>>> {
    let mut names = Vec::new();
    for entry in std::fs::read_dir(folder.join(name))? {
        if names.len() == limit {
            return Ok(None);
        }
        names.push(name.join(entry?.file_name()));
    }
    names.sort_unstable();
    Ok(Some(names.into_iter().filter_map(|name| Entry::at(folder, name)).collect()))
}

/// Entries, by the words that refer to them.
#[derive(Debug, Default)]
pub(super) struct Index(HashMap<Word, Vec<Arc<Entry>>>);

impl Index {
    pub fn new(folder: &Path, entries: impl IntoIterator<Item = Entry>) -> Self {
        let mut index = Self::default();
        for entry in entries {
            let kind = match entry.shape {
                _ if entry.is_foreign(folder) => continue,
                Shape::Special => continue,
                Shape::File => Some(Kind::by_name(&entry.name, entry.size)),
                Shape::Folder => None,
            };
            let entry = Arc::new(entry);
            for word in words_for(&entry.name, kind) {
                index.0.entry(word).or_default().push(entry.clone());
            }
        }
        index
    }

    pub fn get(&self, word: &Word) -> &[Arc<Entry>] {
        self.0.get(word).map_or(&[], Vec::as_slice)
    }
}

#[derive(Debug)]
pub struct Survey {
    /// Absolute.
    pub folder: PathBuf,
    /// The same on every machine that mounts this very folder.
    pub inode: u64,
    /// A hash of the entries.
    pub key: [u8; 32],
    /// A folder comes before what is in it.
    pub entries: Vec<(Entry, StandIn)>,
    /// The folders of which each trial has its own, the sweep's folder included.
    own_folders: HashSet<PathBuf>,
    /// Of the entries within the sweep's folder.
    pub(super) index: Arc<Index>,
}

impl Survey {
    /// Goes through the folder and `levels` above it, the nearest entries first, for as long as whole folders fit.
    pub(crate) fn of(folder: &Path, levels: usize) -> io::Result<Self> {
        let too_many =
            || io::Error::other(format!("it has more than the limit of {MAX_TOP_ENTRIES} entries"));
        let top = list(folder, Path::new(""), MAX_TOP_ENTRIES)?.ok_or_else(too_many)?;
        let mut room = MAX_ENTRIES.saturating_sub(top.len()).max(MAX_ENTRIES / 10);
        let (mut waiting, mut entries) = (VecDeque::from(top), Vec::new());
        let mut own_folders = HashSet::from([PathBuf::new()]);
        for (level, below) in (1..=levels).zip(folder.ancestors()) {
            let Ok(Some(beside)) = list(folder, &up(level), room) else { break };
            room -= beside.len();
            waiting.extend(beside.into_iter().filter(|entry| entry.name.file_name() != below.file_name()));
            own_folders.insert(up(level));
        }
        while let Some(entry) = waiting.pop_front() {
            let is_hidden =
                entry.name.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
            let may_open =
                entry.shape == Shape::Folder && !entry.is_link && !is_hidden && !entry.is_foreign(folder);
            let contents = may_open.then(|| list(folder, &entry.name, room).ok().flatten()).flatten();
            let Some(contents) = contents else {
                // Python would write into a link to its cache, and there tell the copies of two versions apart by their times alone.
                if !entry.name.ends_with("__pycache__") {
                    entries.push((entry, StandIn::Link));
                }
                continue;
            };
            room -= contents.len();
            waiting.extend(contents);
            own_folders.insert(entry.name.clone());
            entries.push((entry, StandIn::Folder));
        }
        choose_copies(&mut entries);
        let mut key = blake3::Hasher::new();
        key.update(format!("{folder:?} {entries:?}").as_bytes());
        let within = entries.iter().map(|(entry, _)| entry).filter(|entry| !entry.name.starts_with(".."));
        Ok(Self {
            folder: folder.to_owned(),
            inode: folder.metadata()?.ino(),
            key: key.finalize().into(),
            index: Arc::new(Index::new(folder, within.cloned())),
            entries,
            own_folders,
        })
    }

    /// Whether the folder that holds this name is one of the project's, and not one above it.
    pub(super) fn is_in_project(&self, name: &Path) -> bool {
        name.is_relative()
            && self.own_folders.contains(&up(name.iter().take_while(|part| *part == "..").count()))
    }

    /// Whether what a trial writes under this name stays in its own folder.
    pub(crate) fn is_private(&self, name: &Path) -> bool {
        let is_linked =
            |folder: &Path| !self.own_folders.contains(folder) && self.folder.join(folder).is_dir();
        name.is_relative() && !name.ancestors().skip(1).any(is_linked)
    }
}

fn choose_copies(entries: &mut [(Entry, StandIn)]) {
    let is_small = |entry: &Entry| entry.shape == Shape::File && entry.size <= MAX_COPIED_BYTES;
    let mut small: Vec<_> = entries.iter_mut().filter(|(entry, _)| is_small(entry)).collect();
    small.sort_by_key(|(entry, _)| entry.size);
    let mut total = 0;
    for (entry, stand_in) in small.into_iter().take(MAX_ENTRIES) {
        total += entry.size;
        if total <= MAX_TOTAL_BYTES {
            *stand_in = StandIn::Copy;
        }
    }
}
