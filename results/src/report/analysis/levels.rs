//! A column's distinct values, numbered.

use cutsweep_model::Value;
use foldhash::HashMap;
use polars_core::prelude::{DataFrame, PolarsResult};
use polars_lazy::prelude::IntoLazy;

use super::Analysis;
use crate::column::values;
use crate::query::{ROW, read_counts, run};

pub(crate) struct Levels {
    /// For each row, its level. `None` where a built-in trial does not use the parameter.
    pub of_rows: Vec<Option<u32>>,
    /// Numbers come in order, with null last. Words come as they first appear.
    pub list: Vec<Level>,
}

#[derive(Clone, Copy)]
pub(crate) struct Level {
    /// A row of the view that has this level.
    pub row: usize,
    /// `None` for null, and for a word or a flag.
    pub number: Option<f64>,
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Null,
    Bits(u64),
    Words(String),
}

impl Analysis<'_> {
    /// `frame` holds some of [`Analysis::rows`].
    pub fn levels(&self, frame: &DataFrame, name: &str) -> PolarsResult<Levels> {
        let rows = read_counts(frame, ROW)?;
        let mut is_used = vec![1; rows.len()];
        if self.view.rules().is_some() && self.view.is_parameter(name) && !self.view.info.is_instance(name) {
            is_used =
                read_counts(&run(frame.clone().lazy().select([self.view.uses(name).alias(ROW)]))?, ROW)?;
        }
        let mut known = HashMap::default();
        let mut list = Vec::new();
        let mut of_rows = Vec::with_capacity(rows.len());
        for (index, value) in values(frame.column(name)?).enumerate() {
            let key = match &value {
                None => Key::Null,
                Some(Value::Integer(number)) => Key::Bits(number.cast_unsigned()),
                Some(Value::Real(number)) => Key::Bits(number.to_bits()),
                Some(other) => Key::Words(other.spelled()),
            };
            let add = || {
                list.push(Level { row: rows[index], number: value.as_ref().and_then(Value::number) });
                list.len() as u32 - 1
            };
            of_rows.push((is_used[index] > 0).then(|| *known.entry(key).or_insert_with(add)));
        }

        let mut order: Vec<usize> = (0..list.len()).collect();
        let size = |level: usize| list[level].number.unwrap_or(f64::INFINITY);
        order.sort_by(|&a, &b| size(a).total_cmp(&size(b)));
        let mut ranks = vec![0; list.len()];
        for (rank, &level) in (0..).zip(&order) {
            ranks[level] = rank;
        }
        for level in of_rows.iter_mut().flatten() {
            *level = ranks[*level as usize];
        }
        Ok(Levels { of_rows, list: order.into_iter().map(|level| list[level]).collect() })
    }
}
