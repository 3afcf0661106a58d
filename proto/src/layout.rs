//! Where a run's folder has its trials' files. The coordinator and the workers that can write there share this.
//!
//! What an attempt wrote first goes into a *delivery*, and into the trial's folder only when its result is stored. So of two
//! attempts at one trial, the files are those of the one that counts. An attempt with no result leaves its delivery *unfinished*.

use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};

use walkdir::WalkDir;

/// What lasts only as long as the run: deliveries, and the folders that the local worker's trials run in.
pub const SCRATCH: &str = ".scratch";
pub const UNFINISHED: &str = ".unfinished";
pub const TRIALS: &str = "trials";
/// The file in a trial's folder that has its whole output, if that is too long for the store.
pub const WHOLE_LOG: &str = "cutsweep-output.log";
/// Stands for `..` in the name of what a trial wrote above its folder.
const PARENT: &str = "__parent__";

/// A run's folder.
#[derive(Clone, Debug)]
pub struct Layout(pub PathBuf);

/// A name from a peer must not lead elsewhere.
fn plain(name: &str) -> io::Result<&str> {
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || ".-".contains(letter);
    if (1..100).contains(&name.len()) && !name.starts_with('.') && name.chars().all(is_allowed) {
        return Ok(name);
    }
    Err(io::Error::new(ErrorKind::InvalidData, "a name is not allowed"))
}

impl Layout {
    pub fn scratch(&self) -> PathBuf {
        self.0.join(SCRATCH)
    }

    /// The user's environment, which batch jobs read.
    pub fn job_environment(&self) -> PathBuf {
        self.scratch().join("environment.sh")
    }

    pub fn session_file(&self, session: &str) -> io::Result<PathBuf> {
        Ok(self.scratch().join(format!("session-{}", plain(session)?)))
    }

    pub fn delivery(&self, name: &str) -> io::Result<PathBuf> {
        Ok(self.scratch().join(format!("delivery-{}", plain(name)?)))
    }

    pub fn trial_folder(&self, name: &str) -> io::Result<PathBuf> {
        Ok(self.0.join(TRIALS).join(plain(name)?))
    }

    /// Creates the trial's folder, but never the run's, which may have been moved.
    pub fn create_trial_folder(&self, name: &str) -> io::Result<PathBuf> {
        create_folder(&self.0.join(TRIALS))?;
        let folder = self.trial_folder(name)?;
        create_folder(&folder).map(|()| folder)
    }

    /// Makes the delivery's files the trial's.
    pub fn accept(&self, delivery: &str, trial_folder: &str) -> io::Result<()> {
        self.move_to_trial(&self.delivery(delivery)?, trial_folder)
    }

    /// Keeps the delivery's files for the trial's next attempt.
    pub fn set_aside(&self, delivery: &str, trial_folder: &str) -> io::Result<()> {
        create_folder(&self.0.join(UNFINISHED))?;
        move_tree(&self.delivery(delivery)?, &self.0.join(UNFINISHED).join(plain(trial_folder)?))
    }

    /// The trial's folder with all that its earlier attempts have left. `None` if there is nothing.
    pub fn resume(&self, trial_folder: &str) -> io::Result<Option<PathBuf>> {
        let unfinished = self.0.join(UNFINISHED).join(plain(trial_folder)?);
        if unfinished.exists() {
            self.move_to_trial(&unfinished, trial_folder)?;
        }
        Ok(Some(self.trial_folder(trial_folder)?).filter(|folder| folder.exists()))
    }

    fn move_to_trial(&self, files: &Path, trial_folder: &str) -> io::Result<()> {
        create_folder(&self.0.join(TRIALS))?;
        let folder = self.trial_folder(trial_folder)?;
        // A trial that has taken over another's result has a link to that one's folder.
        move_tree(files, &folder.canonicalize().unwrap_or(folder))
    }
}

/// It is no error if the folder exists.
pub fn create_folder(folder: &Path) -> io::Result<()> {
    match std::fs::create_dir(folder) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(()),
        outcome => outcome,
    }
}

/// Removes a file, a link or a whole folder. It is no error if there is none.
pub fn remove(path: &Path) -> io::Result<()> {
    match path.symlink_metadata() {
        Ok(file) if file.is_dir() => std::fs::remove_dir_all(path),
        Ok(_) => std::fs::remove_file(path),
        Err(_) => Ok(()),
    }
}

/// Moves a file, a link or a folder, also to another file system. It replaces what is there, but two folders are merged.
pub fn move_tree(from: &Path, to: &Path) -> io::Result<()> {
    let file = from.symlink_metadata()?;
    let is_merged = file.is_dir() && to.symlink_metadata().is_ok_and(|there| there.is_dir());
    if !is_merged {
        remove(to)?;
        match std::fs::rename(from, to) {
            // A container may have made it as another user.
            Err(error) if matches!(error.kind(), ErrorKind::CrossesDevices | ErrorKind::PermissionDenied) => {
            }
            outcome => return outcome,
        }
    }
    if file.is_dir() {
        create_folder(to)?;
        for entry in std::fs::read_dir(from)? {
            let name = entry?.file_name();
            move_tree(&from.join(&name), &to.join(&name))?;
        }
    } else if file.is_symlink() {
        std::os::unix::fs::symlink(from.read_link()?, to)?;
    } else if file.is_file() {
        std::fs::copy(from, to)?;
        std::fs::File::open(to)?.set_modified(file.modified()?)?;
    }
    // The caller finds what could not be removed.
    let _ = remove(from);
    Ok(())
}

/// The name under which a trial's folder keeps what the trial wrote as `name`.
pub fn stored_name(name: &Path) -> PathBuf {
    name.components()
        .map(|part| if part == Component::ParentDir { PARENT.as_ref() } else { part.as_os_str() })
        .collect()
}

/// The files that a trial has written into its folder, each with the name under which another trial finds it.
pub fn written_files(folder: &Path) -> io::Result<Vec<(PathBuf, PathBuf)>> {
    let folder = folder.canonicalize()?;
    let mut files = Vec::new();
    for entry in WalkDir::new(&folder).min_depth(1).sort_by_file_name() {
        let path = entry?.into_path();
        let stored = path.strip_prefix(&folder).unwrap_or(&path);
        // A worker could otherwise send a link, and get any file of the coordinator's.
        let stays_inside =
            !path.is_symlink() || path.canonicalize().is_ok_and(|target| target.starts_with(&folder));
        if stays_inside && path.is_file() && stored != Path::new(WHOLE_LOG) {
            let levels = stored.iter().take_while(|part| *part == PARENT).count();
            let name = std::iter::repeat_n("..".as_ref(), levels).chain(stored.iter().skip(levels)).collect();
            files.push((name, path));
        }
    }
    Ok(files)
}
