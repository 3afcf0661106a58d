//! The files under `tables/` and `figures/`: their names, and the removal of stale ones.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;

use super::{Exhibit, Figure, Table};
use crate::Result;
use crate::files::replace;

/// Lists the files of the last report, so that the next one removes its own stale files and no others.
const MANIFEST: &str = ".report-files";

/// The files of one report.
pub(super) struct Files<'a> {
    folder: &'a Path,
    written: BTreeSet<String>,
    /// A table and a figure may share a stem, as they have different folders.
    stems: BTreeSet<(bool, String)>,
}

/// Letters and digits alone, so that a user's title is safe as a file's name.
fn slug(text: &str) -> String {
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let slug: String = words.collect::<Vec<_>>().join("-").to_lowercase().chars().take(80).collect();
    if slug.is_empty() { "untitled".to_owned() } else { slug }
}

impl<'a> Files<'a> {
    pub fn new(folder: &'a Path) -> Self {
        Self { folder, written: BTreeSet::new(), stems: BTreeSet::new() }
    }

    pub fn stem(&mut self, sweep: &str, exhibit: &Exhibit) -> String {
        let (Exhibit::Table(Table { title, .. }) | Exhibit::Figure(Figure { title, .. })) = exhibit;
        let plain = slug(&format!("{sweep} {}", title.name));
        let mut candidates =
            std::iter::once(plain.clone()).chain((2..).map(|number| format!("{plain}-{number}")));
        candidates
            .find(|stem| self.stems.insert((matches!(exhibit, Exhibit::Table(_)), stem.clone())))
            .expect("the candidates never end")
    }

    fn write(
        &mut self,
        name: String,
        write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
    ) -> Result<()> {
        replace(&self.folder.join(&name), |file| write(file))?;
        self.written.insert(name);
        Ok(())
    }

    pub fn save(&mut self, stem: &str, exhibit: &Exhibit) -> Result<()> {
        match exhibit {
            Exhibit::Table(table) if !table.header().is_empty() => {
                self.write(format!("tables/{stem}.csv"), |file| table.write_csv(file))?;
                self.write(format!("tables/{stem}.md"), |file| table.write_markdown(file))?;
                self.write(format!("tables/{stem}.tex"), |file| table.write_latex(file))
            }
            Exhibit::Figure(Figure { svg: Some(svg), .. }) => {
                self.write(format!("figures/{stem}.svg"), |file| file.write_all(svg.as_bytes()))
            }
            _ => Ok(()),
        }
    }

    pub fn remove_stale(self) -> Result<()> {
        let is_ours = |name: &str| {
            name.split_once('/')
                .is_some_and(|(folder, file)| ["tables", "figures"].contains(&folder) && !file.contains('/'))
        };
        for name in std::fs::read_to_string(self.folder.join(MANIFEST)).unwrap_or_default().lines() {
            if is_ours(name) && !self.written.contains(name) {
                // The user may have removed it first.
                let _ = std::fs::remove_file(self.folder.join(name));
            }
        }
        let manifest: String = self.written.iter().map(|name| format!("{name}\n")).collect();
        replace(&self.folder.join(MANIFEST), |file| file.write_all(manifest.as_bytes()))
    }
}
