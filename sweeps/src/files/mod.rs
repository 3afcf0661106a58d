//! The files that a command's trials depend on.
//!
//! [`survey`] lists the sweep's folder, and the [`project`] around it. [`references`] finds what a text names there, by its [`words`] alone and with no
//! parser for any language. [`finder`] follows those references from a trial's arguments and gives [`set`]s of
//! [`known`] files, of which [`keeping`] decides which are stored and which are read in place.

pub(crate) mod finder;
pub(crate) mod glob;
mod keeping;
mod kinds;
pub(crate) mod known;
pub(crate) mod project;
mod references;
pub(crate) mod set;
pub(crate) mod survey;
mod words;

use std::path::{Component, Path, PathBuf};

/// A larger file is linked, and never copied.
pub const MAX_COPIED_BYTES: u64 = 16 << 20;

/// The path without `.`, and with `..` only at its start.
fn normalised(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if normal.file_name().is_some() => _ = normal.pop(),
            other => normal.push(other),
        }
    }
    normal
}
