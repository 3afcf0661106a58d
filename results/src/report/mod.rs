//! The report: its tables and figures, as files and as [`Contents`] for a page.

mod analysis;
mod best;
mod combined;
mod contents;
mod defaults;
mod diff;
mod effects;
mod figure;
mod files;
mod metrics;
mod spec;
mod table;
mod words;

use std::path::Path;

use analysis::Analysis;
use analysis::view::{Grain, Part, View};
pub use best::{Best, BestTrial, best};
pub use contents::Contents;
use contents::Section;
use cutsweep_model::columns::DEPTH;
pub use diff::{Change, Difference, diff};
use figure::Figure;
pub(crate) use figure::is_spaced_by_ratio;
use files::Files;
pub(crate) use spec::{Filter, as_list};
use spec::{Item, ItemKind};
pub use spec::{SpecError, check_report, report_schema};
pub use table::Table;
pub(crate) use words::heading;

use crate::threads::side_by_side;
use crate::{Result, SweepFrames, WritePage};

enum Exhibit {
    Table(Table),
    Figure(Figure),
}

pub struct Report {
    pub contents: Contents,
    /// Each sweep's name with its first table, which has the findings of all its items.
    pub summaries: Vec<(String, Table)>,
    files: Files,
}

impl Report {
    /// The name and the text of each file of its tables.
    pub fn table_files(&self) -> impl Iterator<Item = (&str, &str)> {
        self.files
            .contents
            .iter()
            .filter(|(name, _)| name.starts_with("tables/"))
            .map(|(name, text)| (name.as_str(), text.as_str()))
    }

    /// The text of one of its files, such as `tables/a.csv`.
    pub fn file(&self, name: &str) -> Option<&str> {
        self.files.contents.get(name).map(String::as_str)
    }
}

/// Writes `tables/` and `figures/`, and then the page.
pub fn write_report(sweeps: &[SweepFrames], folder: &Path, write_page: WritePage) -> Result<Report> {
    let report = make_report(sweeps)?;
    report.files.write(folder)?;
    write_page(&report, sweeps, folder)?;
    Ok(report)
}

/// The names of a few sweeps, or the number of many.
pub fn title(sweeps: &[SweepFrames]) -> String {
    let names: Vec<&str> = sweeps.iter().map(|sweep| sweep.info.name.as_str()).collect();
    if names.len() <= 3 { names.join(", ") } else { format!("{} sweeps", names.len()) }
}

/// Works out the report, and writes nothing.
pub fn make_report(sweeps: &[SweepFrames]) -> Result<Report> {
    let mut files = Files::default();
    let mut contents = Contents::default();
    let mut summaries = Vec::new();
    let infos = Vec::from_iter(sweeps.iter().map(|sweep| &sweep.info));
    for sweep in sweeps {
        let (view, name) = (View::new(sweep)?, &sweep.info.name);
        let mut section = Section::new(&view);
        let mut items = match spec::read(&sweep.info, &infos) {
            Ok(Some(items)) => items,
            Ok(None) => defaults::items(sweep, &view)?,
            Err(error) => {
                section.warnings.push(format!("The sweep's report block is not used: {}.", error.message));
                defaults::items(sweep, &view)?
            }
        };
        items.retain(|item| {
            let missing = item.sweeps.0.iter().find(|name| infos.iter().all(|info| info.name != **name));
            section.warnings.extend(
                missing.map(|name| format!("An item of its report waits for the results of `{name}`.")),
            );
            missing.is_none()
        });
        let mut summary = None;
        let of_items = |items: &[Item]| {
            let of_item = |item: &Item| {
                if item.sweeps.0.is_empty() {
                    exhibits(sweep, &view, item)
                } else {
                    exhibits_over_sweeps(sweeps, item)
                }
            };
            items.iter().map(of_item).collect::<Result<Vec<_>>>()
        };
        let (first, rest) = items.split_at(items.len().min(1));
        let (first, rest) = side_by_side(sweeps, || of_items(first), || of_items(rest));
        for exhibit in first?.into_iter().chain(rest?).flatten() {
            let stem = files.stem(name, &exhibit);
            let note_on_files = files.add(&stem, &exhibit);
            section.add(&exhibit, stem, note_on_files);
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
        match sweep.info.held_out {
            Some(_) => contents.add(&View::of(sweep, Part::All)?, section)?,
            None => contents.add(&view, section)?,
        }
    }
    Ok(Report { contents, summaries, files })
}

fn exhibits_over_sweeps(sweeps: &[SweepFrames], item: &Item) -> Result<Vec<Exhibit>> {
    let names = indexmap::IndexSet::<&str>::from_iter(item.sweeps.list());
    let members = names.into_iter().filter_map(|name| sweeps.iter().find(|sweep| sweep.info.name == name));
    let (together, mut notes) = combined::combine(&Vec::from_iter(members))?;
    let view = View::new(&together)?;
    notes.extend(view.doubts.sentences.iter().cloned());
    let mut exhibits = exhibits(&together, &view, item)?;
    for Exhibit::Table(Table { notes: own, .. }) | Exhibit::Figure(Figure { notes: own, .. }) in &mut exhibits
    {
        own.splice(0..0, notes.iter().cloned());
    }
    Ok(exhibits)
}

fn exhibits(sweep: &SweepFrames, view: &View, item: &Item) -> Result<Vec<Exhibit>> {
    let names_depth =
        item.x.0.iter().chain(item.rows.iter().flat_map(|rows| &rows.0)).any(|name| name == DEPTH);
    let is_by_layer = (item.kind == ItemKind::Layers || names_depth) && !view.info.layer_metrics.is_empty();
    let layers = is_by_layer.then(|| view.by_part(Grain::Layer, &sweep.layers, view.rows())).transpose()?;
    let analysis = || -> Result<Analysis> {
        let analysis = Analysis::new(layers.as_ref().unwrap_or(view), item)?;
        if !is_by_layer {
            let filtered = item.filter.keys().map(String::as_str).filter(|name| !view.is_parameter(name));
            analysis.note_absent(
                &[item.metrics.list(), item.x.list(), item.y.list(), filtered.collect()].concat(),
            );
        }
        Ok(analysis)
    };
    let exhibit = match item.kind {
        ItemKind::Table => Exhibit::Table(table::averages(analysis()?)?),
        ItemKind::Best => Exhibit::Table(table::best(analysis()?)?.0),
        ItemKind::Gain => Exhibit::Table(table::gain(sweep, analysis()?)?),
        ItemKind::Progress => Exhibit::Figure(figure::progress(analysis()?)?),
        ItemKind::Pareto => Exhibit::Figure(figure::pareto(analysis()?)?),
        ItemKind::Comparison => Exhibit::Table(table::comparison(analysis()?)?),
        ItemKind::Sensitivity => Exhibit::Table(table::sensitivity(analysis()?)?),
        ItemKind::Solvers => Exhibit::Table(table::solvers(analysis()?)?),
        ItemKind::Lines | ItemKind::Layers => Exhibit::Figure(figure::lines(analysis()?)?),
        ItemKind::Steps => Exhibit::Figure(figure::steps(view, item, &sweep.steps)?),
        ItemKind::Scatter => Exhibit::Figure(figure::scatter(sweep, analysis()?)?),
        ItemKind::Heatmap => Exhibit::Figure(figure::heatmap(analysis()?)?),
        ItemKind::Profile => Exhibit::Figure(figure::profile(analysis()?)?),
        ItemKind::Cactus => Exhibit::Figure(figure::cactus(analysis()?)?),
        ItemKind::Risk => Exhibit::Figure(figure::risk(analysis()?)?),
        ItemKind::Effects => return exhibits_of_effects(analysis()?),
    };
    Ok(vec![exhibit])
}

fn exhibits_of_effects(mut analysis: Analysis) -> Result<Vec<Exhibit>> {
    if !analysis.item.baseline.is_empty() {
        analysis.relate_to_baseline(&effects::metrics_of(&analysis))?;
        // One value less leaves a grid whole. One combination of values less would leave a gap in it.
        if analysis.item.baseline.len() == 1 {
            analysis.drop_baseline()?;
        }
        analysis.note("Each trial enters as its ratio or difference to the baseline's on the same instance.");
    }
    let analysis = &analysis;
    let (all, findings) = effects::analyse(analysis)?;
    let notes = analysis.finish(&Vec::from_iter(all.iter().map(|effects| effects.metric)))?;
    let mut exhibits = vec![Exhibit::Table(table::effects(analysis, &all, notes, findings))];
    exhibits.extend(figure::effects(analysis, &all)?.into_iter().map(Exhibit::Figure));
    Ok(exhibits)
}
