//! The files that a pattern or a folder stands for.

use std::io;
use std::path::Path;

use globset::GlobBuilder;
use walkdir::{DirEntry, WalkDir};

use super::kinds::is_generated;

const MAX_FILES: usize = 100_000;
/// A pattern that starts too high up would walk a whole cluster's file system.
const MAX_VISITED: usize = 2_000_000;

/// Why a pattern or a folder gives no list of files.
#[derive(Debug, thiserror::Error)]
pub(crate) enum GlobError {
    #[error("it is not a valid pattern: {}", .0.kind())]
    Malformed(#[from] globset::Error),
    #[error(transparent)]
    Walk(#[from] walkdir::Error),
    #[error("the name {0} is not UTF-8")]
    NotText(String),
    #[error("it matches no file")]
    NoMatch,
    #[error("it is a folder with no file")]
    EmptyFolder,
    #[error("it has more files than the limit of {MAX_FILES}")]
    TooMany,
    #[error("it leads through more than {MAX_VISITED} files; start it further down")]
    TooWide,
}

impl From<GlobError> for io::Error {
    fn from(error: GlobError) -> Self {
        Self::other(error)
    }
}

/// Whether `name` has a wildcard, and is not the very name of a file.
pub(crate) fn is_pattern(folder: &Path, name: &str) -> bool {
    name.contains(['*', '?', '[']) && !folder.join(name).exists()
}

/// The leading folders of a pattern, with their last slash; or all of a folder's name.
pub(crate) fn fixed_start(pattern: &str) -> &str {
    let Some(wildcard) = pattern.find(['*', '?', '[', '{', '\\']) else { return pattern };
    &pattern[..pattern[..wildcard].rfind('/').map_or(0, |slash| slash + 1)]
}

/// The files that match, sorted, and named as in the pattern. If it ends in a slash, the folders that do.
pub(crate) fn matches(folder: &Path, pattern: &str) -> Result<Vec<String>, GlobError> {
    let wants_folders = pattern.ends_with('/');
    let trimmed = pattern.trim_end_matches('/');
    let is_wanted = |path: &Path| if wants_folders { path.is_dir() } else { path.is_file() };
    if is_wanted(&folder.join(pattern)) {
        return Ok(vec![trimmed.to_owned()]);
    }
    let (start, rest) = trimmed.split_at(fixed_start(trimmed).len());
    let matcher = GlobBuilder::new(rest).literal_separator(true).build()?.compile_matcher();
    let root = folder.join(start);
    let mut names = Vec::new();
    if root.is_dir() && !rest.is_empty() {
        let depth = if rest.contains("**") { usize::MAX } else { rest.split('/').count() };
        let wants_hidden = rest.split('/').any(|part| part.starts_with('.'));
        names = walk(&root, start, depth, wants_hidden, |below, path| {
            matcher.is_match(below) && is_wanted(path)
        })?;
    }
    if names.is_empty() { Err(GlobError::NoMatch) } else { Ok(names) }
}

/// Every file below a folder, sorted.
pub(crate) fn files_below(folder: &Path, name: &str) -> Result<Vec<String>, GlobError> {
    let start = format!("{}/", name.trim_end_matches('/'));
    let names = walk(&folder.join(name), &start, usize::MAX, true, |_, path| path.is_file())?;
    if names.is_empty() { Err(GlobError::EmptyFolder) } else { Ok(names) }
}

/// `is_wanted` gets each path relative to `root`, and in full. Each name in the result begins with `start`.
fn walk(
    root: &Path,
    start: &str,
    depth: usize,
    wants_hidden: bool,
    is_wanted: impl Fn(&Path, &Path) -> bool,
) -> Result<Vec<String>, GlobError> {
    let is_hidden = |entry: &DirEntry| entry.file_name().as_encoded_bytes().starts_with(b".");
    let entries = WalkDir::new(root).follow_links(true).max_depth(depth).into_iter();
    let entries = entries.filter_entry(|entry| {
        entry.depth() == 0
            || !is_generated(entry.path(), entry.file_type().is_dir()) && (wants_hidden || !is_hidden(entry))
    });
    let mut names = Vec::new();
    for (visited, entry) in entries.skip(1).enumerate() {
        // A link that leads nowhere, or back up, names no further file.
        let is_gone = |error: &walkdir::Error| {
            error.io_error().is_none_or(|error| error.kind() == io::ErrorKind::NotFound)
        };
        if entry.as_ref().is_err_and(is_gone) {
            continue;
        }
        let path = entry?.into_path();
        let below = path.strip_prefix(root).unwrap_or(&path);
        if is_wanted(below, &path) {
            let text = below.to_str().ok_or_else(|| GlobError::NotText(path.display().to_string()))?;
            names.push(format!("{start}{text}"));
        }
        if names.len() > MAX_FILES {
            return Err(GlobError::TooMany);
        } else if visited > MAX_VISITED {
            return Err(GlobError::TooWide);
        }
    }
    names.sort_unstable();
    Ok(names)
}
