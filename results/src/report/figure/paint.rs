//! Draws the marks inside a panel.

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::colors::colormaps::ViridisRGB;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::marks::{Bar, LegendEntry, Look, Marks, PlotPoint, Series, Stroke, Tile};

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
/// The dark theme in `web/page/page.css` finds this and the greys of `draw.rs` by their values.
pub(super) const INK: RGBColor = RGBColor(34, 34, 34);
/// A tile stays light in the dark theme, so its text stays dark.
const TILE_INK: RGBColor = RGBColor(33, 33, 33);

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;
type Pixel = (i32, i32);

/// plotters' sizes are 1.24 times the SVG's.
pub(super) fn font(pixels: f64, colour: &RGBColor) -> TextStyle<'_> {
    ("sans-serif", 1.24 * pixels).into_font().color(colour)
}

/// `place` gives the pixel of a panel's x and y.
pub(super) fn draw_marks(root: &Area, marks: &Marks, place: &impl Fn(f64, f64) -> Pixel) -> Drawn {
    match marks {
        Marks::Tiles(tiles) => tiles.iter().try_for_each(|tile| draw_tile(root, tile, place)),
        Marks::Bars(bars) => bars.iter().try_for_each(|bar| draw_bar(root, bar, place)),
        Marks::Series(all) => {
            for series in all {
                draw_intervals(root, series, place)?;
            }
            // A reference must not hide the series that it belongs to.
            let (references, own): (Vec<&Series>, Vec<&Series>) =
                all.iter().partition(|series| matches!(series.look, Look::Reference(_)));
            references.into_iter().chain(own).try_for_each(|series| draw_series(root, series, place))
        }
    }
}

/// A legend's sample of a series, centred on a pixel.
pub(super) fn draw_key(root: &Area, key: &LegendEntry, (x, y): Pixel) -> Drawn {
    if matches!(key.stroke, Stroke::Line | Stroke::Curve | Stroke::Steps) {
        draw_line(root, key.look, vec![(x - 14, y), (x + 14, y)])?;
    }
    match (key.stroke, key.look) {
        (Stroke::Curve, _) => Ok(()),
        (_, Look::Shade(_)) => root.draw(&Circle::new((x + 6, y), 5, key.look.colour().filled())),
        _ => draw_point(root, key.look, key.stroke, (x, y)),
    }
}

impl Look {
    fn colour(self) -> RGBColor {
        match self {
            Self::Own(number) | Self::Reference(number) => COLOURS[number % COLOURS.len()],
            // The last yellow of Viridis is too pale for white paper.
            Self::Shade(share) => ViridisRGB::get_color(0.92 * share),
        }
    }

    fn marker(self) -> &'static [Pixel] {
        match self {
            Self::Own(number) | Self::Reference(number) => MARKERS[number % MARKERS.len()],
            Self::Shade(_) => MARKERS[0],
        }
    }
}

fn draw_series(
    root: &Area,
    Series { look, stroke, points }: &Series,
    place: &impl Fn(f64, f64) -> Pixel,
) -> Drawn {
    let pixels: Vec<Pixel> = points.iter().map(|point| place(point.x, point.y)).collect();
    if matches!(stroke, Stroke::Line | Stroke::Curve | Stroke::Steps) {
        draw_line(root, *look, pixels.clone())?;
    }
    // On a long line, a few markers tell it from the others.
    let every = match stroke {
        Stroke::Curve => return Ok(()),
        Stroke::Line => points.len().div_ceil(14),
        Stroke::Steps => points.len().div_ceil(4),
        Stroke::Dots | Stroke::Cloud | Stroke::Ring => 1,
    };
    for (index, (point, pixel)) in points.iter().zip(pixels).enumerate() {
        if point.is_hollow {
            draw_hollow_marker(root, *look, pixel)?;
        } else if index % every == 0 {
            draw_point(root, *look, *stroke, pixel)?;
        }
    }
    Ok(())
}

fn draw_line(root: &Area, look: Look, pixels: Vec<Pixel>) -> Drawn {
    match look {
        Look::Reference(_) => root.draw(&DashedPathElement::new(pixels, 4, 3, look.colour().stroke_width(1))),
        Look::Own(_) | Look::Shade(_) => root.draw(&PathElement::new(pixels, look.colour().stroke_width(2))),
    }
}

fn draw_point(root: &Area, look: Look, stroke: Stroke, (x, y): Pixel) -> Drawn {
    let corners = || Vec::from_iter(look.marker().iter().map(|corner| (x + corner.0, y + corner.1)));
    match (stroke, look) {
        (Stroke::Ring, _) => root.draw(&Circle::new((x, y), 7, look.colour().stroke_width(2))),
        (_, Look::Reference(_)) => draw_hollow_marker(root, look, (x, y)),
        (_, Look::Shade(_)) => root.draw(&Circle::new((x, y), 4, look.colour().mix(0.9).filled())),
        (Stroke::Cloud, Look::Own(0)) => root.draw(&Circle::new((x, y), 3, look.colour().mix(0.55).filled())),
        (Stroke::Cloud, _) => root.draw(&Polygon::new(corners(), look.colour().mix(0.55))),
        _ => root.draw(&Polygon::new(corners(), look.colour())),
    }
}

fn draw_hollow_marker(root: &Area, look: Look, (x, y): Pixel) -> Drawn {
    let enlarged = |corner: &Pixel| (x + corner.0 * 5 / 3, y + corner.1 * 5 / 3);
    let mut corners: Vec<Pixel> = look.marker().iter().map(enlarged).collect();
    root.draw(&Polygon::new(corners.clone(), WHITE))?;
    corners.push(corners[0]);
    root.draw(&PathElement::new(corners, look.colour()))
}

fn draw_intervals(
    root: &Area,
    Series { look, stroke, points }: &Series,
    place: &impl Fn(f64, f64) -> Pixel,
) -> Drawn {
    if points.iter().all(|point| point.interval.is_none()) {
        return Ok(());
    }
    let ends = |point: &PlotPoint| {
        let (low, high) = point.interval.unwrap_or((point.y, point.y));
        [place(point.x, low), place(point.x, high)]
    };
    if *stroke == Stroke::Dots || points.len() == 1 {
        return points.iter().try_for_each(|point| root.draw(&PathElement::new(ends(point), look.colour())));
    }
    let lower = points.iter().map(|point| ends(point)[0]);
    let upper = points.iter().rev().map(|point| ends(point)[1]);
    root.draw(&Polygon::new(Vec::from_iter(lower.chain(upper)), look.colour().mix(0.13)))
}

fn draw_bar(root: &Area, bar: &Bar, place: &impl Fn(f64, f64) -> Pixel) -> Drawn {
    let ((start, y), (end, _)) = (place(0.0, bar.y), place(bar.length, bar.y));
    root.draw(&Rectangle::new([(start, y - 7), (end, y + 7)], bar.look.colour().mix(0.75).filled()))?;
    let low = place(bar.interval.0, bar.y).0;
    let high = place(bar.interval.1, bar.y).0;
    if high - low > 1 {
        for line in [[(low, y), (high, y)], [(low, y - 3), (low, y + 3)], [(high, y - 3), (high, y + 3)]] {
            root.draw(&PathElement::new(line, INK))?;
        }
    }
    Ok(())
}

/// One hue from light to dark, which also reads in grey.
fn draw_tile(root: &Area, tile: &Tile, place: &impl Fn(f64, f64) -> Pixel) -> Drawn {
    let (x, y) = tile.at;
    let blend = |light: f64, dark: f64| (light + tile.share * (dark - light)) as u8;
    let top_left = place(x - 0.5, y + 0.5);
    let bottom_right = place(x + 0.5, y - 0.5);
    let colour = RGBColor(blend(232.0, 8.0), blend(241.0, 69.0), blend(250.0, 135.0));
    root.draw(&Rectangle::new(
        [(top_left.0 + 1, top_left.1), (bottom_right.0, bottom_right.1 - 1)],
        colour.filled(),
    ))?;
    // A tile too narrow for its number shows its colour alone.
    if 6 * tile.text.chars().count() as i32 + 4 > bottom_right.0 - top_left.0 {
        return Ok(());
    }
    let ink = if tile.share > 0.55 { &WHITE } else { &TILE_INK };
    root.draw_text(&tile.text, &font(10.5, ink).pos(Pos::new(HPos::Center, VPos::Center)), place(x, y))
}
