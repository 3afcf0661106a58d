//! The report: its tables, its figures and its page.

mod analysis;
mod best;
mod defaults;
mod effects;
mod figure;
mod files;
mod metrics;
mod numbers;
mod page;
mod spec;
mod table;
mod words;

use std::path::Path;

use analysis::Analysis;
use analysis::view::{Grain, View};
pub use best::{Best, best};
use figure::Figure;
use files::Files;
use page::{Page, Section};
use spec::{Item, Kind};
pub use spec::{SpecError, check_report, report_schema};
pub use table::Table;

use crate::files::replace;
use crate::threads::side_by_side;
use crate::{Result, SweepFrames};

enum Exhibit {
    Table(Table),
    Figure(Figure),
}

/// Writes `report.html`, `tables/` and `figures/`. Gives each sweep's name with its first table,
/// which has the findings of all its items.
pub fn write_report(sweeps: &[SweepFrames], folder: &Path) -> Result<Vec<(String, Table)>> {
    let mut files = Files::new(folder);
    let (mut page, mut summaries) = (Page::default(), Vec::new());
    for sweep in sweeps {
        let (view, name) = (View::new(sweep)?, &sweep.info.name);
        let mut section = Section::new(&view);
        let items = match spec::read(&sweep.info) {
            Ok(Some(items)) => items,
            Ok(None) => defaults::items(sweep, &view)?,
            Err(error) => {
                section.warnings.push(format!("The sweep's report block is not used: {}.", error.message));
                defaults::items(sweep, &view)?
            }
        };
        let mut summary = None;
        let of_items = |items: &[Item]| {
            items.iter().map(|item| exhibits(sweep, &view, item)).collect::<Result<Vec<_>>>()
        };
        let (first, rest) = items.split_at(items.len().min(1));
        let (first, rest) = side_by_side(sweeps, || of_items(first), || of_items(rest));
        for exhibit in first?.into_iter().chain(rest?).flatten() {
            let stem = files.stem(name, &exhibit);
            files.save(&stem, &exhibit)?;
            section.add(&exhibit, stem);
            if let Exhibit::Table(table) = exhibit {
                summary.get_or_insert(table);
            }
        }
        let mut summary = match summary {
            Some(table) => table,
            None => table::averages(Analysis::new(&view, &Item::default())?)?,
        };
        summary.findings = section.findings.iter().cloned().collect();
        summaries.push((name.clone(), summary));
        page.add(&view, section)?;
    }
    replace(&folder.join("report.html"), |file| page.write(file))?;
    files.remove_stale()?;
    Ok(summaries)
}

fn exhibits(sweep: &SweepFrames, view: &View, item: &Item) -> Result<Vec<Exhibit>> {
    let names_depth =
        item.x.0.iter().chain(item.rows.iter().flat_map(|rows| &rows.0)).any(|name| name == "depth");
    let is_by_layer = (item.kind == Kind::Layers || names_depth) && !view.info.layer_metrics.is_empty();
    let layers = is_by_layer.then(|| view.by_part(Grain::Layer, &sweep.layers, view.rows())).transpose()?;
    let analysis = || -> Result<Analysis> {
        let analysis = Analysis::new(layers.as_ref().unwrap_or(view), item)?;
        if !is_by_layer {
            analysis.note_absent(&[item.metrics.list(), item.x.list(), item.y.list()].concat());
        }
        Ok(analysis)
    };
    let exhibit = match item.kind {
        Kind::Table => Exhibit::Table(table::averages(analysis()?)?),
        Kind::Comparison => Exhibit::Table(table::comparison(analysis()?)?),
        Kind::Solvers => Exhibit::Table(table::solvers(analysis()?)?),
        Kind::Lines | Kind::Layers => Exhibit::Figure(figure::lines(analysis()?)?),
        Kind::Steps => Exhibit::Figure(figure::steps(view, item, &sweep.steps)?),
        Kind::Scatter => Exhibit::Figure(figure::scatter(analysis()?)?),
        Kind::Heatmap => Exhibit::Figure(figure::heatmap(analysis()?)?),
        Kind::Profile => Exhibit::Figure(figure::profile(analysis()?)?),
        Kind::Cactus => Exhibit::Figure(figure::cactus(analysis()?)?),
        Kind::Effects => return exhibits_of_effects(&analysis()?),
    };
    Ok(vec![exhibit])
}

fn exhibits_of_effects(analysis: &Analysis) -> Result<Vec<Exhibit>> {
    let (all, findings) = effects::analyse(analysis)?;
    let notes = analysis.finish(&Vec::from_iter(all.iter().map(|effects| effects.metric)))?;
    let mut exhibits = vec![Exhibit::Table(table::effects(analysis, &all, notes, findings))];
    exhibits.extend(figure::effects(analysis, &all)?.into_iter().map(Exhibit::Figure));
    Ok(exhibits)
}
