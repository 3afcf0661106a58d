//! Which files a run stores, and which it has to watch because a trial can reach the original.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use cutsweep_pipelines::Workdir;

use super::kinds::{Kind, is_python_project};
use super::known::{Keeping, KnownFile};
use super::survey::{Shape, Survey};
use super::{MAX_COPIED_BYTES, normalised};

/// The most data that a sweep stores. Each slot may get a copy of all of it.
const MAX_DATA_BYTES: u64 = 64 << 20;
const MAX_DATA_FILES: usize = 5000;

/// The ways in which a sweep's trials can get past their copies.
pub(super) struct Reach<'a> {
    pub survey: &'a Survey,
    pub workdir: Workdir,
    /// The files and folders that the code or an argument gives by their absolute paths.
    pub absolute_names: &'a BTreeSet<PathBuf>,
    /// The folders from which Python imports before it looks at what is installed.
    pub script_folders: &'a HashSet<PathBuf>,
}

impl Reach<'_> {
    pub fn decide<'a>(&self, files: impl Iterator<Item = &'a KnownFile>) {
        let search_paths = search_paths_within(&self.survey.folder);
        let mut files = Vec::from_iter(files);
        files.sort_by_key(|file| file.entry.size);
        let (mut data_bytes, mut data_files) = (0, 0);
        for file in files {
            let (name, size) = (&file.entry.name, file.entry.size);
            let mut is_stored = file.entry.shape == Shape::File
                && size <= MAX_COPIED_BYTES
                && name.is_relative()
                && file.entry.original_of_script(&self.survey.folder).is_none();
            let is_data = matches!(Kind::by_name(name, size), Kind::Data | Kind::Config)
                && file.entry.mode & 0o111 == 0;
            if is_stored && is_data {
                data_bytes += size;
                data_files += 1;
                is_stored = data_bytes <= MAX_DATA_BYTES
                    && data_files <= MAX_DATA_FILES
                    && self.is_in_small_folder(name);
            }
            let is_reached = || {
                self.workdir == Workdir::Shared
                    || name
                        .ancestors()
                        .any(|above| self.absolute_names.contains(above) || search_paths.contains(above))
                    || self.may_be_installed(name)
            };
            file.keep(match is_stored && file.read_hash().is_ok() {
                false => Keeping::InPlace,
                true if is_reached() => Keeping::StoredAndWatched,
                true => Keeping::Stored,
            });
        }
    }

    /// A copy within a linked folder would take a link to each of its neighbours.
    fn is_in_small_folder(&self, name: &Path) -> bool {
        let is_right_above = name.parent().is_some_and(|folder| folder.file_name().is_none());
        is_right_above || self.survey.is_private(name)
    }

    /// After `pip install -e`, Python imports a package from the original, unless it lies beside the script.
    fn may_be_installed(&self, name: &Path) -> bool {
        let folder = &self.survey.folder;
        let packages =
            name.ancestors().skip(1).take_while(|above| folder.join(above).join("__init__.py").is_file());
        let Some(top) = packages.last().and_then(Path::parent) else { return false };
        let place = normalised(&folder.join(top));
        !self.script_folders.contains(top) && place.ancestors().take(2).any(is_python_project)
    }
}

/// What variables such as `PYTHONPATH` name within the folder, from there.
fn search_paths_within(folder: &Path) -> HashSet<PathBuf> {
    let variables = std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().ends_with(b"PATH"));
    let paths = variables.flat_map(|(_, value)| Vec::from_iter(std::env::split_paths(&value)));
    paths.filter_map(|path| Some(path.strip_prefix(folder).ok()?.to_owned())).collect()
}
