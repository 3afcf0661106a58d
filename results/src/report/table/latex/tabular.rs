//! Writes one part of a layout as `tabular`s, each of which fits on a page.

use std::ops::Range;

use super::cells::Cell;
use super::layout::{Layout, Style};
use super::sheet::{Column, Group};
use super::text::{Tex, wrapped};

/// With the headings, these leave room for a caption on an A4 page.
const MAX_LINES: usize = 32;

fn line(cells: impl IntoIterator<Item = String>) -> String {
    format!("  {} \\\\\n", Vec::from_iter(cells).join(" & "))
}

/// The lines of headings that stand side by side, each with the number of columns that it spans. They end on one line.
fn heading_lines(headings: &[(Vec<Tex>, usize)]) -> String {
    let height = headings.iter().map(|(lines, _)| lines.len()).max().unwrap_or(0);
    let cell = |place: usize, from_end: usize| {
        let (lines, span) = &headings[place];
        let text = lines.len().checked_sub(from_end).map_or("", |index| &lines[index].source);
        // Like the table's own first and last columns, these have no space on their outer sides.
        let [left, right] =
            [place == 0, place + 1 == headings.len()].map(|is_outer| if is_outer { "@{}" } else { "" });
        if *span == 1 {
            text.to_owned()
        } else {
            format!(r"\multicolumn{{{span}}}{{{left}c{right}}}{{{text}}}")
        }
    };
    (1..=height).rev().map(|from_end| line((0..headings.len()).map(|place| cell(place, from_end)))).collect()
}

impl Style {
    fn span(self, column: &Column) -> usize {
        1 + usize::from(self.splits(column))
    }

    fn head(self, groups: &[&Group]) -> String {
        let (mut upper, mut lower, mut rules, mut next) = (Vec::new(), Vec::new(), String::new(), 1);
        for group in groups {
            let span: usize = group.columns.iter().map(|column| self.span(column)).sum();
            upper.push((
                group
                    .heading
                    .as_ref()
                    .map(|heading| wrapped(heading, self.group_width(group)))
                    .unwrap_or_default(),
                span,
            ));
            if group.heading.is_some() {
                let trim = if upper.len() == groups.len() { "l" } else { "lr" };
                rules += &format!(r"\cmidrule({trim}){{{next}-{}}}", next + span - 1);
            }
            lower.extend(
                group
                    .columns
                    .iter()
                    .map(|column| (wrapped(&column.heading, self.column_width(column)), self.span(column))),
            );
            next += span;
        }
        let rules = if rules.is_empty() { rules } else { format!("  {rules}\n") };
        format!("{}{rules}{}", heading_lines(&upper), heading_lines(&lower))
    }

    /// What a cell has on one of its row's lines.
    fn text(self, cell: &Cell, is_split: bool, line: usize) -> String {
        let details = cell.details.iter().filter(|_| self.is_stacked);
        let own = cell.lines.iter().chain(details).nth(line).map_or("", |tex| &tex.source);
        let marks = &cell.marks.source;
        match (is_split, line) {
            (true, 0) => format!(
                "{own} & {marks}{}",
                String::from_iter(cell.details.iter().map(|part| format!(r"\,{}", part.source)))
            ),
            (true, _) => format!("{own} &"),
            (false, 0) if !marks.is_empty() => format!(r"{own}\rlap{{{marks}}}"),
            (false, _) => own.to_owned(),
        }
    }
}

impl Layout<'_> {
    pub fn tabulars(&self, part: &Range<usize>) -> Vec<String> {
        let (style, groups) = (self.style, self.groups_of(part));
        let columns = Vec::from_iter(
            groups.iter().flat_map(|group| &group.columns).map(|column| (column, style.splits(column))),
        );
        let alignment = |&(column, is_split): &(&Column, bool)| {
            if is_split {
                "r@{}l"
            } else if column.is_numeric {
                "r"
            } else {
                "l"
            }
        };
        let alignments = String::from_iter(columns.iter().map(alignment));
        let head = style.head(&groups);
        let heights =
            Vec::from_iter((0..self.sheet.starts_block.len()).map(|row| self.row_height(&groups, row)));
        let is_spaced = heights.iter().any(|&height| height > 1);

        let mut tabulars = Vec::new();
        for rows in self.pages(&heights) {
            let mut body = String::new();
            for row in rows.clone() {
                if row > rows.start && (self.sheet.starts_block[row] || is_spaced) {
                    body += if self.sheet.starts_block[row] {
                        "  \\addlinespace\n"
                    } else {
                        "  \\addlinespace[1.5pt]\n"
                    };
                }
                for number in 0..heights[row] {
                    body += &line(
                        columns
                            .iter()
                            .map(|(column, is_split)| style.text(&column.cells[row], *is_split, number)),
                    );
                }
            }
            tabulars.push(format!("\\begin{{tabular}}{{@{{}}{alignments}@{{}}}}\n  \\toprule\n{head}  \\midrule\n{body}  \\bottomrule\n\\end{{tabular}}\n"));
        }
        tabulars
    }

    /// Runs of rows of about equal height. One ends with a block, if that has fewer rows than half a page.
    fn pages(&self, heights: &[usize]) -> Vec<Range<usize>> {
        let starts_block = &self.sheet.starts_block;
        let lines = |rows: Range<usize>| {
            heights[rows.clone()].iter().sum::<usize>()
                + starts_block[rows].iter().filter(|&&starts| starts).count() / 2
        };
        let all = lines(0..heights.len());
        let even = all.div_ceil(all.div_ceil(MAX_LINES).max(1));
        let (mut pages, mut start) = (Vec::new(), 0);
        for row in 1..heights.len() {
            let block_end = (row + 1..heights.len()).take(MAX_LINES / 2).find(|&later| starts_block[later]);
            let end = block_end.filter(|_| starts_block[row]).unwrap_or(row + 1);
            let may_end = starts_block[row] || !starts_block[start + 1..row].contains(&true);
            if lines(start..end) > MAX_LINES || may_end && lines(start..row) >= even {
                pages.push(start..row);
                start = row;
            }
        }
        pages.push(start..heights.len());
        pages
    }
}
