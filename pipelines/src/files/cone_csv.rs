//! A cone's rows from CSV, as spreadsheets and scripts save it.

/// The headings under which a first column that counts up is no coordinate.
const INDEX_NAMES: [&str; 9] = ["", "#", "i", "id", "index", "no", "no.", "row", "unnamed: 0"];

/// A line's number and its cells.
type Line = (u64, Vec<String>);

/// Why a file holds no table of numbers.
#[derive(Debug, thiserror::Error)]
pub(crate) enum CsvError {
    #[error("the file holds no rows of numbers")]
    NoNumbers,
    #[error("line {0}: `0, 1, ...` may be a header or a row. Remove the header, or write the row's 0 as 0.0")]
    HeaderOrRow(u64),
    #[error("line {0}: {1}")]
    Line(u64, csv::Error),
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
}

/// The rows of numbers in `text`. Comments, a title, a header, a row index,
/// columns of text, and empty rows and columns around the table are left out.
pub(crate) fn parse(text: &str) -> Result<Vec<Vec<f64>>, CsvError> {
    let mut lines = split(text)?;
    let width = lines.iter().map(|line| line.1.len()).max().unwrap_or(0);
    for line in lines.iter_mut() {
        line.1.resize(width, String::new());
    }

    let is_data = |line: &Line| line.1.iter().any(|cell| looks_numeric(cell));
    let mut start = lines.iter().position(is_data).ok_or(CsvError::NoNumbers)?;
    // pandas heads unnamed columns with 0, 1, 2 and so on.
    if is_counter(lines[start].1.iter().skip_while(|cell| cell.is_empty()), 0) && lines.len() > start + 1 {
        if !lines[start].1[0].is_empty() {
            return Err(CsvError::HeaderOrRow(lines[start].0));
        }
        start += 1;
    }
    let (header, rows) = (start.checked_sub(1).map(|above| &lines[above].1), &lines[start..]);

    let cells = |column: usize| rows.iter().map(move |line| &line.1[column]);
    let is_named = |column: usize| header.is_some_and(|header| !header[column].is_empty());
    let is_text = |column: usize| {
        cells(column).any(|cell| !cell.is_empty())
            && cells(column).all(|cell| cell.is_empty() || is_label(cell))
    };
    // An empty column within the table, or under a name, is missing data.
    let is_margin = |column: &usize| cells(*column).all(String::is_empty) && !is_named(*column);
    let mut columns: Vec<usize> =
        (0..width).filter(|&column| !is_text(column)).skip_while(is_margin).collect();
    while columns.pop_if(|column| is_margin(column)).is_some() {}
    if let [first, ref others @ ..] = columns[..]
        && !others.is_empty()
        && header.is_some_and(|header| INDEX_NAMES.contains(&header[first].to_lowercase().as_str()))
        && others.iter().all(|&other| is_named(other))
        && (is_counter(cells(first), 0) || is_counter(cells(first), 1))
    {
        columns.remove(0);
    }

    let has_decimal_comma =
        columns.iter().flat_map(|&column| cells(column)).any(|cell| cell.contains(',') && !is_grouped(cell));
    let read = |(line, cells): &Line| {
        let read_cell = |&column: &usize| {
            number(&cells[column], has_decimal_comma).map_err(|cause| CsvError::Cell {
                line: *line,
                column: column + 1,
                cause,
            })
        };
        columns.iter().map(read_cell).collect()
    };
    rows.iter().map(read).collect()
}

/// The non-empty lines, split at the separator that the last of them uses.
fn split(text: &str) -> Result<Vec<Line>, CsvError> {
    // `#DIV/0!` is a spreadsheet's error, not a comment.
    let is_content = |line: &&str| !["", "#"].contains(&line.trim()) && !line.trim_start().starts_with("# ");
    let last = text.lines().rfind(is_content).unwrap_or_default();
    let unquoted: String = last.trim().split('"').step_by(2).collect();
    let separator =
        [';', '\t', '|', ',', ' '].into_iter().find(|&separator| unquoted.contains(separator)).unwrap_or(',');
    let mut lines = Vec::new();
    for (number, line) in (1..).zip(text.lines()).filter(|pair| is_content(&pair.1)) {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .delimiter(separator as u8)
            .from_reader(line.as_bytes());
        let Some(record) = reader.records().next() else { continue };
        let record = record.map_err(|error| CsvError::Line(number, error))?;
        let cells = record.iter().filter(|cell| separator != ' ' || !cell.is_empty());
        let cells: Vec<String> =
            cells.map(|cell| cell.trim().trim_matches('"').replace('\u{2212}', "-")).collect();
        if cells.iter().any(|cell| !cell.is_empty()) {
            lines.push((number, cells));
        }
    }
    Ok(lines)
}

fn looks_numeric(cell: &str) -> bool {
    cell.contains(|letter: char| letter.is_ascii_digit())
        && cell.replace([',', '.'], "").parse::<f64>().is_ok()
}

/// Whether `cell` is a word, and not a number gone wrong.
fn is_label(cell: &str) -> bool {
    let is_missing =
        ["na", "n/a", "nan", "null", "none", "inf", "infinity"].contains(&cell.to_lowercase().as_str());
    cell.starts_with(char::is_alphabetic) && !is_missing
}

/// Whether there are several cells, and they count up from `first`.
fn is_counter<'a>(cells: impl Iterator<Item = &'a String>, first: usize) -> bool {
    let matches: Vec<bool> = cells.zip(first..).map(|(cell, count)| *cell == count.to_string()).collect();
    matches.len() > 1 && !matches.contains(&false)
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
    plain.parse().ok().filter(|value: &f64| value.is_finite()).ok_or(CellError::NotANumber(shown))
}

#[cfg(test)]
mod tests {
    use super::parse;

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
            assert_eq!(parse(text).unwrap(), [[1.5, -2.0, 3.0], [-4.0, 5.0, 0.0]], "{text}");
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
            ("a,b\n", "no rows of numbers"),
        ] {
            let error = parse(text).unwrap_err().to_string();
            assert!(error.contains(message), "{text}: {error}");
        }
    }
}
