//! What a figure shows, before it is drawn.

use super::scale::Scale;

/// The colour and marker of a series.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Look {
    /// Each legend entry has a number of its own.
    Own(usize),
    /// A reference's numbers, dashed in the colour of the series that they belong to.
    Reference(usize),
    /// A colour that stands for a number, from 0 for the lowest to 1 for the highest.
    Shade(f64),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stroke {
    /// Joined points, with their intervals as a band.
    Line,
    /// A line with no markers.
    Curve,
    /// Separate points, with their intervals as bars.
    Dots,
    /// A line with only enough markers to tell it from the others.
    Steps,
    /// Many small points that show through each other.
    Cloud,
    /// A ring around each point.
    Ring,
}

pub(super) const HOLLOW_POINT_NOTE: &str =
    "A hollow point lacks trials that failed, hit a limit or gave no finite number.";

#[derive(Clone, Copy, Default)]
pub(super) struct PlotPoint {
    pub x: f64,
    pub y: f64,
    pub interval: Option<(f64, f64)>,
    /// Whether the point's average lacks some of its trials.
    pub is_hollow: bool,
    /// A row of the view, from which its panel's [`Target`] follows.
    pub row: Option<usize>,
}

impl PlotPoint {
    pub fn at(x: f64, y: f64) -> Self {
        Self { x, y, ..Self::default() }
    }
}

pub(super) struct Series {
    pub look: Look,
    pub stroke: Stroke,
    pub points: Vec<PlotPoint>,
}

/// One entry of a legend.
#[derive(Clone)]
pub(super) struct LegendEntry {
    pub look: Look,
    pub stroke: Stroke,
    pub label: String,
}

pub(super) struct Tile {
    pub at: (f64, f64),
    /// From 0 for the lowest value to 1 for the highest.
    pub share: f64,
    pub text: String,
    pub row: usize,
}

/// A horizontal bar from 0, with its interval.
pub(super) struct Bar {
    pub y: f64,
    pub length: f64,
    pub interval: (f64, f64),
    pub look: Look,
}

pub(super) enum Marks {
    Series(Vec<Series>),
    Tiles(Vec<Tile>),
    Bars(Vec<Bar>),
}

/// The trials behind a mark.
#[derive(PartialEq, Eq)]
pub(super) enum Target {
    /// The trial of the mark's row.
    Trial,
    /// The trials that agree with the mark's row in these parameters.
    Alike(Vec<String>),
}

impl Target {
    pub fn alike(keys: &[&str]) -> Self {
        Self::Alike(keys.iter().map(|&key| key.to_owned()).collect())
    }
}

#[derive(Clone)]
pub(super) struct Axis {
    pub label: String,
    pub scale: Scale,
}

impl Axis {
    pub fn new(label: impl Into<String>, scale: Scale) -> Self {
        Self { label: label.into(), scale }
    }
}

pub(super) struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub marks: Marks,
    pub target: Target,
}

impl Panel {
    pub fn has(&self, look: Look) -> bool {
        matches!(&self.marks, Marks::Series(all) if all.iter().any(|series| series.look == look))
    }
}
