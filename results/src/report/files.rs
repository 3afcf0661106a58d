//! The files under `tables/` and `figures/`: their names, and the removal of stale ones.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::Path;

use super::figure::to_pdf;
use super::table::Latex;
use super::{Exhibit, Figure, Table};
use crate::files::ownership::{check_report_is_ours, has_own_report};
use crate::files::replace;
use crate::{Error, Result, write_text};

/// Lists the files of the last report, so that the next one replaces and removes its own files and no others.
const MANIFEST: &str = ".report-files";

/// The files of one report.
#[derive(Default)]
pub(super) struct Files {
    /// By their paths within the run's folder.
    pub contents: BTreeMap<String, String>,
    /// The SVG of each PDF file, likewise. They are converted only when they are written.
    drawings: BTreeMap<String, Page>,
    /// A table and a figure may share a stem, as they have different folders.
    stems: BTreeSet<(bool, String)>,
}

/// One page of a figure.
struct Page {
    svg: String,
    /// The name of the whole figure's SVG file.
    figure: String,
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

    /// Gives what a reader has to know of the files.
    pub fn add(&mut self, stem: &str, exhibit: &Exhibit) -> Option<String> {
        match exhibit {
            Exhibit::Table(table) if !table.header().is_empty() => {
                self.contents.insert(format!("tables/{stem}.csv"), table.to_csv());
                self.contents.insert(format!("tables/{stem}.md"), table.to_markdown());
                let Latex { source, misfit } = table.to_latex();
                self.contents.insert(format!("tables/{stem}.tex"), source);
                misfit
            }
            Exhibit::Figure(figure @ Figure { svg: Some(svg), .. }) => {
                let (name, pages) = (format!("figures/{stem}.svg"), figure.pdf_files(stem));
                self.contents.insert(name.clone(), svg.clone());
                for (pdf, svg) in &pages {
                    self.drawings.insert(pdf.clone(), Page { svg: (*svg).to_owned(), figure: name.clone() });
                }
                (pages.len() > 1).then(|| {
                    format!(
                        "The figure is too tall for an A4 page, so its PDF comes in {} parts.",
                        pages.len()
                    )
                })
            }
            _ => None,
        }
    }

    fn names(&self) -> BTreeSet<&str> {
        self.contents.keys().chain(self.drawings.keys()).map(String::as_str).collect()
    }

    /// Converts the figures that differ from their SVG files, and so has to come before those are written.
    fn write_pdf_files(&self, folder: &Path) -> Result<()> {
        for (name, Page { svg, figure }) in &self.drawings {
            let is_as_before = std::fs::read_to_string(folder.join(figure))
                .is_ok_and(|before| before == self.contents[figure]);
            if !is_as_before || !folder.join(name).exists() {
                replace(&folder.join(name), |file| file.write_all(&to_pdf(svg)?))?;
            }
        }
        Ok(())
    }

    /// Also removes the files that only the last report had.
    pub fn write(&self, folder: &Path) -> Result<()> {
        check_report_is_ours(folder)?;
        let listed = std::fs::read_to_string(folder.join(MANIFEST)).ok();
        let earlier: BTreeSet<&str> = listed.iter().flat_map(|names| names.lines()).collect();
        let names = self.names();
        let new = Vec::from_iter(names.difference(&earlier).copied());
        // A folder that was copied without its hidden files has lost the list.
        let has_lost_list = listed.is_none() && has_own_report(folder);
        if let Some(name) = new.iter().find(|name| !has_lost_list && folder.join(name).exists()) {
            return Err(Error::NotOurs(folder.join(name)));
        }
        // New files are listed first, so that a kill leaves none that would pass for the user's.
        if !new.is_empty() {
            write_manifest(folder, earlier.iter().copied().chain(new))?;
        }
        self.write_pdf_files(folder)?;
        for (name, text) in &self.contents {
            write_text(&folder.join(name), text)?;
        }
        let is_ours = |name: &str| {
            name.split_once('/')
                .is_some_and(|(folder, file)| ["tables", "figures"].contains(&folder) && !file.contains('/'))
        };
        for name in earlier {
            if is_ours(name) && !names.contains(name) {
                // The user may have removed it first.
                let _ = std::fs::remove_file(folder.join(name));
            }
        }
        write_manifest(folder, names.into_iter())
    }
}

fn write_manifest<'a>(folder: &Path, names: impl Iterator<Item = &'a str>) -> Result<()> {
    write_text(&folder.join(MANIFEST), &String::from_iter(names.map(|name| format!("{name}\n"))))
}
