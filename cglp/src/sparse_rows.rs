use crate::vectors::Entry;

/// A matrix stored as the entries of each row.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SparseRows {
    ends: Vec<usize>,
    entries: Vec<Entry>,
}

impl SparseRows {
    /// Adds a row, without its zeros.
    pub fn push(&mut self, entries: impl IntoIterator<Item = Entry>) {
        self.entries.extend(entries.into_iter().filter(|entry| entry.1 != 0.0));
        self.ends.push(self.entries.len());
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn nonzeros(&self) -> usize {
        self.entries.len()
    }

    pub fn row(&self, index: usize) -> &[Entry] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.entries[start..self.ends[index]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Entry]> {
        (0..self.len()).map(|index| self.row(index))
    }

    pub fn columns(&self, count: usize) -> Vec<Vec<Entry>> {
        let mut columns = vec![Vec::new(); count];
        for (row, entries) in (0..).zip(self.iter()) {
            for &(column, value) in entries {
                columns[column as usize].push((row, value));
            }
        }
        columns
    }
}
