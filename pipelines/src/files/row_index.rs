//! Whether the first column of a table of numbers is a coordinate, or only numbers its rows.

use std::collections::HashSet;

/// Whole numbers under one of these headings are an index.
const INDEX_NAMES: [&str; 9] = ["#", "i", "id", "idx", "index", "no", "no.", "row", "level_0"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Coordinate,
    Index,
    /// The column counts up, and differs from the others: they all have decimals, or headings such as `x1` and `x2`.
    LikelyIndex,
    /// The column looks like an index, but nothing else says that it is one.
    Ambiguous,
}

pub(super) struct CsvColumn<'a> {
    /// Counted from 1.
    pub number: usize,
    /// Empty if the column has none.
    pub heading: &'a str,
    pub cells: Vec<&'a str>,
}

/// Whether there are several cells, and they count up from `first`.
pub(super) fn counts_from(cells: &[&str], first: usize) -> bool {
    cells.len() > 1 && cells.iter().zip(first..).all(|(cell, count)| *cell == count.to_string())
}

impl CsvColumn<'_> {
    /// Whether a column that is not among the first has an index's heading, and whole numbers that all differ.
    pub fn is_moved_index(&self) -> bool {
        let heading = self.heading.to_lowercase();
        let mut seen = HashSet::new();
        (is_unnamed(&heading) || heading != "i" && INDEX_NAMES.contains(&heading.as_str()))
            && self.cells.iter().all(|cell| cell.parse::<u64>().is_ok_and(|number| seen.insert(number)))
    }

    /// The `x` of `x12`.
    fn stem(&self) -> String {
        self.heading.trim_end_matches(|letter: char| letter.is_ascii_digit()).to_lowercase()
    }
}

/// pandas reads an empty heading as `Unnamed: 0`, and writes that back.
fn is_unnamed(lowercase: &str) -> bool {
    lowercase.is_empty() || lowercase.starts_with("unnamed: ")
}

pub(super) fn judge(first: &CsvColumn, others: &[CsvColumn]) -> Verdict {
    let Some(last) = others.last() else { return Verdict::Coordinate };
    let heading = first.heading.to_lowercase();
    let numbers: Option<Vec<u64>> = first.cells.iter().map(|cell| cell.parse().ok()).collect();
    let has_index_name = INDEX_NAMES.contains(&heading.as_str()) && numbers.is_some();
    let counts = counts_from(&first.cells, 0) || counts_from(&first.cells, 1);
    let has_headings = others.iter().any(|other| !other.heading.is_empty());
    // Coordinates may be called i, j and k.
    if has_headings && (is_unnamed(&heading) || has_index_name && (counts || heading != "i")) {
        return Verdict::Index;
    }
    if !heading.is_empty() && (heading == "x" || first.stem() == others[0].stem()) {
        return Verdict::Coordinate;
    }
    let rows = first.cells.len();
    let rises = rows >= 3 && numbers.is_some_and(|numbers| numbers.is_sorted_by(|a, b| a < b));
    let others_have_decimals =
        others.iter().flat_map(|other| &other.cells).all(|cell| cell.contains(['.', ',']));
    let others_are_numbered = others.len() > 1 && others.iter().all(|other| other.stem() == last.stem());
    let stands_apart = !heading.is_empty() && others_are_numbered;
    if counts && (stands_apart || others_have_decimals) {
        Verdict::LikelyIndex
    } else if rises && (stands_apart || others_have_decimals)
        || counts && rows + others.len() >= 6 && rows >= 3
    {
        Verdict::Ambiguous
    } else {
        Verdict::Coordinate
    }
}
