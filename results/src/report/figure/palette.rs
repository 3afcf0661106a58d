//! The colour of each mark of a scatter plot. `web/page/charts/colors.js` has the same rule, and a test holds them together.

use indexmap::IndexMap;

use super::marks::{LegendEntry, Look, Stroke};
use super::paint::COLOURS;
use super::scale::{Scale, is_spaced_by_ratio};
use crate::column::to_json;
use crate::explore::ExplorerColumn;
use crate::report::analysis::Analysis;

/// For the trials that have no value, and for the values that are too many.
const GREY: Look = Look::Own(COLOURS.len() - 1);

pub(super) struct Palette {
    pub looks: Vec<Look>,
    pub legend: Vec<LegendEntry>,
}

/// The drawn trials' values in a column that has few.
pub(super) struct Levels {
    /// For each trial, the place of its value among those of the whole sweep.
    pub of_rows: Vec<Option<usize>>,
    /// The label of each place that some trial has, in order.
    pub present: IndexMap<usize, String>,
    count: usize,
}

impl Levels {
    pub fn of(analysis: &Analysis, column: &ExplorerColumn, name: &str, rows: &[usize]) -> Self {
        let levels = column.levels.as_deref().unwrap_or_default();
        let (mut of_rows, mut present) = (Vec::new(), IndexMap::new());
        for &row in rows {
            let value = to_json(analysis.view.value(name, row));
            let place = levels.iter().position(|level| level.0 == value);
            if let Some(place) = place {
                let label = || {
                    Some(analysis.view.brief(name, row)).filter(|label| !value.is_null() || !label.is_empty())
                };
                present.entry(place).or_insert_with(|| label().unwrap_or(column.null_word.to_owned()));
            }
            of_rows.push(place);
        }
        present.sort_keys();
        Self { of_rows, present, count: levels.len() }
    }
}

fn entry(look: Look, label: String) -> LegendEntry {
    LegendEntry { look, stroke: Stroke::Cloud, label }
}

impl Palette {
    pub fn plain(marks: usize) -> Self {
        Self { looks: vec![Look::Own(0); marks], legend: Vec::new() }
    }

    pub fn has_colour_for_each(column: &ExplorerColumn) -> bool {
        column.is_categorical() || column.levels.as_ref().is_some_and(|levels| levels.len() <= COLOURS.len())
    }

    /// A value keeps its colour under any filter, unless the sweep has more values than there are colours.
    pub fn of_levels(Levels { of_rows, present, count }: Levels, words: &str) -> Self {
        let has_gaps = of_rows.contains(&None);
        let room = COLOURS.len() - usize::from(has_gaps);
        let has_others = present.len() > room;
        let look = |place: usize| {
            let number = if count <= room { place } else { present.get_index_of(&place)? };
            (!has_others || number < COLOURS.len() - 1).then_some(Look::Own(number))
        };
        let own = present
            .iter()
            .filter_map(|(&place, label)| Some(entry(look(place)?, format!("{words} = {label}"))));
        let rest = match (has_others, has_gaps) {
            (true, true) => Some("others, or none"),
            (true, false) => Some("others"),
            (false, true) => Some("none"),
            (false, false) => None,
        };
        let legend = own.chain(rest.map(|label| entry(GREY, label.to_owned()))).collect();
        Self { looks: of_rows.iter().map(|place| place.and_then(look).unwrap_or(GREY)).collect(), legend }
    }

    /// The shades span the `whole` column if that is given, and else these numbers.
    pub fn of_numbers(numbers: &[Option<f64>], whole: Option<&ExplorerColumn>, words: &str) -> Self {
        let values = Vec::from_iter(numbers.iter().flatten().copied());
        let scale = match whole.and_then(|column| Some((column.range?, column))) {
            Some((range, column)) => Scale::between(range, column.is_log, column.is_whole),
            None if values.is_empty() => {
                return Self { looks: vec![GREY; numbers.len()], legend: Vec::new() };
            }
            None => Scale::spanning(&values, is_spaced_by_ratio(&values)),
        };
        let shade = |value: f64| Look::Shade(scale.share(value));
        let mut legend =
            Vec::from_iter(scale.ticks.iter().map(|(value, label)| entry(shade(*value), label.clone())));
        if let Some(first) = legend.first_mut() {
            first.label = format!("{words} = {}", first.label);
        }
        legend.extend(numbers.contains(&None).then(|| entry(GREY, "none".to_owned())));
        Self { looks: numbers.iter().map(|value| value.map_or(GREY, shade)).collect(), legend }
    }
}
