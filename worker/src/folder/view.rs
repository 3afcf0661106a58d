//! A folder that looks like the sweep's, in which one trial at a time runs.
//!
//! It lies at the same path below the view's root as the sweep's folder does below `/`. The folders above it are
//! real too, and hold links to their other entries, so that `../data` leads where it does from the original.

use std::collections::HashMap;
use std::fs::{self, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use cutsweep_model::paths::relative_path;
use cutsweep_model::time::moment;
use cutsweep_proto::file::Form;
use cutsweep_proto::layout::remove;
use cutsweep_proto::{File, path_of};
use tempfile::TempDir;
use walkdir::WalkDir;

use super::changes::{Changes, ViewId};
use super::originals::{Originals, Used, looks_the_same};
use super::{Fetcher, FilesError, Result};

/// A folder above the sweep's gets links to its entries only if it has no more than these.
const MAX_NEIGHBOURS: usize = 2000;
/// Each trial may bring an instance of its own. After so many, a new view is quicker to search.
const MAX_SETS: usize = 2000;

/// Why an entry is in a view. Of two with one name, the later kind is seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Layer {
    /// A link that stands in a folder which was itself a link at first.
    Neighbours,
    Surroundings,
    EarlierAttemptsBelowCode,
    Needed,
    EarlierSweeps,
    EarlierAttempts,
}

/// Where files come from.
#[derive(Clone, Copy)]
pub(super) struct Supply<'a> {
    pub fetcher: &'a Fetcher,
    pub originals: &'a Originals,
    pub cancel: &'a AtomicBool,
}

/// What a trial has written.
pub(super) struct Output {
    pub path: PathBuf,
    /// From the folder that it ran in.
    pub name: PathBuf,
    /// Whether it takes the place of a file that the code names.
    pub replaces_needed: bool,
}

struct Placed {
    layer: Layer,
    form: Form,
    /// The file's key, or the link's target.
    identity: Vec<u8>,
    stamp: Stamp,
}

/// What any write to an entry changes. A folder's own entries have their own.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Stamp {
    inode: u64,
    mode: u32,
    size_and_times: Option<[i64; 5]>,
}

impl Stamp {
    fn of(file: &Metadata) -> Self {
        let numbers = [file.len() as i64, file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec()];
        Self { inode: file.ino(), mode: file.mode(), size_and_times: (!file.is_dir()).then_some(numbers) }
    }
}

pub(super) struct View {
    /// The view serves the trials that have the same.
    pub purpose: Vec<u8>,
    /// The stand-in for the sweep's folder.
    pub folder: PathBuf,
    pub root: TempDir,
    /// Whether this machine mounts the coordinator's very folder.
    is_same_folder: bool,
    placed: HashMap<PathBuf, Placed>,
    /// The sets whose files are all in place, each with those that are read in place.
    sets: HashMap<Vec<u8>, Arc<[Used]>>,
    missing: Vec<File>,
    id: ViewId,
    changes: Arc<Changes>,
    /// Whether the worker has written here since the view was last watched.
    is_disturbed: bool,
    /// Whether it has something that no later trial may see, or lacks something that cannot be put back.
    is_spent: bool,
}

impl View {
    pub fn new(
        scratch: &Path,
        home: &Path,
        is_same_folder: bool,
        purpose: Vec<u8>,
        changes: Arc<Changes>,
    ) -> io::Result<Self> {
        let root = tempfile::Builder::new().prefix("view-").tempdir_in(scratch)?;
        let mut view = Self {
            purpose,
            folder: root.path().join(home.strip_prefix("/").unwrap_or(home)),
            root,
            is_same_folder,
            placed: HashMap::new(),
            sets: HashMap::new(),
            missing: Vec::new(),
            id: ViewId(rand::random()),
            changes,
            is_disturbed: true,
            is_spent: false,
        };
        let (mut original, mut own) = (PathBuf::from("/"), view.root.path().to_owned());
        for next in home.iter().skip(1) {
            view.create_folder(&own.join(next), Layer::Neighbours)?;
            view.link_entries(&original, &own, MAX_NEIGHBOURS)?;
            original.push(next);
            own.push(next);
        }
        Ok(view)
    }

    /// Puts a set's files in place, unless they are. Gives those that the trial can read in place.
    pub fn add(&mut self, key: &[u8], files: &[File], layer: Layer, supply: Supply) -> Result<Arc<[Used]>> {
        if let Some(used) = self.sets.get(key) {
            return Ok(used.clone());
        }
        let mut used = Vec::new();
        for file in files {
            used.extend(self.add_file(file, layer, supply)?);
        }
        Ok(self.sets.entry(key.to_vec()).or_insert(used.into()).clone())
    }

    fn add_file(&mut self, file: &File, layer: Layer, supply: Supply) -> Result<Option<Used>> {
        let (name, source) = (path_of(&file.path), path_of(&file.source));
        let is_needed = layer > Layer::Surroundings;
        let cannot_be_replaced = name.is_absolute() || file.is_reachable || file.key.is_empty();
        if is_needed && file.is_missed && cannot_be_replaced && !supply.originals.has(file) {
            if source.exists() {
                return Err(FilesError::Differs(name.to_owned()));
            } else if name.is_absolute() && file.is_hashed {
                return Err(FilesError::Absolute(name.to_owned()));
            }
        }
        let if_here = || source.exists().then(|| Used::original(file));
        let path = self.path_for(name);
        match file.form() {
            _ if name.is_absolute() && source.exists() => return Ok(if_here()),
            _ if name.is_absolute() => {}
            Form::Folder => return Ok(self.add_folder(&path, layer).map(|()| None)?),
            Form::Copy if self.has(&path, layer, &file.key) || self.copy(file, &path, layer, supply)? => {
                return Ok(file.is_reachable.then(if_here).flatten());
            }
            Form::Copy => {}
            Form::Link if supply.originals.has(file) || self.is_same_folder && !is_needed => {
                let is_reached = layer == Layer::Needed && self.is_below_link(&path);
                if !is_reached {
                    self.link(source, &path, layer)?;
                }
                return Ok(is_needed.then(|| Used::original(file)));
            }
            Form::Link if !file.key.is_empty() => {
                let fetched = supply.fetcher.cached(file, supply.cancel)?;
                self.link(&fetched, &path, layer)?;
                return Ok(Some(Used { file: file.clone(), fetched: Some(fetched) }));
            }
            Form::Link => {}
        }
        self.missing.extend((file.is_missed && !self.is_same_folder).then(|| file.clone()));
        Ok(None)
    }

    /// Says whether there was anything to copy.
    fn copy(&mut self, file: &File, path: &Path, layer: Layer, supply: Supply) -> Result<bool> {
        let source = path_of(&file.source);
        // A file that is not the trial's concern may have been edited since the run began.
        let may_be_right = if file.is_hashed || self.is_same_folder && file.key.is_empty() {
            source.is_file()
        } else {
            looks_the_same(source, file)
        };
        let open = || -> io::Result<Option<Box<dyn Read>>> {
            if !file.is_hashed {
                return Ok(Some(Box::new(fs::File::open(source)?)));
            }
            let contents = fs::read(source)?;
            let is_right = blake3::hash(&contents).as_slice() == file.key;
            Ok(is_right.then(|| Box::new(io::Cursor::new(contents)) as _))
        };
        let mut contents = match may_be_right.then(open).and_then(io::Result::ok).flatten() {
            Some(contents) => contents,
            None if file.key.is_empty() => return Ok(false),
            None => Box::new(fs::File::open(supply.fetcher.cached(file, supply.cancel)?)?),
        };
        self.make_room(path, layer)?;
        let mut copy =
            fs::File::options().write(true).create_new(true).mode(file.mode & 0o777 | 0o400).open(path)?;
        io::copy(&mut contents, &mut copy)?;
        // With an old time on it, any write shows at once.
        copy.set_modified(moment(file.modified_at_micros))?;
        self.note(path, layer, Form::Copy, file.key.clone(), &copy.metadata()?);
        Ok(true)
    }

    /// A folder whose entries all follow.
    fn add_folder(&mut self, path: &Path, layer: Layer) -> io::Result<()> {
        if self.placed.get(path).is_some_and(|placed| placed.form == Form::Folder) {
            return Ok(());
        }
        self.make_room(path, layer)?;
        self.create_folder(path, layer)
    }

    /// What the trial adds to this folder stays in the view.
    pub fn open(&mut self, name: &Path) -> io::Result<()> {
        self.open_folder(&self.path_for(name), Layer::Needed)
    }

    /// Lets the trial find these files, each under its name. No other trial gets the view afterwards.
    pub fn link_to(&mut self, files: Vec<(PathBuf, PathBuf)>, layer: Layer) -> io::Result<()> {
        self.is_spent |= !files.is_empty();
        files.into_iter().try_for_each(|(name, target)| self.link(&target, &self.path_for(&name), layer))
    }

    fn link(&mut self, target: &Path, path: &Path, layer: Layer) -> io::Result<()> {
        let identity = cutsweep_proto::path_bytes(target);
        let is_folder = self.placed.get(path).is_some_and(|placed| placed.form == Form::Folder);
        if is_folder || self.has(path, layer, &identity) {
            return Ok(());
        }
        self.make_room(path, layer)?;
        std::os::unix::fs::symlink(target, path)?;
        self.note(path, layer, Form::Link, identity, &path.symlink_metadata()?);
        Ok(())
    }

    /// Whether this very thing is at `path`, or something that takes precedence.
    fn has(&self, path: &Path, layer: Layer, identity: &[u8]) -> bool {
        self.placed.get(path).is_some_and(|placed| {
            placed.layer > layer || placed.layer == layer && placed.identity == identity
        })
    }

    fn is_below_link(&self, path: &Path) -> bool {
        path.ancestors()
            .skip(1)
            .any(|above| self.placed.get(above).is_some_and(|placed| placed.form == Form::Link))
    }

    fn make_room(&mut self, path: &Path, layer: Layer) -> io::Result<()> {
        self.open_folder(path.parent().unwrap_or(path), layer)?;
        let Some(replaced) = self.placed.remove(path) else { return Ok(()) };
        if replaced.form == Form::Folder {
            self.placed.retain(|inner, _| !inner.starts_with(path));
        }
        remove(path)
    }

    /// Makes `path` a real folder. If it was a link, it gets a link to each entry that was seen through that.
    fn open_folder(&mut self, path: &Path, layer: Layer) -> io::Result<()> {
        if path == self.root.path() || self.placed.get(path).is_some_and(|placed| placed.form == Form::Folder)
        {
            return Ok(());
        }
        self.open_folder(path.parent().unwrap_or(path), layer)?;
        let replaced = self.placed.remove(path);
        if replaced.is_some() {
            remove(path)?;
        }
        self.create_folder(path, layer)?;
        match replaced.filter(|replaced| replaced.form == Form::Link) {
            Some(link) => self.link_entries(path_of(&link.identity), path, usize::MAX),
            None => Ok(()),
        }
    }

    fn create_folder(&mut self, path: &Path, layer: Layer) -> io::Result<()> {
        fs::create_dir(path)?;
        self.note(path, layer, Form::Folder, Vec::new(), &path.symlink_metadata()?);
        Ok(())
    }

    fn link_entries(&mut self, original: &Path, own: &Path, limit: usize) -> io::Result<()> {
        let entries =
            original.is_dir().then(|| original.read_dir().ok()).flatten().into_iter().flatten().flatten();
        let names: Vec<_> = entries.take(limit.saturating_add(1)).map(|entry| entry.file_name()).collect();
        for name in names.iter().filter(|name| names.len() <= limit && *name != "__pycache__") {
            self.link(&original.join(name), &own.join(name), Layer::Neighbours)?;
        }
        Ok(())
    }

    fn note(&mut self, path: &Path, layer: Layer, form: Form, identity: Vec<u8>, file: &Metadata) {
        self.is_disturbed = true;
        self.placed.insert(path.to_owned(), Placed { layer, form, identity, stamp: Stamp::of(file) });
    }

    fn path_for(&self, name: &Path) -> PathBuf {
        let mut path = self.folder.clone();
        for component in name.components() {
            match component {
                Component::Normal(name) => path.push(name),
                Component::ParentDir if path != self.root.path() => _ = path.pop(),
                _ => {}
            }
        }
        path
    }

    /// The files that the user should know this worker lacks.
    pub fn take_missing(&mut self) -> Vec<File> {
        std::mem::take(&mut self.missing)
    }

    /// To be called before a trial starts.
    pub fn settle(&mut self) {
        if std::mem::take(&mut self.is_disturbed) {
            let folders = self.placed.iter().filter(|(_, placed)| placed.form == Form::Folder);
            self.changes.watch(self.id, folders.map(|(path, _)| path.as_path()).chain([self.root.path()]));
        }
    }

    /// What a trial has made or changed. What it has changed or removed is put back when the next one needs it.
    pub fn outputs(&mut self) -> io::Result<Vec<Output>> {
        let mut outputs = Vec::new();
        if self.changes.is_quiet(self.id) {
            return Ok(outputs);
        }
        self.is_disturbed = true;
        let mut lost = std::mem::take(&mut self.placed);
        let mut folders = vec![self.root.path().to_owned()];
        while let Some(folder) = folders.pop() {
            for entry in folder.read_dir()? {
                let entry = entry?;
                let (path, file) = (entry.path(), entry.metadata()?);
                let is_as_placed = lost.get(&path).is_some_and(|placed| placed.stamp == Stamp::of(&file));
                if is_as_placed {
                    folders.extend(file.is_dir().then(|| path.clone()));
                    self.placed.extend(lost.remove_entry(&path));
                } else if entry.file_name() != "__pycache__" {
                    let replaces_needed = lost.get(&path).is_some_and(|placed| placed.layer == Layer::Needed);
                    outputs.push(Output { replaces_needed, name: relative_path(&self.folder, &path), path });
                }
            }
        }
        if !lost.is_empty() {
            self.sets.clear();
            self.is_spent |= lost.values().any(|placed| placed.layer == Layer::Neighbours);
        }
        Ok(outputs)
    }

    /// A link by an absolute path into the view would lead nowhere once the outputs have moved.
    pub fn make_links_relative(&self, outputs: &[Output]) -> io::Result<()> {
        let entries = outputs.iter().flat_map(|output| WalkDir::new(&output.path).follow_root_links(false));
        for link in entries.flatten().filter(|entry| entry.path_is_symlink()).map(|entry| entry.into_path()) {
            let target = link.read_link()?;
            let Ok(original) = target.strip_prefix(self.root.path()) else { continue };
            let is_output = outputs.iter().any(|output| target.starts_with(&output.path));
            let way = if is_output {
                relative_path(link.parent().unwrap_or(&link), &target)
            } else {
                Path::new("/").join(original)
            };
            fs::remove_file(&link)?;
            std::os::unix::fs::symlink(way, &link)?;
        }
        Ok(())
    }

    /// Removes what is left of the outputs, and says whether the view can serve another trial.
    pub fn clear(&mut self, outputs: &[Output]) -> bool {
        outputs.iter().all(|output| remove(&output.path).is_ok())
            && !self.is_spent
            && self.sets.len() <= MAX_SETS
    }
}
