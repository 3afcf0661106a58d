//! Checks an MPS file line by line, and rewrites it in the plainest free format.
//!
//! HiGHS gives the model its meaning, but names no lines, and reads past faults
//! in silence: it takes `1,5` for 1 and `abc` for 0, and drops `BV` bounds in the
//! fixed format.

use std::collections::HashSet;
use std::ops::Range;

use crate::{Error, Result};

const SECTIONS: [&str; 8] = ["NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"];
const FIXED_FIELDS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];
/// Stands for a space within a name.
pub(super) const SPACE: &str = "\u{a0}";
/// The name of every set of right-hand sides, ranges and bounds; no row or column has it.
const SET: &str = "\u{a0}set";

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    Free,
    /// Fields stand in fixed columns, and names may hold spaces.
    Fixed,
}

/// The numbered lines that are neither blank nor comments.
fn content(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty() && !line.starts_with('*'))
}

fn section(line: &str) -> Option<&'static str> {
    let mut words = line.split_whitespace();
    let first = words.next()?;
    let name = SECTIONS.into_iter().find(|name| name.eq_ignore_ascii_case(first))?;
    // A data line may start with a name such as RHS.
    (words.next().is_none() || !line.starts_with([' ', '\t']) && matches!(name, "NAME" | "OBJSENSE"))
        .then_some(name)
}

pub(super) fn is_mps(text: &str) -> bool {
    content(text).next().is_some_and(|(_, line)| section(line.trim_start()).is_some())
}

/// If neither layout fits, the fault is that of the one that got further.
pub(super) fn rewrite(text: &str) -> Result<String> {
    rewrite_as(text, Layout::Free)
        .or_else(|free| {
            rewrite_as(text, Layout::Fixed).map_err(|fixed| if fixed.0 > free.0 { fixed } else { free })
        })
        .map_err(|(line, cause)| Error::Invalid(format!("line {line}: {cause}")))
}

fn rewrite_as(text: &str, layout: Layout) -> Result<String, (usize, String)> {
    let mut writer = Writer::default();
    let (mut current, mut last_line) = ("", 0);
    for (number, line) in content(text) {
        last_line = number;
        let mut words: Vec<String> = line.split_whitespace().map(String::from).collect();
        if let Some(name) = section(if current.is_empty() { line.trim_start() } else { line }) {
            // PuLP writes the sense as a comment, and no OBJSENSE.
            if name == "ROWS"
                && !writer.text.contains("OBJSENSE")
                && text.lines().take(number).any(|line| line.trim().eq_ignore_ascii_case("*SENSE:Maximize"))
            {
                writer.text.push_str("OBJSENSE\n MAX\n");
            }
            current = name;
            writer.text.extend([name, "\n"]);
            match (name, &words[1..]) {
                ("ENDATA", _) => return Ok(writer.text),
                ("OBJSENSE", [_, ..]) => drop(words.remove(0)),
                _ => continue,
            }
        } else if layout == Layout::Fixed && current != "OBJSENSE" && !line.contains("'MARKER'") {
            let fields =
                FIXED_FIELDS.iter().filter_map(|field| line.get(field.start..field.end.min(line.len())));
            let fields: Vec<String> = fields
                .map(|field| field.trim().replace(' ', SPACE))
                .filter(|field| !field.is_empty())
                .collect();
            if fields.concat().replace(SPACE, "") != words.concat() {
                return Err((
                    number,
                    "the fields do not stand in the columns of the fixed format".to_owned(),
                ));
            }
            words = fields;
        }
        let is_last = || content(text).last().is_some_and(|last| last.0 == number);
        match writer.add(current, &words) {
            Err(cause) if !is_last() => return Err((number, cause.to_string())),
            _ => {}
        }
    }
    Err((last_line, "the file ends without ENDATA, so it looks truncated".to_owned()))
}

#[derive(Default)]
struct Writer {
    text: String,
    rows: HashSet<String>,
    columns: HashSet<String>,
    last_column: String,
}

/// What is wrong with one line.
#[derive(Debug, thiserror::Error)]
enum LineError {
    #[error("the row `{0}` is defined twice")]
    RepeatedRow(String),
    #[error("the entries of the column `{0}` do not stand together")]
    ScatteredColumn(String),
    #[error("`{0}` is not a section of a linear program")]
    UnknownSection(String),
    #[error("`{line}` is not a valid line of the {section} section")]
    Malformed { line: String, section: String },
    #[error("the row `{0}` is not defined under ROWS")]
    UnknownRow(String),
    #[error("the column `{0}` is not defined under COLUMNS")]
    UnknownColumn(String),
    #[error("`{0}` is not a valid bound")]
    Bound(String),
    #[error("expected a number such as -1.5, found `{0}`")]
    NotANumber(String),
}

impl Writer {
    fn line(&mut self, words: &[&str]) {
        self.text.extend([" ", &words.join(" "), "\n"]);
    }

    fn add(&mut self, section: &str, words: &[String]) -> Result<(), LineError> {
        let keyword = words[0].to_ascii_uppercase();
        match (section, words) {
            ("OBJSENSE", [_]) if keyword.starts_with("MAX") || keyword.starts_with("MIN") => {
                self.line(&[&keyword[..3]])
            }
            ("ROWS", [_, name]) if ["N", "L", "G", "E"].contains(&keyword.as_str()) => {
                if !self.rows.insert(name.clone()) {
                    return Err(LineError::RepeatedRow(shown(name)));
                }
                self.line(&[&keyword, name]);
            }
            ("COLUMNS", [.., marker, kind]) if marker.eq_ignore_ascii_case("'MARKER'") => {
                self.line(&["MARKER", "'MARKER'", &kind.to_ascii_uppercase()]);
            }
            ("COLUMNS", [column, pairs @ ..]) if [2, 4].contains(&pairs.len()) => {
                if *column != self.last_column && !self.columns.insert(column.clone()) {
                    return Err(LineError::ScatteredColumn(shown(column)));
                }
                self.last_column.clone_from(column);
                self.add_pairs(column, pairs)?;
            }
            // The set's name may be missing.
            ("RHS" | "RANGES", _) if (2..=5).contains(&words.len()) => {
                self.add_pairs(SET, &words[words.len() % 2..])?
            }
            ("BOUNDS", [_, rest @ ..]) if !rest.is_empty() => self.add_bound(&keyword, rest)?,
            (_, [word]) => return Err(LineError::UnknownSection(shown(word))),
            _ => {
                return Err(LineError::Malformed {
                    line: shown(&words.join(" ")),
                    section: section.to_owned(),
                });
            }
        }
        Ok(())
    }

    fn add_pairs(&mut self, owner: &str, pairs: &[String]) -> Result<(), LineError> {
        for [row, value] in pairs.as_chunks().0 {
            if !self.rows.contains(row) {
                return Err(LineError::UnknownRow(shown(row)));
            }
            self.line(&[owner, row, &number(value)?]);
        }
        Ok(())
    }

    fn add_bound(&mut self, kind: &str, words: &[String]) -> Result<(), LineError> {
        let needs_value = ["LO", "UP", "FX", "LI", "UI", "SC", "SI"].contains(&kind);
        let (column, value) = match words {
            [column, value] | [_, column, value] if needs_value => (column, number(value)?),
            [column] | [_, column] | [_, column, _] if ["BV", "FR", "MI", "PL"].contains(&kind) => {
                (column, String::new())
            }
            _ => return Err(LineError::Bound(shown(&format!("{kind} {}", words.join(" "))))),
        };
        if !self.columns.contains(column) {
            return Err(LineError::UnknownColumn(shown(column)));
        }
        self.line(&[kind, SET, column, &value]);
        Ok(())
    }
}

/// Fortran writes `D` for the exponent.
fn number(word: &str) -> Result<String, LineError> {
    let value = word.replace(['d', 'D'], "e").parse::<f64>().ok().filter(|value| !value.is_nan());
    value.map(|value| format!("{value:e}")).ok_or_else(|| LineError::NotANumber(shown(word)))
}

fn shown(text: &str) -> String {
    text.replace(SPACE, " ").chars().take(60).collect()
}
