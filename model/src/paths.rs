//! Paths as names, with no look at the disk.

use std::path::{Path, PathBuf};

/// The way from `folder` to `path`. Both are absolute, and have no `..`.
pub fn relative_path(folder: &Path, path: &Path) -> PathBuf {
    let shared = folder.iter().zip(path).take_while(|(one, other)| one == other).count();
    let up = folder.iter().skip(shared).map(|_| "..".as_ref());
    up.chain(path.iter().skip(shared)).collect()
}
