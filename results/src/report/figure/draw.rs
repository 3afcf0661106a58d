//! Draws panels as SVG.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::scale::Scale;
use crate::report::numbers::shortened;

/// Okabe and Ito's colours, which colour-blind readers can tell apart. Markers differ too, for print.
pub(super) const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(130, 130, 130),
];
const MARKERS: [&[(i32, i32)]; 4] = [
    &[(-1, -3), (1, -3), (3, -1), (3, 1), (1, 3), (-1, 3), (-3, 1), (-3, -1)],
    &[(-3, -3), (3, -3), (3, 3), (-3, 3)],
    &[(0, -5), (4, 3), (-4, 3)],
    &[(0, -5), (4, 0), (0, 5), (-4, 0)],
];
const INK: RGBColor = RGBColor(34, 34, 34);
const WIDTH: u32 = 990;
/// A generous width of one character of a label.
const LETTER: u32 = 7;
const LINE: u32 = 20;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// How a series looks. Each legend entry has a number of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Look {
    Own(usize),
    /// A reference's numbers, dashed in the colour of the series that they belong to.
    Reference(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stroke {
    /// Joined points, with their intervals as a band.
    Line,
    /// Separate points, with their intervals as bars.
    Dots,
    /// A line with no markers.
    Steps,
}

pub(super) struct Point {
    pub x: f64,
    pub y: f64,
    pub interval: Option<(f64, f64)>,
}

pub(super) struct Tile {
    pub at: (f64, f64),
    /// From 0 for the lowest value to 1 for the highest.
    pub share: f64,
    pub text: String,
}

pub(super) enum Marks {
    Series(Stroke, Vec<(Look, Vec<Point>)>),
    Tiles(Vec<Tile>),
}

pub(super) struct Panel {
    pub title: String,
    pub x: (String, Scale),
    pub y: (String, Scale),
    pub marks: Marks,
}

/// plotters' sizes are 1.24 times the SVG's.
fn font(pixels: f64, colour: &RGBColor) -> TextStyle<'_> {
    ("sans-serif", 1.24 * pixels).into_font().color(colour)
}

/// `group` panels belong side by side.
pub(super) fn svg(panels: &[Panel], group: usize, legend: &[(Look, String)]) -> Drawn<String> {
    let crowd = panels
        .iter()
        .map(|panel| {
            panel.x.1.ticks.len() as u32
                * ((LETTER - 1) * panel.x.1.longest_label() as u32 + 6).max(min_step(panel))
        })
        .max();
    let fitting = (WIDTH / (crowd.unwrap_or(0) + 90)).clamp(1, 3) as usize;
    let columns = match (group, panels.len()) {
        (2, _) | (1, 4) | (4, _) => 2,
        (_, count) => count,
    };
    let columns = columns.min(fitting);
    let width = if columns == 1 && fitting > 1 { 2 * WIDTH / 3 } else { WIDTH };
    let tallest =
        panels
            .iter()
            .map(|panel| {
                if matches!(panel.marks, Marks::Tiles(_)) {
                    90 + 24 * panel.y.1.ticks.len() as u32
                } else {
                    0
                }
            })
            .max();
    let (rows, height) =
        (panels.len().div_ceil(columns), tallest.unwrap_or(0).max(if columns == 3 { 260 } else { 300 }));

    let (mut entries, mut at) = (Vec::new(), (12, 0));
    for (look, label) in legend {
        let label = shortened(label, 70);
        let length = 50 + LETTER * label.chars().count() as u32;
        if at.0 + length > width && at.0 > 12 {
            at = (12, at.1 + LINE);
        }
        entries.push((*look, label, (at.0 as i32, (at.1 + LINE / 2 + 4) as i32)));
        at.0 += length;
    }
    let legend_height = if legend.is_empty() { 0 } else { at.1 + LINE + 6 };

    let mut text = String::new();
    {
        let root = SVGBackend::with_string(&mut text, (width, legend_height + rows as u32 * height))
            .into_drawing_area();
        root.fill(&WHITE)?;
        for (look, label, (x, y)) in entries {
            draw_line(&root, look, vec![(x, y), (x + 28, y)])?;
            draw_marker(&root, look, (x + 14, y))?;
            root.draw_text(&label, &font(12.0, &INK).pos(Pos::new(HPos::Left, VPos::Center)), (x + 34, y))?;
        }
        let areas = root.margin(legend_height, 0, 0, 0).split_evenly((rows, columns));
        for (panel, area) in panels.iter().zip(areas) {
            draw_panel(&root, &area, panel)?;
        }
        root.present()?;
    }
    Ok(text)
}

/// The least room for one step of the horizontal axis.
fn min_step(panel: &Panel) -> u32 {
    if matches!(panel.marks, Marks::Tiles(_)) { 56 } else { 0 }
}

fn draw_panel(root: &Area, area: &Area, panel: &Panel) -> Drawn {
    let (width, height) = area.dim_in_pixel();
    let (mut x, mut y) = (panel.x.1.clone(), panel.y.1.clone());
    for tick in y.ticks.iter_mut() {
        tick.1 = shortened(&tick.1, 18);
    }
    let left = 32 + LETTER * y.longest_label() as u32;
    let step = (width - left - 26) / x.ticks.len().max(1) as u32;
    for tick in x.ticks.iter_mut() {
        tick.1 = shortened(&tick.1, (step / (LETTER - 1)).max(4) as usize);
    }
    let title = shortened(&panel.title, ((width - left - 20) / LETTER) as usize);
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
    let is_map = matches!(panel.marks, Marks::Tiles(_));
    chart
        .configure_mesh()
        .disable_x_mesh()
        .bold_line_style(if is_map { WHITE } else { RGBColor(230, 230, 230) })
        .axis_style(RGBColor(120, 120, 120))
        .label_style(font(11.0, &INK))
        .axis_desc_style(font(12.0, &INK))
        .x_desc(shortened(&panel.x.0, ((width - left - 20) / LETTER) as usize))
        .y_desc(shortened(&panel.y.0, ((height - 70) / LETTER) as usize))
        .draw()?;
    let place = |x: f64, y: f64| chart.backend_coord(&(x, y));
    match &panel.marks {
        Marks::Tiles(tiles) => {
            for tile in tiles {
                draw_tile(root, tile, &place)?;
            }
            Ok(())
        }
        Marks::Series(stroke, series) => {
            for (look, points) in series.iter() {
                draw_intervals(root, *stroke, *look, points, &place)?;
            }
            // A reference comes after its series, and must not hide it.
            for (look, points) in series.iter().rev() {
                let places: Vec<_> = points.iter().map(|point| place(point.x, point.y)).collect();
                if *stroke != Stroke::Dots {
                    draw_line(root, *look, places.clone())?;
                }
                // On a long line, a few markers tell it from the others.
                let every = if *stroke == Stroke::Dots {
                    1
                } else {
                    places.len().div_ceil(if *stroke == Stroke::Steps { 4 } else { 14 }).max(1)
                };
                for at in places.into_iter().step_by(every) {
                    draw_marker(root, *look, at)?;
                }
            }
            Ok(())
        }
    }
}

impl Look {
    fn number(self) -> usize {
        let (Self::Own(number) | Self::Reference(number)) = self;
        number
    }

    fn colour(self) -> RGBColor {
        COLOURS[self.number() % COLOURS.len()]
    }
}

fn draw_line(root: &Area, look: Look, places: Vec<(i32, i32)>) -> Drawn {
    match look {
        Look::Own(_) => root.draw(&PathElement::new(places, look.colour().stroke_width(2))),
        Look::Reference(_) => {
            root.draw(&plotters::element::DashedPathElement::new(places, 4, 3, look.colour().stroke_width(1)))
        }
    }
}

fn draw_marker(root: &Area, look: Look, (x, y): (i32, i32)) -> Drawn {
    let size = |offset: i32| if let Look::Own(_) = look { offset } else { offset * 5 / 3 };
    let mut corners: Vec<_> = MARKERS[look.number() % MARKERS.len()]
        .iter()
        .map(|corner| (x + size(corner.0), y + size(corner.1)))
        .collect();
    if let Look::Own(_) = look {
        return root.draw(&Polygon::new(corners, look.colour()));
    }
    root.draw(&Polygon::new(corners.clone(), WHITE))?;
    corners.push(corners[0]);
    root.draw(&PathElement::new(corners, look.colour()))
}

fn draw_intervals(
    root: &Area,
    stroke: Stroke,
    look: Look,
    points: &[Point],
    place: &impl Fn(f64, f64) -> (i32, i32),
) -> Drawn {
    let ends = |point: &Point| {
        let (low, high) = point.interval.unwrap_or((point.y, point.y));
        [place(point.x, low), place(point.x, high)]
    };
    if stroke == Stroke::Dots || points.len() == 1 {
        for point in points {
            root.draw(&PathElement::new(ends(point), look.colour()))?;
        }
        return Ok(());
    }
    let outline: Vec<_> = points
        .iter()
        .map(|point| ends(point)[0])
        .chain(points.iter().rev().map(|point| ends(point)[1]))
        .collect();
    root.draw(&Polygon::new(outline, look.colour().mix(0.13)))
}

/// One hue from light to dark, which also reads in grey.
fn draw_tile(root: &Area, tile: &Tile, place: &impl Fn(f64, f64) -> (i32, i32)) -> Drawn {
    let (x, y) = tile.at;
    let blend = |light: f64, dark: f64| (light + tile.share * (dark - light)) as u8;
    let (top_left, bottom_right) = (place(x - 0.5, y + 0.5), place(x + 0.5, y - 0.5));
    let colour = RGBColor(blend(232.0, 8.0), blend(241.0, 69.0), blend(250.0, 135.0));
    root.draw(&Rectangle::new(
        [(top_left.0 + 1, top_left.1), (bottom_right.0, bottom_right.1 - 1)],
        colour.filled(),
    ))?;
    // A tile too narrow for its number shows its colour alone.
    if 6 * tile.text.chars().count() as i32 + 4 > bottom_right.0 - top_left.0 {
        return Ok(());
    }
    let ink = if tile.share > 0.55 { &WHITE } else { &INK };
    root.draw_text(&tile.text, &font(10.5, ink).pos(Pos::new(HPos::Center, VPos::Center)), place(x, y))
}
