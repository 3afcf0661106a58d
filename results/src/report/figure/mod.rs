//! Figures: from a sweep's rows to panels.

mod axes;
mod cactus;
mod canvas;
mod draw;
mod effects;
mod font;
mod heatmap;
mod labels;
mod lines;
mod marks;
mod paint;
mod palette;
mod pdf;
mod profile;
mod risk;
mod scale;
mod scatter;
mod settings;
mod steps;
mod tooltips;

pub(crate) use cactus::cactus;
use draw::Drawing;
pub(crate) use effects::effects;
pub(crate) use heatmap::heatmap;
pub(crate) use lines::lines;
use marks::{LegendEntry, Look, Panel, Stroke};
use paint::COLOURS;
pub(crate) use pdf::to_pdf;
use polars_lazy::prelude::LazyFrame;
pub(crate) use profile::profile;
pub(crate) use risk::risk;
use scale::Scale;
pub(crate) use scale::is_spaced_by_ratio;
pub(crate) use scatter::scatter;
pub(crate) use settings::{pareto, progress};
pub(crate) use steps::steps;

use super::analysis::groups::{Group, Groups};
use super::analysis::{Analysis, IS_BASELINE};
use super::defaults::MAX_CATEGORIES;
use super::words::Wording;
use crate::Result;
use crate::column::{InternalColumn, internal};
use crate::query::{column, count, differs, first_rows};

/// The most combinations of a figure's `panels`.
const MAX_PANELS: usize = 8;

/// The places of a row's panel and series among those that are drawn.
const PANEL: InternalColumn = internal!("panel");
const SERIES: InternalColumn = internal!("series");

pub(crate) struct Figure {
    pub title: Wording,
    /// `None` while there is nothing to draw.
    pub svg: Option<String>,
    /// The SVG of each page, if the figure is too tall for one.
    pages: Vec<String>,
    /// The tooltips of the figure's marks, for a page.
    pub tooltips: serde_json::Value,
    pub notes: Vec<String>,
}

impl Figure {
    /// Takes the analysis' notes so far. Each combination of the item's `panels` has one panel for each of `metrics`.
    fn new(
        analysis: &Analysis,
        title: Wording,
        metrics: &[&str],
        panels: &[Panel],
        legend: &[LegendEntry],
    ) -> Result<Self> {
        let mut figure =
            Self { title, svg: None, pages: Vec::new(), tooltips: serde_json::json!([]), notes: Vec::new() };
        if !panels.is_empty() {
            let Drawing { svg, tooltips, pages } =
                draw::draw(panels, metrics.len(), legend, analysis.item.width);
            if let Some(letter) = svg.chars().find(|&letter| !letter.is_ascii() && !font::has(letter)) {
                analysis.note(format!(
                    "The PDF's font lacks letters such as {letter}; `labels` can give other words."
                ));
            }
            figure.tooltips = tooltips.iter().map(|tooltip| tooltip.to_json(analysis)).collect();
            (figure.svg, figure.pages) = (Some(svg), pages);
        }
        Ok(Self { notes: [analysis.finish(metrics)?, analysis.take_explanations()].concat(), ..figure })
    }

    /// The name of each of its PDF files, with the SVG that it is made from. No stem has an underscore.
    pub fn pdf_files(&self, stem: &str) -> Vec<(String, &str)> {
        let pages = if self.pages.is_empty() { self.svg.as_slice() } else { &self.pages };
        let name = |number: usize| {
            if number == 1 { format!("figures/{stem}.pdf") } else { format!("figures/{stem}_{number}.pdf") }
        };
        (1..).zip(pages).map(|(number, svg)| (name(number), svg.as_str())).collect()
    }
}

/// In which order series, or the values of an axis, come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Order {
    /// The order of the sweep file.
    AsSwept,
    /// By the item's `sort` and `top`, where it has them.
    ByItem,
}

/// The series of a figure.
struct Legend {
    series: Groups,
    keys: Vec<LegendEntry>,
}

/// A parameter's values as the places 0, 1, ... of an axis.
struct Categories {
    values: Groups,
    scale: Scale,
}

impl<'a> Analysis<'a> {
    /// As many of the first keys as make at most `limit` groups.
    fn fitting(&self, mut keys: Vec<&'a str>, limit: usize) -> Result<Vec<&'a str>> {
        for count in 1..=keys.len() {
            if first_rows(self.rows(), &self.view.present(&keys[..count]))?.len() > limit {
                keys.truncate(count - 1);
                break;
            }
        }
        Ok(keys)
    }

    /// The item's `panels`, or else as many of `default` as fit.
    fn panel_keys(&self, default: Vec<&'a str>) -> Result<Vec<&'a str>> {
        self.item.panels.as_ref().map_or_else(|| self.fitting(default, MAX_PANELS), |names| Ok(names.list()))
    }

    /// `what` names the groups in the plural.
    fn keep_first(&self, groups: &mut Groups, order: Order, limit: usize, what: &str) -> Result<()> {
        if order == Order::ByItem {
            if let Some(sort) = &self.item.sort {
                self.sort(groups, sort)?;
            }
            self.keep_top(&mut groups.list, what);
        }
        self.cut_to(&mut groups.list, limit, what);
        Ok(())
    }

    fn cut_to<T>(&self, list: &mut Vec<T>, limit: usize, what: &str) {
        if list.len() > limit {
            self.note(format!("Only the first {limit} of {} {what} are drawn.", list.len()));
            list.truncate(limit);
        }
    }

    fn panels(&self, rows: LazyFrame, keys: &[&str]) -> Result<Groups> {
        let mut panels = self.groups(rows, keys)?;
        self.keep_first(&mut panels, Order::AsSwept, MAX_PANELS, "panels")?;
        Ok(panels)
    }

    /// One series for each combination of `keys` among `rows`, marked as its `metrics` require.
    fn legend(&self, rows: LazyFrame, keys: &[&str], metrics: &[&str], order: Order) -> Result<Legend> {
        let mut series = self.groups(rows, keys)?;
        self.keep_first(&mut series, order, COLOURS.len(), "series")?;
        let mut entries = Vec::new();
        for (number, group) in series.list.iter().enumerate() {
            let label = self.label(keys, group.first);
            let label = if label.is_empty() { "this run" } else { &label };
            let label = format!("{label}{}", self.worst_mark(metrics, group));
            entries.push(LegendEntry { look: Look::Own(number), stroke: Stroke::Line, label });
        }
        Ok(Legend { series, keys: entries })
    }

    /// Numbers are sorted, with no limit last. Rows that do not use the parameter have no place.
    /// Each label is marked as the metrics in `marked` require.
    fn categories(&self, key: &str, marked: &[&str], order: Order) -> Result<Categories> {
        let mut values = self.groups(self.rows().filter(self.view.uses(key)), &[key])?;
        let number = |group: &Group| {
            let value = self.view.value(key, group.first)?;
            value.number().or(value.flag().map(f64::from))
        };
        let size = |group: &Group| number(group).unwrap_or(f64::INFINITY);
        values.list.sort_by(|a, b| size(a).total_cmp(&size(b)));
        self.keep_first(&mut values, order, MAX_CATEGORIES, &format!("values of {}", self.words(key)))?;
        let mut labels = Vec::new();
        for group in &values.list {
            let label = match (self.view.shown(key, group.first), number(group)) {
                (long, Some(number)) if long.len() > 7 => cutsweep_model::numbers::rounded(number),
                (label, _) => label,
            };
            let label = if self.view.is_numeric(key) && label.parse().is_ok_and(f64::is_finite) {
                scale::in_print(&label)
            } else {
                label
            };
            labels.push(label + self.worst_mark(marked, group));
        }
        Ok(Categories { values, scale: Scale::categories(labels) })
    }

    /// A band below 0 would show values that no trial came near, in a metric such as a loss.
    fn within_possible(&self, metric: &str, (low, high): (f64, f64)) -> (f64, f64) {
        let is_never_negative = !self.is_relative && self.view.extent(metric).lowest >= 0.0;
        (if is_never_negative { low.max(0.0) } else { low }, high)
    }

    fn worst_mark(&self, metrics: &[&str], group: &Group) -> &'static str {
        let marks = metrics.iter().map(|metric| self.mark(metric, group));
        marks.filter(|mark| !mark.is_empty()).min().unwrap_or_default()
    }

    /// The baseline's own values do not count, since its trials only divide the others.
    fn note_pooled(&self, shown: &[&str]) -> Result<()> {
        let mut pooled = Vec::new();
        for name in self.swept_except(shown) {
            let others = self.rows().filter(column(IS_BASELINE).not());
            if self.item.baseline.is_empty() || count(others, differs(column(name)))? > 0 {
                pooled.push(name);
            }
        }
        if !pooled.is_empty() {
            self.note(format!("Each value pools all values of {}.", self.listed(&pooled)));
        }
        Ok(())
    }
}
