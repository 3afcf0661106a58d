//! Lays out panels and their legend for print, at a given width.

use super::axes::{Plot, RIGHT_MARGIN};
use super::canvas::{Anchor, Canvas, INK};
use super::font::{self, LINE};
use super::marks::{LegendEntry, Marks, Panel};
use super::paint::{KEY_WIDTH, draw_key, draw_marks};
use super::pdf::PIXELS_PER_INCH;
use super::tooltips::{Tooltip, tooltips};

/// The text of a 12 pt article on A4 is 390 pt wide and 592 pt high. This leaves four lines for a caption.
const DEFAULT_CENTIMETRES: f64 = 13.7;
const PAGE_HEIGHT: f64 = 700.0;
const MIN_PLOT_WIDTH: f64 = 100.0;
/// The room of one word on a horizontal axis, and on a vertical one.
const COLUMN_WIDTH: f64 = 16.0;
const ROW_HEIGHT: f64 = 17.0;

pub(super) struct Drawing<'a> {
    pub svg: String,
    pub tooltips: Vec<Tooltip<'a>>,
    /// The figure cut into pages. Empty if it fits on one.
    pub pages: Vec<String>,
}

/// Panels that stand side by side.
struct Row<'a> {
    panels: &'a [Panel],
    above: f64,
    below: f64,
}

/// All plots have one size, and line up.
struct Grid<'a> {
    width: f64,
    cell_width: f64,
    /// The first plot of a row that starts at the top.
    plot: Plot,
    rows: Vec<Row<'a>>,
    legend: &'a [LegendEntry],
}

/// `group` panels belong side by side.
pub(super) fn draw<'a>(
    panels: &'a [Panel],
    group: usize,
    legend: &'a [LegendEntry],
    centimetres: Option<f64>,
) -> Drawing<'a> {
    let width = (centimetres.unwrap_or(DEFAULT_CENTIMETRES) / 2.54 * f64::from(PIXELS_PER_INCH)).floor();
    let grid = Grid::new(panels, group, legend, width);
    let (svg, tooltips) = grid.draw(&grid.rows, "");
    let room = PAGE_HEIGHT - grid.draw_head(&mut Canvas::default(), "Part");
    let tallest = grid.rows.iter().map(|row| grid.height_of(row)).fold(0.0, f64::max);
    let count = grid.rows.len().div_ceil(((room / tallest) as usize).max(1));
    let parts = grid.rows.chunks(grid.rows.len().div_ceil(count));
    let count = parts.len();
    let page = |(number, rows)| grid.draw(rows, &format!("Part {number} of {count}")).0;
    let pages = if count > 1 { (1..).zip(parts).map(page).collect() } else { Vec::new() };
    Drawing { svg, tooltips, pages }
}

impl Panel {
    fn least_width(&self) -> f64 {
        let column = match &self.marks {
            Marks::Tiles(tiles) => font::widest(tiles.iter().map(|tile| &tile.text)) + 5.0,
            _ if self.x.scale.has_chosen_ticks() => COLUMN_WIDTH,
            _ => 0.0,
        };
        MIN_PLOT_WIDTH.max(column * self.x.scale.ticks.len() as f64)
    }

    fn height_in(&self, cell_width: f64) -> f64 {
        let of_words = ROW_HEIGHT * self.y.scale.ticks.len() as f64;
        match self.marks {
            Marks::Bars(_) => of_words,
            Marks::Tiles(_) => of_words.max(4.0 * ROW_HEIGHT),
            Marks::Series(_) => (0.5 * cell_width)
                .clamp(105.0, 190.0)
                .max(if self.y.scale.has_chosen_ticks() { of_words } else { 0.0 }),
        }
    }
}

impl<'a> Grid<'a> {
    fn new(panels: &'a [Panel], group: usize, legend: &'a [LegendEntry], width: f64) -> Self {
        let largest = |size: &dyn Fn(&Panel) -> f64| panels.iter().map(size).fold(0.0, f64::max);
        let plot_in = |columns: usize| {
            let cell_width = width / columns as f64;
            let height = largest(&|panel| panel.height_in(cell_width));
            let left = largest(&|panel| panel.left_margin(height));
            Plot { left, top: 0.0, width: (cell_width - left - RIGHT_MARGIN).max(COLUMN_WIDTH), height }
        };
        let suits = |&columns: &usize| {
            let is_whole =
                columns == 2 || columns == group || group <= 1 && panels.len().is_multiple_of(columns);
            columns <= panels.len() && is_whole && plot_in(columns).width >= largest(&Panel::least_width)
        };
        let columns = [4, 3, 2].into_iter().find(suits).unwrap_or(1);
        let plot = plot_in(columns);
        let row = |panels: &'a [Panel]| {
            let margins = panels.iter().map(|panel| panel.vertical_margins(plot, plot.left));
            let (above, below) =
                margins.fold((0.0, 0.0), |all: (f64, f64), own| (all.0.max(own.0), all.1.max(own.1)));
            Row { panels, above, below }
        };
        Self {
            width,
            cell_width: width / columns as f64,
            plot,
            rows: panels.chunks(columns).map(row).collect(),
            legend,
        }
    }

    fn height_of(&self, row: &Row) -> f64 {
        row.above + self.plot.height + row.below
    }

    /// Draws the heading, if there is one, and the legend. Gives their height.
    fn draw_head(&self, canvas: &mut Canvas, heading: &str) -> f64 {
        let (mut x, mut height) = (f64::INFINITY, 0.0);
        if !heading.is_empty() {
            canvas.text(heading, (2.0, LINE / 2.0), Anchor::Start, INK);
            height += LINE;
        }
        for key in self.legend {
            let lines = font::wrapped(&key.label, self.width - KEY_WIDTH - 4.0, 2);
            let length = KEY_WIDTH + font::widest(&lines);
            if x + length > self.width || lines.len() > 1 {
                (x, height) = (2.0, height + LINE + 2.0);
            }
            draw_key(canvas, key, (x, height - LINE / 2.0));
            for (number, line) in lines.iter().enumerate() {
                height += if number > 0 { LINE } else { 0.0 };
                canvas.text(line, (x + KEY_WIDTH, height - LINE / 2.0), Anchor::Start, INK);
            }
            x += if lines.len() > 1 { self.width } else { length + LINE };
        }
        height
    }

    fn draw(&self, rows: &[Row<'a>], heading: &str) -> (String, Vec<Tooltip<'a>>) {
        let (mut canvas, mut all_tooltips) = (Canvas::default(), Vec::new());
        let mut top = self.draw_head(&mut canvas, heading);
        for row in rows {
            for (column, panel) in row.panels.iter().enumerate() {
                let plot = Plot {
                    left: self.plot.left + column as f64 * self.cell_width,
                    top: top + row.above,
                    ..self.plot
                };
                let place = |x, y| panel.place(plot, x, y);
                panel.draw_frame(&mut canvas, plot, self.plot.left);
                draw_marks(&mut canvas, &panel.marks, &place);
                all_tooltips.extend(tooltips(panel, self.legend, &place));
            }
            top += self.height_of(row);
        }
        (canvas.finish(self.width, top), all_tooltips)
    }
}
