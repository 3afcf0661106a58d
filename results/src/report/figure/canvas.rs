//! The shapes of a figure, written as SVG.

use std::fmt::{self, Write};

use super::font;

/// From the top left corner.
pub(super) type Pixel = (f64, f64);

#[derive(Clone, Copy)]
pub(super) struct Colour(pub u32);

/// The dark theme in `web/page/page.css` finds these by their values.
pub(super) const INK: Colour = Colour(0x22_2222);
pub(super) const PAPER: Colour = Colour(0xFF_FFFF);
pub(super) const GRID: Colour = Colour(0xE6_E6E6);
pub(super) const AXIS: Colour = Colour(0x78_7878);

impl Colour {
    /// The colour at `share`, from 0 to 1, of the way through evenly spaced `stops`.
    pub fn along(stops: &[Self], share: f64) -> Self {
        let position = share.clamp(0.0, 1.0) * (stops.len() - 1) as f64;
        let index = (position as usize).min(stops.len() - 2);
        let [from, to] = [index, index + 1].map(|stop| stops[stop].0.to_be_bytes().map(f64::from));
        let mixed =
            |channel: usize| from[channel] + (position - index as f64) * (to[channel] - from[channel]);
        Self(u32::from_be_bytes(std::array::from_fn(|channel| mixed(channel).round() as u8)))
    }
}

#[derive(Clone, Copy)]
pub(super) enum Paint {
    Fill(Colour),
    /// With its opacity.
    Wash(Colour, f64),
    /// With its width.
    Line(Colour, f64),
    Dashes(Colour),
    /// An outline that hides what lies behind it.
    Hollow(Colour),
}

impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "#{:06X}", self.0)
    }
}

impl fmt::Display for Paint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Fill(colour) => write!(f, r#"fill="{colour}""#),
            Self::Wash(colour, opacity) => write!(f, r#"fill="{colour}" fill-opacity="{opacity}""#),
            Self::Line(colour, width) => write!(f, r#"fill="none" stroke="{colour}" stroke-width="{width}""#),
            Self::Dashes(colour) => write!(f, r#"fill="none" stroke="{colour}" stroke-dasharray="4 3""#),
            Self::Hollow(colour) => write!(f, r#"fill="{PAPER}" stroke="{colour}""#),
        }
    }
}

/// Which part of a line of text stands at its pixel.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Default)]
pub(super) struct Canvas(String);

impl Canvas {
    fn element(&mut self, contents: fmt::Arguments) {
        writeln!(self.0, "<{contents}>").expect("memory takes every write");
    }

    fn corners(&mut self, shape: &str, pixels: &[Pixel], paint: Paint) {
        let points = Vec::from_iter(pixels.iter().map(|(x, y)| format!("{x:.1},{y:.1}"))).join(" ");
        self.element(format_args!(r#"{shape} points="{points}" {paint}/"#));
    }

    pub fn line(&mut self, pixels: &[Pixel], paint: Paint) {
        self.corners("polyline", pixels, paint);
    }

    pub fn polygon(&mut self, pixels: &[Pixel], paint: Paint) {
        self.corners("polygon", pixels, paint);
    }

    pub fn rectangle(&mut self, (left, top): Pixel, (right, bottom): Pixel, paint: Paint) {
        self.polygon(&[(left, top), (right, top), (right, bottom), (left, bottom)], paint);
    }

    pub fn circle(&mut self, (x, y): Pixel, radius: f64, paint: Paint) {
        self.element(format_args!(r#"circle cx="{x:.1}" cy="{y:.1}" r="{radius}" {paint}/"#));
    }

    /// The pixel is at half the height of a digit.
    pub fn text(&mut self, text: &str, pixel: Pixel, anchor: Anchor, ink: Colour) {
        self.turned_text(text, pixel, anchor, ink, 0.0);
    }

    /// The same, turned anticlockwise around the pixel.
    pub fn turned_text(&mut self, text: &str, (x, y): Pixel, anchor: Anchor, ink: Colour, degrees: f64) {
        let anchor = match anchor {
            Anchor::Start => "start",
            Anchor::Middle => "middle",
            Anchor::End => "end",
        };
        let turn = if degrees == 0.0 {
            String::new()
        } else {
            format!(r#" transform="rotate(-{degrees} {x:.1} {y:.1})""#)
        };
        let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        let baseline = y + 0.36 * font::SIZE;
        self.element(format_args!(
            r#"text x="{x:.1}" y="{baseline:.1}" text-anchor="{anchor}" fill="{ink}"{turn}>{text}</text"#
        ));
    }

    pub fn finish(self, width: f64, height: f64) -> String {
        let (family, size, height) = (font::FAMILY, font::SIZE, height.ceil());
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             font-family=\"{family}, Verdana, sans-serif\" font-size=\"{size}\" stroke-linejoin=\"round\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"{PAPER}\"/>\n{}</svg>\n",
            self.0
        )
    }
}
