//! An axis: where values fall on it, and its labelled ticks.

use std::collections::HashSet;

use cutsweep_model::numbers::shortened;
use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use cutsweep_model::numbers::{rounded, to_digits};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Spacing {
    Linear,
    Logarithmic,
    Categories,
}

#[derive(Clone)]
pub(super) struct Scale {
    low: f64,
    high: f64,
    spacing: Spacing,
    pub ticks: Vec<(f64, String)>,
}

pub(super) fn extent(values: &[f64]) -> (f64, f64) {
    let low = values.iter().copied().fold(f64::INFINITY, f64::min);
    let high = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    (low, high)
}

/// Whether values are better told apart by ratio.
pub(super) fn suits_log(values: &[f64]) -> bool {
    let (low, high) = extent(values);
    low > 0.0 && high / low >= 30.0
}

/// Whether the values suit a log scale, and their median is nearer to the geometric mean of the ends than to their mean.
pub(crate) fn is_spaced_by_ratio(values: &[f64]) -> bool {
    if values.is_empty() || !suits_log(values) {
        return false;
    }
    let mut values = values.to_vec();
    values.sort_by(f64::total_cmp);
    values.dedup();
    let low = values[0];
    let middle = values[(values.len() - 1) / 2];
    let high = values[values.len() - 1];
    (middle - (low * high).sqrt()).abs() < (middle - low.midpoint(high)).abs()
}

impl Scale {
    /// From 0 to 1, labelled in percent.
    pub fn percent() -> Self {
        let ticks = [0.0, 0.25, 0.5, 0.75, 1.0].map(|tick| (tick, format!("{}%", 100.0 * tick)));
        Self { low: 0.0, high: 1.0, spacing: Spacing::Linear, ticks: ticks.into() }
    }

    /// A scale of the values 0, 1, ... with these labels.
    pub fn categories(labels: Vec<String>) -> Self {
        Self {
            low: -0.5,
            high: labels.len() as f64 - 0.5,
            spacing: Spacing::Categories,
            ticks: (0..).map(f64::from).zip(labels).collect(),
        }
    }

    /// A scale that spans `values`, which must be positive if it is logarithmic.
    pub fn spanning(values: &[f64], is_log: bool) -> Self {
        let (low, high) = extent(values);
        let (low, high) = (low.clamp(-1e150, 1e150), high.clamp(-1e150, 1e150));
        if is_log && low >= 1e-150 && high / low >= 3.0 {
            let padding = (high / low).powf(0.06).min(1e6);
            return Self::logarithmic(low / padding, high * padding);
        }
        let size = low.abs().max(high.abs());
        let padding = if high - low > 1e-9 * size.max(1e-100) {
            0.07 * (high - low)
        } else if size > 1e-100 {
            0.05 * size
        } else {
            1.0
        };
        let is_whole = values.iter().all(|value| value.fract() == 0.0) && high > low;
        let mut ticks = RangedCoordf64::from(low - padding..high + padding).key_points(7);
        ticks.retain(|tick| !is_whole || tick.fract() == 0.0);
        let step = if let [first, second, ..] = ticks[..] { second - first } else { padding };
        let decimals = (-(step.log10() + 1e-6).floor()).max(0.0) as usize;
        let digits = ((size / step).log10().floor().max(0.0) as usize).min(9);
        let label = |tick: f64| match tick {
            _ if tick.abs() < step / 2.0 => "0".to_owned(),
            _ if decimals > 5 || size >= 1e7 => format!("{tick:.digits$e}"),
            _ => format!("{tick:.decimals$}"),
        };
        Self {
            low: low - padding,
            high: high + padding,
            spacing: Spacing::Linear,
            ticks: ticks.into_iter().map(|tick| (tick, label(tick))).collect(),
        }
    }

    fn logarithmic(low: f64, high: f64) -> Self {
        let decades = (high / low).log10().min(600.0);
        let leads: &[f64] = if decades < 1.6 {
            &[1.0, 2.0, 5.0]
        } else if decades < 2.6 {
            &[1.0, 3.0]
        } else {
            &[1.0]
        };
        let powers = (low.log10().floor().max(-300.0) as i32..=high.log10().ceil() as i32)
            .step_by(1 + decades as usize / 6);
        let ticks = powers
            .flat_map(|power| leads.iter().map(move |lead| lead * 10.0_f64.powi(power)))
            .filter(|tick| (low..=high).contains(tick));
        let label =
            |tick: f64| if tick >= 1e6 { format!("{tick:.0e}") } else { rounded(tick * (1.0 + 1e-12)) };
        Self {
            low,
            high,
            spacing: Spacing::Logarithmic,
            ticks: ticks.map(|tick| (tick, label(tick))).collect(),
        }
    }

    /// Where `value` falls, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        let warp =
            |value: f64| if self.spacing == Spacing::Logarithmic { value.max(self.low).ln() } else { value };
        ((warp(value) - warp(self.low)) / (warp(self.high) - warp(self.low))).clamp(0.0, 1.0)
    }

    /// A value on the scale, for people.
    pub fn describe(&self, value: f64) -> String {
        match self.ticks.get(value.round() as usize).filter(|_| self.spacing == Spacing::Categories) {
            Some((_, label)) => label.clone(),
            None => to_digits(value, 4),
        }
    }

    /// Cuts the labels to `length`. If two would then read alike, all first lose what they have in common at both ends.
    pub fn fit_labels(&mut self, length: usize) {
        let distinct = |labels: &[String]| {
            labels.iter().map(|label| shortened(label, length)).collect::<HashSet<_>>().len()
        };
        let mut labels: Vec<String> = self.ticks.iter().map(|tick| tick.1.clone()).collect();
        if distinct(&labels) < labels.iter().collect::<HashSet<_>>().len() {
            labels = without_common_ends(&labels);
        }
        for (tick, label) in self.ticks.iter_mut().zip(labels) {
            tick.1 = shortened(&label, length);
        }
    }

    pub fn longest_label(&self) -> usize {
        self.ticks.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0)
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        start + (self.share(*value) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.ticks.iter().map(|tick| tick.0).filter(|_| !hint.weight().allow_light_points()).collect()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks.iter().find(|tick| tick.0 == *value).map(|tick| tick.1.clone()).unwrap_or_default()
    }
}

/// `train/f01.cnf` and `train/f02.cnf` give `f01` and `f02`. A word is cut only if it is all that they differ in.
fn without_common_ends(labels: &[String]) -> Vec<String> {
    let words: Vec<Vec<&str>> =
        labels.iter().map(|label| label.split_inclusive(['/', '_', '-', '.', ' ', ':']).collect()).collect();
    let spare = words.iter().map(Vec::len).min().unwrap_or(0).saturating_sub(1);
    let start = (0..spare).take_while(|&place| words.iter().all(|own| own[place] == words[0][place])).count();
    let from_end = |own: &[&str], place: usize| own[own.len() - 1 - place].to_owned();
    let end = (0..spare - start)
        .take_while(|&place| words.iter().all(|own| from_end(own, place) == from_end(&words[0], place)))
        .count();
    let middle = |own: &Vec<&str>| {
        own[start..own.len() - end]
            .concat()
            .trim_end_matches(|letter: char| !letter.is_alphanumeric())
            .to_owned()
    };
    let middles: Vec<String> = words.iter().map(middle).collect();
    let stem = middles[0].trim_end_matches(|letter: char| letter.is_ascii_digit());
    let has_long_stem =
        stem.len() > 2 && middles.iter().all(|own| own.len() > stem.len() && own.starts_with(stem));
    middles.iter().map(|own| own[if has_long_stem { stem.len() } else { 0 }..].to_owned()).collect()
}
