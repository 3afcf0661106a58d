//! From a trial's arguments and inputs to all the files that it depends on.
//!
//! A trial's files follow from its own arguments alone. So a further value of a parameter changes no other trial's id.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use cutsweep_pipelines::Workdir;
use globset::GlobSet;
use regex::Regex;

use super::keeping::Reach;
use super::kinds::Kind;
use super::known::KnownFile;
use super::references::{MAX_CONFIGS, References, Scanner};
use super::set::{FileSet, Listing, Role};
use super::survey::{Entry, Shape, Survey};
use super::{MAX_COPIED_BYTES, glob, normalised};

/// Arguments that lead to no file are remembered up to this number. Each trial may have some of its own.
const MAX_IDLE_ARGUMENTS: usize = 10_000;

/// An edit to a sweep changes the ids of the trials that it concerns, and must change no others.
static SWEEP_FILE: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"(?i)\bpipeline["']?\s*:\s*["']?(command|chm|bnb)\b"#).expect("the pattern is valid")
});

/// An entry of `inputs` with its placeholders filled in.
#[derive(Clone, Debug)]
pub(crate) struct Input {
    /// For a folder or a pattern, it covers each file's contents and relative name.
    pub hash: blake3::Hash,
    pub files: Arc<FileSet>,
    /// What those files refer to.
    pub further: Option<Arc<FileSet>>,
}

/// What a file of the code was found to be.
#[derive(Debug)]
enum Contents {
    Refers(References),
    SweepFile,
    Unreadable,
}

/// Finds the files of one sweep.
#[derive(Debug)]
pub(crate) struct Finder {
    sweep: String,
    ignored: GlobSet,
    scanner: Scanner,
    known: BTreeMap<PathBuf, Arc<KnownFile>>,
    contents: HashMap<PathBuf, Arc<Contents>>,
    inputs: HashMap<String, Input>,
    by_argument: HashMap<String, Option<Arc<FileSet>>>,
    /// Many arguments, such as the lines that differ in a seed, refer to the same files.
    by_references: HashMap<Vec<(PathBuf, Role)>, Arc<FileSet>>,
    /// The folders of the scripts that arguments name.
    script_folders: HashSet<PathBuf>,
}

impl Finder {
    pub fn new(
        sweep: &str,
        survey: Arc<Survey>,
        workdir: Workdir,
        ignored: GlobSet,
        outputs: Arc<BTreeSet<PathBuf>>,
    ) -> Self {
        Self {
            sweep: sweep.to_owned(),
            ignored,
            scanner: Scanner::new(survey, workdir, outputs),
            known: BTreeMap::new(),
            contents: HashMap::new(),
            inputs: HashMap::new(),
            by_argument: HashMap::new(),
            by_references: HashMap::new(),
            script_folders: HashSet::new(),
        }
    }

    pub fn input(&mut self, name: &str) -> io::Result<Input> {
        if !self.inputs.contains_key(name) {
            let input = self.read_input(name)?;
            self.inputs.insert(name.to_owned(), input);
        }
        Ok(self.inputs[name].clone())
    }

    fn read_input(&mut self, name: &str) -> io::Result<Input> {
        let folder = self.scanner.survey.folder.clone();
        let Some(names) = Listing::names(&folder, name)? else {
            let file = self.input_file(name)?;
            return Ok(self.input_of(file.read_hash()?, vec![file], None));
        };
        let start = if folder.join(name).is_dir() { name } else { glob::fixed_start(name) };
        let mut hasher = blake3::Hasher::new_derive_key("cutsweep listing 1");
        let mut files = Vec::new();
        for name in &names {
            let naming_it = |error| io::Error::other(format!("{name}: {error}"));
            let file = self.input_file(name).map_err(naming_it)?;
            let within =
                name.strip_prefix(start.trim_end_matches('/')).unwrap_or(name).trim_start_matches('/');
            hasher
                .update(within.as_bytes())
                .update(b"\0")
                .update(file.read_hash().map_err(naming_it)?.as_bytes());
            files.push(file);
        }
        Ok(self.input_of(hasher.finalize(), files, Some(Listing::new(&folder, name))))
    }

    fn input_file(&mut self, name: &str) -> io::Result<Arc<KnownFile>> {
        let (folder, name) = (&self.scanner.survey.folder, normalised(Path::new(name)));
        let path = folder.join(&name);
        path.metadata()?;
        let within = name.strip_prefix(folder).ok().map(Path::to_owned);
        let entry =
            Entry::at(folder, within.clone().unwrap_or(name)).filter(|entry| entry.shape == Shape::File);
        self.scanner.reached_in_place.extend(within);
        self.know(&entry.ok_or_else(|| io::Error::other("it is not a plain file"))?)
    }

    fn input_of(
        &mut self,
        hash: blake3::Hash,
        files: Vec<Arc<KnownFile>>,
        listing: Option<Listing>,
    ) -> Input {
        let mut references = References::new();
        for file in &files {
            let is_among_many = files.len() > MAX_CONFIGS
                && matches!(Kind::by_name(&file.path, file.entry.size), Kind::Config | Kind::Data);
            if !is_among_many && let Contents::Refers(further) = &*self.contents_of(file) {
                for (name, (entry, role)) in further {
                    let (_, known) = references.entry(name.clone()).or_insert((entry.clone(), *role));
                    *known = (*role).min(*known);
                }
            }
        }
        let files = files.into_iter().map(|file| (file, Role::Code)).collect();
        Input { hash, files: FileSet::new(&self.sweep, files, listing), further: self.follow(references) }
    }

    /// The files that an argument, a variable or a parameter's value leads to.
    pub fn behind(&mut self, argument: &str) -> Option<Arc<FileSet>> {
        if let Some(set) = self.by_argument.get(argument) {
            return set.clone();
        }
        let references = self.scanner.in_argument(argument);
        let scripts =
            references.keys().filter(|name| name.extension().is_some_and(|extension| extension == "py"));
        self.script_folders.extend(scripts.filter_map(|name| name.parent()).map(Path::to_owned));
        if argument == "-m" {
            self.script_folders.insert(PathBuf::new());
        }
        let set = self.follow(references);
        if self.by_argument.len() < MAX_IDLE_ARGUMENTS {
            self.by_argument.insert(argument.to_owned(), set.clone());
        }
        set
    }

    /// These files and all that they refer to. What only an ignored file refers to is ignored too.
    fn follow(&mut self, references: References) -> Option<Arc<FileSet>> {
        if references.is_empty() {
            return None;
        }
        let key: Vec<_> = references.iter().map(|(name, (_, role))| (name.clone(), *role)).collect();
        if let Some(set) = self.by_references.get(&key) {
            return Some(set.clone());
        }
        let mut found = BTreeMap::<PathBuf, (Arc<KnownFile>, Role)>::new();
        let mut searched = HashSet::new();
        let mut waiting: Vec<_> =
            references.into_values().map(|(entry, role)| (entry, role, false)).collect();
        while let Some((entry, as_named, is_behind_ignored)) = waiting.pop() {
            let is_ignored = is_behind_ignored || self.is_ignored(&entry.name);
            let role = if is_ignored { Role::Ignored } else { as_named };
            if is_ignored && entry.shape == Shape::Folder {
                self.scanner.open(&entry.name);
            }
            if let Some(original) = entry.original_of_script(&self.scanner.survey.folder) {
                self.scanner.reached_in_place.extend(original.name.parent().map(Path::to_owned));
                waiting.push((original, as_named, is_ignored));
            }
            // A file that is gone or cannot be read is none that a trial could use.
            let Ok(file) = self.know(&entry) else { continue };
            if entry.shape == Shape::File
                && (as_named == Role::Code || Kind::by_name(&entry.name, entry.size) == Kind::Config)
            {
                let contents = self.contents_of(&file);
                let Contents::Refers(further) = &*contents else { continue };
                if as_named == Role::Code && searched.insert((entry.name.clone(), is_ignored)) {
                    waiting.extend(further.values().map(|(entry, role)| (entry.clone(), *role, is_ignored)));
                }
            }
            if role != Role::Code || file.read_hash().is_ok() {
                let (_, known) = found.entry(entry.name).or_insert((file, role));
                *known = role.min(*known);
            }
        }
        let set = FileSet::new(&self.sweep, found.into_values().collect(), None);
        self.by_references.insert(key, set.clone());
        Some(set)
    }

    fn know(&mut self, entry: &Entry) -> io::Result<Arc<KnownFile>> {
        if !self.known.contains_key(&entry.name) {
            let file = KnownFile::new(&self.scanner.survey.folder, entry.clone())?;
            self.known.insert(entry.name.clone(), Arc::new(file));
        }
        Ok(self.known[&entry.name].clone())
    }

    fn contents_of(&mut self, file: &KnownFile) -> Arc<Contents> {
        let kind = Kind::of(&file.path, file.entry.size);
        if kind == Kind::Data || file.entry.size > MAX_COPIED_BYTES {
            return Arc::new(Contents::Refers(References::new()));
        }
        let mut read = || match file.read() {
            Ok(Some(bytes)) => match String::from_utf8_lossy(&bytes) {
                text if kind == Kind::Config && SWEEP_FILE.is_match(&text) => Contents::SweepFile,
                text if kind == Kind::Program => Contents::Refers(self.scanner.in_program(&text)),
                text => Contents::Refers(self.scanner.in_file(&file.entry.name, &text, kind)),
            },
            _ => Contents::Unreadable,
        };
        self.contents.entry(file.entry.name.clone()).or_insert_with(|| Arc::new(read())).clone()
    }

    /// As in a `.gitignore`, a pattern may match the file's name alone, or a folder above the file.
    pub fn is_ignored(&self, name: &Path) -> bool {
        let matches = |path: &Path| {
            self.ignored.is_match(path) || path.file_name().is_some_and(|last| self.ignored.is_match(last))
        };
        !self.ignored.is_empty() && name.ancestors().any(matches)
    }

    /// Whether the code or an argument has this file's name as a word.
    pub fn mentions(&self, name: &Path) -> bool {
        self.scanner.has_seen(name)
    }

    pub fn possible_outputs(&self) -> &BTreeSet<PathBuf> {
        &self.scanner.possible_outputs
    }

    pub fn opened_folders(&self) -> Vec<PathBuf> {
        self.scanner.opened.iter().filter(|(_, is_open)| **is_open).map(|(name, _)| name.clone()).collect()
    }

    /// The variables of this process that the code names.
    pub fn variables(&self) -> &BTreeSet<String> {
        &self.scanner.variables
    }

    /// Decides how trials get each file that is known by now.
    pub fn decide_keeping(&self, workdir: Workdir) {
        let reach = Reach {
            survey: &self.scanner.survey,
            workdir,
            absolute_names: &self.scanner.reached_in_place,
            script_folders: &self.script_folders,
        };
        reach.decide(self.known.values().map(Arc::as_ref));
    }
}
