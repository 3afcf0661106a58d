//! Which commit a sweep's folder is at, and whether its code differs from that. It asks `git` itself.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::io::{Seek, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::{Arc, OnceLock};

use cutsweep_sweeps::{KnownFile, Sweep};

pub(super) struct Checkout {
    top: PathBuf,
    pub commit: String,
    /// `None` if git cannot list them.
    files: OnceLock<Option<Files>>,
}

/// By their paths from the top.
struct Files {
    tracked: HashSet<PathBuf>,
    /// A submodule stands for all that is in it.
    changed: HashSet<PathBuf>,
}

fn git(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new("git");
    command.arg("--no-optional-locks").args(arguments).current_dir(folder).stdin(Stdio::null());
    // A hook that starts a run has these set for its own repository.
    command.env_remove("GIT_DIR").env_remove("GIT_WORK_TREE").env_remove("GIT_INDEX_FILE");
    command
}

fn output(command: &mut Command) -> Option<Vec<u8>> {
    command.output().ok().filter(|output| output.status.success()).map(|output| output.stdout)
}

fn paths(list: &[u8]) -> HashSet<PathBuf> {
    list.split(|&byte| byte == 0)
        .filter(|path| !path.is_empty())
        .map(|path| OsStr::from_bytes(path).into())
        .collect()
}

impl Checkout {
    /// `None` outside a repository, before its first commit, and without git.
    pub fn of(folder: &Path) -> Option<Self> {
        folder.ancestors().find(|above| above.join(".git").exists())?;
        let printed = output(&mut git(folder, &["rev-parse", "--show-toplevel", "HEAD"]))?;
        let (top, commit) = str::from_utf8(&printed).ok()?.trim_end().rsplit_once('\n')?;
        Some(Self {
            top: Path::new(top).canonicalize().ok()?,
            commit: commit.to_owned(),
            files: OnceLock::new(),
        })
    }

    fn list_files(&self) -> Option<Files> {
        let list = |arguments: &[&str]| output(&mut git(&self.top, arguments)).map(|list| paths(&list));
        Some(Files {
            tracked: list(&["ls-files", "-z", "--recurse-submodules"])?,
            changed: list(&[
                "diff",
                "--name-only",
                "-z",
                "--no-renames",
                "--ignore-submodules=untracked",
                &self.commit,
                "--",
            ])?,
        })
    }

    /// `None` for a file outside the repository.
    fn name_of(&self, path: &Path) -> Option<PathBuf> {
        Some(path.canonicalize().ok()?.strip_prefix(&self.top).ok()?.to_owned())
    }

    fn ignored_among(&self, names: &[&PathBuf]) -> Option<HashSet<PathBuf>> {
        let mut list = tempfile::tempfile().ok()?;
        for name in names {
            list.write_all(&[name.as_os_str().as_bytes(), b"\0"].concat()).ok()?;
        }
        list.rewind().ok()?;
        // It exits with 1 if it ignores none.
        let Output { stdout, .. } =
            git(&self.top, &["check-ignore", "-z", "--stdin"]).stdin(list).output().ok()?;
        Some(paths(&stdout))
    }

    /// Whether the commit has the sweep's command and this code. Its other files, and the sweep's values and seeds, do not count.
    pub fn has(&self, sweep: &Sweep, code: &[Arc<KnownFile>]) -> bool {
        let Some(Files { tracked, changed }) = self.files.get_or_init(|| self.list_files()) else {
            return false;
        };
        let sweep_file = self.name_of(&sweep.path).unwrap_or_default();
        let has_command = match (tracked.contains(&sweep_file), changed.contains(&sweep_file)) {
            (false, _) => !code.is_empty(),
            (true, false) => true,
            (true, true) => {
                let committed = output(&mut git(
                    &self.top,
                    &["cat-file", "blob", &format!("{}:{}", self.commit, sweep_file.display())],
                ));
                committed.is_some_and(|text| sweep.has_command_of(&String::from_utf8_lossy(&text)))
            }
        };
        let named = Vec::from_iter(code.iter().filter_map(|file| Some((self.name_of(&file.path)?, file))));
        if !has_command || named.iter().any(|(name, _)| name.ancestors().any(|name| changed.contains(name))) {
            return false;
        }
        let untracked = Vec::from_iter(named.iter().filter(|(name, _)| !tracked.contains(name)));
        if untracked.is_empty() {
            return true;
        }
        let ignored =
            self.ignored_among(&Vec::from_iter(untracked.iter().map(|(name, _)| name))).unwrap_or_default();
        // A program that git ignores was built, and any edited file may be among its sources.
        let is_all_committed = changed.iter().all(|name| *name == sweep_file);
        untracked
            .iter()
            .all(|(name, file)| ignored.contains(name) && (is_all_committed || !file.is_program()))
    }
}
