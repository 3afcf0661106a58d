//! Right-hand sides, ranges and bounds, which an MPS file gives in named sets.

use std::collections::HashMap;
use std::hash::Hash;

use crate::program::file::SyntaxError;
use crate::program::file::model::{ModelColumn, VariableKind, or_infinite};

/// One value of one set.
#[derive(Clone, Copy)]
pub(super) struct SetEntry<'a, Key> {
    pub line: usize,
    pub set: &'a str,
    /// The row, or the column and type of bound, that the value is for.
    pub key: Key,
    pub value: f64,
}

/// The values that count. Sets that give a value for the same thing are alternatives, of which the first is meant.
/// Other sets are one set under several names.
pub(super) fn chosen<Key: Copy + Eq + Hash>(
    mut all: Vec<SetEntry<'_, Key>>,
) -> Result<Vec<SetEntry<'_, Key>>, SyntaxError> {
    let mut sets = HashMap::new();
    if all.iter().any(|given| *sets.entry(given.key).or_insert(given.set) != given.set) {
        let first = all[0].set;
        all.retain(|given| given.set == first);
    }
    let mut earlier = HashMap::new();
    for given in &all {
        let first = *earlier.entry(given.key).or_insert(given);
        if first.value != given.value {
            return Err(SyntaxError::at(
                given.line,
                format!("line {} gives another value for the same thing", first.line),
            ));
        }
    }
    Ok(all)
}

/// The type of a line under BOUNDS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Bound {
    Lower,
    Upper,
    Fixed,
    IntegerLower,
    IntegerUpper,
    SemiContinuous,
    Binary,
    Free,
    NoLower,
    NoUpper,
}

impl Bound {
    pub fn named(word: &str) -> Option<Self> {
        Some(match word.to_ascii_uppercase().as_str() {
            "LO" => Self::Lower,
            "UP" => Self::Upper,
            "FX" => Self::Fixed,
            "LI" => Self::IntegerLower,
            "UI" => Self::IntegerUpper,
            "SC" | "SI" => Self::SemiContinuous,
            "BV" => Self::Binary,
            "FR" => Self::Free,
            "MI" => Self::NoLower,
            "PL" => Self::NoUpper,
            _ => return None,
        })
    }

    pub fn needs_value(self) -> bool {
        !matches!(self, Self::Binary | Self::Free | Self::NoLower | Self::NoUpper)
    }
}

/// Applies the lines in their order. An integer column that has none is binary.
pub(super) fn apply_bounds(
    columns: &mut [ModelColumn],
    bounds: &[SetEntry<(u32, Bound)>],
) -> Result<(), SyntaxError> {
    let mut has_bound = vec![false; columns.len()];
    for &SetEntry { line, key: (index, bound), value, .. } in bounds {
        has_bound[index as usize] = true;
        let (column, value) = (&mut columns[index as usize], or_infinite(value));
        match bound {
            Bound::Lower | Bound::IntegerLower => column.lower = value,
            Bound::Upper | Bound::IntegerUpper => column.upper = value,
            Bound::Fixed => (column.lower, column.upper) = (value, value),
            Bound::SemiContinuous => (column.kind, column.upper) = (VariableKind::SemiContinuous, value),
            Bound::Binary if column.lower > 0.0 || column.upper < 1.0 => {
                let cause =
                    "some solvers let BV undo this column's earlier bound, and some do not; put BV first";
                return Err(SyntaxError::at(line, cause));
            }
            Bound::Binary => column.make_binary(),
            Bound::Free => (column.lower, column.upper) = (f64::NEG_INFINITY, f64::INFINITY),
            Bound::NoLower => column.lower = f64::NEG_INFINITY,
            Bound::NoUpper => column.upper = f64::INFINITY,
        }
        if matches!(bound, Bound::IntegerLower | Bound::IntegerUpper)
            && column.kind == VariableKind::Continuous
        {
            column.kind = VariableKind::Integer;
        }
    }
    for (column, has_bound) in columns.iter_mut().zip(has_bound) {
        if column.kind == VariableKind::Integer && !has_bound {
            column.make_binary();
        }
    }
    Ok(())
}
