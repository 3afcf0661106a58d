//! How many of the folders above a sweep's belong to its project, as for a sweep in `experiments/` that runs `../train.py`.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;

use super::kinds::{Kind, is_python_project};
use super::words::tokens;

/// The file at the top of an archive, which stands in for the repository that its files came from.
pub const ARCHIVE_MARKER: &str = ".cutsweep-archive.json";

/// How far up the top of a repository or a Python project is looked for.
pub(super) const MAX_MARKED_LEVELS: usize = 2;
const MAX_LEVELS: usize = 4;
const MAX_SCRIPT_BYTES: u64 = 1 << 20;
/// Set on a folder such as `/tmp`.
const STICKY: u32 = 0o1000;

/// Python's ways to the folder above a script's own.
static ABOVE_SCRIPT: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"parent\.parent|parents\[1\]|pardir|dirname\((os\.path\.)?dirname\(")
        .expect("the pattern is valid")
});

/// `..`, so many times.
pub(super) fn up(levels: usize) -> PathBuf {
    std::iter::repeat_n("..", levels).collect()
}

/// How far a path such as `../data` or `$HERE/../..` climbs.
pub(super) fn levels_in_path(path: &str) -> usize {
    path.split('/').filter(|part| *part == "..").count()
}

pub(super) fn leads_above_script(text: &str) -> bool {
    ABOVE_SCRIPT.is_match(text)
}

fn levels_in_text(text: &str) -> usize {
    let in_paths = tokens(text, Kind::Config).map(|token| levels_in_path(token.text)).max().unwrap_or(0);
    in_paths.max(leads_above_script(text).into())
}

/// Up to the top of the repository, or as far as the sweep's `definition` or a script that it names reaches.
pub(crate) fn levels_above(folder: &Path, definition: &str) -> usize {
    let is_top = |folder: &Path| {
        [".git", ARCHIVE_MARKER].iter().any(|sign| folder.join(sign).exists()) || is_python_project(folder)
    };
    let mut levels = folder.ancestors().take(MAX_MARKED_LEVELS + 1).position(is_top).unwrap_or(0);
    levels = levels.max(levels_in_text(definition));
    for name in tokens(definition, Kind::Config).map(|token| token.text) {
        let path = folder.join(name);
        if matches!(Kind::by_name(&path, 0), Kind::Source | Kind::Shell)
            && path.metadata().is_ok_and(|file| file.is_file() && file.len() <= MAX_SCRIPT_BYTES)
            && let Ok(script) = std::fs::read_to_string(&path)
        {
            levels = levels.max(levels_in_path(name) + levels_in_text(&script));
        }
    }
    let owner = folder.metadata().map(|folder| folder.uid()).ok();
    let is_users_own = |above: &&Path| {
        above.parent().is_some()
            && above.metadata().is_ok_and(|above| Some(above.uid()) == owner && above.mode() & STICKY == 0)
    };
    folder.ancestors().skip(1).take(levels.min(MAX_LEVELS)).take_while(is_users_own).count()
}
