//! A column's entries as LaTeX. Its numbers share one number of decimals, or else all have a power of ten.

use cutsweep_model::numbers::rounded;

use super::text::{Tex, widest, wrapped};
use crate::report::table::entry::{Bound, Entry, Number, Style, visible_margin};

/// As a multiple of the font's size. Wider text is wrapped.
pub(super) const MAX_TEXT_WIDTH: f64 = 13.0;
/// The most digits of a number with no power of ten, and the most of them after the point.
const MAX_DIGITS: i32 = 8;
const MAX_DECIMALS: i32 = 5;
const BOLD_WIDTH: f64 = 1.16;

#[derive(Clone, Default, PartialEq)]
pub(super) struct Cell {
    /// A number has one line. A blank has none.
    pub lines: Vec<Tex>,
    /// What follows a number: its marks, and then its interval and its number of trials.
    pub marks: Tex,
    pub details: Vec<Tex>,
}

impl Cell {
    fn of(line: Tex) -> Self {
        Self { lines: vec![line], ..Self::default() }
    }

    pub fn width(&self) -> f64 {
        widest(&self.lines)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Notation {
    Decimals(usize),
    /// With so many digits after the point, before the power of ten.
    Powers(usize),
}

fn magnitude(value: f64) -> i32 {
    value.abs().log10().floor() as i32
}

fn reach(number: &Number) -> Option<f64> {
    number.interval.map(|(low, high)| (high - low) / 2.0).or(number.margin)
}

/// A number that its own interval dwarfs needs no digits for its own sake.
fn is_telling(number: &Number) -> bool {
    number.value != 0.0 && reach(number).is_none_or(|reach| reach < number.value.abs())
}

impl Notation {
    /// Three digits of a typical number, or two and the first of its interval's reach. The smallest keeps one, unless it is far out.
    pub fn of<'a>(numbers: impl Iterator<Item = &'a Number>) -> Self {
        let numbers =
            Vec::from_iter(numbers.filter(|number| number.style == Style::Plain && number.value.is_finite()));
        let mut sizes =
            Vec::from_iter(numbers.iter().map(|number| number.value.abs()).filter(|&size| size > 0.0));
        sizes.sort_by(f64::total_cmp);
        let [smallest, typical, largest] = [0, sizes.len() / 2, sizes.len().saturating_sub(1)]
            .map(|place| sizes.get(place).copied().map_or(0, magnitude));
        let limit = MAX_DECIMALS.min(MAX_DIGITS - 1 - largest.max(0));
        if let Some(decimals) = numbers.first().and_then(|number| number.decimals).filter(|_| largest < 15) {
            return Self::Decimals(decimals);
        }
        let mut reaches =
            Vec::from_iter(numbers.iter().copied().filter_map(reach).filter(|&reach| reach > 0.0));
        reaches.sort_by(f64::total_cmp);
        let of_reach = reaches.get(reaches.len() / 2).map_or(0, |&reach| -magnitude(reach));
        let smallest = numbers
            .iter()
            .filter(|number| is_telling(number))
            .map(|number| magnitude(number.value))
            .min()
            .unwrap_or(smallest.max(-of_reach));
        if limit < 0 || 1 - typical > limit {
            return Self::Powers(2);
        } else if reaches.is_empty() && sizes.iter().all(|size| size.fract() == 0.0) {
            return Self::Decimals(0);
        }
        let of_typical = if reaches.is_empty() { 2 - typical } else { 1 - typical };
        let usual = (2 - largest).max(of_typical).max(of_reach).max(0);
        let mut decimals = if -smallest <= usual + 2 { usual.max(-smallest) } else { usual }.min(limit);
        // An accuracy of 0.9996 is not perfect.
        while decimals < limit
            && largest <= 0
            && sizes.iter().any(|size| (1.0 - 0.5 / 10.0_f64.powi(decimals)..1.0 - 1e-12).contains(size))
        {
            decimals += 1;
        }
        Self::Decimals(decimals as usize)
    }

    /// A number that is far smaller than the others of its column gets a power of ten, and does not read as 0.
    fn for_number(self, number: &Number) -> Self {
        let is_lost =
            number.decimals.is_none() && is_telling(number) && self.spell(number.value).parse() == Ok(0.0);
        if is_lost { Self::Powers(0) } else { self }
    }

    fn spell(self, value: f64) -> String {
        match self {
            Self::Decimals(decimals) if value.abs() < 1e15 => format!("{value:.decimals$}"),
            _ if value == 0.0 => "0".to_owned(),
            Self::Decimals(digits) | Self::Powers(digits) => format!("{value:.digits$e}"),
        }
    }

    fn spell_margin(self, margin: f64) -> String {
        match self {
            Self::Decimals(decimals) => self.spell(visible_margin(margin, decimals)),
            Self::Powers(digits) => format!("{margin:.*e}", digits.min(1)),
        }
    }
}

/// A number as Rust spells it, for math mode.
fn math(number: &str) -> Tex {
    let number = if number.bytes().all(|byte| b"-0.".contains(&byte)) {
        number.trim_start_matches('-')
    } else {
        number
    };
    let width = |digits: &str| Tex::of(&digits.replace('-', "+")).width;
    match number.split_once('e') {
        None if number.ends_with("inf") => Tex::new(number.replace("inf", r"\infty"), 1.8),
        None => Tex::new(number, width(number)),
        Some((mantissa, exponent)) => {
            let factor = if mantissa == "1" {
                Tex::default()
            } else {
                Tex::new(format!(r"{mantissa}{{\times}}"), width(mantissa) + 0.78)
            };
            factor.then(&Tex::new(format!("10^{{{exponent}}}"), 1.05 + 0.86 * width(exponent)))
        }
    }
}

fn between_dollars(Tex { source, width }: Tex) -> Tex {
    Tex::new(format!("${source}$"), width)
}

/// The value as it is printed, by which two numbers tie.
pub(super) fn printed(number: &Number, notation: Notation) -> String {
    let percent = Notation::Decimals(number.decimals.unwrap_or(1));
    match number.style {
        Style::Plain => notation.for_number(number).spell(number.value),
        Style::Count => Notation::Decimals(0).spell(number.value),
        Style::Saving if number.is_multiple() => rounded(1.0 - number.value / 100.0),
        Style::Saving => percent.spell(number.value),
        Style::Share => percent.spell(100.0 * number.value),
        Style::Tally(count, all) => format!("{count}/{all}"),
    }
}

fn number_cell(number: &Number, notation: Notation, is_best: bool) -> Cell {
    let mut value = math(&printed(number, notation));
    if number.is_multiple() {
        value = Tex::new(r"{\times}", 0.78).then(&value);
    } else if matches!(number.style, Style::Saving | Style::Share) {
        value.add(&Tex::of("%"));
    }
    if is_best {
        value = Tex::new(format!(r"\mathbf{{{}}}", value.source), BOLD_WIDTH * value.width);
    }
    if number.bound != Bound::Exact {
        let bound = if number.is_multiple() { Bound::Upper } else { number.bound };
        value = Tex::new(format!("{{{}}}", bound.sign()), 0.78).then(&value);
    }
    let mut cell = Cell::of(if number.value.is_nan() { Tex::of("none") } else { between_dollars(value) });
    cell.marks = Tex::of(&number.marks.concat());
    let notation = notation.for_number(number);
    let interval = match (number.style, number.margin, number.interval) {
        (Style::Plain, _, Some((low, high))) => {
            let [low, high] = [low, high].map(|end| math(&notation.spell(end)));
            Some(Tex::new(format!("({}, {})", low.source, high.source), low.width + high.width + 1.23))
        }
        (Style::Plain, Some(margin), None) => {
            Some(Tex::new(r"{\pm}\,", 0.95).then(&math(&notation.spell_margin(margin))))
        }
        _ => None,
    };
    cell.details.extend(interval.map(between_dollars));
    cell.details.extend(number.given.map(|(given, all)| Tex::of(&format!("({given} of {all})"))));
    cell
}

pub(super) fn cell(entry: &Entry, notation: Notation, is_best: bool) -> Cell {
    match entry {
        Entry::Number(number) => number_cell(number, notation, is_best),
        _ if entry.is_blank() => Cell::default(),
        Entry::Key(text, value) if value.is_number() && text.words.len() < 20 => {
            Cell::of(between_dollars(math(&text.words)))
        }
        _ => Cell { lines: wrapped(&entry.shown(), MAX_TEXT_WIDTH), ..Cell::default() },
    }
}
