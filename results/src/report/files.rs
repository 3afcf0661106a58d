//! The files under `tables/` and `figures/`: their names, and the removal of stale ones.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::{Exhibit, Figure, Table};
use crate::Result;
use crate::write_text;

/// Lists the files of the last report, so that the next one removes its own stale files and no others.
const MANIFEST: &str = ".report-files";

/// The files of one report.
#[derive(Default)]
pub(super) struct Files {
    /// By their paths within the run's folder.
    pub contents: BTreeMap<String, String>,
    /// A table and a figure may share a stem, as they have different folders.
    stems: BTreeSet<(bool, String)>,
}

/// Letters and digits alone, so that a user's title is safe as a file's name.
fn slug(text: &str) -> String {
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let slug: String = words.collect::<Vec<_>>().join("-").to_lowercase().chars().take(80).collect();
    if slug.is_empty() { "untitled".to_owned() } else { slug }
}

impl Files {
    pub fn stem(&mut self, sweep: &str, exhibit: &Exhibit) -> String {
        let (Exhibit::Table(Table { title, .. }) | Exhibit::Figure(Figure { title, .. })) = exhibit;
        let plain = slug(&format!("{sweep} {}", title.name));
        let mut candidates =
            std::iter::once(plain.clone()).chain((2..).map(|number| format!("{plain}-{number}")));
        candidates
            .find(|stem| self.stems.insert((matches!(exhibit, Exhibit::Table(_)), stem.clone())))
            .expect("the candidates never end")
    }

    pub fn add(&mut self, stem: &str, exhibit: &Exhibit) {
        match exhibit {
            Exhibit::Table(table) if !table.header().is_empty() => {
                self.contents.insert(format!("tables/{stem}.csv"), table.to_csv());
                self.contents.insert(format!("tables/{stem}.md"), table.to_markdown());
                self.contents.insert(format!("tables/{stem}.tex"), table.to_latex());
            }
            Exhibit::Figure(Figure { svg: Some(svg), .. }) => {
                self.contents.insert(format!("figures/{stem}.svg"), svg.clone());
            }
            _ => {}
        }
    }

    /// Also removes the files that only the last report had.
    pub fn write(&self, folder: &Path) -> Result<()> {
        for (name, text) in &self.contents {
            write_text(&folder.join(name), text)?;
        }
        let is_ours = |name: &str| {
            name.split_once('/')
                .is_some_and(|(folder, file)| ["tables", "figures"].contains(&folder) && !file.contains('/'))
        };
        for name in std::fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default().lines() {
            if is_ours(name) && !self.contents.contains_key(name) {
                // The user may have removed it first.
                let _ = std::fs::remove_file(folder.join(name));
            }
        }
        let manifest: String = self.contents.keys().map(|name| format!("{name}\n")).collect();
        write_text(&folder.join(MANIFEST), &manifest)
    }
}
