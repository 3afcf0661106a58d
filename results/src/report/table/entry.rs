//! One entry of a table, and how it reads.

use cutsweep_model::Better;

use crate::report::words::Wording;
use cutsweep_model::numbers::{rounded, with_interval, with_margin};

pub(crate) enum Entry {
    Text(String),
    /// Text that CSV has in full and people get in short, or in words.
    Worded(Wording),
    /// The value of a parameter that says which row this is, also as a filter needs it.
    Key(Wording, serde_json::Value),
    Number(Number),
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Number {
    /// NaN if no trial gave one.
    pub value: f64,
    pub style: Style,
    /// How far a mean's confidence interval reaches, to its further end.
    pub margin: Option<f64>,
    /// The confidence interval of a ratio or a difference, and one that reaches further to one side.
    pub interval: Option<(f64, f64)>,
    pub bound: Bound,
    /// The trials that gave a finite number and all that entered, if some gave none.
    pub given: Option<(usize, usize)>,
    pub marks: [&'static str; 2],
    /// The digits after the point, if the item sets them.
    pub decimals: Option<usize>,
    /// Set if the number may be called the best of its column: all its trials count in it, and nothing is in doubt.
    pub competes: Option<Better>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Style {
    #[default]
    Plain,
    /// A whole number, in CSV too.
    Count,
    /// A percentage that is saved.
    Saving,
    /// From 0 to 1, and shown in percent.
    Share,
    /// The share of the trials for which a flag is true, shown as in `3 of 5`.
    Tally(usize, usize),
}

/// On which side of a number the truth lies, where a trial was cut short.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Bound {
    #[default]
    Exact,
    Lower,
    Upper,
}

impl Bound {
    pub fn sign(self) -> &'static str {
        match self {
            Self::Exact => "",
            Self::Lower => ">",
            Self::Upper => "<",
        }
    }
}

impl Entry {
    pub const BLANK: Self = Self::Text(String::new());

    pub fn of(number: Option<Number>) -> Self {
        number.map_or(Self::BLANK, Self::Number)
    }

    pub fn plain(value: Option<f64>) -> Self {
        Self::of(value.map(|value| Number { value, ..Number::default() }))
    }

    pub fn styled(value: f64, style: Style) -> Self {
        Self::Number(Number { value, style, ..Number::default() })
    }

    /// Such as `3/5`. CSV has `3 of 5`, as spreadsheets take the former for a date.
    pub fn out_of(count: usize, all: usize) -> Self {
        Self::Worded(Wording::new(format!("{count} of {all}"), format!("{count}/{all}")))
    }

    pub fn number(&self) -> Option<&Number> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }

    pub fn is_blank(&self) -> bool {
        match self {
            Self::Text(text) => text.is_empty(),
            Self::Worded(text) | Self::Key(text, _) => text.name.is_empty(),
            Self::Number(_) => false,
        }
    }

    pub fn shown(&self) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::Worded(text) | Self::Key(text, _) => text.words.clone(),
            Self::Number(number) => number.shown(),
        }
    }
}

/// A margin never reads as 0.
pub(super) fn visible_margin(margin: f64, decimals: usize) -> f64 {
    margin.max(0.1_f64.powi(decimals as i32))
}

impl Number {
    /// Whether it is no mere bound, needs no note, and lacks no trial.
    pub fn is_plain(&self) -> bool {
        self.bound == Bound::Exact && self.marks == ["", ""] && self.given.is_none()
    }

    /// Whether it is a saving that is shown as a ratio. Nobody can read -82225.7%.
    pub fn is_multiple(&self) -> bool {
        self.style == Style::Saving && self.value < -100.0
    }

    fn shown(&self) -> String {
        let mut sign = self.bound.sign();
        let value = self.value;
        let digits = match (self.style, self.margin, self.interval) {
            _ if value.is_nan() => "none".to_owned(),
            _ if self.is_multiple() => {
                let bound = if self.bound == Bound::Lower { "<" } else { "" };
                sign = "";
                format!("mean ratio {bound}{}", rounded(1.0 - value / 100.0))
            }
            (Style::Saving, ..) => format!("{value:.*}%", self.decimals.unwrap_or(1)),
            (Style::Share, ..) => format!("{:.*}%", self.decimals.unwrap_or(1), 100.0 * value),
            (Style::Tally(count, all), ..) => format!("{count} of {all}"),
            (Style::Plain, margin, interval) if let Some(decimals) = self.decimals => {
                match (margin, interval) {
                    (_, Some((low, high))) => {
                        format!("{value:.decimals$} ({low:.decimals$} to {high:.decimals$})")
                    }
                    (Some(margin), None) => {
                        format!("{value:.decimals$} ± {:.decimals$}", visible_margin(margin, decimals))
                    }
                    (None, None) => format!("{value:.decimals$}"),
                }
            }
            (_, Some(margin), None) => with_margin(value, margin),
            (_, _, interval) => with_interval(value, interval),
        };
        let given = self.given.map(|(given, all)| format!(" ({given} of {all})")).unwrap_or_default();
        format!("{sign}{digits}{}{given}", self.marks.concat())
    }
}
