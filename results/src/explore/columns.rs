//! What a page has to know of each column to offer it as an axis or a filter.

use std::cmp::Ordering;

use cutsweep_model::{Goal, Role, SweepInfo, Type, par2};
use schemars::JsonSchema;
use serde::Serialize;

use crate::SweepFrames;
use crate::column::{Cell, Cells, InternalColumn, JsonCell, TRIAL_NUMBER, has_values, number_in, type_of};
use crate::report::{heading, is_spaced_by_ratio};

/// A column with more distinct values, or with longer ones, has no list of them.
const MAX_NUMBERS: usize = 12;
const MAX_WORDS: usize = 200;
pub(super) const MAX_TEXT_LENGTH: usize = 200;
/// The size of the sample that decides whether an axis is logarithmic.
const SAMPLE_SIZE: usize = 1000;

/// The columns of one sweep.
#[derive(Serialize, JsonSchema)]
pub struct Columns {
    list: Vec<ExplorerColumn>,
    /// The metrics, the most important first.
    leading: Vec<String>,
    goal: Option<Goal>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Origin {
    Parameter,
    Metric,
    /// A column that every sweep has.
    Fixed,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct ExplorerColumn {
    name: String,
    label: String,
    origin: Origin,
    /// The smallest and the largest finite number.
    pub range: Option<(f64, f64)>,
    pub is_whole: bool,
    pub is_log: bool,
    /// The distinct values, if they are few. Null counts as a value only for a parameter.
    pub levels: Option<Vec<JsonCell>>,
    /// Whether the column tells trials apart. A parameter that has one value wherever it is in use does not.
    varies: bool,
    /// What a parameter's null means.
    pub null_word: &'static str,
}

impl ExplorerColumn {
    /// Whether each value has a place of its own on an axis. `web/page/charts/scale.js` has the same rule.
    pub fn is_categorical(&self) -> bool {
        self.levels
            .as_ref()
            .is_some_and(|levels| self.range.is_none() || levels.iter().any(|level| level.0.is_null()))
    }
}

impl SweepFrames {
    /// The names of the columns that say something about a trial.
    pub(super) fn shown_columns(&self) -> Vec<&str> {
        let given = self.trials.columns().iter().filter(|column| has_values(column));
        let mut names: Vec<&str> = given.map(|column| column.name().as_str()).collect();
        names.retain(|name| !["sweep", "pipeline"].contains(name) && !InternalColumn::is_reserved(name));
        names.extend((!names.contains(&TRIAL_NUMBER)).then_some(TRIAL_NUMBER));
        names
    }

    /// Reads every value once.
    pub fn columns(&self) -> Columns {
        let info = &self.info;
        let mut leading: Vec<String> = info.goal_metrics().map(str::to_owned).collect();
        // A report works out PAR2, and no trial has it.
        leading.retain(|metric| metric != par2::NAME || info.column(metric).is_some());
        let goal = info.goal.clone().filter(|goal| leading.contains(&goal.metric));
        if let Some(rules) = &info.rules {
            leading.extend(rules.report.figures.iter().chain(&rules.report.tables).cloned());
        }
        let others = info.metrics.iter().filter(|metric| Some(&metric.name) != info.step.as_ref());
        leading.extend(others.map(|metric| metric.name.clone()));
        let list = self.shown_columns().into_iter().map(|name| self.describe(name)).collect();
        Columns { list, leading, goal }
    }

    pub(crate) fn describe(&self, name: &str) -> ExplorerColumn {
        let column_type = self.trials.column(name).ok().and_then(type_of).unwrap_or(Type::Integer);
        let origin = origin(&self.info, name);
        let numbers = if column_type.is_numeric() { self.some_numbers(name) } else { Vec::new() };
        let range = numbers.first().copied().zip(numbers.last().copied());
        let suits_log = match self.info.role(name) {
            Role::Share => false,
            role => role.is_cost() || is_spaced_by_ratio(&numbers) && !["seed", TRIAL_NUMBER].contains(&name),
        };
        let is_no_limit =
            self.info.column(name).is_some_and(|own| own.null_is_no_limit != Default::default());
        let levels = match column_type {
            Type::Text | Type::Flag if name != "trial_id" => self.levels(name, MAX_WORDS, origin),
            _ if origin == Origin::Parameter || name == "seed" => self.levels(name, MAX_NUMBERS, origin),
            _ => None,
        };
        let null_is_value = self.info.rules.is_none() || is_no_limit || self.info.is_instance(name);
        let varies = match &levels {
            _ if origin == Origin::Parameter && !self.info.axes.iter().any(|axis| axis == name) => false,
            Some(levels) => levels.iter().filter(|level| null_is_value || !level.0.is_null()).count() > 1,
            None => range.is_none_or(|(low, high)| low < high),
        };
        ExplorerColumn {
            name: name.to_owned(),
            label: heading(&self.info, name),
            origin,
            range,
            is_whole: column_type == Type::Integer,
            is_log: suits_log && range.is_some_and(|(low, high)| low > 0.0 && high >= 3.0 * low),
            levels,
            varies,
            null_word: match (is_no_limit, &self.info.rules) {
                (true, _) => "all or unused",
                (false, Some(_)) => "unused",
                (false, None) => "null",
            },
        }
    }

    /// A column's smallest finite number, a sample of the others, and the largest. Empty if it has none.
    fn some_numbers(&self, name: &str) -> Vec<f64> {
        let mut cells = Cells::of(&self.trials, name);
        let step = self.trials.height().div_ceil(SAMPLE_SIZE);
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        let mut numbers = Vec::new();
        let mut next = 0;
        for row in 0..self.trials.height() {
            let Some(number) = cells.get(row).number() else { continue };
            low = low.min(number);
            high = high.max(number);
            if row >= next {
                numbers.push(number);
                next = row + step;
            }
        }
        if numbers.is_empty() { numbers } else { [vec![low], numbers, vec![high]].concat() }
    }

    /// Numbers come in order, words and flags as they first appear, and null last.
    fn levels(&self, name: &str, limit: usize, origin: Origin) -> Option<Vec<JsonCell>> {
        let mut cells = Cells::of(&self.trials, name);
        let mut levels = Vec::new();
        let mut has_null = false;
        // Rows mostly repeat the last value or go on to the next, so the search starts there.
        let mut last = 0;
        for row in 0..self.trials.height() {
            let cell = cells.get(row);
            if cell.is_missing() {
                has_null = true;
            } else if let Some(found) =
                (last..levels.len()).chain(0..last).find(|&place| levels[place] == cell)
            {
                last = found;
            } else if levels.len() == limit
                || matches!(cell, Cell::Text(text) if text.len() > MAX_TEXT_LENGTH)
            {
                return None;
            } else {
                levels.push(cell);
            }
        }
        levels.sort_by(|a, b| match (*a, *b) {
            (Cell::Text(a), Cell::Text(b)) => number_in(a).total_cmp(&number_in(b)),
            (Cell::Flag(_), _) => Ordering::Equal,
            (a, b) => a.compare(b),
        });
        levels.extend((has_null && origin == Origin::Parameter).then_some(Cell::Null));
        Some(levels.into_iter().map(Cell::json).collect())
    }
}

fn origin(info: &SweepInfo, name: &str) -> Origin {
    if info.given_parameters().any(|parameter| parameter.name == name) {
        Origin::Parameter
    } else if info.metrics.iter().any(|metric| metric.name == name) {
        Origin::Metric
    } else {
        Origin::Fixed
    }
}
