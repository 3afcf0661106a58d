//! An axis: where values fall on it, and its labelled ticks.

use cutsweep_model::numbers::{rounded, to_digits};

use super::labels::{told_apart, without_common_ends};

/// With more swept values, an axis gets round numbers instead.
const MAX_SWEPT_TICKS: usize = 12;
const MIN_ROUND_TICKS: usize = 3;
/// A shorter logarithmic axis holds too few of the numbers 1, 2, 5, 10, and so is ticked in even steps.
const MIN_RATIO_FOR_LOG_TICKS: f64 = 3.0;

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
    /// Whether the ticks are at the values that a parameter has.
    is_swept: bool,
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
        Self { low: 0.0, high: 1.0, spacing: Spacing::Linear, ticks: ticks.into(), is_swept: false }
    }

    /// A scale of the values 0, 1, ... with these labels.
    pub fn categories(labels: Vec<String>) -> Self {
        Self {
            low: -0.5,
            high: labels.len() as f64 - 0.5,
            spacing: Spacing::Categories,
            ticks: (0..).map(f64::from).zip(labels).collect(),
            is_swept: false,
        }
    }

    /// A scale that spans `values`, which must be positive if it is logarithmic.
    pub fn spanning(values: &[f64], is_log: bool) -> Self {
        Self::between(extent(values), is_log, values.iter().all(|value| value.fract() == 0.0))
    }

    /// `web/page/charts/ticks.js` has the same rule. `axis_cases.json` tests both.
    pub fn between((low, high): (f64, f64), is_log: bool, is_whole: bool) -> Self {
        let (low, high) = (low.clamp(-1e150, 1e150), high.clamp(-1e150, 1e150));
        let size = low.abs().max(high.abs());
        let is_wide = high - low > 1e-9 * size.max(1e-100);
        let is_log = is_log && low >= 1e-150 && is_wide;
        let (start, end) = if is_log {
            let padding = (high / low).powf(0.06).min(1e6);
            (low / padding, high * padding)
        } else if is_wide {
            (low - 0.07 * (high - low), high + 0.07 * (high - low))
        } else {
            let padding = if size > 1e-100 { 0.05 * size } else { 1.0 };
            (low - padding, high + padding)
        };
        // The room around the values must not suggest a negative count, or a share above the whole.
        let first = if low >= 0.0 { start.max(0.0) } else { start };
        let last = [1.0, 100.0].into_iter().find(|&whole| high <= whole).map_or(end, |whole| end.min(whole));
        let is_whole = is_whole && high > low;
        let ticks = if is_log && high / low >= MIN_RATIO_FOR_LOG_TICKS {
            log_ticks(first, last)
        } else {
            even_ticks(first, last, is_whole)
        };
        let spacing = if is_log { Spacing::Logarithmic } else { Spacing::Linear };
        Self { low: start, high: end, spacing, ticks, is_swept: false }
    }

    /// The same for a parameter, with a tick at each of its values if those are few and short.
    pub fn swept(values: &[f64], is_log: bool) -> Self {
        let (round, mut values) = (Self::spanning(values, is_log), values.to_vec());
        values.sort_by(f64::total_cmp);
        values.dedup();
        let is_short = |&value: &f64| to_digits(value, 4) == to_digits(value, 9);
        if values.len() > MAX_SWEPT_TICKS || !values.iter().all(is_short) {
            return round;
        }
        Self {
            ticks: values.into_iter().map(|value| (value, in_print(&to_digits(value, 4)))).collect(),
            is_swept: true,
            ..round
        }
    }

    /// Whether each tick stands for a value of the sweep, and so cannot be guessed from its neighbours.
    pub fn has_chosen_ticks(&self) -> bool {
        self.is_swept || self.spacing == Spacing::Categories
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

    /// The same scale, whose words lack what they all have in common at both ends.
    pub fn abbreviated(&self) -> Self {
        let labels = Vec::from_iter(self.ticks.iter().map(|tick| tick.1.clone()));
        let are_words = labels.len() > 1
            && labels
                .iter()
                .all(|label| label.starts_with(|first: char| first.is_alphabetic() || "./".contains(first)));
        if are_words { Self::categories(without_common_ends(&labels)) } else { self.clone() }
    }

    /// Where each tick falls, with its label cut to `length`.
    pub fn labels(&self, length: usize) -> Vec<(f64, String)> {
        let labels = told_apart(&Vec::from_iter(self.ticks.iter().map(|tick| tick.1.clone())), length);
        self.ticks.iter().map(|tick| self.share(tick.0)).zip(labels).collect()
    }
}

/// A number with a real minus sign and a real power of ten: `-2e-5` gives `−2×10⁻⁵`.
pub(super) fn in_print(number: &str) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let Some((mantissa, exponent)) = number.split_once('e') else { return number.replace('-', "−") };
    let exponent = String::from_iter(
        exponent.chars().map(|digit| digit.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize])),
    );
    let factor = if mantissa == "1" { String::new() } else { in_print(mantissa) + "×" };
    format!("{factor}10{exponent}")
}

/// Multiples of 1, 2 or 5 times a power of ten.
fn even_ticks(low: f64, high: f64, is_whole: bool) -> Vec<(f64, String)> {
    let rough = (high - low) / 6.5;
    let power = 10.0_f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0].into_iter().find(|lead| lead * power >= rough).unwrap_or(10.0) * power;
    let step = if is_whole { step.max(1.0) } else { step };
    let size = low.abs().max(high.abs());
    let decimals = (-(step.log10() + 1e-6).floor()).max(0.0) as usize;
    let digits = ((size.log10().floor() - (step.log10() + 1e-6).floor()).max(0.0) as usize).min(11);
    let label = |tick: f64| match tick {
        _ if tick.abs() < step / 2.0 => "0".to_owned(),
        _ if !(1e-3..1e7).contains(&size) => format!("{tick:.digits$e}"),
        _ => format!("{tick:.decimals$}"),
    };
    let ticks = (0..8).map(|index| ((low / step - 1e-9).ceil() + f64::from(index)) * step);
    ticks.filter(|&tick| tick <= high + 1e-9 * step).map(|tick| (tick, in_print(&label(tick)))).collect()
}

/// The roundest numbers of which there are enough.
fn log_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let decades = (high / low).log10().min(600.0);
    let with_leads = |leads: &[f64]| {
        let powers = (low.log10().floor().max(-300.0) as i32..=high.log10().ceil() as i32)
            .step_by(1 + decades as usize / 6);
        let ticks = powers.flat_map(|power| leads.iter().map(move |lead| lead * 10.0_f64.powi(power)));
        Vec::from_iter(ticks.filter(|tick| (low..=high * (1.0 + 1e-12)).contains(tick)))
    };
    let mut choices = [&[1.0][..], &[1.0, 3.0], &[1.0, 2.0, 5.0]].map(with_leads).into_iter();
    let ticks = choices
        .find(|ticks| ticks.len() >= MIN_ROUND_TICKS)
        .unwrap_or_else(|| with_leads(&[1.0, 1.5, 2.0, 3.0, 5.0, 7.0]));
    let needs_powers = ticks.iter().any(|tick| !(9e-5..9e4).contains(tick));
    let label = |tick: f64| {
        if needs_powers { format!("{tick:.1e}").replace(".0e", "e") } else { rounded(tick * (1.0 + 1e-12)) }
    };
    ticks.into_iter().map(|tick| (tick, in_print(&label(tick)))).collect()
}

#[test]
fn the_ticks_are_those_of_the_cases_that_the_page_shares() {
    let cases: serde_json::Value = serde_json::from_str(include_str!("axis_cases.json")).unwrap();
    for case in cases["ticks"].as_array().unwrap() {
        let values: Vec<f64> = serde_json::from_value(case["values"].clone()).unwrap();
        let scale =
            if case["swept"] == true { Scale::swept } else { Scale::spanning }(&values, case["log"] == true);
        assert_eq!(
            Vec::from_iter(scale.ticks.into_iter().map(|tick| tick.1)).join(" "),
            case["ticks"],
            "{case}"
        );
    }
}

#[test]
fn a_short_logarithmic_axis_has_the_geometric_mean_in_its_middle() {
    assert!((Scale::spanning(&[16.0, 36.0], true).share(24.0) - 0.5).abs() < 1e-12);
}
