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
use crate::{Result, SweepFrames};

enum Exhibit {
    Table(Table),
    Figure(Figure),
}

/// Writes `report.html`, `tables/` and `figures/`. Gives each sweep's name with its first table.
pub fn write_report(sweeps: &[SweepFrames], folder: &Path) -> Result<Vec<(String, Table)>> {
    let mut files = Files::new(folder);
    let (mut page, mut summaries) = (Page::default(), Vec::new());
    for sweep in sweeps {
        let (view, name) = (View::new(sweep)?, &sweep.info.name);
        let mut section = Section::new(&view);
        let items = match spec::read(&sweep.info) {
            Ok(Some(items)) => items,
            Ok(None) => defaults::items(&view)?,
            Err(error) => {
                section.warnings.push(format!("The sweep's report block is not used: {}.", error.message));
                defaults::items(&view)?
            }
        };
        let mut summary = None;
        for item in &items {
            let exhibit = exhibit(sweep, &view, item)?;
            let stem = files.stem(name, &exhibit);
            files.save(&stem, &exhibit)?;
            section.add(&exhibit, stem);
            if let Exhibit::Table(table) = exhibit {
                summary.get_or_insert(table);
            }
        }
        let summary = match summary {
            Some(table) => table,
            None => table::averages(Analysis::new(&view, &Item::default())?)?,
        };
        summaries.push((name.clone(), summary));
        page.add(&view, section)?;
    }
    replace(&folder.join("report.html"), |file| page.write(file))?;
    files.remove_stale()?;
    Ok(summaries)
}

fn exhibit(sweep: &SweepFrames, view: &View, item: &Item) -> Result<Exhibit> {
    let names_depth =
        item.x == "depth" || item.rows.as_ref().is_some_and(|rows| rows.list().contains(&"depth"));
    let is_by_layer = (item.kind == Kind::Layers || names_depth) && !view.info.layer_metrics.is_empty();
    let layers = is_by_layer.then(|| view.by_layer(&sweep.layers)).transpose()?;
    let analysis = Analysis::new(layers.as_ref().unwrap_or(view), item)?;
    for metric in item.metrics.0.iter().chain(&item.y.0) {
        if !is_by_layer && !view.has(metric) {
            analysis.note(format!("No trial has given `{metric}`."));
        }
    }
    Ok(match item.kind {
        Kind::Table => Exhibit::Table(table::averages(analysis)?),
        Kind::Comparison => Exhibit::Table(table::comparison(analysis)?),
        Kind::Lines | Kind::Layers => Exhibit::Figure(figure::lines(analysis)?),
        Kind::Heatmap => Exhibit::Figure(figure::heatmap(analysis)?),
        Kind::Profile => Exhibit::Figure(figure::profile(analysis)?),
    })
}
