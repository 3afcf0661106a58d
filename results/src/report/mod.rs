//! The report: its tables, its figures and its page.

mod analysis;
mod defaults;
mod figure;
mod files;
mod numbers;
mod page;
mod spec;
mod table;

use std::path::Path;

use analysis::Analysis;
use analysis::view::View;
use figure::Figure;
use files::Files;
use page::{Page, Section};
use spec::{Item, Kind};
pub use spec::{SpecError, check_report, report_schema};
pub use table::Table;

use crate::files::replace;
use crate::{Result, Results};

enum Exhibit {
    Table(Table),
    Figure(Figure),
}

impl Results {
    /// Writes `report.html`, `tables/` and `figures/`. Gives each sweep's name with its first table.
    pub fn write_report(&self, folder: &Path) -> Result<Vec<(String, Table)>> {
        let mut files = Files::new(folder);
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
