//! Metrics over a grid of two parameters.

use super::draw::{Marks, Panel, Tile};
use super::scale::{Scale, suits_log};
use super::{Figure, by_number};
use crate::Result;
use crate::report::analysis::Analysis;
use crate::report::numbers::rounded;

pub(crate) fn heatmap(mut analysis: Analysis) -> Result<Figure> {
    let (item, view) = (analysis.item, analysis.view);
    let (x, y, metrics) = (item.x.as_str(), item.y.list()[0], item.metrics.list());
    let panel_keys = analysis.panel_keys(analysis.swept_beside(&[x, y]))?;
    let shown = [&panel_keys[..], &[x, y]].concat();
    analysis.keep_common_instances(&shown)?;
    analysis.note_pooled(&shown);
    let (across, up) = (analysis.categories(x, &[])?, analysis.categories(y, &[])?);
    let mut panels = Vec::new();
    for rows in analysis.panels(&panel_keys)? {
        for metric in &metrics {
            let columns = by_number(&rows, &across.places);
            let cells = columns.iter().flat_map(|(column, rows)| {
                by_number(rows, &up.places).into_iter().map(move |(line, rows)| (*column, line, rows))
            });
            let cells: Vec<_> = cells
                .filter_map(|(column, line, rows)| {
                    Some((
                        (column as f64, line as f64),
                        analysis.estimate(metric, &rows)?.value,
                        analysis.mark(metric, &rows),
                    ))
                })
                .collect();
            let values: Vec<f64> = cells.iter().map(|cell| cell.1).collect();
            if values.is_empty() {
                continue;
            }
            let shades = Scale::holding(&values, suits_log(&values));
            let tiles = cells.into_iter().map(|(at, value, mark)| Tile {
                at,
                share: shades.share(value),
                text: rounded(value) + mark,
            });
            let label = view.label(&panel_keys, rows[0]);
            panels.push(Panel {
                title: if label.is_empty() { (*metric).to_owned() } else { format!("{metric}: {label}") },
                x: (x.to_owned(), across.scale.clone()),
                y: (y.to_owned(), up.scale.clone()),
                marks: Marks::Tiles(tiles.collect()),
            });
        }
    }
    analysis.note_averages(&metrics);
    analysis.note("Darker is higher, within each panel.");
    Ok(Figure::new(analysis, format!("{} by {x} and {y}", metrics.join(", ")), &metrics, &panels, &[]))
}
