//! Metrics over a grid of two parameters.

use super::marks::{Axis, Marks, Panel, Target, Tile};
use super::scale::{Scale, in_print, suits_log};
use super::{Figure, Order, PANEL};
use crate::Result;
use crate::column::{InternalColumn, internal};
use crate::query::sorted;
use crate::report::analysis::Analysis;
use cutsweep_model::numbers::rounded;

/// The places of a row's tile.
const ACROSS: InternalColumn = internal!("across");
const UP: InternalColumn = internal!("up");

pub(crate) fn heatmap(analysis: Analysis) -> Result<Figure> {
    let item = analysis.item;
    let x = item.only_x();
    let y = item.y.list()[0];
    let metrics = item.metrics.list();
    let panel_keys = analysis.panel_keys(analysis.swept_except(&[x, y]))?;
    let shown = [&panel_keys[..], &[x, y]].concat();
    analysis.note_pooled(&shown)?;
    let across = analysis.categories(x, &[], Order::AsSwept)?;
    let up = analysis.categories(y, &[], Order::ByItem)?;
    let panel_groups = analysis.panels(analysis.rows(), &panel_keys)?;
    let rows = panel_groups.place(analysis.rows(), PANEL)?;
    let rows = up.values.place(across.values.place(rows, ACROSS)?, UP)?;
    let mut tiles = analysis
        .groups(sorted(rows, &[ACROSS.name(), UP.name()]), &[PANEL.name(), ACROSS.name(), UP.name()])?;
    analysis.summarise(&mut tiles, &metrics)?;
    let owners = tiles.read(PANEL)?;
    let columns = tiles.read(ACROSS)?;
    let lines = tiles.read(UP)?;

    let mut panels = Vec::new();
    for (number, panel) in panel_groups.list.iter().enumerate() {
        for metric in &metrics {
            let mut cells = Vec::new();
            for (index, tile) in tiles.list.iter().enumerate().filter(|&(index, _)| owners[index] == number) {
                if let Some(estimate) = analysis.estimate(metric, tile) {
                    let at = (columns[index] as f64, lines[index] as f64);
                    let mut mark = analysis.mark(metric, tile).to_owned();
                    if analysis.lacks_trials(metric, tile) {
                        analysis.note("* Some of its trials failed, hit a limit or gave no finite number.");
                        mark.push('*');
                    }
                    cells.push((at, estimate.value, mark, tile.first));
                }
            }
            let values: Vec<f64> = cells.iter().map(|cell| cell.1).collect();
            if values.is_empty() {
                continue;
            }
            let shades = Scale::spanning(&values, suits_log(&values));
            let tiles = cells.into_iter().map(|(at, value, mark, row)| Tile {
                at,
                row,
                share: shades.share(value),
                text: in_print(&rounded(value)) + &mark,
            });
            let label = analysis.label(&panel_keys, panel.first);
            let words = analysis.heading(metric).words;
            panels.push(Panel {
                title: if label.is_empty() { words } else { format!("{words}: {label}") },
                x: Axis::new(analysis.heading(x).words, across.scale.clone()),
                y: Axis::new(analysis.heading(y).words, up.scale.clone()),
                marks: Marks::Tiles(tiles.collect()),
                target: Target::alike(&shown),
            });
        }
    }
    analysis.note_averages(&metrics);
    analysis.note("Darker is higher, within each panel.");
    Figure::new(&analysis, analysis.title_or(analysis.title(&metrics, &[x, y])), &metrics, &panels, &[])
}
