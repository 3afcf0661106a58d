//! A table as LaTeX that fits the text width of an A4 page, and needs no package but booktabs.
//!
//! Its entries become [`cells`], which a [`Sheet`] arranges. A [`Layout`] chooses a size and, if need be, parts.

mod cells;
mod layout;
mod sheet;
mod tabular;
mod text;

use layout::Layout;
use sheet::Sheet;
use text::{Tex, paragraph};

use super::Table;
use super::entry::{Entry, Number};
use crate::report::words::listed;

/// A longer table is for looking things up, and keeps its rows as they are.
const MAX_REARRANGED_ROWS: usize = 400;

pub(crate) struct Latex {
    pub source: String,
    /// Says so if the table does not fit in one piece.
    pub misfit: Option<String>,
}

/// The first style in which the sheet fits in one piece, or else the one that takes the fewest lines.
fn best_layout(sheet: &Sheet) -> Option<Layout<'_>> {
    let mut in_parts = Vec::new();
    for layout in Layout::all(sheet).filter(|layout| layout.fits) {
        if layout.parts.len() == 1 {
            return Some(layout);
        }
        in_parts.push(layout);
    }
    in_parts.into_iter().min_by_key(Layout::cost)
}

impl Table {
    pub(crate) fn to_latex(&self) -> Latex {
        let by_rows = Sheet::by_rows(self);
        let side_by_side =
            (self.height() <= MAX_REARRANGED_ROWS).then(|| by_rows.side_by_side(self)).flatten();
        let layouts = side_by_side.iter().chain([&by_rows]).filter_map(best_layout);
        let numbered;
        let layout = match layouts.min_by_key(|layout| (layout.parts.len() > 1, layout.cost())) {
            Some(layout) if layout.parts.len() <= self.headings.len() / 2 + 1 => layout,
            _ => {
                numbered = by_rows.numbered();
                best_layout(&numbered).or_else(|| Layout::all(&numbered).last()).expect("there are styles")
            }
        };
        let misfit = (layout.parts.len() > 1 || !layout.fits).then(|| {
            format!("In LaTeX, the table does not fit the width of an A4 page, so it comes in {} parts. `columns` chooses fewer.", layout.parts.len())
        });
        Latex { source: self.source(&layout, misfit.as_deref()), misfit }
    }

    /// A page may break between two `minipage`s, unless a float holds them.
    fn source(&self, layout: &Layout, misfit: Option<&str>) -> String {
        let mut source = format!("% {}\n% Needs \\usepackage{{booktabs}}.\n", Tex::of(self.title()).source);
        source.extend(misfit.map(|misfit| format!("% {misfit}\n")));
        let tabulars = Vec::from_iter(layout.parts.iter().flat_map(|part| layout.tabulars(part)));
        let mut notes = self.footnotes();
        if self.rows.iter().flatten().filter_map(Entry::number).any(Number::is_multiple) {
            notes.push("× gives the mean ratio where less than −100% is saved.".to_owned());
        }
        notes.extend(layout.sheet.has_bold.then(|| self.note_on_bold()));
        let (size, padding) = (layout.style.size_command, layout.style.padding);
        for (number, tabular) in tabulars.iter().enumerate() {
            source += if number > 0 { "\\par\\medskip\n" } else { "" };
            source += &format!(
                "\\noindent\\begin{{minipage}}{{\\linewidth}}\\centering{size}\\frenchspacing\\setlength{{\\tabcolsep}}{{{padding}pt}}\n"
            );
            if number > 0 {
                source += "\\textit{continued}\\par\\smallskip\n";
            }
            source += &format!("{tabular}\\end{{minipage}}%\n");
        }
        if !notes.is_empty() {
            let lines = String::from_iter(notes.iter().map(|note| paragraph(note) + "\\par\n"));
            source += &format!(
                "\\par\\nopagebreak\\smallskip\n\\noindent\\begin{{minipage}}{{\\linewidth}}\\raggedright\\footnotesize\\frenchspacing\n{lines}\\end{{minipage}}%\n"
            );
        }
        source + "\\par\n"
    }

    fn note_on_bold(&self) -> String {
        let blocks =
            Vec::from_iter(self.method_columns().1.into_iter().map(|key| self.headings[key].words.as_str()));
        let place = if blocks.is_empty() { String::new() } else { format!(" for each {}", listed(&blocks)) };
        format!("Bold: the best average{place}, among those with no mark and no trial missing.")
    }
}
