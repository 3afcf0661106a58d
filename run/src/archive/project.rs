//! The sweep files of a folder's results, and the files that their trials need, as they were when those last ran.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::path::{Component, Path, PathBuf};

use anyhow::Result;
use cutsweep_model::SweepInfo;
use cutsweep_proto::layout::stored_name;
use cutsweep_sweeps::Definition;

use crate::files::code;

/// The digits that a sweep's description keeps of a hash.
const DIGITS: usize = 12;
const MAX_TEXT_BYTES: usize = 1 << 30;

/// A sweep, with the path that its file had. A merged folder knows only a name for that.
pub(super) struct Origin {
    pub path: PathBuf,
    pub info: SweepInfo,
}

/// A file that a sweep names.
pub(super) struct Needed {
    /// As the sweep spells it.
    pub name: String,
    /// Where it was, with no `..` in it. `None` if the sweep names it by an absolute path.
    pub place: Option<PathBuf>,
    /// A file that has its contents. `None` if there is none any more.
    pub found: Option<PathBuf>,
}

/// The files in a run's `.code`, which are named by their hashes, or lie in the folder of a version.
pub(super) struct StoredCode {
    by_hash: HashMap<String, PathBuf>,
    versions: Vec<PathBuf>,
}

/// Resolves `..` by the names alone.
pub(super) fn without_parents(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        if part == Component::ParentDir { _ = plain.pop() } else { plain.push(part) }
    }
    plain
}

/// `fingerprint` is the start of a hash, or else a size and a time of modification.
fn has_fingerprint(path: &Path, fingerprint: &str) -> bool {
    if fingerprint.contains(' ') {
        return path.is_file()
            && cutsweep_sweeps::stamp_text(path)
                .is_some_and(|stamp| stamp.starts_with(&format!("{fingerprint} ")));
    }
    let of_bytes = || Some(blake3::Hasher::new().update_reader(File::open(path).ok()?).ok()?.finalize());
    // A built-in pipeline goes by its instance's text, which may be compressed.
    let of_text = || Some(blake3::hash(cutsweep_pipelines::read_text(path, MAX_TEXT_BYTES).ok()?.as_bytes()));
    let matches =
        |hash: Option<blake3::Hash>| hash.is_some_and(|hash| hash.to_hex().starts_with(fingerprint));
    path.is_file() && (matches(of_bytes()) || matches(of_text()))
}

impl StoredCode {
    pub fn of(run: &Path) -> Result<Self> {
        let mut stored = Self { by_hash: HashMap::new(), versions: Vec::new() };
        for entry in run.join(code::FOLDER).read_dir().into_iter().flatten() {
            let path = entry?.path();
            let start = String::from_iter(
                path.file_name().unwrap_or_default().to_string_lossy().chars().take(DIGITS),
            );
            if path.is_dir() { stored.versions.push(path) } else { _ = stored.by_hash.insert(start, path) }
        }
        stored.versions.sort();
        Ok(stored)
    }

    fn find(&self, name: &Path, original: &Path, fingerprint: &str) -> Option<PathBuf> {
        let by_hash = fingerprint.get(..DIGITS).and_then(|start| self.by_hash.get(start)).cloned();
        let in_versions = self.versions.iter().map(|version| version.join(stored_name(name)));
        by_hash
            .into_iter()
            .chain([original.to_owned()])
            .chain(in_versions)
            .find(|path| has_fingerprint(path, fingerprint))
    }
}

impl Origin {
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    /// The text of its file today. Empty if that is gone.
    pub fn original(&self) -> String {
        cutsweep_pipelines::read_text(&self.path, MAX_TEXT_BYTES).unwrap_or_default()
    }

    pub fn definition(&self) -> Definition {
        Definition::read(&self.info.text, &self.info.settings)
    }

    /// Its code, its inputs and instances, the data files that its code mentions, and its report's references.
    pub fn needed_files(&self, stored: &StoredCode) -> Vec<Needed> {
        let recorded = self.info.versions.last().into_iter().chain(&self.info.mentioned).flatten();
        let mut files =
            BTreeMap::from_iter(self.definition().references.into_iter().map(|name| (name, None)));
        files.extend(recorded.map(|(name, fingerprint)| (name.clone(), Some(fingerprint))));
        // The command has the empty name, and cutsweep itself fetches an instance such as `miplib:flugpl`.
        let is_fetched = |name: &str| {
            self.info.rules.is_some() && name.contains(':') && !self.folder().join(name).exists()
        };
        files.retain(|name, _| !name.is_empty() && !is_fetched(name));
        let needed = |(name, fingerprint): (String, Option<&String>)| {
            let (original, relative) = (self.folder().join(&name), Path::new(&name));
            let found = match fingerprint {
                _ if relative.is_absolute() => None,
                Some(fingerprint) => stored.find(relative, &original, fingerprint),
                None => original.is_file().then(|| original.clone()),
            };
            Needed { place: relative.is_relative().then(|| without_parents(&original)), found, name }
        };
        files.into_iter().map(needed).collect()
    }
}
