//! A few thousand neighbouring rows.
//!
//! A column's type depends on all its values, some of which are yet to come. So a block keeps one part of
//! the column for each type of value, and the order in which rows arrive changes nothing.

use std::collections::BTreeMap;

use cutsweep_model::{Type, Value};
use foldhash::HashMap;
use polars_core::prelude::{Column, DataFrame, IdxCa, PolarsResult};

use super::odd::Mixed;
use crate::column::{self, Schema};

/// A column's parts, by the type of their values. The part `None` marks the rows that gave null.
type Parts<T> = BTreeMap<Option<Type>, T>;

/// Changes to one block.
#[derive(Default)]
pub(super) struct Batch {
    /// The position of each new row.
    positions: Vec<i64>,
    /// For each position that was cleared, how many rows the batch had by then.
    cleared: HashMap<i64, usize>,
    /// A part ends at its last value.
    columns: HashMap<String, Parts<Vec<Option<Value>>>>,
}

impl Batch {
    pub fn clear(&mut self, position: i64) {
        self.cleared.insert(position, self.positions.len());
    }

    pub fn start_row(&mut self, position: i64) {
        self.positions.push(position);
    }

    /// Sets a value of the last row.
    pub fn set(&mut self, name: &str, value: Option<Value>) {
        let parts = match self.columns.get_mut(name) {
            Some(parts) => parts,
            None => self.columns.entry(name.to_owned()).or_default(),
        };
        let part = parts.entry(value.as_ref().map(Value::column_type)).or_default();
        part.resize(self.positions.len() - 1, None);
        part.push(value.or(Some(Value::Flag(true))));
    }
}

/// The latest column of each name that had one value throughout, as `sweep` and `cpu_model` mostly do.
/// Blocks with an equal column share its memory.
#[derive(Default)]
pub(super) struct ConstantColumns(HashMap<String, Column>);

impl ConstantColumns {
    fn shared(&mut self, values: Column) -> Column {
        if values.null_count() > 0
            || values.is_empty()
            || values.get(0).ok() != values.get(values.len() - 1).ok()
        {
            return values;
        }
        match self.0.get(values.name().as_str()) {
            Some(known) if known.dtype() == values.dtype() && known.equals(&values) => return known.clone(),
            // Most blocks end up full, so a longer column is the better one to remember.
            Some(known) if known.len() > values.len() => {}
            _ => _ = self.0.insert(values.name().to_string(), values.clone()),
        }
        values
    }
}

struct Part {
    values: Column,
    has_large_integers: bool,
}

#[derive(Default)]
pub(super) struct Block {
    /// The position of each row, ascending.
    positions: Vec<i64>,
    /// Every part has some value.
    columns: HashMap<String, Parts<Part>>,
    frame: Option<DataFrame>,
}

impl Block {
    pub fn apply(&mut self, mut batch: Batch, constants: &mut ConstantColumns) -> PolarsResult<()> {
        let (old, new) = (self.positions.len(), batch.positions.len());
        let positions = [&self.positions[..], &batch.positions].concat();
        let stays = |&row: &usize| batch.cleared.get(&positions[row]).is_none_or(|&since| row >= old + since);
        let mut kept: Vec<usize> = (0..old + new).filter(stays).collect();
        kept.sort_by_key(|&row| positions[row]);
        let order = IdxCa::from_vec("".into(), kept.iter().map(|&row| row as u32).collect());
        let is_appended = kept.iter().copied().eq(0..old + new);

        for (name, parts) in &self.columns {
            for &part_type in parts.keys() {
                batch.columns.entry(name.clone()).or_default().entry(part_type).or_default();
            }
        }
        let mut former = std::mem::take(&mut self.columns);
        for (name, parts) in batch.columns {
            for (part_type, mut added) in parts {
                let stored_type = part_type.unwrap_or(Type::Flag);
                let mut values = match former.get_mut(&name).and_then(|parts| parts.remove(&part_type)) {
                    Some(part) => part.values,
                    None => column::nulls(&name, stored_type, old),
                };
                added.resize(new, None);
                values.append_owned(column::build(&name, stored_type, &added)?)?;
                let values = if is_appended { values.rechunk() } else { values.rechunk().take(&order)? };
                if column::has_values(&values) {
                    // Two floats can be equal and yet differ in their sign.
                    let values = if stored_type == Type::Real { values } else { constants.shared(values) };
                    let part = Part { has_large_integers: column::has_large_integers(&values), values };
                    self.columns.entry(name.clone()).or_default().insert(part_type, part);
                }
            }
        }
        self.positions = kept.into_iter().map(|row| positions[row]).collect();
        self.forget_frame();
        Ok(())
    }

    pub fn has(&self, name: &str) -> bool {
        self.columns.contains_key(name)
    }

    /// The parts that hold values, each with its type.
    fn parts(&self, name: &str) -> impl Iterator<Item = (Type, &Part)> {
        let parts = self.columns.get(name).into_iter().flatten();
        parts.filter_map(|(&part_type, part)| Some((part_type?, part)))
    }

    pub fn types(&self, name: &str) -> impl Iterator<Item = Type> {
        self.parts(name).map(|(part_type, _)| part_type)
    }

    pub fn values(&self, name: &str) -> impl Iterator<Item = &Column> {
        self.parts(name).map(|(_, part)| &part.values)
    }

    pub fn has_large_integers(&self, name: &str) -> bool {
        self.parts(name).any(|(_, part)| part.has_large_integers)
    }

    /// To be called when the schema changes.
    pub fn forget_frame(&mut self) {
        self.frame = None;
    }

    /// `None` if the block has no rows.
    pub fn frame(&mut self, schema: &Schema, mixed: &[Mixed]) -> PolarsResult<Option<&DataFrame>> {
        if self.frame.is_none() && !self.positions.is_empty() {
            let columns = schema.iter().map(|(name, &wanted)| self.column(name, wanted, mixed));
            self.frame = Some(DataFrame::new(self.positions.len(), columns.collect::<PolarsResult<_>>()?)?);
        }
        Ok(self.frame.as_ref())
    }

    fn column(&self, name: &str, wanted: Type, mixed: &[Mixed]) -> PolarsResult<Column> {
        let mixed = mixed.iter().find(|mixed| mixed.numbers == name || mixed.others == name);
        let belongs = |part: Type| mixed.is_none_or(|mixed| part.is_numeric() == (mixed.numbers == name));
        let parts = self.parts(mixed.map_or(name, |mixed| &mixed.numbers)).filter(|&(part, _)| belongs(part));
        match &parts.map(|(_, part)| &part.values).collect::<Vec<_>>()[..] {
            [] => Ok(column::nulls(name, wanted, self.positions.len())),
            [only] => Ok(column::convert(only, wanted)?.with_name(name.into())),
            several => {
                let mut values = vec![None; self.positions.len()];
                for part in several {
                    for (slot, value) in values.iter_mut().zip(column::values(part)) {
                        *slot = slot.take().or(value);
                    }
                }
                column::build(name, wanted, &values)
            }
        }
    }
}
