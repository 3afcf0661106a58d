//! A table with named columns from CSV, as spreadsheets and scripts save it.

use std::path::Path;

use cutsweep_model::Value;

use super::cone_csv::is_grouped;
use super::read_text;

const LARGEST_TABLE: usize = 1 << 20;
const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// What programs write for a missing value. `none` is not among them, as it is the name of a pruner.
const MISSING: [&str; 7] = ["", "-", "na", "n/a", "#n/a", "nan", "null"];

/// A table whose cells are numbers, flags, text, or missing.
#[derive(Debug, PartialEq)]
pub struct NamedTable {
    /// The headings.
    pub columns: Vec<String>,
    /// Each has one cell for each heading.
    pub rows: Vec<Vec<Option<Value>>>,
}

/// Why a file holds no such table.
#[derive(Debug, thiserror::Error)]
pub enum TableError {
    /// It cannot be read as text.
    #[error(transparent)]
    File(#[from] std::io::Error),
    /// It has no rows.
    #[error("the file needs a line of headings, and rows below it")]
    Empty,
    /// A line cannot be used.
    #[error("line {0}: {1}")]
    Line(u64, String),
}

/// Reads a file of at most 1 MiB.
pub fn read_table(path: &Path) -> Result<NamedTable, TableError> {
    parse(&read_text(path, LARGEST_TABLE)?)
}

/// The lines that hold anything, each with its number and its cells.
fn split(text: &str, separator: u8) -> Vec<(u64, Vec<String>)> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true);
    let mut lines = Vec::new();
    // With text in memory and rows of any length, the reader has no way to fail.
    for record in builder.from_reader(text.as_bytes()).records().flatten() {
        let cells: Vec<String> = record.iter().map(|cell| cell.trim().trim_matches('"').to_owned()).collect();
        let is_comment = cells.first().is_some_and(|cell| cell.starts_with("# ") || cell.starts_with("sep="));
        if !is_comment && cells.iter().any(|cell| !cell.is_empty()) {
            lines.push((record.position().map_or(0, csv::Position::line), cells));
        }
    }
    // Titles come before the headings, which are the fullest line above the first number.
    let has_words_only =
        |line: &&(u64, Vec<String>)| line.1.iter().all(|cell| number(&with_decimal_point(cell)).is_none());
    let filled = lines
        .iter()
        .take_while(has_words_only)
        .map(|line| line.1.iter().filter(|cell| !cell.is_empty()).count());
    let headings = filled.enumerate().min_by_key(|&(_, filled)| std::cmp::Reverse(filled));
    lines.split_off(headings.map_or(0, |(index, _)| index))
}

/// `1.250,5` and `1 250,5` as `1250.5`.
fn with_decimal_point(cell: &str) -> String {
    match cell.split_once(',') {
        Some((whole, decimals)) => {
            format!("{}.{decimals}", whole.replace(['.', ' ', '\u{a0}', '\u{202f}'], ""))
        }
        None => cell.to_owned(),
    }
}

fn parse(text: &str) -> Result<NamedTable, TableError> {
    // The separator is the one that gives the most headings.
    let splits = SEPARATORS.into_iter().rev().map(|separator| split(text, separator));
    let lines = splits.max_by_key(|lines| lines.first().map(|line| line.1.len())).unwrap_or_default();
    let Some(((_, headings), lines)) = lines.split_first().filter(|(_, rows)| !rows.is_empty()) else {
        return Err(TableError::Empty);
    };
    // A column with no heading is a margin, or the index that pandas and R write.
    let named: Vec<usize> = (0..headings.len()).filter(|&index| !headings[index].is_empty()).collect();
    let is_decimal_comma = |cell: &String| {
        cell.contains(',') && !is_grouped(cell) && number(&with_decimal_point(cell)).is_some()
    };
    let has_decimal_comma = lines.iter().flat_map(|line| &line.1).any(is_decimal_comma);

    let mut rows = Vec::new();
    for (line, cells) in lines {
        if cells.iter().skip(headings.len()).any(|cell| !cell.is_empty()) {
            let cause =
                format!("the row has {} cells, but there are {} headings", cells.len(), headings.len());
            return Err(TableError::Line(*line, cause));
        }
        let read = |&index: &usize| read_cell(cells.get(index).map_or("", String::as_str), has_decimal_comma);
        rows.push(
            named
                .iter()
                .map(read)
                .collect::<Result<_, _>>()
                .map_err(|cause| TableError::Line(*line, cause))?,
        );
    }
    Ok(NamedTable { columns: named.iter().map(|&index| headings[index].clone()).collect(), rows })
}

fn number(text: &str) -> Option<Value> {
    let text = text.replace('\u{2212}', "-");
    let real = || text.parse().ok().filter(|number: &f64| number.is_finite()).map(Value::Real);
    text.parse().ok().map(Value::Integer).or_else(real)
}

fn read_cell(cell: &str, has_decimal_comma: bool) -> Result<Option<Value>, String> {
    let lowercase = cell.to_lowercase();
    if MISSING.contains(&lowercase.as_str()) {
        return Ok(None);
    }
    let plain = match (has_decimal_comma, is_grouped(cell)) {
        (true, _) => with_decimal_point(cell),
        (false, true) if cell.contains('.') || cell.matches(',').count() > 1 => cell.replace(',', ""),
        (false, true) if number(&cell.replace(',', "")).is_some() => {
            return Err(format!(
                "the comma in `{cell}` may mark decimals or thousands; save numbers with a decimal point"
            ));
        }
        (false, _) => cell.to_owned(),
    };
    Ok(Some(number(&plain).or(lowercase.parse().ok().map(Value::Flag)).unwrap_or_else(|| cell.into())))
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn ordinary_forms_give_the_same_table() {
        for text in [
            "pruner,K,seconds\nnone,,1.5\ncglp,5,2\n",
            "pruner;K;seconds\nnone;NA;1,5\ncglp;5;2\n;;\n",
            "sep=\t\n# From Table 2\npruner\tK\tseconds\nnone\t\t1.5\n\ncglp\t5\t2",
            "Table 2,,\nFrom the paper,,\npruner,K,seconds\nnone,,1.5\ncglp,5,2\n",
            ",pruner,K,seconds\n0,none,,1.5\n1,cglp,5,2\n",
            "pruner, K, seconds,\n\"none\", null, \"1.5\",\ncglp, 5, 2,\n",
        ] {
            let table = parse(text).unwrap();
            assert_eq!(table.columns, ["pruner", "K", "seconds"], "{text}");
            assert_eq!(
                serde_json::json!(table.rows),
                serde_json::json!([["none", null, 1.5], ["cglp", 5, 2]]),
                "{text}"
            );
        }
    }

    #[test]
    fn thousands_may_be_marked_beside_a_decimal_comma() {
        let table = parse("n;seconds\n4;1.250,5\n5;2 500,25\n").unwrap();
        assert_eq!(serde_json::json!(table.rows), serde_json::json!([[4, 1250.5], [5, 2500.25]]));
    }

    #[test]
    fn a_number_that_could_be_misread_is_refused_with_its_line() {
        for (text, cause) in [
            ("n;nodes\n4;20\n5;34,473\n", "line 3: the comma in `34,473`"),
            ("n,nodes\n5,34,473\n", "line 2: the row has 3 cells"),
            ("n,nodes\n", "needs a line of headings"),
        ] {
            assert!(parse(text).unwrap_err().to_string().contains(cause), "{text}");
        }
    }
}
