//! A metric is a number or it is missing. A `None` among numbers goes into a column of its own, and spoils no other.

use cutsweep_model::text::counted;
use cutsweep_model::{ColumnInfo, Value};
use polars_core::prelude::DataFrame;

use super::table::BlockTable;
use crate::column::{value_at, values};
use cutsweep_model::numbers::shortened;

/// What programs print for no value. However often these come, the metric is one of numbers.
const NO_VALUE: [&str; 11] = ["", "-", "--", "?", "inf", "n/a", "na", "nan", "nil", "none", "null"];

/// A metric with numbers, and with some values that are none.
#[derive(Clone, PartialEq)]
pub(super) struct Mixed {
    pub numbers: String,
    /// The column that has the other values, as text.
    pub others: String,
}

fn is_no_value(value: &Value) -> bool {
    value.text().is_some_and(|text| NO_VALUE.iter().any(|word| text.trim().eq_ignore_ascii_case(word)))
}

/// Finds such metrics, and gives each its second column. One that mostly has words, such as a commit's name, stays text.
pub(super) fn split(
    table: &BlockTable,
    metrics: &mut Vec<ColumnInfo>,
    parameters: &[ColumnInfo],
) -> Vec<Mixed> {
    let mut all: Vec<Mixed> = Vec::new();
    for metric in metrics.clone().into_iter().filter(|metric| metric.declared.is_none()) {
        let (numbers, others) = table.numbers_and_others(&metric.name);
        if numbers == 0 || others.is_empty() || all.iter().any(|known| known.numbers == metric.name) {
            continue;
        }
        let words = others.into_iter().flat_map(values).flatten().filter(|value| !is_no_value(value));
        if words.count() > numbers {
            continue;
        }
        let mut name = format!("{}_text", metric.name);
        while metrics.iter().chain(parameters).any(|column| column.name == name) {
            name.push('_');
        }
        let place = metrics.iter().position(|column| column.name == metric.name).map_or(0, |own| own + 1);
        metrics.insert(place, ColumnInfo::named(&name));
        all.push(Mixed { numbers: metric.name, others: name });
    }
    all
}

impl Mixed {
    pub fn warning(&self, trials: &DataFrame) -> Option<String> {
        let others = trials.column(&self.others).ok()?;
        let (row, value) = values(others).enumerate().find_map(|(row, value)| Some((row, value?)))?;
        let id: String = value_at(trials, "trial_id", row)?.spelled().chars().take(12).collect();
        Some(format!(
            "`{}` is no number in {}, such as `{}` in trial {id}. It counts as missing there, and `{}` has what was given.",
            self.numbers,
            counted(others.len() - others.null_count(), "trial"),
            shortened(&value.spelled(), 40),
            self.others
        ))
    }
}
