//! `archive`: a folder's results with all that it takes to extend them, and with no secret.
//!
//! The sweep files and their code lie as they did in the project, and the results in `runs/` beside the first. So
//! `cutsweep run` on the unpacked files finds every trial finished.

mod packing;
mod project;
mod readme;
mod screening;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::Result;
use cutsweep_model::{Secrets, SweepInfo};
use cutsweep_results::{SweepFrames, WritePage};
use cutsweep_store::{Logs, Store, StoredLog};
use cutsweep_sweeps::{ARCHIVE_MARKER, Definition, HIDDEN, hide_secrets, published_file, without_secret};
use packing::{Contents, Entries, MODIFIED};
use project::{Needed, Origin, StoredCode};
use readme::{SweepFile, readme};
use screening::Screening;
use walkdir::WalkDir;

use crate::files::code;
use crate::files::tree::Tree;
use crate::source::Source;
use crate::{Frames, Scope, bad_input, write_files};

const FORMAT: u32 = 1;
/// Where a merged folder's sweep files are taken to have been. Nothing is there, and `..` stays within it.
const NOWHERE: &str = "/dev/null/project/project/project/sweeps";

pub struct ArchiveOptions {
    pub folder: PathBuf,
    pub out: PathBuf,
    /// Whether to pack the files of all trials, and not just those that later sweeps read.
    pub with_trial_files: bool,
}

pub struct Archived {
    pub files: usize,
    /// Why each file is not in it, by its name.
    pub left_out: BTreeMap<String, String>,
    /// The variables whose values are not in it.
    pub hidden: BTreeSet<String>,
}

struct Archive<'a> {
    options: &'a ArchiveOptions,
    /// The folder of the project that holds all the sweeps need.
    top: PathBuf,
    /// Where the results go, within the archive.
    run: PathBuf,
    screening: Screening,
    entries: Entries,
}

pub fn archive(options: &ArchiveOptions, write_page: WritePage) -> Result<Archived> {
    let source = open(&options.folder)?;
    let sweeps = origins(&source, &options.folder)?;
    let stored = StoredCode::of(&options.folder)?;
    let needed = Vec::from_iter(sweeps.iter().map(|sweep| sweep.needed_files(&stored)));
    let places = needed
        .iter()
        .flatten()
        .filter_map(|file| file.place.as_ref())
        .chain(sweeps.iter().map(|sweep| &sweep.path));
    let top = places.fold(sweeps[0].folder(), |top, place| {
        top.ancestors().find(|above| place.starts_with(above)).unwrap_or(top)
    });
    let stem = sweeps[0].path.file_stem().unwrap_or_default().to_string_lossy();
    let mut archive = Archive {
        options,
        run: sweeps[0].folder().strip_prefix(top)?.join("runs").join(&*stem),
        top: top.to_owned(),
        screening: Screening::new(&sweeps, needed.iter().flatten()),
        entries: Entries::new(),
    };
    let sweep_files = archive.add_sweep_files(&sweeps)?;
    let mut stamps = Vec::new();
    for (sweep, needed) in sweeps.iter().zip(&needed) {
        archive.add_needed(&sweep.info, needed)?;
        if let Source::Store(store) = &source {
            stamps.extend(new_stamps(store, &sweep.info)?);
        }
    }
    let staging = tempfile::tempdir()?;
    let frames = write_results(source, &archive.screening.secrets, &stamps, staging.path(), write_page)?;
    for entry in WalkDir::new(&staging) {
        let path = entry?.into_path();
        if path.is_file() {
            archive.entries.insert(archive.run.join(path.strip_prefix(&staging)?), Contents::File(path));
        }
    }
    archive.add_code_and_outputs(&sweeps, &frames)?;
    archive.add_readme(&sweep_files);
    let hidden = sweep_files.into_iter().flat_map(|file| file.hidden).collect();
    packing::write(&archive.entries, if stem.starts_with('.') { "study" } else { &stem }, &options.out)?;
    Ok(Archived { files: archive.entries.len(), left_out: archive.screening.left_out, hidden })
}

fn open(folder: &Path) -> Result<Source> {
    if !folder.is_dir() {
        return Err(bad_input(format!("{} is no folder of a run or of a merge", folder.display())));
    }
    match Source::open(folder)? {
        Source::Tables(..) if folder.join(Store::FILE).exists() => {
            Err(bad_input(format!("the run in {} is live; archive it once it has ended", folder.display())))
        }
        source => Ok(source),
    }
}

fn origins(source: &Source, folder: &Path) -> Result<Vec<Origin>> {
    let origins = match source {
        Source::Store(store) => {
            // The sweeps of an unpacked archive know just their files' names, and lie beside `runs/`.
            let beside_runs = project::without_parents(&folder.canonicalize()?.join("../.."));
            Vec::from_iter(
                store
                    .sweeps()?
                    .into_iter()
                    .map(|sweep| Origin { path: beside_runs.join(sweep.path), info: sweep.info }),
            )
        }
        Source::Tables(sweeps, _) => {
            let stem = sweeps.first().map_or("", |sweep| &sweep.info.name).replace('/', "-");
            let path = Path::new(NOWHERE).join(stem + ".yaml");
            sweeps.iter().map(|sweep| Origin { path: path.clone(), info: sweep.info.clone() }).collect()
        }
    };
    if origins.is_empty() {
        Err(bad_input(format!("{} has no results", folder.display())))
    } else {
        Ok(origins)
    }
}

/// A large data file is known by its size and its time of modification, which the archive changes.
fn new_stamps(store: &Store, sweep: &SweepInfo) -> Result<Vec<(String, String)>> {
    let stamp = |before: String| {
        Some((before.clone(), format!("{} {}", before.split_once(' ')?.0, MODIFIED * 1_000_000)))
    };
    Ok(store.last_mentioned_by(&sweep.name)?.into_values().filter_map(stamp).collect())
}

/// Writes the store or the logs, the Parquet files and the report anew, as those of the folder may lag behind.
fn write_results(
    source: Source,
    secrets: &Secrets,
    stamps: &[(String, String)],
    staging: &Path,
    write_page: WritePage,
) -> Result<Vec<SweepFrames>> {
    let frames = match source {
        Source::Store(store) => {
            store.publish(staging, hide_secrets, secrets, stamps)?;
            Frames::load(&Store::open(staging)?, Scope::Current)?.sweeps()?
        }
        Source::Tables(ref sweeps, _) if let Some(name) = secret_of_rows(sweeps, secrets) => {
            return Err(bad_input(format!(
                "the merged results hold the value of {name}, which looks like a secret; archive the runs themselves, which hides it"
            )));
        }
        Source::Tables(sweeps, None) => sweeps,
        Source::Tables(sweeps, Some(logs)) => {
            let (copy, mut written) = (Logs::create(&staging.join(Logs::FILE))?, Ok(()));
            logs.visit(|log| {
                if written.is_ok() {
                    written = copy.add(StoredLog { text: &secrets.hide(log.text.to_owned()), ..log });
                }
            })?;
            written.and_then(|()| copy.finish()).map(|()| sweeps)?
        }
    };
    write_files(&frames, staging, write_page).map(|_| frames)
}

/// The name of a secret in a sweep's command or parameters.
fn secret_of_rows<'a>(sweeps: &[SweepFrames], secrets: &'a Secrets) -> Option<&'a str> {
    let mut texts = sweeps.iter().flat_map(|sweep| sweep.info.settings.iter().chain([&sweep.info.text]));
    texts.find_map(|text| secrets.found_in(text.as_bytes()))
}

impl Archive<'_> {
    fn add_file(&mut self, name: PathBuf, file: PathBuf) -> Result<()> {
        if !self.entries.contains_key(&name) && self.screening.admits(&name, &file)? {
            self.entries.insert(name, Contents::File(file));
        }
        Ok(())
    }

    fn add_sweep_files(&mut self, sweeps: &[Origin]) -> Result<Vec<SweepFile>> {
        let mut files = Vec::new();
        for first in sweeps {
            let name = first.path.strip_prefix(&self.top)?.to_owned();
            if first.info.text.is_empty() {
                self.screening
                    .leave_out(format!("the sweep {}", first.info.name), "the results do not have its text");
            } else if !self.entries.contains_key(&name) {
                let own =
                    sweeps.iter().filter(|sweep| sweep.path == first.path && !sweep.info.text.is_empty());
                let text = published_file(
                    &first.path,
                    &Vec::from_iter(own.map(|sweep| &sweep.info)),
                    &first.original(),
                );
                let settings =
                    Vec::from_iter(first.info.settings.iter().map(|setting| without_secret(setting)));
                let variables = Definition::read(&text, &settings).variables.into_iter();
                let mut hidden =
                    variables.filter(|(_, value)| value == HIDDEN).map(|(name, _)| name).collect();
                let text = self.screening.hide(text, &mut hidden);
                let settings =
                    settings.into_iter().map(|setting| self.screening.hide(setting, &mut hidden)).collect();
                self.entries.insert(name.clone(), Contents::Text(text));
                files.push(SweepFile { name, settings, hidden });
            }
        }
        Ok(files)
    }

    fn add_needed(&mut self, sweep: &SweepInfo, needed: &[Needed]) -> Result<()> {
        if sweep.versions.is_empty() {
            self.screening.leave_out(
                format!("the files of {}", sweep.name),
                "an earlier cutsweep did not record them; run the sweep once more",
            );
        }
        for Needed { name, place, found } in needed {
            match (place, found) {
                (None, _) => self.screening.leave_out(name, "the sweep names it by its absolute path"),
                (_, None) => self
                    .screening
                    .leave_out(name, "no stored copy has it, and it is gone, changed, or a large folder"),
                (Some(place), Some(file)) => {
                    self.add_file(place.strip_prefix(&self.top)?.to_owned(), file.clone())?
                }
            }
        }
        Ok(())
    }

    fn add_tree(&mut self, tree: Option<Tree>, place: &Path) -> Result<()> {
        for entry in tree.iter().flat_map(Tree::entries) {
            match entry? {
                (name, Some(file)) => self.add_file(self.run.join(place).join(name), file)?,
                (name, None) => {
                    self.screening.leave_out(place.join(name).display(), "it is a link to a file elsewhere")
                }
            }
        }
        Ok(())
    }

    /// Each version of the code that made a row, and the trials' own files.
    fn add_code_and_outputs(&mut self, sweeps: &[Origin], frames: &[SweepFrames]) -> Result<()> {
        let (folder, awaited) = (
            &self.options.folder,
            Vec::from_iter(sweeps.iter().flat_map(|sweep| sweep.definition().awaited)),
        );
        for sweep in frames {
            for hash in sweep.code_hashes() {
                self.add_tree(Tree::of_code(folder, hash), &Path::new(code::FOLDER).join(hash))?;
            }
            for (trial, _) in
                sweep.starts().filter(|_| self.options.with_trial_files || awaited.contains(&sweep.info.name))
            {
                self.add_tree(
                    Tree::of_trial(folder, trial),
                    &cutsweep_store::trial_folder(Path::new(""), &trial.to_string()),
                )?;
            }
        }
        Ok(())
    }

    fn add_readme(&mut self, sweep_files: &[SweepFile]) {
        let name = if self.entries.contains_key(Path::new("README.md")) {
            "README-cutsweep.md"
        } else {
            "README.md"
        };
        self.entries
            .insert(name.into(), Contents::Text(readme(&self.run, sweep_files, &self.screening.left_out)));
        self.entries.insert(ARCHIVE_MARKER.into(), Contents::Text(format!("{{\"format\": {FORMAT}}}\n")));
    }
}
