//! The copies of a run's code, and of the small data files that it mentions. Each is stored once, under its hash.
//!
//! Each version of the code also has a folder, named as the column `code` is, in which the files have their own names.

use std::collections::BTreeSet;
use std::fs::{DirBuilder, Permissions};
use std::io::Write;
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use cutsweep_proto::layout::stored_name;
use cutsweep_store::Store;
use cutsweep_sweeps::{Code, Keeping, KnownFile, Plan};

/// Its name in a run's folder.
pub(crate) const FOLDER: &str = ".code";

/// The file in a version's folder that has the sweep, and so the command.
pub(crate) const SWEEP_FILE: &str = "cutsweep-sweep.yaml";

/// The folder of the version with this hash. `None` if the run does not have it.
pub fn code_folder(run: &Path, hash: &str) -> Option<PathBuf> {
    // The hash may come from anybody's Parquet file.
    let is_hash = hash.len() == 12 && hash.bytes().all(|byte| byte.is_ascii_hexdigit());
    Some(run.join(FOLDER).join(hash)).filter(|folder| is_hash && folder.is_dir())
}

/// A file that all may read can lie in a folder that only its owner may enter.
pub(crate) fn create_folder(run: &Path) -> std::io::Result<PathBuf> {
    let folder = run.join(FOLDER);
    DirBuilder::new().recursive(true).mode(0o700).create(&folder).map(|()| folder)
}

/// Makes the version's folder, of links to the stored files. `definition` is the sweep's text.
pub(crate) fn store_version(code: &Code, definition: &str, run: &Path) -> Result<()> {
    if code_folder(run, &code.hash).is_some() {
        return Ok(());
    }
    let store = || -> std::io::Result<()> {
        let partial = tempfile::Builder::new().prefix(".partial-").tempdir_in(create_folder(run)?)?;
        let mut text = String::new();
        for file in &code.files {
            let hash = file.hash().map(|hash| hash.to_string()).unwrap_or_default();
            if file.keeping() == Keeping::InPlace {
                text += &format!(
                    "# Read in place, and not stored: {:?}, with the BLAKE3 hash {hash}\n",
                    file.entry.name
                );
                continue;
            }
            let name = stored_name(&file.entry.name);
            let (link, up) = (partial.path().join(&name), PathBuf::from_iter(name.iter().map(|_| "..")));
            std::fs::create_dir_all(link.with_file_name(""))?;
            std::os::unix::fs::symlink(up.join(hash), link)?;
        }
        let sweep_file = partial.path().join(SWEEP_FILE);
        if !sweep_file.is_symlink() {
            std::fs::write(sweep_file, text + definition)?;
        }
        std::fs::rename(partial.keep(), run.join(FOLDER).join(&code.hash))
    };
    store().with_context(|| format!("cannot store the code in {}", run.join(FOLDER).display()))
}

/// `None` for a file that is not stored.
pub(super) fn stored_path(run: &Path, file: &KnownFile) -> Option<PathBuf> {
    let hash = file.hash().filter(|_| file.keeping() != Keeping::InPlace)?;
    Some(run.join(FOLDER).join(hash.to_hex().as_str()))
}

pub(crate) fn store(plan: &Plan, run: &Path) -> Result<()> {
    for (file, _) in plan.all_files().flat_map(|files| files.all()) {
        let Some(path) = stored_path(run, &file) else { continue };
        // A power cut may have left it short.
        if path.metadata().is_ok_and(|stored| stored.len() == file.entry.size) {
            continue;
        }
        let failure = || format!("cannot store {} in {}", file.path.display(), run.join(FOLDER).display());
        let Some(contents) = file.read().with_context(failure)? else {
            bail!("{} changed while the run started; give the command again", file.path.display());
        };
        write(run, &path, &contents, file.entry.mode).with_context(failure)?;
    }
    Ok(())
}

/// The names of the files of the code that have other contents than when their sweeps last ran.
pub(crate) fn edited(plan: &Plan, store: &Store) -> Result<BTreeSet<String>> {
    let mut edited = BTreeSet::new();
    for (index, sweep) in plan.indexed_sweeps() {
        let Some(files) = plan.files(index) else { continue };
        let then = store.last_code_of(&sweep.name)?;
        for (path, _) in
            files.code().iter().filter(|(path, now)| then.get(*path).is_some_and(|then| then != *now))
        {
            edited.extend(Path::new(path).file_name().map(|name| name.display().to_string()));
        }
    }
    Ok(edited)
}

fn write(run: &Path, path: &Path, contents: &[u8], mode: u32) -> std::io::Result<()> {
    let mut copy = tempfile::Builder::new()
        .permissions(Permissions::from_mode(mode & 0o555 | 0o400))
        .tempfile_in(create_folder(run)?)?;
    copy.write_all(contents)?;
    copy.persist(path)?;
    Ok(())
}
