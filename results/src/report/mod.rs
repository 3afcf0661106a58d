//! The report: its tables, its figures and its page.

pub(crate) mod analysis;
mod defaults;
mod figure;
mod numbers;
mod page;
mod spec;
mod table;

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;

use analysis::Analysis;
use analysis::view::View;
use figure::Figure;
use page::{Page, Section};
use spec::{Item, Kind};
pub use spec::{SpecError, check_report, report_schema};
pub use table::Table;

use crate::files::replace;
use crate::{Result, Results};

/// Lists the files of the last report, so that the next one removes its own stale files and no others.
const MANIFEST: &str = ".report-files";

enum Exhibit {
    Table(Table),
    Figure(Figure),
}

/// The files of one report.
struct Files<'a> {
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

impl Files<'_> {
    fn stem(&mut self, sweep: &str, exhibit: &Exhibit) -> String {
        let (Exhibit::Table(Table { title, .. }) | Exhibit::Figure(Figure { title, .. })) = exhibit;
        let plain = slug(&format!("{sweep} {title}"));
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

    fn save(&mut self, stem: &str, exhibit: &Exhibit) -> Result<()> {
        match exhibit {
            Exhibit::Table(table) if !table.header.is_empty() => {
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

    fn remove_stale(self) -> Result<()> {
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
        replace(&self.folder.join(MANIFEST), |file| {
            self.written.iter().try_for_each(|name| writeln!(file, "{name}"))
        })
    }
}

impl Results {
    /// Writes `report.html`, `tables/` and `figures/`. Gives each sweep's name with its first table.
    pub fn write_report(&self, folder: &Path) -> Result<Vec<(String, Table)>> {
        let mut files = Files { folder, written: BTreeSet::new(), stems: BTreeSet::new() };
        let (mut page, mut summaries) = (Page::default(), Vec::new());
        for info in &self.sweeps {
            let view = View::new(self, info)?;
            let mut section = Section::new(&view);
            let chosen = spec::read(info).unwrap_or_else(|error| {
                section.warnings.push(format!("The sweep's report block is not used: {}.", error.message));
                None
            });
            let mut summary = None;
            for item in chosen.map_or_else(|| defaults::items(&view), Ok)? {
                let exhibit = self.exhibit(&view, &item)?;
                let stem = files.stem(&info.name, &exhibit);
                files.save(&stem, &exhibit)?;
                section.add(&exhibit, stem);
                if let Exhibit::Table(table) = exhibit {
                    summary.get_or_insert(table);
                }
            }
            summaries.push((
                info.name.clone(),
                summary.map_or_else(|| table::averages(Analysis::new(&view, &Item::default())?), Ok)?,
            ));
            page.add(&view, section);
        }
        replace(&folder.join("report.html"), |file| page.write(file))?;
        files.remove_stale()?;
        Ok(summaries)
    }

    fn exhibit(&self, view: &View, item: &Item) -> Result<Exhibit> {
        let names_depth =
            item.x == "depth" || item.rows.as_ref().is_some_and(|rows| rows.list().contains(&"depth"));
        let by_layer = (item.kind == Kind::Layers || names_depth) && !view.info.layer_metrics.is_empty();
        let layers = by_layer.then(|| view.by_layer(&self.layers)).transpose()?;
        let analysis = Analysis::new(layers.as_ref().unwrap_or(view), item)?;
        for metric in item
            .metrics
            .0
            .iter()
            .chain(&item.y.0)
            .filter(|name| !analysis.view.has(name) && !by_layer && *name != "accuracy")
        {
            analysis.note(format!("No trial has given `{metric}`."));
        }
        Ok(match item.kind {
            Kind::Table => Exhibit::Table(table::averages(analysis)?),
            Kind::Comparison => Exhibit::Table(table::comparison(analysis)?),
            Kind::Lines | Kind::Layers => Exhibit::Figure(figure::lines(analysis)?),
            Kind::Heatmap => Exhibit::Figure(figure::heatmap(analysis)?),
            Kind::Profile => Exhibit::Figure(figure::profile(analysis)?),
        })
    }
}
