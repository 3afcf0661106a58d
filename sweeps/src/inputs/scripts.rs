//! Finds the scripts and programs that a command names.
//!
//! Only the files in `inputs` enter a trial's id. Scripts are watched, so that an edit gets a
//! warning. Files of other kinds are not: a command names its outputs in the same way.

use std::collections::HashSet;
use std::io::Read;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::inputs::snapshot::Snapshot;

const EXTENSIONS: [&str; 22] = [
    "awk", "bash", "gms", "gp", "ipynb", "jar", "java", "jl", "js", "lua", "m", "mjs", "mod", "php", "pl",
    "py", "r", "rb", "run", "sh", "ts", "zsh",
];
/// The most scripts that are watched for one sweep.
const MAX_SCRIPTS: usize = 100;
/// The most words that are looked up as files for one sweep.
const MAX_WORDS: usize = 10_000;

/// The search through one sweep's arguments.
#[derive(Clone, Debug)]
pub(crate) struct ScriptSearch {
    pub found: Snapshot,
    tried: HashSet<String>,
}

impl ScriptSearch {
    pub fn new(folder: &Path) -> Self {
        Self { found: Snapshot::new(folder), tried: HashSet::new() }
    }

    pub fn is_over(&self) -> bool {
        self.tried.len() >= MAX_WORDS || self.found.len() >= MAX_SCRIPTS
    }

    /// Tries the whole argument, and then its words, as it may be a line for a shell.
    pub fn look_at(&mut self, argument: &str) {
        if self.tried.contains(argument) {
            return;
        }
        let words = argument.split(|letter: char| letter.is_whitespace() || "'\"`;|&()<>=".contains(letter));
        for word in std::iter::once(argument).chain(words) {
            if !self.is_over()
                && self.tried.insert(word.to_owned())
                && is_script(&self.found.folder.join(word))
            {
                // A program that can be run but not read cannot be watched.
                let _ = self.found.add(word);
            }
        }
    }
}

fn is_script(path: &Path) -> bool {
    let Some(file) = path.metadata().ok().filter(|file| file.is_file()) else { return false };
    if path.extension().is_some_and(|given| EXTENSIONS.iter().any(|known| given.eq_ignore_ascii_case(known)))
    {
        return true;
    }
    // Some file systems mark every file as executable, so its first bytes have to agree.
    let mut start = [0; 4];
    let is_read = std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok();
    let is_executable = file.permissions().mode() & 0o111 != 0;
    is_read && (start.starts_with(b"#!") || is_executable && start == *b"\x7fELF")
}
