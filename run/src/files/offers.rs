//! The lists of files that workers ask for.

use std::collections::btree_map::Entry as Slot;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use cutsweep_coordinator::OfferedFile;
use cutsweep_model::SweepIndex;
use cutsweep_model::time::{micros, now_in_micros};
use cutsweep_pipelines::Workdir;
use cutsweep_proto::file::Form;
use cutsweep_proto::layout::written_files;
use cutsweep_proto::{File, Refusal, path_bytes};
use cutsweep_store::trial_folder;
use cutsweep_sweeps::{Entry, Keeping, KnownFile, MAX_COPIED_BYTES, Plan, Role, Shape, StandIn, Survey};
use parking_lot::Mutex;

use super::code::stored_path;

/// The most bytes of earlier sweeps' files that each slot gets copies of. The rest are links.
const MAX_EARLIER_BYTES: u64 = 64 << 20;
/// A file under `ignore` is copied for each slot up to this size.
const MAX_OLD_OUTPUT_BYTES: u64 = 1 << 30;

pub(crate) struct Offers {
    plan: Arc<Plan>,
    /// Absolute.
    run: PathBuf,
    /// Keeps the keys of this run's lists apart from those of an earlier run, which a worker may still have.
    nonce: u64,
    /// For each sweep: those that it comes after, and how many of its own results have brought files.
    prerequisites: Vec<OnceLock<Vec<SweepIndex>>>,
    arrivals: Vec<AtomicU64>,
    /// The sweep that each key of earlier sweeps' files was made for.
    dependents: Mutex<HashMap<Vec<u8>, SweepIndex>>,
}

fn file_of(entry: &Entry, source: &Path, form: Form) -> File {
    File {
        path: path_bytes(&entry.name),
        form: form.into(),
        source: path_bytes(source),
        size: (entry.shape == Shape::File).then_some(entry.size),
        modified_at_micros: micros(entry.modified),
        mode: entry.mode,
        ..File::default()
    }
}

impl Offers {
    pub fn new(plan: Arc<Plan>, run: PathBuf) -> Self {
        Self {
            run,
            nonce: now_in_micros().unsigned_abs(),
            prerequisites: plan.sweeps().iter().map(|_| Default::default()).collect(),
            arrivals: plan.sweeps().iter().map(|_| AtomicU64::new(0)).collect(),
            dependents: Mutex::default(),
            plan,
        }
    }

    /// A trial of these sweeps is about to get new files.
    pub fn note_new_files(&self, sweeps: &[SweepIndex]) {
        for &sweep in sweeps {
            self.arrivals[sweep].fetch_add(1, Ordering::Relaxed);
        }
    }

    fn prerequisites(&self, sweep: SweepIndex) -> &[SweepIndex] {
        self.prerequisites[sweep].get_or_init(|| self.plan.prerequisites(sweep))
    }

    /// `None` if the sweep has no `after`. A worker keeps the list, so the key changes when the files may have.
    pub fn key_of_earlier_sweeps(&self, sweep: SweepIndex) -> Option<Vec<u8>> {
        let earlier = Some(self.prerequisites(sweep)).filter(|earlier| !earlier.is_empty())?;
        let arrivals = earlier.iter().map(|&earlier| self.arrivals[earlier].load(Ordering::Relaxed)).sum();
        let key = [self.nonce, sweep.0.into(), arrivals].map(u64::to_be_bytes).concat();
        self.dependents.lock().insert(key.clone(), sweep);
        Some(key)
    }

    pub fn files_in(&self, key: &[u8]) -> Result<Vec<OfferedFile>, Refusal> {
        let dependent = self.dependents.lock().get(key).copied();
        if let Some(sweep) = dependent {
            return self.of_earlier_sweeps(sweep).map_err(|error| Refusal::not_found(error.to_string()));
        }
        for (index, sweep) in self.plan.indexed_sweeps() {
            let (Some(files), Some(command)) = (self.plan.files(index), sweep.command()) else {
                continue;
            };
            if files.survey.key == key {
                return Ok(self.surroundings(&files.survey));
            } else if let Some(set) = files.set(key) {
                return Ok(set
                    .files
                    .iter()
                    .map(|(file, role)| self.needed(file, *role, command.workdir))
                    .collect());
            }
        }
        Err(Refusal::failed_precondition("the run has no such files"))
    }

    /// No file of these is ever sent: a sweep's folder may be a home folder.
    fn surroundings(&self, survey: &Survey) -> Vec<OfferedFile> {
        let mut not_missed: HashSet<PathBuf> =
            self.plan.sweeps().iter().map(|sweep| sweep.path.clone()).collect();
        for (file, _) in self.plan.all_files().flat_map(|files| files.all()) {
            not_missed.extend(file.path.ancestors().map(Path::to_owned));
        }
        let offer = |(entry, stand_in): &(Entry, StandIn)| {
            let form = match stand_in {
                StandIn::Folder => Form::Folder,
                StandIn::Copy => Form::Copy,
                StandIn::Link => Form::Link,
            };
            let path = survey.folder.join(&entry.name);
            let is_missed = !not_missed.contains(&path) && !entry.is_foreign(&survey.folder);
            OfferedFile { file: File { is_missed, ..file_of(entry, &path, form) }, path }
        };
        survey.entries.iter().map(offer).collect()
    }

    fn needed(&self, known: &KnownFile, role: Role, workdir: Workdir) -> OfferedFile {
        let stored = stored_path(&self.run, known);
        let hash = known.hash().filter(|_| stored.is_some() || role == Role::Code);
        // It is likely to be an old output, which each trial writes anew.
        let is_own_copy = role == Role::Ignored
            && known.entry.name.is_relative()
            && known.entry.shape == Shape::File
            && known.entry.size <= MAX_OLD_OUTPUT_BYTES
            && known.entry.size > MAX_COPIED_BYTES;
        let file = File {
            key: hash.map(|hash| hash.as_bytes().to_vec()).unwrap_or_default(),
            is_hashed: hash.is_some(),
            is_reachable: role != Role::Ignored
                && known.keeping() == Keeping::StoredAndWatched
                && workdir == Workdir::Own,
            is_missed: role != Role::Ignored,
            ..file_of(
                &known.entry,
                &known.path,
                if stored.is_some() || is_own_copy { Form::Copy } else { Form::Link },
            )
        };
        OfferedFile { file, path: stored.unwrap_or_else(|| known.path.clone()) }
    }

    /// A later sweep's file takes the place of an earlier one's.
    fn of_earlier_sweeps(&self, dependent: SweepIndex) -> io::Result<Vec<OfferedFile>> {
        let mut paths = BTreeMap::new();
        for &sweep in self.prerequisites(dependent) {
            paths.extend(self.written_by(sweep, dependent)?);
        }
        let (mut files, mut copied) = (Vec::new(), 0);
        for (name, path) in paths {
            let size = path.metadata()?.len();
            let is_copied = size <= MAX_COPIED_BYTES && copied + size <= MAX_EARLIER_BYTES;
            copied += if is_copied { size } else { 0 };
            files.push(OfferedFile::written(&name, path, if is_copied { Form::Copy } else { Form::Link })?);
        }
        Ok(files)
    }

    /// Where two trials wrote different files under one name, such as their logs, neither is given.
    fn written_by(&self, sweep: SweepIndex, dependent: SweepIndex) -> io::Result<BTreeMap<PathBuf, PathBuf>> {
        let (mut paths, mut ambiguous) = (BTreeMap::new(), HashSet::new());
        let folders = self.plan.ids_in(sweep).into_iter().map(|id| trial_folder(&self.run, &id.to_string()));
        for folder in folders.filter(|folder| folder.exists()) {
            for (name, path) in written_files(&folder)? {
                match paths.entry(name) {
                    Slot::Vacant(slot) => _ = slot.insert(path),
                    Slot::Occupied(slot)
                        if ambiguous.contains(slot.key()) || are_equal(slot.get(), &path)? => {}
                    Slot::Occupied(slot) => _ = ambiguous.insert(slot.key().clone()),
                }
            }
        }
        let is_mentioned =
            |name: &&PathBuf| self.plan.files(dependent).is_some_and(|files| files.mentions(name));
        if let Some(name) = ambiguous.iter().filter(is_mentioned).min() {
            return Err(io::Error::other(format!(
                "several trials of `{}` wrote different files as {}. Give each a name of its own, or list it under `ignore`",
                self.plan.sweep(sweep).name,
                name.display()
            )));
        }
        paths.retain(|name, _| !ambiguous.contains(name));
        Ok(paths)
    }
}

fn are_equal(one: &Path, other: &Path) -> io::Result<bool> {
    let hash =
        |path| io::Result::Ok(blake3::Hasher::new().update_reader(std::fs::File::open(path)?)?.finalize());
    Ok(one.metadata()?.len() == other.metadata()?.len() && hash(one)? == hash(other)?)
}
