//! Keeps a run's folder from harming the user: it overwrites none of their files, and gives away none of its secrets.

use std::fs::{File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use cutsweep_coordinator::IDENTITY_FILE;
use cutsweep_proto::Access;
use cutsweep_proto::layout::SCRATCH;
use cutsweep_store::Store;

use crate::bad_input;
use crate::files::code;

pub const COORDINATOR_LOG: &str = "coordinator.log";
pub const WORKER_LOG: &str = "worker.log";
/// Where the live page remembers its ports and secrets.
pub const PAGE_FILE: &str = ".web.json";

/// The last two have copies of files that the user's own `.gitignore` may list.
const SECRET_FILES: [&str; 5] = [Access::FILE, IDENTITY_FILE, PAGE_FILE, code::FOLDER, SCRATCH];
/// What a run writes beside its results.
const RUN_FILES: [&str; 4] = [Access::FILE, COORDINATOR_LOG, WORKER_LOG, SCRATCH];

/// Fails if a first run in this folder would write over a file that no run has made.
pub(crate) fn refuse_users_files(folder: &Path) -> Result<()> {
    cutsweep_results::check_report_is_ours(folder)?;
    let has_had_a_run = [Store::FILE, IDENTITY_FILE].iter().any(|name| folder.join(name).exists());
    match RUN_FILES.iter().map(|name| folder.join(name)).find(|file| !has_had_a_run && file.exists()) {
        Some(file) => Err(bad_input(cutsweep_results::Error::NotOurs(file))),
        None => Ok(()),
    }
}

/// Adds the files that hold secrets to the folder's `.gitignore`.
pub fn keep_secrets_from_git(folder: &Path) -> io::Result<()> {
    let path = folder.join(".gitignore");
    let present = std::fs::read_to_string(&path).unwrap_or_default();
    let mut added = String::new();
    for pattern in SECRET_FILES.map(|name| format!("/{name}")) {
        if !present.lines().any(|line| line == pattern) {
            added += &format!("{pattern}\n");
        }
    }
    if added.is_empty() {
        return Ok(());
    }
    let line_end = if present.is_empty() || present.ends_with('\n') { "" } else { "\n" };
    write!(File::options().create(true).append(true).open(path)?, "{line_end}{added}")
}

/// Makes the store and its backups no more readable than any of the sweep files.
pub(crate) fn narrow_permissions(folder: &Path, sweep_files: &[PathBuf]) -> io::Result<()> {
    let mut allowed = 0o777;
    for file in sweep_files {
        let mode = file.metadata()?.permissions().mode();
        for (may_read, rights) in [(0o040, 0o070), (0o004, 0o007)] {
            if mode & may_read == 0 {
                allowed &= !rights;
            }
        }
    }
    for entry in std::fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_name().to_string_lossy().starts_with(Store::FILE) {
            let mode = entry.metadata()?.permissions().mode() & 0o777;
            if mode & !allowed != 0 {
                std::fs::set_permissions(entry.path(), Permissions::from_mode(mode & allowed))?;
            }
        }
    }
    Ok(())
}
