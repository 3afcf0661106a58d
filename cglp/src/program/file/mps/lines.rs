//! The lines of an MPS file: section headings, and the fields of data lines.

use std::ops::Range;

const FIXED_FIELDS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    RightHandSides,
    Ranges,
    Bounds,
    /// A section that must be empty. The text names the feature, for the error.
    Unsupported(&'static str),
    End,
}

const HEADINGS: [(&str, Section); 19] = [
    ("NAME", Section::Name),
    ("OBJSENSE", Section::Sense),
    ("OBJSENS", Section::Sense),
    ("OBJNAME", Section::ObjectiveName),
    ("ROWS", Section::Rows),
    ("LAZYCONS", Section::Rows),
    ("USERCUTS", Section::Rows),
    ("COLUMNS", Section::Columns),
    ("RHS", Section::RightHandSides),
    ("RANGES", Section::Ranges),
    ("BOUNDS", Section::Bounds),
    ("SOS", Section::Unsupported("special ordered sets")),
    ("QUADOBJ", Section::Unsupported("a quadratic objective")),
    ("QMATRIX", Section::Unsupported("a quadratic objective")),
    ("QSECTION", Section::Unsupported("quadratic terms")),
    ("QCMATRIX", Section::Unsupported("quadratic rows")),
    ("INDICATORS", Section::Unsupported("indicator constraints")),
    ("GENCONS", Section::Unsupported("general constraints")),
    ("ENDATA", Section::End),
];

/// The section that this line begins, and the rest of the line. A line of data may start with such a word too.
pub(super) fn heading(line: &str, current: Option<Section>) -> Option<(Section, &str)> {
    let (word, rest) = line.trim().split_once(char::is_whitespace).unwrap_or((line.trim(), ""));
    let (_, section) = HEADINGS.into_iter().find(|(heading, _)| heading.eq_ignore_ascii_case(word))?;
    let (rest, is_indented) = (rest.trim(), line.starts_with(char::is_whitespace));
    let is_heading = match (current, section) {
        (None, _) => true,
        _ if rest.is_empty() => true,
        (Some(Section::Name | Section::Sense | Section::ObjectiveName), _) => true,
        (_, Section::Sense | Section::ObjectiveName | Section::Unsupported(_)) => {
            !is_indented && !rest.contains(char::is_whitespace) && rest.parse::<f64>().is_err()
        }
        _ => false,
    };
    is_heading.then_some((section, rest))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    Free,
    /// Fields stand in fixed columns, and names may hold spaces.
    Fixed,
}

/// `None` if the line does not have this layout.
pub(super) fn fields(line: &str, layout: Layout) -> Option<Vec<&str>> {
    if layout == Layout::Free || line.contains("'MARKER'") {
        // No valid line has eight fields, so this is enough to refuse a longer one.
        return Some(line.split_whitespace().take(8).collect());
    }
    let field = |place: &Range<usize>| line.get(place.start..place.end.min(line.len())).map(str::trim);
    let fields: Vec<&str> = FIXED_FIELDS.iter().filter_map(field).filter(|field| !field.is_empty()).collect();
    let letters = |text: &str| text.chars().filter(|letter| !letter.is_whitespace()).count();
    (fields.iter().map(|field| letters(field)).sum::<usize>() == letters(line)).then_some(fields)
}

/// Fortran writes `D` for the exponent.
pub(super) fn number(word: &str) -> Option<f64> {
    let parsed = word.parse().or_else(|_| word.replace(['d', 'D'], "e").replace('\u{2212}', "-").parse());
    parsed.ok().filter(|value: &f64| !value.is_nan())
}
