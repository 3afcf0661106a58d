//! Whether the first column of a table of numbers is a coordinate, or only numbers its rows.

use std::collections::HashSet;

/// The headings under which whole numbers are no coordinate.
const INDEX_NAMES: [&str; 9] = ["#", "i", "id", "idx", "index", "no", "no.", "row", "level_0"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Coordinate,
    Index,
    /// It counts up, and differs from the other columns: they all have decimals, or headings such as `x1` and `x2`.
    LikelyIndex,
    /// It looks like an index, and nothing else says that it is one.
    Doubtful,
}

/// A column's heading, which may be empty, and its cells.
pub(super) struct Column<'a> {
    pub heading: &'a str,
    pub cells: Vec<&'a str>,
}

impl Column<'_> {
    /// Whether there are several cells, and they count up from `first`.
    pub fn counts_from(&self, first: usize) -> bool {
        self.cells.len() > 1 && self.cells.iter().zip(first..).all(|(cell, count)| *cell == count.to_string())
    }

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

pub(super) fn judge(first: &Column, others: &[Column]) -> Verdict {
    let (Some(last), heading) = (others.last(), first.heading.to_lowercase()) else {
        return Verdict::Coordinate;
    };
    let numbers: Option<Vec<u64>> = first.cells.iter().map(|cell| cell.parse().ok()).collect();
    let has_index_name = INDEX_NAMES.contains(&heading.as_str()) && numbers.is_some();
    let counts = first.counts_from(0) || first.counts_from(1);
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
        Verdict::Doubtful
    } else {
        Verdict::Coordinate
    }
}
