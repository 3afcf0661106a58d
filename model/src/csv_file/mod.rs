//! CSV as spreadsheets and scripts save it. The separator, the row of headings and the
//! decimal mark are guessed here, for every table that cutsweep reads.

mod numbers;

use std::cmp::Reverse;
use std::collections::HashMap;

use csv::StringRecord;
pub use numbers::{AmbiguousNumber, DecimalMark, is_number};

/// On a tie the last one wins. A comma comes first because it may also be a decimal mark.
const SEPARATORS: [u8; 4] = [b',', b'|', b'\t', b';'];
/// The separator is guessed from the start of the file.
const MAX_SAMPLE_BYTES: usize = 1 << 20;
const MAX_SAMPLE_ROWS: usize = 100;

#[derive(Debug, thiserror::Error)]
pub enum CsvError {
    #[error("the file holds zero bytes, so it is not text; save it as CSV in UTF-8")]
    NotText,
    #[error("line {0}: a quote opens a cell, and nothing closes it")]
    UnclosedQuote(u64),
    #[error("line {line}: the row has {cells} cells, but there are {headings} headings")]
    RowLength { line: u64, cells: usize, headings: usize },
    #[error(transparent)]
    Csv(#[from] csv::Error),
}

#[derive(Debug)]
pub struct Row {
    /// Counted from 1.
    pub line: u64,
    record: StringRecord,
}

impl Row {
    /// The cell without the spaces around it. A cell past the row's end is empty.
    pub fn cell(&self, column: usize) -> &str {
        let cell = self.raw_cell(column).trim();
        // The `csv` crate keeps quotes that follow a space, as in `a, "b"`.
        cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell)
    }

    pub fn raw_cell(&self, column: usize) -> &str {
        self.record.get(column).unwrap_or("")
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }

    /// The number of cells, empty ones included.
    pub fn width(&self) -> usize {
        self.record.len()
    }

    pub fn has_number(&self) -> bool {
        self.cells().any(is_number)
    }

    /// Fails if the row has something to the right of the last heading.
    pub fn check_fits_under(&self, headings: &Row) -> Result<(), CsvError> {
        if self.width_without_margin() > headings.width() {
            return Err(self.length_error(headings));
        }
        Ok(())
    }

    pub fn length_error(&self, headings: &Row) -> CsvError {
        CsvError::RowLength { line: self.line, cells: self.width(), headings: headings.width() }
    }

    fn width_without_margin(&self) -> usize {
        (0..self.width()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    /// Cells such as `-`, which stand for no unit or no value, do not count.
    fn filled_cells(&self) -> usize {
        self.cells().filter(|cell| cell.contains(char::is_alphanumeric)).count()
    }
}

/// The rows of `text`, without empty rows, comments that start with `# `, and Excel's `sep=` line.
pub fn rows(text: &str) -> Result<impl Iterator<Item = Result<Row, CsvError>>, CsvError> {
    if text.contains('\0') {
        return Err(CsvError::NotText);
    }
    Ok(split(text, guess_separator(text)))
}

/// The index of the row of headings: the fullest row above the first number.
/// Titles may stand above it, and units below it.
pub fn find_headings(rows: &[Row]) -> Option<usize> {
    let first_data = rows.iter().position(Row::has_number).unwrap_or(rows.len());
    let index = (0..first_data).min_by_key(|&index| Reverse(rows[index].filled_cells()))?;
    let is_only_a_title = rows.get(first_data).is_some_and(|data| {
        rows[index].width_without_margin() < data.width_without_margin()
            && 2 * rows[index].filled_cells() <= data.filled_cells()
    });
    (!is_only_a_title).then_some(index)
}

fn guess_separator(text: &str) -> u8 {
    let start = &text[..text.floor_char_boundary(MAX_SAMPLE_BYTES)];
    let sample = |separator| -> Vec<Row> {
        split(start, separator).map_while(Result::ok).take(MAX_SAMPLE_ROWS).collect()
    };
    let best = SEPARATORS.into_iter().max_by_key(|&separator| table_likeness(&sample(separator)));
    let best = best.unwrap_or(b',');
    // Titles and text have spaces too, so spaces separate cells only if most numbers are found no other way.
    let rows_with_numbers = |separator| sample(separator).iter().filter(|row| row.has_number()).count();
    if rows_with_numbers(b' ') > 2 * rows_with_numbers(best) { b' ' } else { best }
}

/// The most rows that are split into equally many cells; then, to break ties, the cells that are numbers.
fn table_likeness(rows: &[Row]) -> (usize, usize) {
    let mut rows_by_width = HashMap::new();
    let mut numbers = 0;
    for row in rows.iter().filter(|row| row.width() > 1) {
        *rows_by_width.entry(row.width()).or_insert(0) += 1;
        numbers += row.cells().filter(|cell| is_number(cell)).count();
    }
    (rows_by_width.into_values().max().unwrap_or(0), numbers)
}

fn split(text: &str, separator: u8) -> impl Iterator<Item = Result<Row, CsvError>> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut record = StringRecord::new();
    let mut next_row = move || {
        loop {
            let start = reader.position().clone();
            if !reader.read_record(&mut record)? {
                return Ok(None);
            }
            // The reader's position is before the blank lines that it skips.
            let with_blank_lines = &text[start.byte() as usize..reader.position().byte() as usize];
            let written = with_blank_lines.trim_start_matches('\n');
            let line = start.line() + (with_blank_lines.len() - written.len()) as u64;
            if written.trim_end().contains('\n') && written.matches('"').count() % 2 == 1 {
                return Err(CsvError::UnclosedQuote(line));
            }
            // A run of spaces is one separator.
            let cells = record.iter().filter(|cell| separator != b' ' || !cell.is_empty());
            let row = Row { line, record: cells.collect() };
            if !is_comment(&row) && row.width_without_margin() > 0 && !written.trim_start().starts_with("# ")
            {
                return Ok(Some(row));
            }
        }
    };
    std::iter::from_fn(move || next_row().transpose())
}

/// `#DIV/0!` is a spreadsheet's error and `#` may head an index, so neither starts a comment.
fn is_comment(row: &Row) -> bool {
    let first = row.cell(0);
    first.starts_with("# ") || first.starts_with("sep=") || first == "#" && row.width_without_margin() == 1
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<Row>, CsvError> {
        rows(text)?.collect()
    }

    #[test]
    fn separators_within_titles_text_and_numbers_do_not_mislead() {
        for (text, last_row) in [
            ("1,5;2,5\n3,5;4,5\n", ["3,5", "4,5"]),
            ("sizes;n\n[1,2,3,4];5\n[6,7,8,9];0\n", ["[6,7,8,9]", "0"]),
            ("gpus,n\n0;1;2,5\n3;4;5,6\n", ["3;4;5", "6"]),
            ("Run 3, of 2024\n  1  250\n  3  400\n", ["3", "400"]),
            ("Table 2\n1, 250\n3, 400\n", ["3", "400"]),
        ] {
            assert_eq!(Vec::from_iter(read(text).unwrap().last().unwrap().cells()), last_row, "{text}");
        }
    }

    #[test]
    fn line_numbers_count_what_is_skipped() {
        let rows = read("# note\n\na,b\n\n\n\"two\nlines\",1\n,\n2,3").unwrap();
        assert_eq!(Vec::from_iter(rows.iter().map(|row| row.line)), [3, 6, 9]);
    }

    #[test]
    fn an_unclosed_quote_does_not_swallow_the_rows_below_it() {
        let error = read("1,2,a\n3,4,\"b\n5,6,c\n").unwrap_err().to_string();
        assert!(error.starts_with("line 2: a quote"), "{error}");
    }
}
