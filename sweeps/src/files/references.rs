//! The files that one text refers to: an argument, or a file of the code.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cutsweep_pipelines::Workdir;

use super::kinds::{Kind, is_installation, is_python_project};
use super::normalised;
use super::project::{MAX_MARKED_LEVELS, leads_above_script, levels_in_path, up};
use super::set::Role;
use super::survey::{Entry, Index, Shape, Survey, list};
use super::words::{Token, Word, file_name_word, tokens};

/// A folder with more entries is not searched for code.
const MAX_LISTED: usize = 5000;
/// A mentioned folder with more entries is known only as a whole.
const MAX_MENTIONED: usize = 1000;
/// More configs than this in one folder are data.
pub(super) const MAX_CONFIGS: usize = 200;
/// A linked folder with more entries takes too long to be given to each slot as a folder of links.
const MAX_OPENED_ENTRIES: usize = 20_000;
const MAX_OPENED_FOLDERS: usize = 100;

/// What a text refers to, by the names of the entries.
pub(super) type References = BTreeMap<PathBuf, (Entry, Role)>;

/// Where a text comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin<'a> {
    /// It is a whole argument, or a parameter's value.
    Argument,
    /// It is within an argument, such as a line for a shell.
    Line,
    /// It is a file in this folder.
    File(&'a Path),
}

#[derive(Debug)]
pub(super) struct Scanner {
    pub survey: Arc<Survey>,
    workdir: Workdir,
    /// The paths that an earlier run's trials have made.
    outputs: Arc<BTreeSet<PathBuf>>,
    /// The folders whose entries any text can refer to by a word.
    common_indexes: Vec<Arc<Index>>,
    listings: HashMap<PathBuf, Arc<Vec<Entry>>>,
    indexes: HashMap<PathBuf, Arc<Index>>,
    /// The paths that trials could write to and where there is nothing yet, and those among the `outputs`.
    pub possible_outputs: BTreeSet<PathBuf>,
    /// The names in the sweep's folder that some text gives by their absolute paths.
    pub reached_in_place: BTreeSet<PathBuf>,
    /// The linked folders that trials may write to, and whether each could be [opened](Self::open).
    pub opened: BTreeMap<PathBuf, bool>,
    /// The variables of this process that some text names.
    pub variables: BTreeSet<String>,
    file_names: HashSet<Word>,
    environment: HashSet<String>,
}

impl Scanner {
    pub fn new(survey: Arc<Survey>, workdir: Workdir, outputs: Arc<BTreeSet<PathBuf>>) -> Self {
        let mut scanner = Self {
            common_indexes: vec![survey.index.clone()],
            survey,
            workdir,
            outputs,
            listings: HashMap::new(),
            indexes: HashMap::new(),
            possible_outputs: BTreeSet::new(),
            reached_in_place: BTreeSet::new(),
            opened: BTreeMap::new(),
            variables: BTreeSet::new(),
            file_names: HashSet::new(),
            environment: std::env::vars_os().filter_map(|(name, _)| name.into_string().ok()).collect(),
        };
        let mut levels = (0..=MAX_MARKED_LEVELS).map(up);
        if let Some(project) = levels.find(|level| is_python_project(&scanner.survey.folder.join(level))) {
            let indexes = [scanner.index_of(&project), scanner.index_of(&project.join("src"))];
            scanner.common_indexes.extend(indexes);
        }
        for folder in own_python_path(&scanner.survey.folder) {
            let index = scanner.index_of(&folder);
            scanner.common_indexes.push(index);
        }
        scanner
    }

    /// Whether some text has the last part of this name as a word.
    pub fn has_seen(&self, name: &Path) -> bool {
        file_name_word(name).is_some_and(|word| self.file_names.contains(&word))
    }

    pub fn in_argument(&mut self, argument: &str) -> References {
        let mut found = References::new();
        // The value of `--name=value` may have spaces too.
        for value in std::iter::once(argument).chain(argument.split_once('=').map(|(_, value)| value)) {
            if self.take_path(Token::whole(value), Origin::Argument, &mut found) && value.contains(['.', '/'])
            {
                return found;
            }
        }
        self.search(argument, Kind::Shell, Origin::Line, &mut found);
        found
    }

    pub fn in_file(&mut self, name: &Path, text: &str, kind: Kind) -> References {
        let mut found = References::new();
        self.search(text, kind, Origin::File(name.parent().unwrap_or(name)), &mut found);
        found
    }

    fn search(&mut self, text: &str, kind: Kind, origin: Origin, found: &mut References) {
        let mut indexes = self.common_indexes.clone();
        let home = if let Origin::File(folder) = origin { folder } else { Path::new("") };
        let mut folders = Vec::from_iter((home != Path::new("")).then(|| home.to_owned()));
        let (mut words, mut seen) = (HashSet::new(), HashSet::new());
        let mut levels = usize::from(kind == Kind::Source && leads_above_script(text));
        for token in tokens(text, kind) {
            if token.text.trim_end_matches('/').ends_with("..") {
                levels = levels.max(levels_in_path(token.text));
            } else if token.text.starts_with("sys.path") {
                levels = levels.max(1);
            }
            let is_path =
                token.may_be_path && seen.insert(token.text) && self.take_path(token, origin, found);
            // `-m train` may name a folder of data as well as a module.
            if !(is_path && token.text.contains('/')) {
                words.extend(token.words());
            }
        }
        folders.extend((1..=levels).map(|level| normalised(&home.join(up(level)))));
        let mut searched = HashSet::new();
        loop {
            indexes.extend(
                folders
                    .drain(..)
                    .filter(|folder| searched.insert(folder.clone()))
                    .map(|folder| self.index_of(&folder)),
            );
            let Some(index) = indexes.pop() else { break };
            for (word, entry) in
                words.iter().flat_map(|word| index.get(word).iter().map(move |entry| (word, entry)))
            {
                self.take_match(word, entry, found);
                folders.extend((entry.shape == Shape::Folder).then(|| entry.name.clone()));
            }
        }
        for word in words {
            match word {
                Word::Name(name) if self.environment.contains(&name) => _ = self.variables.insert(name),
                Word::FileName(ref name) if name.parse::<f64>().is_err() => _ = self.file_names.insert(word),
                _ => {}
            }
        }
    }

    /// Takes what the token leads to as a path, and says whether there is anything.
    fn take_path(&mut self, token: Token, origin: Origin, found: &mut References) -> bool {
        let mut names = vec![normalised(Path::new(token.text))];
        if let Origin::File(folder) = origin {
            names.push(normalised(&folder.join(token.text)));
            names.dedup();
        }
        let mut exists = false;
        for name in names {
            let within = name.strip_prefix(&self.survey.folder).ok().map(Path::to_owned);
            self.reached_in_place.extend(within.clone());
            let is_shared = self.workdir == Workdir::Shared;
            let leaves_folder = !self.survey.is_private(&name) || is_shared && name.starts_with("..");
            let may_be_written =
                is_shared && origin == Origin::Argument || token.text.contains('/') && leaves_folder;
            let is_given_absolutely = name.is_absolute();
            let name = within.unwrap_or(name);
            if name.file_name().is_none() {
                continue;
            }
            let entry = self.entry_named(&name);
            if may_be_written
                && !is_given_absolutely
                && entry.is_none()
                && self.open(name.parent().unwrap_or(&name))
            {
                continue;
            } else if may_be_written && self.is_possible_output(&name, entry.as_ref()) {
                // Nothing else may take its name for that of an input.
                exists |= entry.is_some();
            } else if let Some(entry) = entry {
                exists = true;
                self.take_named(entry, origin, found);
            }
        }
        exists
    }

    /// Has each trial get this linked folder as one of its own, with a link to each entry. Then what it adds there is
    /// its own too. Says whether that can be done.
    pub fn open(&mut self, name: &Path) -> bool {
        let (survey, folder) = (&self.survey, &self.survey.folder);
        let Some(name) = name.ancestors().find(|above| folder.join(above).is_dir()) else { return false };
        if let Some(&is_open) = self.opened.get(name) {
            return is_open;
        }
        let is_small_enough = |above: &Path| {
            let is_foreign = Entry::at(folder, above.to_owned()).is_none_or(|entry| entry.is_foreign(folder));
            !is_foreign
                && folder
                    .join(above)
                    .read_dir()
                    .is_ok_and(|mut entries| entries.nth(MAX_OPENED_ENTRIES).is_none())
        };
        let is_open = self.workdir == Workdir::Own
            && self.opened.len() < MAX_OPENED_FOLDERS
            && survey.is_in_project(name)
            && name.ancestors().filter(|above| above.file_name().is_some()).all(is_small_enough);
        self.opened.insert(name.to_owned(), is_open);
        is_open
    }

    /// A compiled program names its data and its libraries in its strings. It may also name its sources, which do not count.
    pub fn in_program(&mut self, text: &str) -> References {
        let mut found = References::new();
        let names =
            tokens(text, Kind::Config).filter(|token| token.text.len() > 3 && token.text.contains('.'));
        let words: HashSet<Word> = names.filter_map(|token| file_name_word(Path::new(token.text))).collect();
        for entry in words.iter().flat_map(|word| self.survey.index.get(word)) {
            if entry.shape == Shape::File && Kind::by_name(&entry.name, entry.size) != Kind::Source {
                self.take_file(Entry::clone(entry), &mut found);
            }
        }
        found
    }

    /// A single word is looked up in memory, as each of a million trials may have its own.
    fn entry_named(&self, name: &Path) -> Option<Entry> {
        if name.parent() != Some(Path::new("")) {
            return Entry::at(&self.survey.folder, name.to_owned());
        }
        let candidates = self.survey.index.get(&file_name_word(name)?);
        candidates.iter().find(|entry| entry.name == name).map(|entry| Entry::clone(entry))
    }

    /// A file that was not there when the run began, and that a trial could reach, is taken for an output.
    fn is_possible_output(&mut self, name: &Path, entry: Option<&Entry>) -> bool {
        if name.to_str().is_some_and(|text| text.parse::<f64>().is_ok()) {
            return false;
        }
        let path = normalised(&self.survey.folder.join(name));
        let is_empty = |entry: &Entry| match entry.shape {
            Shape::Folder => path.read_dir().is_ok_and(|mut entries| entries.next().is_none()),
            Shape::File | Shape::Special => entry.size == 0,
        };
        let is_output = entry.is_none_or(is_empty) || self.outputs.contains(&path);
        if is_output
            && !path.ancestors().any(|folder| ["/dev", "/proc", "/sys"].map(Path::new).contains(&folder))
        {
            self.possible_outputs.insert(path);
        }
        is_output
    }

    fn take_named(&mut self, entry: Entry, origin: Origin, found: &mut References) {
        let folder = &self.survey.folder;
        let path = folder.join(&entry.name);
        let mut above = path.ancestors().skip(1).take_while(|above| above != folder);
        if entry.is_foreign(folder) || above.any(is_installation) {
            return;
        }
        let is_absolute = entry.name.is_absolute();
        match (entry.shape, origin) {
            (Shape::Folder, _) if !is_absolute => {
                self.take_package(&entry, found);
                self.take_data_folder(&entry, found);
            }
            (Shape::Folder | Shape::Special, _) => {}
            (Shape::File, Origin::Argument) => self.add(entry, Role::Code, found),
            (Shape::File, Origin::Line) if self.workdir == Workdir::Own => self.add(entry, Role::Code, found),
            (Shape::File, Origin::File(_)) if is_absolute => self.add(entry, Role::Mentioned, found),
            (Shape::File, _) => self.take_file(entry, found),
        }
    }

    fn take_match(&mut self, word: &Word, entry: &Entry, found: &mut References) {
        if self.outputs.contains(&normalised(&self.survey.folder.join(&entry.name))) {
            return;
        }
        match (entry.shape, word) {
            (Shape::Folder, Word::Name(_)) => self.take_package(entry, found),
            // Beyond the project, only a path says that a folder is the sweep's data.
            (Shape::Folder, _) if !self.survey.is_in_project(&entry.name) => {}
            (Shape::Folder, _) => self.take_data_folder(entry, found),
            (_, Word::Extension(_)) => self.add(entry.clone(), Role::Mentioned, found),
            _ => self.take_file(entry.clone(), found),
        }
    }

    fn take_file(&self, entry: Entry, found: &mut References) {
        let is_json = entry.name.extension().is_some_and(|extension| extension == "json");
        let role = match Kind::of(&self.survey.folder.join(&entry.name), entry.size) {
            Kind::Data => Role::Mentioned,
            // Trials that share the folder often write their results there in this form.
            Kind::Config if is_json && self.workdir == Workdir::Shared => Role::Mentioned,
            _ => Role::Code,
        };
        self.add(entry, role, found);
    }

    /// The source files and configs right in the folder.
    fn take_package(&mut self, folder: &Entry, found: &mut References) {
        let entries = self.listing(&folder.name);
        let files = || entries.iter().filter(|entry| entry.shape == Shape::File);
        let kind = |file: &Entry| Kind::by_name(&file.name, file.size);
        let has_few_configs = files().filter(|file| kind(file) == Kind::Config).count() <= MAX_CONFIGS;
        for file in files() {
            if kind(file) != Kind::Data && (has_few_configs || kind(file) != Kind::Config) {
                self.take_file(file.clone(), found);
            }
        }
    }

    fn take_data_folder(&mut self, folder: &Entry, found: &mut References) {
        let (mut waiting, mut files, mut count) = (vec![folder.clone()], Vec::new(), 0);
        while let Some(entry) = waiting.pop() {
            count += 1;
            match entry.shape {
                _ if entry.is_foreign(&self.survey.folder) => {}
                Shape::Special => {}
                Shape::File => files.push(entry),
                Shape::Folder => match list(&self.survey.folder, &entry.name, MAX_MENTIONED) {
                    Ok(Some(entries)) if count + waiting.len() + entries.len() <= MAX_MENTIONED => {
                        waiting.extend(entries)
                    }
                    Ok(_) => return self.add(folder.clone(), Role::Mentioned, found),
                    Err(_) => {}
                },
            }
        }
        for file in files {
            self.add(file, Role::Mentioned, found);
        }
    }

    fn add(&self, entry: Entry, mut role: Role, found: &mut References) {
        if is_own_output(&self.survey.folder.join(&entry.name)) {
            return;
        }
        // Trials that share the folder may write any file there.
        if role == Role::Mentioned && self.workdir == Workdir::Shared {
            role = Role::Ignored;
        }
        let (_, known) = found.entry(entry.name.clone()).or_insert((entry, role));
        *known = role.min(*known);
    }

    /// Empty for a folder that is too large, or cannot be read.
    fn listing(&mut self, name: &Path) -> Arc<Vec<Entry>> {
        let read =
            || Arc::new(list(&self.survey.folder, name, MAX_LISTED).ok().flatten().unwrap_or_default());
        self.listings.entry(name.to_owned()).or_insert_with(read).clone()
    }

    fn index_of(&mut self, name: &Path) -> Arc<Index> {
        if !self.indexes.contains_key(name) {
            // From above, the sweep's own files would get second names.
            let is_other =
                |entry: &Entry| normalised(&self.survey.folder.join(&entry.name)) != self.survey.folder;
            let entries = list(&self.survey.folder, name, MAX_LISTED).ok().flatten().unwrap_or_default();
            let index = Index::new(&self.survey.folder, entries.into_iter().filter(is_other));
            self.indexes.insert(name.to_owned(), Arc::new(index));
        }
        self.indexes[name].clone()
    }
}

/// The folders on `PYTHONPATH` that are the user's own work outside `folder`, and not the site's software.
fn own_python_path(folder: &Path) -> Vec<PathBuf> {
    let owner = |path: &Path| path.metadata().ok().map(|folder| folder.uid());
    let is_own = |path: &PathBuf| owner(path) == owner(folder) && !path.ancestors().any(is_installation);
    let paths = std::env::var_os("PYTHONPATH").unwrap_or_default();
    let own = std::env::split_paths(&paths).map(|path| normalised(&folder.join(path))).filter(is_own);
    own.filter(|path| !path.starts_with(folder)).collect()
}

/// Whether this very command prints into the file, as under `> log`.
fn is_own_output(path: &Path) -> bool {
    let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
    let file = identity(path);
    ["/proc/self/fd/1", "/proc/self/fd/2"].iter().any(|stream| identity(Path::new(stream)) == file)
}
