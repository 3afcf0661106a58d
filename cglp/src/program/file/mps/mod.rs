//! The MPS format, fixed and free.

mod lines;
mod sets;

use std::collections::HashMap;

use lines::{Layout, Section};
use sets::{Bound, SetEntry};

use super::model::{Comparison, Model, VariableKind, or_infinite};
use super::{ONLY_LINEAR, SyntaxError, content, excerpt};
use crate::Sense;

type Result<T> = std::result::Result<T, SyntaxError>;

pub(super) fn is_mps(text: &str) -> bool {
    content(text).next().is_some_and(|(_, line)| lines::heading(line, None).is_some())
}

/// If neither layout fits, the error comes from the layout that got further.
pub(super) fn read(text: &str) -> Result<Model<'_>> {
    read_as(text, Layout::Free).or_else(|free| {
        read_as(text, Layout::Fixed).map_err(|fixed| if fixed.line > free.line { fixed } else { free })
    })
}

fn read_as(text: &str, layout: Layout) -> Result<Model<'_>> {
    let mut reader = Reader::new();
    // PuLP writes the sense as a comment, and no OBJSENSE.
    let mut preamble = text.lines().take_while(|line| !line.trim().eq_ignore_ascii_case("ROWS"));
    if preamble.any(|line| line.trim().eq_ignore_ascii_case("*SENSE:Maximize")) {
        reader.model.sense = Sense::Maximize;
    }
    let mut section = None;
    let mut lines = content(text).peekable();
    while let Some((number, mut line)) = lines.next() {
        reader.line = number;
        // The objective may have a heading's name.
        let awaits_name = section == Some(Section::ObjectiveName) && reader.objective_name.is_none();
        if let Some((next, rest)) = lines::heading(line, section).filter(|_| !awaits_name) {
            (section, line) = (Some(next), rest);
            match next {
                Section::End => return reader.finish(),
                Section::Sense | Section::ObjectiveName if !rest.is_empty() => {}
                _ => continue,
            }
        }
        let outcome = reader.add(section.unwrap_or(Section::Name), line, layout);
        // A last line with an error was probably cut short.
        if lines.peek().is_some() {
            outcome?;
        }
    }
    Err(reader.error("the file ends without ENDATA, so it looks truncated"))
}

struct Reader<'a> {
    model: Model<'a>,
    line: usize,
    objective_name: Option<&'a str>,
    row_indices: HashMap<&'a str, usize>,
    /// One for each row; `None` for the objective and the other rows of type N.
    comparisons: Vec<Option<Comparison>>,
    /// The kind of the columns that come next, as set by the last marker.
    kind: VariableKind,
    right_hand_sides: Vec<SetEntry<'a, usize>>,
    ranges: Vec<SetEntry<'a, usize>>,
    bounds: Vec<SetEntry<'a, (u32, Bound)>>,
}

impl<'a> Reader<'a> {
    fn new() -> Self {
        Self {
            model: Model::new(),
            line: 0,
            objective_name: None,
            row_indices: HashMap::new(),
            comparisons: Vec::new(),
            kind: VariableKind::Continuous,
            right_hand_sides: Vec::new(),
            ranges: Vec::new(),
            bounds: Vec::new(),
        }
    }

    fn error(&self, cause: impl ToString) -> SyntaxError {
        SyntaxError::at(self.line, cause)
    }

    fn add(&mut self, section: Section, line: &'a str, layout: Layout) -> Result<()> {
        match section {
            Section::Sense => return self.set_sense(line.trim()),
            Section::ObjectiveName if self.objective_name.is_none() => {
                self.objective_name = Some(line.trim());
                return Ok(());
            }
            Section::Unsupported(what) => {
                return Err(self.error(format!("the program has {what}; {ONLY_LINEAR}")));
            }
            _ => {}
        }
        let mut fields = lines::fields(line, layout)
            .ok_or_else(|| self.error("the fields do not stand in the columns of the fixed format"))?;
        // After the second field, a comment may follow.
        let is_name = |field: &str| self.row_indices.contains_key(field) || self.model.find(field).is_some();
        if let Some(start) =
            fields.iter().skip(2).position(|field| field.starts_with(['$', '*']) && !is_name(field))
        {
            fields.truncate(2 + start);
        }
        match (section, &fields[..]) {
            (_, [word]) => {
                Err(self.error(format!("`{}` is not a section of a linear program", excerpt(word))))
            }
            (Section::Rows, &[kind, name]) => self.add_row(kind, name),
            (Section::Columns, &[.., marker, kind]) if self.is_marker(marker) => self.set_kind(kind),
            (Section::Columns, &[column, ref pairs @ ..]) if [2, 4].contains(&pairs.len()) => {
                self.add_column(column, pairs)
            }
            (Section::RightHandSides | Section::Ranges, _) if fields.len() <= 5 => {
                self.add_set(section, &fields)
            }
            (Section::Bounds, &[kind, ref rest @ ..]) => self.add_bound(kind, rest),
            _ => {
                Err(self.error(format!("`{}` does not have the fields of its section", excerpt(line.trim()))))
            }
        }
    }

    fn set_sense(&mut self, word: &str) -> Result<()> {
        self.model.sense = match word.get(..3).map(str::to_ascii_uppercase).as_deref() {
            Some("MAX") => Sense::Maximize,
            Some("MIN") => Sense::Minimize,
            _ => return Err(self.error(format!("expected MAX or MIN, found `{}`", excerpt(word)))),
        };
        Ok(())
    }

    fn add_row(&mut self, kind: &str, name: &'a str) -> Result<()> {
        self.comparisons.push(match kind.to_ascii_uppercase().as_str() {
            "N" => None,
            "L" => Some(Comparison::AtMost),
            "G" => Some(Comparison::AtLeast),
            "E" => Some(Comparison::Equal),
            _ => return Err(self.error(format!("a row's type is N, L, G or E, not `{}`", excerpt(kind)))),
        });
        if self.row_indices.insert(name, self.model.rows.len()).is_some() {
            return Err(self.error(format!("the row `{}` is defined twice", excerpt(name))));
        }
        self.model.add_row(name, self.line, Vec::new()).map(drop)
    }

    fn is_marker(&self, field: &str) -> bool {
        field.trim_matches(['\'', '"']).eq_ignore_ascii_case("MARKER")
            && !self.row_indices.contains_key(field)
    }

    fn set_kind(&mut self, marker: &str) -> Result<()> {
        self.kind = match marker.trim_matches(['\'', '"']).to_ascii_uppercase().as_str() {
            "INTORG" => VariableKind::Integer,
            "INTEND" => VariableKind::Continuous,
            _ => return Err(self.error(format!("the marker is {}; {ONLY_LINEAR}", excerpt(marker)))),
        };
        Ok(())
    }

    fn add_column(&mut self, name: &'a str, pairs: &[&str]) -> Result<()> {
        let count = self.model.columns.len();
        let column = self.model.column(name, self.line)?;
        if column as usize == count {
            self.model.columns[count].kind = self.kind;
        } else if column as usize + 1 < count {
            return Err(
                self.error(format!("the entries of the column `{}` do not stand together", excerpt(name)))
            );
        }
        for pair in pairs.as_chunks().0 {
            let (row, value) = self.pair(pair)?;
            let terms = &mut self.model.rows[row].terms;
            if terms.last().is_some_and(|term| term.0 == column) {
                let (column, row) = (excerpt(name), excerpt(pair[0]));
                return Err(
                    self.error(format!("the column `{column}` has a duplicate entry in the row `{row}`"))
                );
            }
            terms.push((column, value));
        }
        Ok(())
    }

    fn pair(&self, &[row, value]: &[&str; 2]) -> Result<(usize, f64)> {
        let unknown = || self.error(format!("the row `{}` is not defined under ROWS", excerpt(row)));
        Ok((*self.row_indices.get(row).ok_or_else(unknown)?, self.number(value)?))
    }

    fn number(&self, word: &str) -> Result<f64> {
        lines::number(word)
            .ok_or_else(|| self.error(format!("expected a number such as -1.5, found `{}`", excerpt(word))))
    }

    fn add_set(&mut self, section: Section, fields: &[&'a str]) -> Result<()> {
        // The set's name may be missing.
        let (set, pairs) = fields.split_at(fields.len() % 2);
        for pair in pairs.as_chunks().0 {
            let (key, value) = self.pair(pair)?;
            let sets = if section == Section::Ranges { &mut self.ranges } else { &mut self.right_hand_sides };
            sets.push(SetEntry { line: self.line, set: set.first().unwrap_or(&""), key, value });
        }
        Ok(())
    }

    fn add_bound(&mut self, kind: &str, fields: &[&'a str]) -> Result<()> {
        let invalid = || {
            self.error(format!("`{}` is not a valid bound", excerpt(&format!("{kind} {}", fields.join(" ")))))
        };
        let bound = Bound::named(kind).ok_or_else(invalid)?;
        // The set's name may be missing, and a bound that needs no value may have one.
        let (set, name, value) = match (fields, bound.needs_value()) {
            (&[set, name, value], true) => (set, name, self.number(value)?),
            (&[name, value], true) => ("", name, self.number(value)?),
            (&[name, value], false) if self.model.find(value).is_none() && lines::number(value).is_some() => {
                ("", name, 0.0)
            }
            (&[set, name] | &[set, name, _], false) => (set, name, 0.0),
            (&[name], false) => ("", name, 0.0),
            _ => return Err(invalid()),
        };
        let unknown = || self.error(format!("the column `{}` is not defined under COLUMNS", excerpt(name)));
        let key = (self.model.find(name).ok_or_else(unknown)?, bound);
        self.bounds.push(SetEntry { line: self.line, set, key, value });
        Ok(())
    }

    /// The row that OBJNAME names, or else the first of type N.
    fn objective_row(&self) -> Result<Option<usize>> {
        let Some(name) = self.objective_name else {
            return Ok(self.comparisons.iter().position(Option::is_none));
        };
        match self.row_indices.get(name) {
            Some(&row) if self.comparisons[row].is_none() => Ok(Some(row)),
            _ => {
                Err(self.error(format!("OBJNAME is `{}`, but no row of type N has that name", excerpt(name))))
            }
        }
    }

    fn finish(self) -> Result<Model<'a>> {
        let objective = self.objective_row()?;
        let Self { mut model, comparisons, .. } = self;
        let mut sides = vec![0.0; model.rows.len()];
        for SetEntry { key: row, value, .. } in sets::chosen(self.right_hand_sides)? {
            sides[row] = value;
        }
        for ((row, comparison), &side) in model.rows.iter_mut().zip(&comparisons).zip(&sides) {
            if let Some(comparison) = comparison {
                comparison.apply(side, &mut row.lower, &mut row.upper);
            }
        }
        for SetEntry { key, value, .. } in sets::chosen(self.ranges)? {
            let (row, side, range) = (&mut model.rows[key], sides[key], or_infinite(value));
            match comparisons[key] {
                Some(Comparison::AtMost) => row.lower = side - range.abs(),
                Some(Comparison::Equal) if range < 0.0 => row.lower = side + range,
                Some(Comparison::AtLeast | Comparison::Equal) => row.upper = side + range.abs(),
                None => {}
            }
        }
        if let Some(row) = objective {
            model.objective.terms = std::mem::take(&mut model.rows[row].terms);
            model.objective.constant -= sides[row];
        }
        sets::apply_bounds(&mut model.columns, &sets::chosen(self.bounds)?)?;
        Ok(model)
    }
}
