//! Finds how a sheet fits the text width of an A4 page: in one piece if it can, and else in parts.

use std::ops::Range;

use super::cells::{Cell, MAX_TEXT_WIDTH};
use super::sheet::{Column, Group, Sheet};
use super::text::{room_for, widest};

/// In points: that of a 12 pt article on A4, less 2% for what the widths of letters leave out.
const TEXT_WIDTH: f64 = 0.98 * 390.0;
/// Between a number and its interval, as a multiple of the font's size.
const THIN_SPACE: f64 = 0.17;
/// What one more part is worth in lines.
const LINES_OF_PART: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Style {
    pub size_command: &'static str,
    /// In points, as is the space on either side of a column.
    size: f64,
    pub padding: f64,
    heading_lines: usize,
    /// Whether intervals stand below their numbers.
    pub is_stacked: bool,
}

const ROOMY: Style =
    Style { size_command: r"\small", size: 10.95, padding: 5.0, heading_lines: 2, is_stacked: false };
const TIGHT: Style = Style { size_command: r"\footnotesize", size: 10.0, padding: 3.5, ..ROOMY };
/// The best first.
const STYLES: [Style; 6] = [
    Style { heading_lines: 1, ..ROOMY },
    ROOMY,
    TIGHT,
    Style { heading_lines: 3, ..TIGHT },
    Style { is_stacked: true, ..TIGHT },
    Style { is_stacked: true, heading_lines: 3, ..TIGHT },
];

pub(super) struct Layout<'a> {
    pub sheet: &'a Sheet,
    pub style: Style,
    /// The groups that follow the keys in each part.
    pub parts: Vec<Range<usize>>,
    pub fits: bool,
}

impl Style {
    /// Whether the column needs a second one beside it, so that its numbers line up.
    pub fn splits(self, column: &Column) -> bool {
        !self.is_stacked && column.cells.iter().any(|cell| !cell.details.is_empty() || cell.marks.width > 0.0)
    }

    pub fn height_of(self, cell: &Cell) -> usize {
        cell.lines.len() + if self.is_stacked { cell.details.len() } else { 0 }
    }

    /// As a multiple of the font's size, with its heading.
    pub fn column_width(self, column: &Column) -> f64 {
        let largest = |width: fn(&Cell) -> f64| column.cells.iter().map(width).fold(0.0, f64::max);
        let cells = if self.splits(column) {
            largest(Cell::width)
                + largest(|cell| {
                    cell.marks.width + cell.details.iter().map(|part| THIN_SPACE + part.width).sum::<f64>()
                })
        } else {
            largest(|cell| cell.width().max(widest(&cell.details)))
        };
        cells.max(room_for(&column.heading, self.heading_lines, MAX_TEXT_WIDTH))
    }

    /// The same from the start of its first column to the end of its last.
    pub fn group_width(self, group: &Group) -> f64 {
        let gap = 2.0 * self.padding / self.size;
        let columns = group.columns.iter().map(|column| self.column_width(column) + gap).sum::<f64>() - gap;
        group.heading.as_ref().map_or(columns, |heading| columns.max(room_for(heading, 2, MAX_TEXT_WIDTH)))
    }
}

impl<'a> Layout<'a> {
    /// The layouts of a sheet in each style, the best style first.
    pub fn all(sheet: &'a Sheet) -> impl Iterator<Item = Self> {
        STYLES.into_iter().map(|style| Self::new(sheet, style))
    }

    /// A metric stays with its ratio and its saving wherever they fit into one part.
    fn new(sheet: &'a Sheet, style: Style) -> Self {
        let widths = Vec::from_iter(
            sheet.groups.iter().map(|group| style.group_width(group) * style.size + 2.0 * style.padding),
        );
        let room = TEXT_WIDTH + 2.0 * style.padding - widths[..sheet.keys].iter().sum::<f64>();
        let has_room = |groups: Range<usize>| widths[groups].iter().sum::<f64>() <= room;
        let (mut parts, mut start) = (Vec::new(), sheet.keys);
        for next in sheet.keys + 1..widths.len() {
            let family_end = (next + 1..widths.len())
                .find(|&later| !sheet.groups[later].continues)
                .unwrap_or(widths.len());
            let stays_whole = !sheet.groups[next].continues && has_room(next..family_end);
            if !has_room(start..if stays_whole { family_end } else { next + 1 }) {
                parts.push(start..next);
                start = next;
            }
        }
        parts.push(start..widths.len());
        Self { sheet, style, fits: parts.iter().cloned().all(has_room), parts }
    }

    /// The keys, and then the part's own groups.
    pub fn groups_of(&self, part: &Range<usize>) -> Vec<&'a Group> {
        self.sheet.groups[..self.sheet.keys].iter().chain(&self.sheet.groups[part.clone()]).collect()
    }

    pub fn row_height(&self, groups: &[&Group], row: usize) -> usize {
        let columns = groups.iter().flat_map(|group| &group.columns);
        columns.map(|column| self.style.height_of(&column.cells[row])).max().unwrap_or(0).max(1)
    }

    /// About the lines that it takes.
    pub fn cost(&self) -> usize {
        let lines = |groups: Vec<&Group>| {
            (0..self.sheet.starts_block.len()).map(|row| self.row_height(&groups, row)).sum::<usize>()
        };
        self.parts.iter().map(|part| LINES_OF_PART + lines(self.groups_of(part))).sum()
    }
}
