//! A table's cells in one of two arrangements: row by row, or with its methods side by side.

use indexmap::{IndexMap, IndexSet};

use super::cells::{Cell, Notation, cell, printed};
use super::text::Tex;
use crate::report::table::Table;
use crate::report::table::entry::{Bound, Entry, Number, Style};

/// More methods do not fit side by side.
const MAX_METHODS: usize = 6;

#[derive(Clone)]
pub(super) struct Column {
    pub heading: String,
    pub is_numeric: bool,
    pub cells: Vec<Cell>,
}

/// Columns that are never parted: one alone, or one for each method under a common heading.
#[derive(Clone)]
pub(super) struct Group {
    pub heading: Option<String>,
    pub columns: Vec<Column>,
    /// Whether it says more about the metric of the group before it, as a ratio does.
    pub continues: bool,
}

#[derive(Clone)]
pub(super) struct Sheet {
    /// How many of the first groups say which row this is.
    pub keys: usize,
    pub groups: Vec<Group>,
    /// For each row, whether it starts another set of rows that compete.
    pub starts_block: Vec<bool>,
    pub has_bold: bool,
}

impl Group {
    fn of(column: Column) -> Self {
        Self { heading: None, columns: vec![column], continues: false }
    }
}

impl Table {
    /// The key columns in which methods differ, and the others.
    pub(super) fn method_columns(&self) -> (Vec<usize>, Vec<usize>) {
        (0..self.key_columns).partition(|&key| self.methods.contains(&self.headings[key].name))
    }

    /// The rows that agree in these columns, by their values there.
    fn rows_by(&self, columns: &[usize]) -> IndexMap<Vec<String>, Vec<usize>> {
        let mut sets = IndexMap::<_, Vec<usize>>::new();
        for (index, row) in self.rows.iter().enumerate() {
            sets.entry(Vec::from_iter(columns.iter().map(|&key| row[key].shown()))).or_default().push(index);
        }
        sets
    }

    /// Those of the `rivals` whose number in this column is the best. None, if all tie.
    fn best_among(&self, rivals: &[usize], column: usize, notation: Notation) -> Vec<usize> {
        let is_plain = |number: &&Number| {
            number.bound == Bound::Exact
                && number.marks == ["", ""]
                && number.given.is_none()
                && !matches!(number.style, Style::Tally(..))
        };
        let mut candidates = Vec::new();
        for &row in rivals {
            let number = self.rows[row][column].number().filter(is_plain);
            candidates.extend(number.and_then(|number| {
                Some((number.competes?.loss(number.value), printed(number, notation), row))
            }));
        }
        let Some((_, best, _)) = candidates.iter().min_by(|one, other| one.0.total_cmp(&other.0)) else {
            return Vec::new();
        };
        let winners =
            Vec::from_iter(candidates.iter().filter(|(_, own, _)| own == best).map(|&(.., row)| row));
        if winners.len() == candidates.len() { Vec::new() } else { winners }
    }
}

impl Sheet {
    pub fn by_rows(table: &Table) -> Self {
        let blocks = table.rows_by(&table.method_columns().1);
        let (mut groups, mut has_bold, mut metric) = (Vec::new(), false, None);
        for (index, heading) in table.headings.iter().enumerate() {
            let entries = || table.rows.iter().map(|row| &row[index]);
            let notation = Notation::of(entries().filter_map(Entry::number));
            let best = IndexSet::<usize>::from_iter(
                blocks.values().flat_map(|rivals| table.best_among(rivals, index, notation)),
            );
            has_bold |= !best.is_empty();
            let is_number = |entry: &Entry| {
                entry.number().is_some()
                    || entry.shown().starts_with(|first: char| first.is_ascii_digit())
                        && !entry.shown().contains(char::is_alphabetic)
                    || matches!(entry, Entry::Key(_, value) if value.is_number())
            };
            let cells = entries()
                .enumerate()
                .map(|(row, entry)| cell(entry, notation, best.contains(&row)))
                .collect();
            let column =
                Column { heading: heading.words.clone(), is_numeric: entries().any(is_number), cells };
            let continues = metric.is_some_and(|metric| heading.name.starts_with(&format!("{metric} ")));
            metric = if continues { metric } else { Some(&heading.name) };
            groups.push(Group { continues, ..Group::of(column) });
        }
        let mut starts_block = vec![false; table.height()];
        let are_runs = blocks.values().all(|rows| rows[rows.len() - 1] - rows[0] < rows.len());
        for rows in blocks.values().filter(|_| are_runs && 2 * blocks.len() <= table.height()) {
            starts_block[rows[0]] = true;
        }
        Self { keys: table.key_columns, groups, starts_block, has_bold }
    }

    /// The same cells with a row for each block. `None` unless a few methods meet in nearly all of several blocks.
    pub fn side_by_side(&self, table: &Table) -> Option<Self> {
        let (method_keys, block_keys) = table.method_columns();
        let (methods, blocks) = (table.rows_by(&method_keys), table.rows_by(&block_keys));
        let is_full = 4 * table.height() >= 3 * methods.len() * blocks.len();
        if table.is_ranked || !(2..=MAX_METHODS).contains(&methods.len()) || blocks.len() < 2 || !is_full {
            return None;
        }
        let mut rows_of_methods = Vec::new();
        for own in methods.values() {
            let rows = Vec::from_iter(
                blocks
                    .values()
                    .map(|rivals| rivals.iter().copied().find(|row| own.binary_search(row).is_ok())),
            );
            // Two rows whose keys read alike would need one place.
            if rows.iter().flatten().count() < own.len() {
                return None;
            }
            rows_of_methods.push(rows);
        }
        let taken = |column: &Column, rows: &[Option<usize>]| Column {
            cells: rows
                .iter()
                .map(|row| row.map(|row| column.cells[row].clone()).unwrap_or_default())
                .collect(),
            heading: column.heading.clone(),
            is_numeric: column.is_numeric,
        };
        let firsts = Vec::from_iter(blocks.values().map(|rows| Some(rows[0])));
        let mut groups = Vec::from_iter(
            block_keys.iter().map(|&key| Group::of(taken(&self.groups[key].columns[0], &firsts))),
        );
        for (index, group) in self.groups.iter().enumerate().skip(self.keys) {
            let whole = &group.columns[0];
            let of_method = |(values, rows): (&Vec<String>, &Vec<Option<usize>>)| Column {
                heading: label(table, &method_keys, values),
                ..taken(whole, rows)
            };
            let mut columns = Vec::from_iter(methods.keys().zip(&rows_of_methods).map(of_method));
            let is_count = table.rows.iter().all(|row| row[index].number().is_none());
            if is_count && columns.iter().all(|column| column.cells == columns[0].cells) {
                groups.push(Group::of(taken(whole, &firsts)));
                continue;
            }
            columns.retain(|column| column.cells.iter().any(|cell| !cell.lines.is_empty()));
            groups.push(Group { heading: Some(whole.heading.clone()), columns, continues: group.continues });
        }
        Some(Self {
            keys: block_keys.len(),
            groups,
            starts_block: vec![false; blocks.len()],
            has_bold: self.has_bold,
        })
    }

    /// The same with the rows' numbers as its only key, for keys that are too wide to be repeated.
    pub fn numbered(&self) -> Self {
        let number = |row: usize| Cell { lines: vec![Tex::of(&row.to_string())], ..Cell::default() };
        let column = Column {
            heading: "row".to_owned(),
            is_numeric: true,
            cells: (1..=self.starts_block.len()).map(number).collect(),
        };
        let mut sheet = Self { keys: 1, ..self.clone() };
        sheet.groups.insert(0, Group::of(column));
        sheet
    }
}

/// Such as `logistic, rank 2`.
fn label(table: &Table, keys: &[usize], values: &[String]) -> String {
    let part = |(&key, value): (&usize, &String)| match value.as_str() {
        "" => None,
        word if word.parse::<f64>().is_err() && !["true", "false", "all"].contains(&word) => {
            Some(value.clone())
        }
        _ => Some(format!("{} {value}", table.headings[key].words)),
    };
    Vec::from_iter(keys.iter().zip(values).filter_map(part)).join(", ")
}
