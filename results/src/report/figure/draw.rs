//! Lays out panels and their legend as SVG.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::marks::{LegendEntry, Marks, Panel};
use super::paint::{Area, Drawn, INK, draw_key, draw_marks, font};
use super::tooltips::{Tooltip, tooltips};
use cutsweep_model::numbers::shortened;

const WIDTH: u32 = 990;
/// A generous width of one character of a label.
const CHAR_WIDTH: u32 = 7;
const LINE: u32 = 20;
/// The most characters beside a bar.
const MAX_BAR_LABEL: usize = 32;

/// `group` panels belong side by side. Also gives where each mark is.
pub(super) fn svg<'a>(
    panels: &'a [Panel],
    group: usize,
    legend: &[LegendEntry],
) -> Drawn<(String, Vec<Tooltip<'a>>)> {
    let axis_width = |panel: &Panel| {
        let label_width = (CHAR_WIDTH - 1) * panel.x.scale.longest_label() as u32 + 6;
        let tile_width = if matches!(panel.marks, Marks::Tiles(_)) { 56 } else { 0 };
        panel.x.scale.ticks.len() as u32 * label_width.max(tile_width)
    };
    let widest_axis = panels.iter().map(axis_width).max().unwrap_or(0);
    let fitting = (WIDTH / (widest_axis + 90)).clamp(1, 3) as usize;
    let columns = match (group, panels.len()) {
        (2, _) | (1, 4) | (4, _) => 2,
        (_, count) => count,
    };
    let has_bars = panels.iter().any(|panel| matches!(panel.marks, Marks::Bars(_)));
    let columns = columns.min(if has_bars { 2 } else { fitting });
    let width = if columns == 1 && fitting > 1 { 2 * WIDTH / 3 } else { WIDTH };
    let min_height = |panel: &Panel| match panel.marks {
        Marks::Bars(_) => 80 + 24 * panel.y.scale.ticks.len() as u32,
        Marks::Tiles(_) => (90 + 24 * panel.y.scale.ticks.len() as u32).max(280),
        Marks::Series(_) if columns == 3 => 260,
        Marks::Series(_) => 300,
    };
    let rows = panels.len().div_ceil(columns);
    let height = panels.iter().map(min_height).max().unwrap_or(0);

    let mut entries = Vec::new();
    let mut at = (12, 0);
    for key in legend {
        let label = shortened(&key.label, 70);
        let length = 50 + CHAR_WIDTH * label.chars().count() as u32;
        if at.0 + length > width && at.0 > 12 {
            at = (12, at.1 + LINE);
        }
        entries.push((key, label, (at.0 as i32, (at.1 + LINE / 2 + 4) as i32)));
        at.0 += length;
    }
    let legend_height = if legend.is_empty() { 0 } else { at.1 + LINE + 6 };

    let mut text = String::new();
    let mut all_tooltips = Vec::new();
    {
        let root = SVGBackend::with_string(&mut text, (width, legend_height + rows as u32 * height))
            .into_drawing_area();
        root.fill(&WHITE)?;
        for (key, label, (x, y)) in entries {
            draw_key(&root, key, (x + 14, y))?;
            root.draw_text(&label, &font(12.0, &INK).pos(Pos::new(HPos::Left, VPos::Center)), (x + 34, y))?;
        }
        let areas = root.margin(legend_height, 0, 0, 0).split_evenly((rows, columns));
        for (panel, area) in panels.iter().zip(areas) {
            all_tooltips.extend(draw_panel(&root, &area, panel, legend)?);
        }
        root.present()?;
    }
    Ok((text, all_tooltips))
}

fn draw_panel<'a>(
    root: &Area,
    area: &Area,
    panel: &'a Panel,
    legend: &[LegendEntry],
) -> Drawn<Vec<Tooltip<'a>>> {
    let (width, height) = area.dim_in_pixel();
    let mut x = panel.x.scale.clone();
    let mut y = panel.y.scale.clone();
    let has_bars = matches!(panel.marks, Marks::Bars(_));
    y.fit_labels(if has_bars { MAX_BAR_LABEL } else { 18 });
    // Bars have no title on that axis.
    let left = if has_bars { 22 } else { 32 } + CHAR_WIDTH * y.longest_label() as u32;
    let step = (width - left - 26) / x.ticks.len().max(1) as u32;
    x.fit_labels((step / (CHAR_WIDTH - 1)).max(4) as usize);
    let title = shortened(&panel.title, ((width - left - 20) / CHAR_WIDTH) as usize);
    area.draw_text(
        &title,
        &font(12.5, &INK).pos(Pos::new(HPos::Center, VPos::Top)),
        (((width + left - 20) / 2) as i32, 8),
    )?;

    let mut builder = ChartBuilder::on(area);
    builder
        .margin_top(28)
        .margin_right(22)
        .margin_left(4)
        .margin_bottom(4)
        .x_label_area_size(42)
        .y_label_area_size(left);
    let mut chart = builder.build_cartesian_2d(x, y)?;
    let mut mesh = chart.configure_mesh();
    match panel.marks {
        Marks::Series(_) => mesh.disable_x_mesh(),
        Marks::Bars(_) => mesh.disable_y_mesh(),
        Marks::Tiles(_) => mesh.disable_mesh(),
    };
    mesh.bold_line_style(RGBColor(230, 230, 230))
        .axis_style(RGBColor(120, 120, 120))
        .label_style(font(11.0, &INK))
        .axis_desc_style(font(12.0, &INK))
        .x_desc(shortened(&panel.x.label, ((width - left - 20) / CHAR_WIDTH) as usize))
        .y_desc(shortened(&panel.y.label, ((height - 30) / (CHAR_WIDTH - 1)) as usize))
        .draw()?;
    let place = |x, y| chart.backend_coord(&(x, y));
    draw_marks(root, &panel.marks, &place)?;
    Ok(tooltips(panel, legend, &place))
}
