//! The headings of an LP file's sections.

use super::tokens::{TokenKind, Tokens};
use crate::Sense;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Section {
    Objective(Sense),
    Rows,
    Bounds,
    Integers,
    Binaries,
    SemiContinuous,
    /// A section that must be empty. The text names the feature, for the error.
    Unsupported(&'static str),
    End,
}

/// `general constraints` must come before `general`, as the first match wins.
const HEADINGS: [(&[&str], Section); 12] = [
    (&["min", "minimize", "minimise", "minimum"], Section::Objective(Sense::Minimize)),
    (&["max", "maximize", "maximise", "maximum"], Section::Objective(Sense::Maximize)),
    (&["subject to", "such that", "st", "st.", "s.t."], Section::Rows),
    (&["lazy constraints", "user cuts"], Section::Rows),
    (&["bounds", "bound"], Section::Bounds),
    (&["general constraints"], Section::Unsupported("general constraints")),
    (&["generals", "general", "gen", "integers", "integer"], Section::Integers),
    (&["binaries", "binary", "bin"], Section::Binaries),
    (&["semi - continuous", "semis", "semi"], Section::SemiContinuous),
    (&["sos"], Section::Unsupported("special ordered sets")),
    (&["pwlobj"], Section::Unsupported("a piecewise linear objective")),
    (&["end"], Section::End),
];

/// The section whose heading the next tokens spell, and a cursor after it. The tokens may still turn out to be a variable.
pub(super) fn heading(tokens: Tokens<'_>) -> Option<(Section, Tokens<'_>)> {
    if tokens.current.kind != TokenKind::Name || !tokens.current.starts_line {
        return None;
    }
    for (spellings, section) in HEADINGS {
        for spelling in spellings {
            let mut after = tokens;
            let is_spelled = spelling
                .split(' ')
                .all(|word| after.current.is(word) && after.take().line == tokens.current.line);
            if is_spelled {
                return Some((section, after));
            }
        }
    }
    None
}

/// Whether some reader may take this name for a heading, or for the start of one.
pub(in crate::program::file) fn is_keyword(name: &str) -> bool {
    let spellings = HEADINGS.iter().flat_map(|(spellings, _)| *spellings);
    spellings.filter_map(|spelling| spelling.split(' ').next()).any(|word| word.eq_ignore_ascii_case(name))
}
