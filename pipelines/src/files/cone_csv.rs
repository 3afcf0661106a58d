//! A cone's rows, points or queries from CSV, as spreadsheets and scripts save it.

use super::first_few;
use super::row_index::{self, Column, Verdict};

/// What a file's rows are. That decides how a column is taken that may be an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rows {
    OfCone,
    /// A coordinate of these may well count up.
    Points,
    /// They have so many coordinates.
    Queries(usize),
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

    /// Its size and its headings. `what` its rows are.
    pub fn describe(&self, what: &str) -> String {
        let headings = if self.headings.is_empty() {
            String::new()
        } else {
            format!(" ({})", first_few(&self.headings))
        };
        format!("{} {what} of {} coordinates{headings}", self.rows.len(), self.width())
    }
}

const MAX_CELLS: usize = 1 << 25;
const LONGEST_SIDE: usize = 1_000_000;
/// Each time that pandas reads and writes a table, it may add an index.
const MAX_INDICES: usize = 10;

/// A line's number and its cells.
type Line<'a> = (u64, Vec<&'a str>);

/// Why a file holds no table of numbers.
#[derive(Debug, thiserror::Error)]
pub(crate) enum CsvError {
    #[error("the file holds no rows of numbers")]
    NoNumbers,
    #[error("line {0}: a table may have {LONGEST_SIDE} rows or columns, and {MAX_CELLS} cells")]
    TooLarge(u64),
    #[error("line {0}: `0, 1, ...` may be a header or a row. Remove the header, or write the row's 0 as 0.0")]
    HeaderOrRow(u64),
    #[error(
        "line {line}, column {column}: this column counts up, so it may be a row index or a coordinate. If it is \
         an index, remove it or head it `index`; if not, write its first number with a decimal point"
    )]
    IndexOrCoordinate { line: u64, column: usize },
    #[error("line {line}, column {column}: {cause}")]
    Cell { line: u64, column: usize, cause: CellError },
}

/// Why a cell is no number.
#[derive(Debug, thiserror::Error)]
pub(crate) enum CellError {
    #[error("the cell is empty; write 0 for a zero")]
    Empty,
    #[error("`{0}` has a point, but other cells have a decimal comma")]
    PointAmongCommas(String),
    #[error("the comma in `{0}` may mark decimals or thousands; save numbers with a decimal point")]
    AmbiguousComma(String),
    #[error("expected a number, found `{0}`")]
    NotANumber(String),
    #[error("`{0}` is too large; numbers must be below 1e15 in size")]
    TooLarge(String),
}

/// The rows of numbers in `text`. Comments, a title, a header, a row index,
/// columns of text, and empty rows and columns around the table are left out.
pub(crate) fn parse(text: &str, kind: Rows) -> Result<Table, CsvError> {
    let text = text.replace('\u{2212}', "-");
    let (mut lines, width) = split(&text)?;
    for line in lines.iter_mut() {
        line.1.resize(width, "");
    }

    let is_data = |line: &Line| {
        line.1.iter().any(|cell| looks_numeric(cell)) || line.1.iter().all(|cell| is_missing(cell))
    };
    let mut start = lines.iter().position(is_data).ok_or(CsvError::NoNumbers)?;
    // pandas heads unnamed columns with 0, 1, 2 and so on.
    let numbers = lines[start].1.iter().copied().skip_while(|cell| cell.is_empty() || is_label(cell));
    if (Column { heading: "", cells: numbers.collect() }).counts_from(0) && lines.len() > start + 1 {
        let (corner, below) = (lines[start].1[0], lines[start + 1].1[0]);
        if !(corner.is_empty() || is_label(corner) && looks_numeric(below)) {
            return Err(CsvError::HeaderOrRow(lines[start].0));
        }
        start += 1;
    }
    let (header, rows) = (start.checked_sub(1).map(|above| &lines[above].1), &lines[start..]);

    let cells = |column: usize| rows.iter().map(move |line| line.1[column]);
    let is_named = |column: usize| header.is_some_and(|header| !header[column].is_empty());
    let is_text = |column: usize| {
        cells(column).any(|cell| !cell.is_empty())
            && cells(column).all(|cell| cell.is_empty() || is_label(cell))
    };
    // An empty column within the table, or under a name, is missing data.
    let is_margin = |column: &usize| cells(*column).all(str::is_empty) && !is_named(*column);
    let mut columns: Vec<usize> =
        (0..width).filter(|&column| !is_text(column)).skip_while(is_margin).collect();
    while columns.pop_if(|column| is_margin(column)).is_some() {}

    // Titles may stand above the headings, and units below them.
    let named = |line: &Line| columns.iter().filter(|&&column| !line.1[column].is_empty()).count();
    let names_last = |line: &Line| columns.last().is_some_and(|&last| !line.1[last].is_empty());
    let header = lines[..start].iter().find(|line| names_last(line) || 2 * named(line) > columns.len());
    let heading = |column: usize| header.map_or("", |header| header.1[column]);
    let described = |&column: &usize| Column { heading: heading(column), cells: cells(column).collect() };
    let described: Vec<Column> = columns.iter().map(described).collect();
    let leading = count_indices(&described, kind)
        .map_err(|place| CsvError::IndexOrCoordinate { line: rows[0].0, column: columns[place] + 1 })?;
    let is_index = |place: usize| {
        place < leading || place > leading && header.is_some() && described[place].is_moved_index()
    };
    let coordinates: Vec<usize> =
        (0..columns.len()).filter(|&place| !is_index(place)).map(|place| columns[place]).collect();
    let columns = coordinates;

    let has_decimal_comma =
        columns.iter().flat_map(|&column| cells(column)).any(|cell| cell.contains(',') && !is_grouped(cell));
    let read = |(line, cells): &Line| {
        let read_cell = |&column: &usize| {
            number(cells[column], has_decimal_comma).map_err(|cause| CsvError::Cell {
                line: *line,
                column: column + 1,
                cause,
            })
        };
        columns.iter().map(read_cell).collect()
    };
    let headings = columns.iter().filter(|_| header.is_some()).map(|&column| heading(column).to_owned());
    Ok(Table { headings: headings.collect(), rows: rows.iter().map(read).collect::<Result<_, _>>()? })
}

/// How many of the first columns only number the rows; or else the place of one that may or may not.
fn count_indices(columns: &[Column], kind: Rows) -> Result<usize, usize> {
    for (place, column) in columns.iter().enumerate().take(MAX_INDICES) {
        let is_index = match (row_index::judge(column, &columns[place + 1..]), kind) {
            (Verdict::Coordinate, _) => false,
            (Verdict::Index, _) | (Verdict::LikelyIndex, Rows::OfCone) => true,
            (_, Rows::Queries(width)) => columns.len() - place > width,
            (Verdict::LikelyIndex | Verdict::Doubtful, _) => return Err(place),
        };
        if !is_index {
            return Ok(place);
        }
    }
    if columns.is_empty() { Ok(0) } else { Err(MAX_INDICES) }
}

/// The non-empty lines, split at the separator that the last of them uses; and the most cells that one has.
fn split(text: &str) -> Result<(Vec<Line<'_>>, usize), CsvError> {
    // `#DIV/0!` is a spreadsheet's error, not a comment.
    let is_content = |line: &&str| !["", "#"].contains(&line.trim()) && !line.trim_start().starts_with("# ");
    let last = text.lines().rfind(is_content).unwrap_or_default();
    let unquoted: String = last.trim().split('"').step_by(2).collect();
    let separator =
        [';', '\t', '|', ',', ' '].into_iter().find(|&separator| unquoted.contains(separator)).unwrap_or(',');
    let (mut lines, mut width) = (Vec::new(), 0);
    for (number, line) in (1..).zip(text.lines()).filter(|pair| is_content(&pair.1)) {
        let cells = cells_of(line, separator).filter(|cell| separator != ' ' || !cell.is_empty());
        let cells: Vec<&str> =
            cells.take(LONGEST_SIDE + 1).map(|cell| cell.trim().trim_matches('"')).collect();
        if cells.iter().any(|cell| !cell.is_empty()) {
            width = width.max(cells.len());
            lines.push((number, cells));
        }
        if width.max(lines.len()) > LONGEST_SIDE || width * lines.len() > MAX_CELLS {
            return Err(CsvError::TooLarge(number));
        }
    }
    Ok((lines, width))
}

/// A cell that starts with a quote may hold the separator. A `csv::Reader` for each line would take minutes for a large file.
fn cells_of(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut is_quoted, mut is_inside, mut is_at_start) = (false, false, true);
    line.split(move |letter: char| {
        if letter == '"' && (is_at_start || is_quoted) {
            (is_quoted, is_inside) = (true, !is_inside);
        }
        let ends_cell = letter == separator && !is_inside;
        is_quoted &= !ends_cell;
        is_at_start = ends_cell || is_at_start && letter == ' ';
        ends_cell
    })
}

fn looks_numeric(cell: &str) -> bool {
    cell.contains(|letter: char| letter.is_ascii_digit())
        && cell.replace([',', '.'], "").parse::<f64>().is_ok()
}

/// Whether `cell` is a word, and not a number gone wrong.
fn is_label(cell: &str) -> bool {
    cell.starts_with(char::is_alphabetic) && !is_missing(cell)
}

fn is_missing(cell: &str) -> bool {
    ["?", "na", "n/a", "nan", "null", "none", "inf", "infinity"]
        .iter()
        .any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether the commas in `cell` could separate thousands.
pub(super) fn is_grouped(cell: &str) -> bool {
    let whole = cell.trim_start_matches(['-', '+']).split('.').next().unwrap_or_default();
    let mut groups = whole.split(',');
    let leads = groups.next().is_some_and(|group| (1..=3).contains(&group.len()) && !group.starts_with('0'));
    leads && whole.contains(',') && groups.all(|group| group.len() == 3)
}

fn number(cell: &str, has_decimal_comma: bool) -> Result<f64, CellError> {
    let shown: String = cell.chars().take(40).collect();
    let plain = match (has_decimal_comma, cell.contains(','), cell.contains('.')) {
        _ if cell.is_empty() => return Err(CellError::Empty),
        (true, _, true) => {
            return Err(CellError::PointAmongCommas(shown));
        }
        (true, ..) => cell.replace(',', "."),
        (false, true, false) => {
            return Err(CellError::AmbiguousComma(shown));
        }
        (false, ..) => cell.replace(',', ""),
    };
    match plain.parse::<f64>() {
        Ok(value) if value.abs() < 1e15 => Ok(value),
        Ok(value) if value.is_finite() => Err(CellError::TooLarge(shown)),
        _ => Err(CellError::NotANumber(shown)),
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
                parse(text, Rows::OfCone).unwrap().rows,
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
            let table = parse(text, Rows::OfCone).unwrap();
            assert!(table.rows == [[1.5, -2.0], [-4.0, 5.0]], "{text}: {table:?}");
        }
    }

    #[test]
    fn a_coordinate_that_counts_up_stays_or_is_asked_about() {
        let width = |text, kind| parse(text, kind).map(|table| table.width()).ok();
        let rows = "0,0.5\n1,2.5\n2,1.5\n";
        assert_eq!(
            [Rows::Points, Rows::Queries(1), Rows::Queries(2)].map(|kind| width(rows, kind)),
            [None, Some(1), Some(2)]
        );
        for text in
            ["x,y\n0,0.5\n1,2.5\n2,1.5\n", "p1,p2\n0,0.5\n1,2.5\n", "0.0,0.5\n1,2.5\n", "0,0\n1,0\n2,1\n"]
        {
            assert_eq!(width(text, Rows::Points), Some(2), "{text}");
        }
    }

    #[test]
    fn doubt_is_refused_with_its_place() {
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
            let error = parse(text, Rows::OfCone).unwrap_err().to_string();
            assert!(error.contains(message), "{text}: {error}");
        }
    }
}
