//! A report's table, fitted to the terminal's width.

use std::io::{self, Write};
use std::ops::Range;

use console::{measure_text_width, style};
use cutsweep_model::text::strip_control_characters;
use cutsweep_results::Table;
use textwrap::{Options, WordSplitter};

use crate::terminal::{cell, write_table};

/// For standard output that is no terminal.
const DEFAULT_WIDTH: usize = 80;
const MIN_WIDTH: usize = 40;
/// More parameters would fill several screens.
const MAX_KEYS: usize = 24;
const MAX_CELL_WIDTH: usize = 32;
/// Headings get as few lines as make the table fit, up to this many.
const MAX_HEADING_LINES: usize = 3;
/// A space on either side of each cell.
const PADDING: usize = 2;

struct FittedColumn {
    heading: Vec<String>,
    cells: Vec<String>,
    width: usize,
}

/// Each sweep's name with the start of its table, on standard output. The report explains the numbers.
pub fn write_all<'a>(summaries: impl Iterator<Item = &'a (String, Table)>) -> io::Result<()> {
    let mut output = io::stdout().lock();
    // The notes of an empty table say why it is empty.
    let has_content = |table: &Table| table.height() + table.findings.len() + table.notes.len() > 0;
    for (sweep, table) in summaries.filter(|(_, table)| has_content(table)) {
        write(&mut output, sweep, table, if table.is_ranked { 10 } else { 40 }, &[])?;
    }
    Ok(())
}

/// For a table that no report holds.
pub fn write_whole(output: &mut impl Write, sweep: &str, table: &Table) -> io::Result<()> {
    write(output, sweep, table, table.height(), &table.explanations)
}

/// At most `rows` rows, then the notes, `explanations` and the findings.
fn write(
    output: &mut impl Write,
    sweep: &str,
    table: &Table,
    rows: usize,
    explanations: &[String],
) -> io::Result<()> {
    let width = console::Term::stdout()
        .size_checked()
        .map_or(DEFAULT_WIDTH, |(_, columns)| usize::from(columns).max(MIN_WIDTH));
    writeln!(
        output,
        "\n{}: {}",
        style(strip_control_characters(sweep)).bold(),
        strip_control_characters(table.title())
    )?;
    let (mut header, mut shown) = (table.header(), Vec::from_iter(table.shown_rows().take(rows)));
    let keys = table.key_columns.min(MAX_KEYS);
    for row in shown.iter_mut().chain([&mut header]) {
        row.drain(keys..table.key_columns);
    }
    if !shown.is_empty() {
        write_fitted(output, &header, &shown, keys, width)?;
    }
    let wider = (keys < table.key_columns)
        .then(|| format!("The report has {} more parameters.", table.key_columns - keys));
    let more =
        (table.height() > rows).then(|| format!("The report has {} more rows.", table.height() - rows));
    for line in more
        .iter()
        .chain(&wider)
        .chain(&table.notes)
        .chain(explanations)
        .flat_map(|note| wrapped(note, width - 1))
    {
        writeln!(output, " {}", style(line).dim())?;
    }
    if !table.findings.is_empty() {
        writeln!(output)?;
    }
    for finding in &table.findings {
        for (number, line) in wrapped(finding, width - 3).into_iter().enumerate() {
            writeln!(output, " {} {line}", if number == 0 { '•' } else { ' ' })?;
        }
    }
    Ok(())
}

/// A table that is too wide comes in parts, each of which repeats the first `keys` columns.
/// If those would fill half of each part, the rows are numbered instead.
fn write_fitted(
    output: &mut impl Write,
    header: &[String],
    rows: &[Vec<String>],
    mut keys: usize,
    width: usize,
) -> io::Result<()> {
    let with_lines = |lines: usize| {
        let column = |(index, heading): (usize, &String)| {
            FittedColumn::new(heading, lines, rows.iter().map(|row| row[index].as_str()))
        };
        Vec::from_iter(header.iter().enumerate().map(column))
    };
    let fitting = (1..MAX_HEADING_LINES).map(with_lines).find(|columns| total_width(columns) <= width);
    let mut columns = fitting.unwrap_or_else(|| with_lines(MAX_HEADING_LINES));
    let widest = columns[keys..].iter().map(|column| column.width + PADDING).max().unwrap_or(0);
    if total_width(&columns) > width && total_width(&columns[..keys]) + widest.max(width / 2) > width {
        let numbers: Vec<String> = (1..=rows.len()).map(|number| number.to_string()).collect();
        columns.insert(0, FittedColumn::new("#", 1, numbers.iter().map(String::as_str)));
        keys = 1;
    }
    for (number, part) in parts(&columns, keys, width).into_iter().enumerate() {
        let shown: Vec<&FittedColumn> = columns[..keys].iter().chain(&columns[part]).collect();
        let lines = shown.iter().map(|column| column.heading.len()).max().unwrap_or(1);
        let heading =
            |column: &&FittedColumn| "\n".repeat(lines - column.heading.len()) + &column.heading.join("\n");
        let row = |row: usize| shown.iter().map(|column| column.cells[row].clone()).collect();
        if number > 0 {
            writeln!(output)?;
        }
        write_table(
            output,
            &Vec::from_iter(shown.iter().map(heading)),
            &Vec::from_iter((0..rows.len()).map(row)),
        )?;
    }
    Ok(())
}

impl FittedColumn {
    /// The column is widened until its heading fits into `lines`, or it is as wide as a cell may be.
    fn new<'a>(heading: &str, lines: usize, cells: impl Iterator<Item = &'a str>) -> Self {
        let cells: Vec<String> = cells.map(|text| cell(text, MAX_CELL_WIDTH)).collect();
        let texts = cells.iter().map(String::as_str).chain(heading.split_whitespace());
        let mut width = texts.map(measure_text_width).max().unwrap_or(0).clamp(1, MAX_CELL_WIDTH);
        while width < MAX_CELL_WIDTH && wrapped(heading, width).len() > lines {
            width += 1;
        }
        let heading =
            wrapped(heading, width).iter().take(MAX_HEADING_LINES).map(|line| cell(line, width)).collect();
        Self { heading, cells, width }
    }
}

fn total_width(columns: &[FittedColumn]) -> usize {
    columns.iter().map(|column| column.width + PADDING).sum()
}

/// The columns after the first `keys`, in runs that fit beside those.
fn parts(columns: &[FittedColumn], keys: usize, width: usize) -> Vec<Range<usize>> {
    let mut parts = Vec::new();
    let mut start = keys;
    for end in keys + 1..columns.len() {
        if total_width(&columns[..keys]) + total_width(&columns[start..=end]) > width {
            parts.push(start..end);
            start = end;
        }
    }
    parts.push(start..columns.len());
    parts
}

/// At least one line. A word that is wider than `width` has a line to itself.
fn wrapped(text: &str, width: usize) -> Vec<String> {
    let words = Vec::from_iter(strip_control_characters(text).split_whitespace().map(String::from)).join(" ");
    let options = Options::new(width).break_words(false).word_splitter(WordSplitter::NoHyphenation);
    textwrap::wrap(&words, options).into_iter().map(String::from).collect()
}
