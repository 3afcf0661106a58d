//! What a page says when the pointer is on a mark, and which trials the mark leads to.

use serde_json::{Value, json};

use super::canvas::Pixel;
use super::marks::{LegendEntry, Marks, Panel, Stroke, Target};
use crate::report::analysis::Analysis;
use crate::report::spec::ItemKind;
use cutsweep_model::numbers::{rounded, shortened, with_interval};

const MAX_LINE_LENGTH: usize = 80;

/// The tooltip of one mark.
pub(super) struct Tooltip<'a> {
    pixel: Pixel,
    lines: Vec<String>,
    /// A row of the view, and what it stands for.
    source: Option<(usize, &'a Target)>,
}

/// `place` gives the pixel of a panel's x and y.
pub(super) fn tooltips<'a>(
    panel: &'a Panel,
    legend: &[LegendEntry],
    place: &impl Fn(f64, f64) -> Pixel,
) -> Vec<Tooltip<'a>> {
    let across = |x: f64| format!("{}: {}", panel.x.label, panel.x.scale.describe(x));
    let up = |y: f64| format!("{}: {}", panel.y.label, panel.y.scale.describe(y));
    let source = |row: Option<usize>| row.map(|row| (row, &panel.target));
    let mut tooltips = Vec::new();
    match &panel.marks {
        Marks::Series(all) => {
            for series in all.iter().filter(|series| series.stroke != Stroke::Ring) {
                let key = legend.iter().find(|key| key.look == series.look && key.stroke != Stroke::Ring);
                // The line of the best so far passes through marks that say more.
                for point in
                    series.points.iter().filter(|point| point.row.is_some() || panel.target != Target::Trial)
                {
                    let finite = point.interval.filter(|(low, high)| low.is_finite() && high.is_finite());
                    let height = finite.map_or_else(
                        || up(point.y),
                        |_| format!("{}: {}", panel.y.label, with_interval(point.y, finite)),
                    );
                    let name = key.map(|key| key.label.clone());
                    let lines = name.into_iter().chain([across(point.x), height]).collect();
                    tooltips.push(Tooltip {
                        pixel: place(point.x, point.y),
                        lines,
                        source: source(point.row),
                    });
                }
            }
        }
        Marks::Tiles(tiles) => {
            for tile in tiles {
                let lines = vec![across(tile.at.0), up(tile.at.1), format!("{}: {}", panel.title, tile.text)];
                tooltips.push(Tooltip {
                    pixel: place(tile.at.0, tile.at.1),
                    lines,
                    source: source(Some(tile.row)),
                });
            }
        }
        Marks::Bars(bars) => {
            for bar in bars {
                let [share, low, high] =
                    [bar.length, bar.interval.0, bar.interval.1].map(|share| rounded(100.0 * share));
                let lines = vec![format!("{}: {share}% ({low} to {high})", panel.y.scale.describe(bar.y))];
                tooltips.push(Tooltip { pixel: place(bar.length, bar.y), lines, source: None });
            }
        }
    }
    tooltips
}

impl Tooltip<'_> {
    /// As `web/page/marks.js` reads it: the pixel, the text, and a trial's id or a filter.
    pub fn to_json(&self, analysis: &Analysis) -> Value {
        let link = match self.source {
            None => Value::Null,
            Some((row, Target::Trial)) => {
                analysis.view.shown("trial_id", row).chars().take(12).collect::<String>().into()
            }
            Some((_, Target::Alike(keys))) if analysis.item.pools_sweeps(keys) => Value::Null,
            Some((row, Target::Alike(keys))) => json!(analysis.filter_for(keys, row)),
        };
        // No axis of `risk` shows its `x`.
        let row_of_risk = self.source.filter(|_| analysis.item.kind == ItemKind::Risk).map(|(row, _)| row);
        let setting = row_of_risk
            .map(|row| analysis.view.named_values(&analysis.item.x.list(), row, |name| analysis.words(name)));
        let lines =
            Vec::from_iter(self.lines.iter().chain(&setting).map(|line| shortened(line, MAX_LINE_LENGTH)));
        json!([self.pixel.0.round() as i32, self.pixel.1.round() as i32, lines.join("\n"), link])
    }
}
