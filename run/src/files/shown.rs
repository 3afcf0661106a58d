//! A trial's code and files, as a page may show them: their names, and the text of the small ones.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use cutsweep_model::{Secrets, TrialId};

use super::private::{has_private_name, secret_in};
use super::tree::Tree;

const MAX_FILES: usize = 200;
const MAX_TEXT_BYTES: u64 = 1 << 20;

pub struct ShownFiles {
    pub folder: PathBuf,
    /// Each with its size.
    pub names: Vec<(String, u64)>,
    /// Whether the folder has more.
    pub is_cut: bool,
    paths: Vec<PathBuf>,
}

impl ShownFiles {
    pub fn of_trial(run: &Path, trial: TrialId) -> Option<Self> {
        Tree::of_trial(run, trial).map(Self::of)
    }

    pub fn of_code(run: &Path, hash: &str) -> Option<Self> {
        Tree::of_code(run, hash).map(Self::of)
    }

    fn of(tree: Tree) -> Self {
        let mut files = tree.entries().flatten().filter_map(|(name, file)| Some((name, file?)));
        let listed = files.by_ref().take(MAX_FILES);
        let (names, paths) = listed
            .map(|(name, file)| {
                ((name.display().to_string(), file.metadata().map_or(0, |file| file.len())), file)
            })
            .unzip();
        Self { folder: tree.top().to_owned(), names, is_cut: files.next().is_some(), paths }
    }

    /// The text of one of the listed files. No other can be asked for.
    pub fn text(&self, name: &str) -> Result<String> {
        let Some(index) = self.names.iter().position(|(own, _)| own == name) else {
            bail!("There is no such file.")
        };
        if self.names[index].1 > MAX_TEXT_BYTES {
            bail!("It is larger than 1 MiB, and too large to show.");
        }
        let contents = std::fs::read(&self.paths[index])?;
        if has_private_name(Path::new(name))
            || secret_in(Path::new(name), &contents, &Secrets::default()).is_some()
        {
            bail!("It may hold a secret, and so is not shown.");
        }
        String::from_utf8(contents)
            .ok()
            .filter(|text| !text.contains('\0'))
            .map_or_else(|| bail!("It is not text."), Ok)
    }
}
