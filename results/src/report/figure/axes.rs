//! A panel's frame: its title, its grid, and its two axes with as many labels as have room.

use super::canvas::{AXIS, Anchor, Canvas, GRID, INK, Paint, Pixel};
use super::font::{self, LINE};
use super::marks::{Marks, Panel};
use super::scale::Scale;

const TICK: f64 = 3.0;
/// Between a tick and its label, and between two labels.
const GAP: f64 = 4.0;
/// Half of the last label on a horizontal axis may reach this far beyond it.
pub(super) const RIGHT_MARGIN: f64 = 10.0;
const MAX_TITLE_LINES: usize = 3;
/// The most letters in a label, and in one beside a bar.
const MAX_LABEL: usize = 20;
const MAX_BAR_LABEL: usize = 30;

/// The room within a panel's axes.
#[derive(Clone, Copy)]
pub(super) struct Plot {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

/// The labels under a horizontal axis.
struct Labels {
    /// Each with its distance from the start of the axis.
    shown: Vec<(f64, String)>,
    degrees: f64,
}

impl Labels {
    fn fit(scale: &Scale, plot: Plot) -> Self {
        let whole = Self::of(scale, plot);
        if whole.degrees == 0.0 { whole } else { Self::of(&scale.abbreviated(), plot) }
    }

    /// Values that were swept, and words, are turned before any is left out. Round numbers are thinned evenly.
    fn of(scale: &Scale, Plot { left, width, .. }: Plot) -> Self {
        let all =
            Vec::from_iter(scale.labels(MAX_LABEL).into_iter().map(|(share, label)| (share * width, label)));
        let have_room = |shown: &[(f64, String)]| {
            let is_apart = |pair: &[(f64, String)]| {
                pair[1].0 - pair[0].0 >= (font::width(&pair[0].1) + font::width(&pair[1].1)) / 2.0 + GAP
            };
            shown.windows(2).all(is_apart)
        };
        let most_skipped = if scale.has_chosen_ticks() { 1 } else { all.len().saturating_sub(1).max(1) };
        let mut thinned = (1..=most_skipped).map(|step| Vec::from_iter(all.iter().step_by(step).cloned()));
        if let Some(shown) = thinned.find(|shown| have_room(shown)) {
            return Self { shown, degrees: 0.0 };
        }
        let can_slant = all.windows(2).all(|pair| pair[1].0 - pair[0].0 >= 1.15 * LINE)
            && all.iter().all(|(at, label)| 0.75 * font::width(label) + GAP <= left + at);
        let mut shown = all;
        shown.dedup_by(|later, earlier| later.0 - earlier.0 < font::SIZE);
        Self { shown, degrees: if can_slant { 45.0 } else { 90.0 } }
    }

    fn height(&self) -> f64 {
        let (sine, cosine) = self.degrees.to_radians().sin_cos();
        sine * font::widest(self.shown.iter().map(|(_, label)| label)) + cosine * font::SIZE
    }
}

impl Panel {
    fn y_labels(&self) -> Vec<(f64, String)> {
        self.y.scale.labels(if matches!(self.marks, Marks::Bars(_)) { MAX_BAR_LABEL } else { MAX_LABEL })
    }

    fn y_title(&self, height: f64) -> Vec<String> {
        // It may reach a little above and below its axis.
        font::wrapped(&self.y.label, height + LINE, MAX_TITLE_LINES)
    }

    /// The room that a plot of this height needs on its left.
    pub fn left_margin(&self, height: f64) -> f64 {
        let labels = font::widest(self.y_labels().iter().map(|(_, label)| label));
        self.y_title(height).len() as f64 * LINE + GAP + labels + GAP + TICK
    }

    /// The lines of a text above or below the plot, and the x of their middle. A long one takes the left margin too.
    fn across(text: &str, plot: Plot, margin: f64) -> (Vec<String>, f64) {
        let lines = font::wrapped(text, plot.width + RIGHT_MARGIN + margin - GAP, MAX_TITLE_LINES);
        let furthest = plot.left + plot.width + RIGHT_MARGIN - font::widest(&lines) / 2.0;
        (lines, furthest.min(plot.left + plot.width / 2.0))
    }

    /// The room that the plot needs above and below it, if it has `margin` on its left.
    pub fn vertical_margins(&self, plot: Plot, margin: f64) -> (f64, f64) {
        let lines = |text: &str| Self::across(text, plot, margin).0.len() as f64 * LINE;
        let labels = Labels::fit(&self.x.scale, plot).height();
        (lines(&self.title) + 2.0 * GAP, TICK + GAP + labels + GAP + lines(&self.x.label) + GAP)
    }

    pub fn place(&self, plot: Plot, x: f64, y: f64) -> Pixel {
        (
            plot.left + plot.width * self.x.scale.share(x),
            plot.top + plot.height * (1.0 - self.y.scale.share(y)),
        )
    }

    pub fn draw_frame(&self, canvas: &mut Canvas, plot: Plot, margin: f64) {
        let (title, middle) = Self::across(&self.title, plot, margin);
        for (number, line) in title.iter().enumerate() {
            let y = plot.top - GAP - LINE * ((title.len() - number) as f64 - 0.5);
            canvas.text(line, (middle, y), Anchor::Middle, INK);
        }
        self.draw_y_axis(canvas, plot);
        self.draw_x_axis(canvas, plot, margin);
        let (right, bottom) = (plot.left + plot.width, plot.top + plot.height);
        canvas.line(&[(plot.left, plot.top), (plot.left, bottom), (right, bottom)], Paint::Line(AXIS, 0.8));
    }

    fn draw_y_axis(&self, canvas: &mut Canvas, plot: Plot) {
        let title = self.y_title(plot.height);
        for (number, line) in title.iter().enumerate() {
            let x = plot.left - self.left_margin(plot.height) + LINE * (number as f64 + 0.5);
            canvas.turned_text(line, (x, plot.top + plot.height / 2.0), Anchor::Middle, INK, 90.0);
        }
        let mut last_label = f64::INFINITY;
        for (share, label) in self.y_labels() {
            let y = plot.top + plot.height * (1.0 - share);
            if matches!(self.marks, Marks::Series(_)) {
                canvas.line(&[(plot.left, y), (plot.left + plot.width, y)], Paint::Line(GRID, 0.8));
            }
            canvas.line(&[(plot.left - TICK, y), (plot.left, y)], Paint::Line(AXIS, 0.8));
            if last_label - y >= font::SIZE {
                canvas.text(&label, (plot.left - TICK - GAP / 2.0, y), Anchor::End, INK);
                last_label = y;
            }
        }
    }

    fn draw_x_axis(&self, canvas: &mut Canvas, plot: Plot, margin: f64) {
        let (bottom, labels) = (plot.top + plot.height, Labels::fit(&self.x.scale, plot));
        let (title, middle) = Self::across(&self.x.label, plot, margin);
        for (number, line) in title.iter().enumerate() {
            let y = bottom + TICK + GAP + labels.height() + GAP + LINE * (number as f64 + 0.5);
            canvas.text(line, (middle, y), Anchor::Middle, INK);
        }
        for &(value, _) in &self.x.scale.ticks {
            let x = self.place(plot, value, 0.0).0;
            if matches!(self.marks, Marks::Bars(_)) {
                canvas.line(&[(x, plot.top), (x, bottom)], Paint::Line(GRID, 0.8));
            }
            canvas.line(&[(x, bottom), (x, bottom + TICK)], Paint::Line(AXIS, 0.8));
        }
        for (at, label) in &labels.shown {
            let (x, y) = (plot.left + at, bottom + TICK + GAP);
            if labels.degrees == 0.0 {
                let furthest = plot.left + plot.width + RIGHT_MARGIN - font::width(label) / 2.0;
                canvas.text(label, (x.min(furthest), y + 0.4 * font::SIZE), Anchor::Middle, INK);
            } else {
                canvas.turned_text(label, (x, y), Anchor::End, INK, labels.degrees);
            }
        }
    }
}
