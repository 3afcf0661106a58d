//! The copies of a run's code, and of the small data files that it mentions. Each is stored once, under its hash.

use std::collections::BTreeSet;
use std::fs::{DirBuilder, Permissions};
use std::io::Write;
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use cutsweep_store::Store;
use cutsweep_sweeps::{Keeping, KnownFile, Plan};

/// Its name in a run's folder.
pub(crate) const FOLDER: &str = ".code";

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
        write(&path, &contents, file.entry.mode).with_context(failure)?;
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

fn write(path: &Path, contents: &[u8], mode: u32) -> std::io::Result<()> {
    let folder = path.parent().unwrap_or(path);
    // A file that all may read can lie in a folder that only its owner may enter.
    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    let mut copy = tempfile::Builder::new()
        .permissions(Permissions::from_mode(mode & 0o555 | 0o400))
        .tempfile_in(folder)?;
    copy.write_all(contents)?;
    copy.persist(path)?;
    Ok(())
}
