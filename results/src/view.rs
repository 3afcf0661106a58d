//! The rows of one sweep, for analysis.

use polars::prelude::{ChunkCompareEq, DataFrame, GroupsIndicator};

use crate::cell::Cell;
use crate::{Result, Results, SweepInfo};

pub(crate) struct View<'a> {
    pub info: &'a SweepInfo,
    pub frame: DataFrame,
}

impl Results {
    pub(crate) fn views(&self) -> impl Iterator<Item = Result<View<'_>>> {
        self.sweeps.iter().map(|info| {
            let is_own = self.trials.column("sweep")?.str()?.equal(info.name.as_str());
            Ok(View { info, frame: self.trials.filter(&is_own)? })
        })
    }
}

impl View<'_> {
    /// Null where there is no such column.
    pub fn cell(&self, column: &str, row: usize) -> Cell<'_> {
        self.frame.column(column).map_or(Cell::Null, |column| Cell::at(column, row))
    }

    /// The rows that agree in `keys`, in the order in which they first appear.
    pub fn groups(&self, keys: &[&str]) -> Result<Vec<Vec<usize>>> {
        if keys.is_empty() || self.frame.height() == 0 {
            return Ok(vec![(0..self.frame.height()).collect()]);
        }
        let grouped = self.frame.group_by_stable(keys.iter().copied())?;
        let rows = grouped.get_groups().iter().map(|group| match group {
            GroupsIndicator::Idx((_, rows)) => rows.iter().map(|&row| row as usize).collect(),
            GroupsIndicator::Slice([first, length]) => (first as usize..(first + length) as usize).collect(),
        });
        Ok(rows.collect())
    }
}
