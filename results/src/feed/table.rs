//! A table whose rows are in the order of their positions, and can be replaced.

use std::collections::BTreeMap;

use cutsweep_model::{ColumnInfo, Type, Value};
use foldhash::HashMap;
use polars_core::prelude::{Column, DataFrame, PolarsResult};

use super::block::{Batch, Block, ConstantColumns};
use super::odd::Mixed;
use crate::column::{Schema, stack};

#[derive(Default)]
pub(super) struct BlockTable {
    /// The positions in one block. A change builds its block again, and no other.
    block_size: i64,
    blocks: BTreeMap<i64, Block>,
    constants: ConstantColumns,
    /// For each block, the changes that are not yet in it.
    batches: BTreeMap<i64, Batch>,
    /// The position of the row that is being filled, and how many values it has.
    cursor: (i64, usize),
    /// For each column, the earliest cursor at which it was set.
    first_seen: HashMap<String, (i64, usize)>,
    /// The schema of the frames that the blocks have cached.
    schema: Schema,
}

impl BlockTable {
    pub fn new(block_size: i64) -> Self {
        Self { block_size, ..Self::default() }
    }

    fn batch(&mut self, position: i64) -> &mut Batch {
        self.batches.entry(position.div_euclid(self.block_size)).or_default()
    }

    /// Removes the rows that this position has so far.
    pub fn clear(&mut self, position: i64) {
        self.batch(position).clear(position);
    }

    /// Adds a row, for `set` to fill.
    pub fn start_row(&mut self, position: i64) {
        self.cursor = (position, 0);
        self.batch(position).start_row(position);
    }

    /// Even null makes the column exist.
    pub fn set(&mut self, name: &str, value: Option<Value>) {
        self.cursor.1 += 1;
        if let Some(first) = self.first_seen.get_mut(name) {
            *first = self.cursor.min(*first);
        } else {
            self.first_seen.insert(name.to_owned(), self.cursor);
        }
        self.batch(self.cursor.0).set(name, value);
    }

    /// Whether a row may set this column, if the table is to have at most `limit` columns.
    pub fn has_room_for(&self, name: &str, limit: usize) -> bool {
        self.first_seen.len() < limit || self.first_seen.contains_key(name)
    }

    /// Sets the values that are not null.
    pub fn set_all<const N: usize>(&mut self, values: [(&str, Option<Value>); N]) {
        for (name, value) in values {
            if value.is_some() {
                self.set(name, value);
            }
        }
    }

    pub fn pack(&mut self) -> PolarsResult<()> {
        for (number, batch) in std::mem::take(&mut self.batches) {
            self.blocks.entry(number).or_default().apply(batch, &mut self.constants)?;
        }
        Ok(())
    }

    /// The columns that some packed row has, in the order in which the rows first give them.
    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<&String> = self.first_seen.keys().collect();
        names.retain(|name| self.blocks.values().any(|block| block.has(name)));
        names.sort_by_key(|&name| (self.first_seen[name], name));
        names.into_iter().cloned().collect()
    }

    /// How many numbers the column has, and its parts that hold other values.
    pub fn numbers_and_others(&self, name: &str) -> (usize, Vec<&Column>) {
        let parts = self.blocks.values().flat_map(|block| block.values(name));
        let (numbers, others): (Vec<&Column>, _) =
            parts.partition(|part| part.dtype().is_primitive_numeric());
        (numbers.iter().map(|part| part.len() - part.null_count()).sum(), others)
    }

    /// The packed rows under these columns; of two with one name, the first counts. Also gives the
    /// columns of numbers that are text in the frame, because floats would round their integers.
    pub fn frame(
        &mut self,
        columns: &[ColumnInfo],
        mixed: &[Mixed],
    ) -> PolarsResult<(DataFrame, BTreeMap<String, Type>)> {
        let mut schema = Schema::new();
        let mut own_types = BTreeMap::new();
        for ColumnInfo { name, declared, .. } in columns {
            if schema.contains_key(name) {
                continue;
            }
            let is_mixed = mixed.iter().any(|mixed| mixed.numbers == *name);
            let given = self
                .blocks
                .values()
                .flat_map(|block| block.types(name))
                .filter(|given| !is_mixed || given.is_numeric());
            let mut column_type = match declared {
                _ if mixed.iter().any(|mixed| mixed.others == *name) => Type::Text,
                Some(Type::Time) => Type::Time,
                _ => given.chain(*declared).reduce(Type::joined).unwrap_or(Type::Real),
            };
            if column_type == Type::Real && self.blocks.values().any(|block| block.has_large_integers(name)) {
                own_types.insert(name.clone(), Type::Real);
                column_type = Type::Text;
            }
            schema.insert(name.clone(), column_type);
        }
        let is_new = !schema.iter().eq(&self.schema);
        let mut frames = Vec::new();
        for block in self.blocks.values_mut() {
            if is_new {
                block.forget_frame();
            }
            frames.extend(block.frame(&schema, mixed)?);
        }
        self.schema = schema;
        let Some((first, rest)) = frames.split_first() else {
            return Ok((stack([], &self.schema)?, own_types));
        };
        let mut frame = (*first).clone();
        for other in rest {
            frame.vstack_mut(other)?;
        }
        Ok((frame, own_types))
    }
}
