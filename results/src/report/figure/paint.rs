//! Draws the marks inside a panel.

use super::canvas::{Anchor, Canvas, Colour, INK, PAPER, Paint, Pixel};
use super::font;
use super::marks::{Bar, LegendEntry, Look, Marks, PlotPoint, Series, Stroke, Tile};

/// Okabe and Ito's colours, which colour-blind readers can tell apart. Markers differ too, for print.
pub(super) const COLOURS: [Colour; 8] = [
    Colour(0x00_72B2),
    Colour(0xD5_5E00),
    Colour(0x00_9E73),
    Colour(0xCC_79A7),
    Colour(0xE6_9F00),
    Colour(0x56_B4E9),
    Colour(0x00_0000),
    Colour(0x82_8282),
];
/// From purple through green to yellow, ever lighter, so that they also read in grey.
const SHADES: [Colour; 5] =
    [Colour(0x52_3491), Colour(0x30_6C96), Colour(0x20_968C), Colour(0x5C_C064), Colour(0xE2_D022)];
/// One hue from light to dark.
const TILE_SHADES: [Colour; 2] = [Colour(0xE8_F1FA), Colour(0x08_4587)];
/// A tile stays light in the dark theme, so its text stays dark.
const TILE_INK: Colour = Colour(0x21_2121);
const MARKERS: [&[Pixel]; 4] = [
    &[(-1.1, -2.6), (1.1, -2.6), (2.6, -1.1), (2.6, 1.1), (1.1, 2.6), (-1.1, 2.6), (-2.6, 1.1), (-2.6, -1.1)],
    &[(-2.4, -2.4), (2.4, -2.4), (2.4, 2.4), (-2.4, 2.4)],
    &[(0.0, -3.8), (3.2, 2.2), (-3.2, 2.2)],
    &[(0.0, -3.7), (3.0, 0.0), (0.0, 3.7), (-3.0, 0.0)],
];
/// The room of a legend's sample, up to its label.
pub(super) const KEY_WIDTH: f64 = 26.0;

/// `place` gives the pixel of a panel's x and y.
pub(super) fn draw_marks(canvas: &mut Canvas, marks: &Marks, place: &impl Fn(f64, f64) -> Pixel) {
    match marks {
        Marks::Tiles(tiles) => tiles.iter().for_each(|tile| draw_tile(canvas, tile, place)),
        Marks::Bars(bars) => bars.iter().for_each(|bar| draw_bar(canvas, bar, place)),
        Marks::Series(all) => {
            for series in all {
                draw_intervals(canvas, series, place);
            }
            // A reference must not hide the series that it belongs to.
            let (references, own): (Vec<&Series>, Vec<&Series>) =
                all.iter().partition(|series| matches!(series.look, Look::Reference(_)));
            for series in references.into_iter().chain(own) {
                draw_series(canvas, series, place);
            }
        }
    }
}

/// A legend's sample of a series, which starts at a pixel.
pub(super) fn draw_key(canvas: &mut Canvas, key: &LegendEntry, (x, y): Pixel) {
    if matches!(key.stroke, Stroke::Line | Stroke::Curve | Stroke::Steps) {
        draw_line(canvas, key.look, &[(x, y), (x + 22.0, y)]);
    }
    match key.stroke {
        Stroke::Curve => {}
        Stroke::Line | Stroke::Steps => draw_point(canvas, key.look, key.stroke, (x + 11.0, y)),
        Stroke::Dots | Stroke::Cloud | Stroke::Ring => {
            draw_point(canvas, key.look, key.stroke, (x + 16.0, y))
        }
    }
}

impl Look {
    fn colour(self) -> Colour {
        match self {
            Self::Own(number) | Self::Reference(number) => COLOURS[number % COLOURS.len()],
            Self::Shade(share) => Colour::along(&SHADES, share),
        }
    }

    fn marker(self, (x, y): Pixel, size: f64) -> Vec<Pixel> {
        let corners = match self {
            Self::Own(number) | Self::Reference(number) => MARKERS[number % MARKERS.len()],
            Self::Shade(_) => MARKERS[0],
        };
        corners.iter().map(|corner| (x + size * corner.0, y + size * corner.1)).collect()
    }
}

fn draw_series(
    canvas: &mut Canvas,
    Series { look, stroke, points }: &Series,
    place: &impl Fn(f64, f64) -> Pixel,
) {
    let pixels: Vec<Pixel> = points.iter().map(|point| place(point.x, point.y)).collect();
    if matches!(stroke, Stroke::Line | Stroke::Curve | Stroke::Steps) {
        draw_line(canvas, *look, &pixels);
    }
    // On a long line, a few markers tell it from the others.
    let every = match stroke {
        Stroke::Curve => return,
        Stroke::Line => points.len().div_ceil(14),
        Stroke::Steps => points.len().div_ceil(4),
        Stroke::Dots | Stroke::Cloud | Stroke::Ring => 1,
    };
    for (index, (point, pixel)) in points.iter().zip(pixels).enumerate() {
        if point.is_hollow {
            draw_hollow_marker(canvas, *look, pixel);
        } else if index % every == 0 {
            draw_point(canvas, *look, *stroke, pixel);
        }
    }
}

fn draw_line(canvas: &mut Canvas, look: Look, pixels: &[Pixel]) {
    match look {
        Look::Reference(_) => canvas.line(pixels, Paint::Dashes(look.colour())),
        Look::Own(_) | Look::Shade(_) => canvas.line(pixels, Paint::Line(look.colour(), 1.5)),
    }
}

fn draw_point(canvas: &mut Canvas, look: Look, stroke: Stroke, pixel: Pixel) {
    match (stroke, look) {
        (Stroke::Ring, _) => canvas.circle(pixel, 5.5, Paint::Line(look.colour(), 1.5)),
        (_, Look::Reference(_)) => draw_hollow_marker(canvas, look, pixel),
        (_, Look::Shade(_)) => canvas.circle(pixel, 3.2, Paint::Wash(look.colour(), 0.9)),
        (Stroke::Cloud, Look::Own(0)) => canvas.circle(pixel, 2.5, Paint::Wash(look.colour(), 0.55)),
        (Stroke::Cloud, _) => canvas.polygon(&look.marker(pixel, 1.0), Paint::Wash(look.colour(), 0.55)),
        _ => canvas.polygon(&look.marker(pixel, 1.0), Paint::Fill(look.colour())),
    }
}

fn draw_hollow_marker(canvas: &mut Canvas, look: Look, pixel: Pixel) {
    canvas.polygon(&look.marker(pixel, 1.3), Paint::Hollow(look.colour()));
}

fn draw_intervals(
    canvas: &mut Canvas,
    Series { look, stroke, points }: &Series,
    place: &impl Fn(f64, f64) -> Pixel,
) {
    let ends = |point: &PlotPoint| {
        let (low, high) = point.interval.unwrap_or((point.y, point.y));
        [place(point.x, low), place(point.x, high)]
    };
    if *stroke == Stroke::Dots || points.len() == 1 {
        for point in points.iter().filter(|point| point.interval.is_some()) {
            canvas.line(&ends(point), Paint::Line(look.colour(), 1.0));
        }
    } else if points.iter().any(|point| point.interval.is_some()) {
        let lower = points.iter().map(|point| ends(point)[0]);
        let upper = points.iter().rev().map(|point| ends(point)[1]);
        canvas.polygon(&Vec::from_iter(lower.chain(upper)), Paint::Wash(look.colour(), 0.13));
    }
}

fn draw_bar(canvas: &mut Canvas, bar: &Bar, place: &impl Fn(f64, f64) -> Pixel) {
    let ((start, y), (end, _)) = (place(0.0, bar.y), place(bar.length, bar.y));
    canvas.rectangle((start, y - 5.5), (end, y + 5.5), Paint::Wash(bar.look.colour(), 0.75));
    let low = place(bar.interval.0, bar.y).0;
    let high = place(bar.interval.1, bar.y).0;
    if high - low > 1.0 {
        for line in
            [[(low, y), (high, y)], [(low, y - 2.5), (low, y + 2.5)], [(high, y - 2.5), (high, y + 2.5)]]
        {
            canvas.line(&line, Paint::Line(INK, 0.8));
        }
    }
}

fn draw_tile(canvas: &mut Canvas, tile: &Tile, place: &impl Fn(f64, f64) -> Pixel) {
    let (x, y) = tile.at;
    let ((left, top), (right, bottom)) = (place(x - 0.5, y + 0.5), place(x + 0.5, y - 0.5));
    canvas.rectangle(
        (left + 1.0, top),
        (right, bottom - 1.0),
        Paint::Fill(Colour::along(&TILE_SHADES, tile.share)),
    );
    // A tile too narrow for its number shows its colour alone.
    if font::width(&tile.text) + 2.0 <= right - left {
        canvas.text(&tile.text, place(x, y), Anchor::Middle, if tile.share > 0.5 { PAPER } else { TILE_INK });
    }
}
