//! Reads and copies a trial's folder, or a version of the code, which may be anybody's.

use std::io;
use std::path::{Path, PathBuf};

use cutsweep_model::TrialId;
use cutsweep_proto::layout::TRIALS;
use cutsweep_store::trial_folder;
use walkdir::WalkDir;

use super::code;

/// A folder whose links are followed only within `bounds`. Others could lead to any file of the reader's.
pub(crate) struct Tree {
    top: PathBuf,
    bounds: PathBuf,
}

impl Tree {
    fn new(top: &Path, bounds: &Path) -> Option<Self> {
        let (top, bounds) = (top.canonicalize().ok()?, bounds.canonicalize().ok()?);
        (top.is_dir() && top.starts_with(&bounds)).then_some(Self { top, bounds })
    }

    /// `None` if the trial has no folder in `run`.
    pub fn of_trial(run: &Path, trial: TrialId) -> Option<Self> {
        Self::new(&trial_folder(run, &trial.to_string()), &run.join(TRIALS))
    }

    pub fn of_code(run: &Path, hash: &str) -> Option<Self> {
        Self::new(&code::code_folder(run, hash)?, &run.join(code::FOLDER))
    }

    pub fn top(&self) -> &Path {
        &self.top
    }

    /// Each entry's name, in order, with the file that it is or leads to. That is `None` for a link that leads elsewhere.
    pub fn entries(&self) -> impl Iterator<Item = io::Result<(PathBuf, Option<PathBuf>)>> {
        let entries = WalkDir::new(&self.top).sort_by_file_name().into_iter();
        let entries = entries.filter(|entry| {
            entry.as_ref().map_or(true, |entry| entry.file_type().is_file() || entry.path_is_symlink())
        });
        entries.map(|entry| {
            let path = entry?.into_path();
            let file =
                path.canonicalize().ok().filter(|file| file.starts_with(&self.bounds) && file.is_file());
            Ok((path.strip_prefix(&self.top).unwrap_or(&path).to_owned(), file))
        })
    }

    /// `to` must not exist. It appears whole or not at all.
    fn copy(&self, to: &Path) -> io::Result<()> {
        let parent = to.with_file_name("");
        std::fs::create_dir_all(&parent)?;
        let partial = tempfile::Builder::new().prefix(".partial-").tempdir_in(parent)?;
        for entry in self.entries() {
            let (name, file) = entry?;
            let copy = partial.path().join(&name);
            std::fs::create_dir_all(copy.with_file_name(""))?;
            match file {
                Some(file) => _ = std::fs::copy(file, copy)?,
                None => std::os::unix::fs::symlink(self.top.join(name).read_link()?, copy)?,
            }
        }
        std::fs::set_permissions(&partial, self.top.metadata()?.permissions())?;
        std::fs::rename(partial.keep(), to)
    }
}

/// Gives the trial in the folder `to` the files that it has in `from`, or none. Those of another result move to the ending `.0`.
pub(crate) fn copy_trial_files(trial: TrialId, from: Option<&Path>, to: &Path) -> io::Result<()> {
    let own = trial_folder(to, &trial.to_string());
    if own.symlink_metadata().is_ok() {
        let mut names = (1..).map(|zeros| own.with_extension("0".repeat(zeros)));
        std::fs::rename(
            &own,
            names.find(|name| name.symlink_metadata().is_err()).expect("the names never end"),
        )?;
    }
    from.and_then(|from| Tree::of_trial(from, trial)).map_or(Ok(()), |tree| tree.copy(&own))
}

/// Copies a version of the code, if `from` has it and `to` does not.
pub(crate) fn copy_code(hash: &str, from: &Path, to: &Path) -> io::Result<()> {
    match Tree::of_code(from, hash).filter(|_| code::code_folder(to, hash).is_none()) {
        Some(tree) => tree.copy(&code::create_folder(to)?.join(hash)),
        None => Ok(()),
    }
}
