//! A CSV file of numbers: a cone's rows, points or queries.

use std::collections::HashSet;

use cutsweep_model::csv_file::{self, AmbiguousNumber, CsvError, DecimalMark, Row, is_number};
use cutsweep_model::text::counted;

use super::input::first_few;
use super::row_index::{self, CsvColumn, Verdict};

const MAX_CELLS: usize = 1 << 25;
const MAX_ROWS_OR_COLUMNS: usize = 1_000_000;
/// Each time that pandas reads and writes a table, it may add an index.
const MAX_INDEX_COLUMNS: usize = 10;

/// What a file holds. This decides how to read a first column that may be a row index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Contents {
    ConeRows,
    /// The first coordinate of points may well count up.
    Points,
    Queries {
        coordinates: usize,
    },
}

#[derive(Debug, PartialEq)]
pub(crate) struct Table {
    /// One for each column, or none at all.
    pub headings: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl Table {
    pub fn width(&self) -> usize {
        self.rows.first().map_or(0, Vec::len)
    }

    /// For example "12 points of 2 coordinates (x, y)", where `row_noun` is "points".
    pub fn describe(&self, row_noun: &str) -> String {
        let mut description =
            format!("{} {row_noun} of {}", self.rows.len(), counted(self.width(), "coordinate"));
        if !self.headings.is_empty() {
            description += &format!(" ({})", first_few(&self.headings));
        }
        description
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ParseError {
    #[error(transparent)]
    Csv(#[from] CsvError),
    #[error("the file holds no rows of numbers")]
    NoNumbers,
    #[error("line {0}: a table may have {MAX_ROWS_OR_COLUMNS} rows or columns, and {MAX_CELLS} cells")]
    TooLarge(u64),
    #[error("line {0}: `0, 1, ...` may be a header or a row. Remove the header, or write the row's 0 as 0.0")]
    HeaderOrRow(u64),
    #[error(
        "line {0}: these whole numbers above rows of decimals may be headings, such as years. Give the columns headings in words, \
         or write the row's first number with a decimal point"
    )]
    WholeNumbersAbove(u64),
    #[error(
        "line {line}, column {column}: this column counts up, so it may be a row index or a coordinate. If it is \
         an index, remove it or head it `index`; if not, write its first number with a decimal point"
    )]
    IndexOrCoordinate { line: u64, column: usize },
    #[error("line {line}, column {column}: {cause}")]
    Cell { line: u64, column: usize, cause: CellError },
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum CellError {
    #[error("the cell is empty; write 0 for a zero")]
    Empty,
    #[error(transparent)]
    Ambiguous(#[from] AmbiguousNumber),
    #[error("expected a number, found `{0}`")]
    NotANumber(String),
    #[error("`{0}` is too large; numbers must be below 1e15 in size")]
    TooLarge(String),
}

/// The rows of numbers in `text`. Comments, a title, a header, a row index,
/// columns of text, and empty rows and columns around the table are left out.
pub(crate) fn parse(text: &str, contents: Contents) -> Result<Table, ParseError> {
    let all_rows = read_rows(text)?;
    let (header, data) = split_header(&all_rows)?;
    let mut columns = numeric_columns(header, data);

    let indices = count_index_columns(&columns, contents)
        .map_err(|column| ParseError::IndexOrCoordinate { line: data[0].line, column })?;
    let mut coordinates = Vec::new();
    for column in columns.drain(indices..) {
        let is_index = header.is_some() && !coordinates.is_empty() && column.is_moved_index();
        if !is_index {
            coordinates.push(column);
        }
    }

    let decimal_mark = DecimalMark::guess(coordinates.iter().flat_map(|column| column.cells.iter().copied()));
    let mut rows = Vec::with_capacity(data.len());
    for (index, row) in data.iter().enumerate() {
        let mut numbers = Vec::with_capacity(coordinates.len());
        for column in &coordinates {
            let number = read_number(column.cells[index], decimal_mark);
            numbers.push(number.map_err(|cause| ParseError::Cell {
                line: row.line,
                column: column.number,
                cause,
            })?);
        }
        rows.push(numbers);
    }
    let headings = match header {
        Some(_) => coordinates.iter().map(|column| column.heading.to_owned()).collect(),
        None => Vec::new(),
    };
    Ok(Table { headings, rows })
}

fn read_rows(text: &str) -> Result<Vec<Row>, ParseError> {
    let mut rows = Vec::new();
    let mut width = 0;
    for row in csv_file::rows(text)? {
        let row = row?;
        let height = rows.len() + 1;
        width = row.width().max(width);
        if width.max(height) > MAX_ROWS_OR_COLUMNS || width * height > MAX_CELLS {
            return Err(ParseError::TooLarge(row.line));
        }
        rows.push(row);
    }
    Ok(rows)
}

/// The header, if there is one, and the rows of data, of which there is at least one.
fn split_header(rows: &[Row]) -> Result<(Option<&Row>, &[Row]), ParseError> {
    let is_data = |row: &Row| row.has_number() || row.cells().all(is_missing);
    let start = rows.iter().position(is_data).ok_or(ParseError::NoNumbers)?;
    let header = csv_file::find_headings(rows).filter(|&index| index < start).map(|index| &rows[index]);

    // pandas heads unnamed columns with 0, 1, 2 and so on.
    let first = &rows[start];
    let numbers: Vec<&str> = first.cells().skip_while(|cell| cell.is_empty() || is_label(cell)).collect();
    if !row_index::counts_from(&numbers, 0) || rows.len() == start + 1 {
        if header.is_none() && looks_like_headings(first, &rows[start + 1..]) {
            return Err(ParseError::WholeNumbersAbove(first.line));
        }
        return Ok((header, &rows[start..]));
    }
    let corner = first.cell(0);
    if corner.is_empty() || is_label(corner) && is_number(rows[start + 1].cell(0)) {
        Ok((header.or(Some(first)), &rows[start + 1..]))
    } else {
        Err(ParseError::HeaderOrRow(first.line))
    }
}

/// Whether the row has only whole numbers, no two alike, while the rows below it have none but in a first column of indices.
fn looks_like_headings(row: &Row, below: &[Row]) -> bool {
    let is_whole = |cell: &str| cell.parse::<i64>().is_ok();
    let numbers: Vec<&str> = row.cells().filter(|cell| is_number(cell)).collect();
    let has_decimals = |row: &Row| !row.cells().skip(1).any(is_whole);
    numbers.len() > 1
        && below.len() > 1
        && numbers.iter().all(|cell| is_whole(cell))
        && numbers.iter().collect::<HashSet<_>>().len() == numbers.len()
        && below.iter().all(has_decimals)
}

/// All columns but those of text, and the empty ones to the left and right of the table.
fn numeric_columns<'a>(header: Option<&'a Row>, data: &'a [Row]) -> Vec<CsvColumn<'a>> {
    // An empty column within the table, or under a heading, is missing data.
    let is_margin =
        |column: &CsvColumn| column.heading.is_empty() && column.cells.iter().all(|cell| cell.is_empty());
    let width = data.iter().chain(header).map(Row::width).max().unwrap_or(0);
    let mut columns = Vec::new();
    for index in 0..width {
        let column = CsvColumn {
            number: index + 1,
            heading: header.map_or("", |header| header.cell(index)),
            cells: data.iter().map(|row| row.cell(index)).collect(),
        };
        let is_text = column.cells.iter().any(|cell| is_label(cell))
            && column.cells.iter().all(|cell| cell.is_empty() || is_label(cell));
        let is_left_margin = columns.is_empty() && is_margin(&column);
        if !is_text && !is_left_margin {
            columns.push(column);
        }
    }
    while columns.last().is_some_and(is_margin) {
        columns.pop();
    }
    columns
}

/// How many of the first columns only number the rows. The error is the number of a column that is ambiguous.
fn count_index_columns(columns: &[CsvColumn], contents: Contents) -> Result<usize, usize> {
    for (index, column) in columns.iter().enumerate() {
        let is_index = match (row_index::judge(column, &columns[index + 1..]), contents) {
            _ if index == MAX_INDEX_COLUMNS => return Err(column.number),
            (Verdict::Coordinate, _) => false,
            (Verdict::Index, _) | (Verdict::LikelyIndex, Contents::ConeRows) => true,
            (_, Contents::Queries { coordinates }) => columns.len() - index > coordinates,
            (Verdict::LikelyIndex | Verdict::Ambiguous, _) => return Err(column.number),
        };
        if !is_index {
            return Ok(index);
        }
    }
    Ok(columns.len())
}

/// Whether `cell` is a word, and not a missing or mistyped number.
pub(crate) fn is_label(cell: &str) -> bool {
    cell.starts_with(char::is_alphabetic) && !is_missing(cell)
}

fn is_missing(cell: &str) -> bool {
    ["?", "na", "n/a", "nan", "null", "none", "inf", "infinity"]
        .iter()
        .any(|word| word.eq_ignore_ascii_case(cell))
}

fn read_number(cell: &str, decimal_mark: DecimalMark) -> Result<f64, CellError> {
    if cell.is_empty() {
        return Err(CellError::Empty);
    }
    let excerpt = || cell.chars().take(40).collect();
    match decimal_mark.normalize(cell)?.and_then(|number| number.parse::<f64>().ok()) {
        Some(value) if value.abs() < 1e15 => Ok(value),
        Some(_) => Err(CellError::TooLarge(excerpt())),
        None => Err(CellError::NotANumber(excerpt())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ordinary_forms_give_the_same_rows() {
        for text in [
            "1.5,-2,3\n-4,5,0\n",
            "a,b,c,note\n1.5,-2,3,checked\n-4,5,0,\n",
            "ID,a,b,c\n1,1.5,-2,3\n2,-4,5,0\n",
            "x1,x2,x3\n1.5,-2,3\n\n-4,5,0",
            "sep=;\nMy cone;;\n;;\na;b;c\n1,5;-2;3\n-4;5;0\n;;\n",
            "# from numpy\n1.5e+00 -2.0e+00  3.0e+00\n-4 5 0\n",
            "\"1,5\",\"\u{2212}2\",\"3\"\n\"-4\",\"5\",\"0\"\n",
            ",0,1,2\n0,1.5,-2,3\n1,-4,5,0\n",
            "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1.5,-2,3\n\"2\",-4,5,0\n",
            "row\ta\tb\tc\t\nr1\t1.5\t-2\t3\t\nr2\t-4\t5\t0\t\n",
        ] {
            assert_eq!(
                parse(text, Contents::ConeRows).unwrap().rows,
                [[1.5, -2.0, 3.0], [-4.0, 5.0, 0.0]],
                "{text}"
            );
        }
    }

    #[test]
    fn an_index_is_left_out_however_pandas_wrote_it() {
        for text in [
            ",x0,x1\n7,1.5,-2.0\n2,-4.0,5.0\n",
            ",x0,x1\n0.5,1.5,-2.0\n0.7,-4.0,5.0\n",
            ",,x0,x1\n0,0,1.5,-2.0\n0,1,-4.0,5.0\n",
            ",Unnamed: 0.1,Unnamed: 0,x0,x1\n0,0,3,1.5,-2.0\n1,1,9,-4.0,5.0\n",
            "index,x0,x1\n4,1.5,-2.0\n9,-4.0,5.0\n",
            "constraint,x0,x1\n0,1.5,-2\n1,-4,5\n",
            "constraint,0,1\n0,1.5,-2\n1,-4,5\n",
            "0,1.5,-2.0\n1,-4.0,5.0\n",
            "x0,x1,Unnamed: 0,\n1.5,-2.0,0,3\n-4.0,5.0,1,8\n",
            ",id,x0,x1\n-,-,m,m\n0,4,1.5,-2\n1,6,-4,5\n",
        ] {
            let table = parse(text, Contents::ConeRows).unwrap();
            assert!(table.rows == [[1.5, -2.0], [-4.0, 5.0]], "{text}: {table:?}");
        }
    }

    #[test]
    fn a_coordinate_that_counts_up_is_kept_or_refused_as_ambiguous() {
        let width = |text, kind| parse(text, kind).map(|table| table.width()).ok();
        let rows = "0,0.5\n1,2.5\n2,1.5\n";
        assert_eq!(
            [Contents::Points, Contents::Queries { coordinates: 1 }, Contents::Queries { coordinates: 2 }]
                .map(|kind| width(rows, kind)),
            [None, Some(1), Some(2)]
        );
        for text in
            ["x,y\n0,0.5\n1,2.5\n2,1.5\n", "p1,p2\n0,0.5\n1,2.5\n", "0.0,0.5\n1,2.5\n", "0,0\n1,0\n2,1\n"]
        {
            assert_eq!(width(text, Contents::Points), Some(2), "{text}");
        }
    }

    #[test]
    fn ambiguous_and_bad_cells_are_refused_with_their_line_and_column() {
        for (text, message) in [
            ("1,-2,3\n4,5\n", "line 2, column 3: the cell is empty"),
            ("1,-2\n4,x\n", "line 2, column 2: expected a number, found `x`"),
            ("1,-2\n4,NaN\n", "line 2, column 2: expected a number"),
            ("1,234;-2\n4;5\n", "line 1, column 1: the comma in `1,234`"),
            ("0,1,2\n1,-2,3\n", "line 1: `0, 1, ...` may be a header"),
            ("1,-2\n#DIV/0!,5\n", "line 2, column 1: expected a number"),
            ("a,b,c\n1,-2,\n4,5,\n", "line 2, column 3: the cell is empty"),
            ("NA,1,-2\nNA,4,5\n", "line 1, column 1: expected a number"),
            ("name,0,1\nr1,4,-5\n", "line 1: `0, 1, ...` may be a header"),
            ("0,4,-5,1\n1,7,2,-1\n2,-3,3,1\n", "line 1, column 1: this column counts up"),
            ("0,4.0,-5.0\n2,7.0,2.5\n5,-3.0,3.0\n", "line 1, column 1: this column counts up"),
            ("NA,NA\n1,-2\n", "line 1, column 1: expected a number"),
            ("1,-2\n1e300,5\n", "line 2, column 1: `1e300` is too large"),
            ("a,b\n", "no rows of numbers"),
        ] {
            let error = parse(text, Contents::ConeRows).unwrap_err().to_string();
            assert!(error.contains(message), "{text}: {error}");
        }
    }
}
