//! The files that a plan's trials depend on.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use cutsweep_model::{Fingerprints, SweepIndex};
use indexmap::IndexMap;
use parking_lot::{Mutex, RwLock};

use super::{Member, Plan};
use crate::files::finder::{Finder, Input};
use crate::files::known::{Inputs, Keeping, KnownFile};
use crate::files::set::{FileSet, Role};
use crate::files::survey::{Shape, Survey};
use crate::spec::sweep::Work;

/// The place of a trial's [`TrialFiles`] among those of its sweep.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct FilesNumber(u32);

/// The files of one or more trials.
#[derive(Debug, Default)]
pub struct TrialFiles {
    inputs: Vec<Arc<FileSet>>,
    /// What the arguments and the inputs lead to.
    found: Vec<Arc<FileSet>>,
    /// Of the [`further_code`](Self::further_code). `None` if there is none.
    pub(super) digest: Option<blake3::Hash>,
}

impl TrialFiles {
    fn new(inputs: Vec<Arc<FileSet>>, found: Vec<Arc<FileSet>>) -> Self {
        let files = Self { inputs, found, digest: None };
        let code: BTreeMap<_, _> = files.further_code().map(|file| (&file.entry.name, file.hash())).collect();
        let mut hasher = blake3::Hasher::new_derive_key("cutsweep code 1");
        for (name, hash) in &code {
            hasher.update(name.as_os_str().as_encoded_bytes()).update(b"\0");
            hasher.update(hash.as_ref().map_or(&[][..], |hash| hash.as_bytes()));
        }
        let digest = (!code.is_empty()).then(|| hasher.finalize());
        Self { digest, ..files }
    }

    /// The code that is not among the inputs. A file may come several times.
    pub fn further_code(&self) -> impl Iterator<Item = &Arc<KnownFile>> {
        self.found(Role::Code).filter(|file| !self.inputs.iter().any(|set| set.contains(&file.entry.name)))
    }

    pub fn sets(&self) -> impl Iterator<Item = &Arc<FileSet>> {
        self.inputs.iter().chain(&self.found)
    }

    /// The files with this role that `inputs` need not list. One may come several times.
    pub fn found(&self, role: Role) -> impl Iterator<Item = &Arc<KnownFile>> {
        self.found.iter().flat_map(move |set| set.with_role(role))
    }

    /// What became of the files since a trial `started`, going by looks that began after `asked`.
    pub fn since(&self, started: SystemTime, asked: Instant) -> Inputs {
        self.sets().map(|set| set.since(started, asked)).max().unwrap_or(Inputs::Unchanged)
    }
}

/// The files of one sweep of a command. A search adds to them while it runs.
#[derive(Debug)]
pub struct SweepFiles {
    pub survey: Arc<Survey>,
    /// This lock may be held while a slow file system answers, so what tasks need is outside it.
    finder: Mutex<Finder>,
    table: RwLock<Table>,
}

#[derive(Debug, Default)]
struct Table {
    /// By the keys of their sets.
    of_trials: IndexMap<Vec<[u8; 32]>, Arc<TrialFiles>>,
    sets: HashMap<[u8; 32], Arc<FileSet>>,
}

impl SweepFiles {
    pub(super) fn new(survey: Arc<Survey>, finder: Finder) -> Self {
        Self { survey, finder: Mutex::new(finder), table: RwLock::default() }
    }

    pub(super) fn input(&self, name: &str) -> std::io::Result<Input> {
        self.finder.lock().input(name)
    }

    /// The files of a trial with these inputs, whose program gets these texts.
    pub(super) fn find(
        &self,
        inputs: &[Input],
        texts: impl Iterator<Item = String>,
    ) -> (FilesNumber, Arc<TrialFiles>) {
        let mut finder = self.finder.lock();
        let mut found: Vec<_> = inputs.iter().filter_map(|input| input.further.clone()).collect();
        found.extend(texts.filter_map(|text| finder.behind(&text)));
        found.sort_unstable_by_key(|set| set.key);
        found.dedup_by_key(|set| set.key);
        let inputs: Vec<_> = inputs.iter().map(|input| input.files.clone()).collect();
        let keys: Vec<_> = inputs.iter().chain(&found).map(|set| set.key).collect();

        let Table { of_trials, sets } = &mut *self.table.write();
        let entry = of_trials.entry(keys);
        let number = FilesNumber(entry.index() as u32);
        let files = entry.or_insert_with(|| {
            let files = TrialFiles::new(inputs, found);
            sets.extend(files.sets().map(|set| (set.key, set.clone())));
            Arc::new(files)
        });
        (number, files.clone())
    }

    pub(super) fn decide_keeping(&self, workdir: cutsweep_pipelines::Workdir) {
        self.finder.lock().decide_keeping(workdir);
    }

    pub fn set(&self, key: &[u8]) -> Option<Arc<FileSet>> {
        self.table.read().sets.get(key).cloned()
    }

    fn sets(&self) -> Vec<Arc<FileSet>> {
        self.table.read().sets.values().cloned().collect()
    }

    /// Each file once, with the weightiest role that it has for any trial.
    pub fn all(&self) -> Vec<(Arc<KnownFile>, Role)> {
        let mut all: Vec<_> = self.sets().iter().flat_map(|set| set.files.clone()).collect();
        all.sort_unstable_by(|one, other| (&one.0.entry.name, one.1).cmp(&(&other.0.entry.name, other.1)));
        all.dedup_by(|later, first| Arc::ptr_eq(&later.0, &first.0));
        all
    }

    fn with_role(&self, wanted: Role) -> impl Iterator<Item = Arc<KnownFile>> {
        self.all().into_iter().filter(move |(_, role)| *role == wanted).map(|(file, _)| file)
    }

    /// The files whose contents enter ids, by their absolute paths.
    pub fn code(&self) -> Fingerprints {
        let hashed = |file: Arc<KnownFile>| Some((file.path.display().to_string(), file.hash()?.to_string()));
        self.with_role(Role::Code).filter_map(hashed).collect()
    }

    /// The data files that the code mentions, by their names.
    pub fn mentioned(&self) -> Fingerprints {
        self.with_role(Role::Mentioned).map(|file| (file.name(), file.fingerprint())).collect()
    }

    /// The same with the hash of each file that has one, which holds on another machine too.
    pub fn mentioned_for_others(&self) -> Fingerprints {
        let fingerprint =
            |file: &KnownFile| file.hash().map_or_else(|| file.fingerprint(), |hash| hash.to_string());
        self.with_role(Role::Mentioned).map(|file| (file.name(), fingerprint(&file))).collect()
    }

    /// Whether the mentioned file is the one of which either of the two above has given `fingerprint`.
    pub fn is_version(file: &KnownFile, fingerprint: &str) -> bool {
        if fingerprint.contains(' ') || file.entry.shape != Shape::File {
            return file.fingerprint() == fingerprint;
        }
        file.hash_now().is_some_and(|hash| hash.to_hex().as_str() == fingerprint)
    }

    /// The files that trials can read in place, by their absolute paths, each with its [`stamp_text`](crate::stamp_text).
    pub fn watched(&self) -> Fingerprints {
        let files = self
            .all()
            .into_iter()
            .filter(|(file, role)| *role != Role::Ignored && file.keeping() != Keeping::Stored);
        files.map(|(file, _)| (file.path.display().to_string(), file.first_stamp())).collect()
    }

    /// Whether the code or an argument has this file's name as a word.
    pub fn has_word(&self, name: &Path) -> bool {
        self.finder.lock().mentions(name)
    }

    /// The same for a file that is not ignored.
    pub fn mentions(&self, name: &Path) -> bool {
        self.has_word(name) && !self.finder.lock().is_ignored(name)
    }

    pub fn mentions_it_or_its_folder(&self, name: &Path) -> bool {
        name.ancestors().take(2).any(|name| self.has_word(name)) && !self.finder.lock().is_ignored(name)
    }

    /// The paths that trials name and could write to, and that are not known to be inputs.
    pub fn possible_outputs(&self) -> BTreeSet<PathBuf> {
        self.finder.lock().possible_outputs().clone()
    }

    /// The linked folders that each trial gets as one of its own, as it may write there.
    pub fn opened_folders(&self) -> Vec<PathBuf> {
        self.finder.lock().opened_folders()
    }

    /// The variables of this process that the code names.
    pub fn variables(&self) -> BTreeSet<String> {
        self.finder.lock().variables().clone()
    }
}

impl Plan {
    /// `None` if the sweep runs nothing of the user's. A built-in pipeline's instance is held in memory.
    pub fn files(&self, sweep: SweepIndex) -> Option<&SweepFiles> {
        self.findings[sweep].files.as_deref()
    }

    pub fn all_files(&self) -> impl Iterator<Item = &SweepFiles> {
        self.findings.iter().filter_map(|findings| findings.files.as_deref())
    }

    pub fn files_of(&self, member: Member) -> Option<Arc<TrialFiles>> {
        let files = self.files(member.sweep)?;
        Some(files.table.read().of_trials[member.files.0 as usize].clone())
    }

    /// The files that a trial's parameters choose, such as its instance.
    pub fn chosen_files(&self, member: Member) -> Vec<Arc<KnownFile>> {
        let (sweep, point, trial) = self.point(member);
        let (Work::Program(program), Some(of_sweep), Some(files)) =
            (&sweep.work, self.files(member.sweep), self.files_of(member))
        else {
            return Vec::new();
        };
        let mut chosen = Vec::new();
        for input in program.inputs(&point, &trial).into_iter().filter(|input| input.varies) {
            let set = of_sweep.input(&input.name).map(|input| input.files);
            chosen.extend(set.iter().flat_map(|set| set.with_role(Role::Code)).cloned());
        }
        let texts: HashSet<String> = program.texts(&trial, point.seed).collect();
        let is_chosen = |name: &str| {
            texts.iter().any(|text| text.contains(name))
                && !program.command.argument_templates().any(|template| template.source().contains(name))
        };
        chosen.extend(files.found(Role::Code).filter(|file| is_chosen(&file.name())).cloned());
        chosen
    }

    /// Looks at every file that trials can read in place. Call it often, so that an edit is seen even if it is undone.
    pub fn look_at_files(&self) {
        let (now, asked) = (SystemTime::now(), Instant::now());
        for set in self.all_files().flat_map(SweepFiles::sets) {
            set.since(now, asked);
        }
    }
}
