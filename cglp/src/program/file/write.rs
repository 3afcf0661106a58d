//! A program and its cuts as an LP file, in the forms that every solver reads.

use std::collections::HashSet;

use super::lp::is_keyword;
use crate::vectors::Entry;
use crate::{Cut, Program, Sense};

/// Lines are broken after this many bytes. CPLEX reads 560, and names of 255.
const WRAP_COLUMN: usize = 200;
const MAX_NAME_LENGTH: usize = 240;

impl Program {
    /// The program in the CPLEX LP format, followed by each cut's clausal inequality.
    ///
    /// The rows `cut_1`, `cut_2` and so on hold for every feasible point. The rows `objective_cut_N`
    /// hold for those that reach the value in the comment above them. A name that the format does not
    /// allow is changed, as comments at the top say.
    pub fn to_lp(&self, cuts: &[Cut]) -> String {
        let mut file = LpFile::default();
        file.name_variables(self);
        let (sense, at_least) = match self.sense {
            Sense::Minimize => ("Minimize", "at most"),
            Sense::Maximize => ("Maximize", "at least"),
        };
        file.line(sense);
        // With every variable here, readers keep their order.
        let objective = (0..).zip(self.costs.iter().map(|cost| self.sense.sign() * cost));
        file.terms("objective", objective);
        if self.constant != 0.0 {
            file.word(&signed(self.constant));
        }
        file.line("Subject To");
        file.rows(self);

        let mut last_value = None;
        for (number, cut) in (1..).zip(cuts) {
            if let Some(value) = cut.rests_on.filter(|&value| last_value != Some(value)) {
                file.line(&format!(
                    "\\ The next objective cuts rest on a cutoff or an incumbent. They keep every point whose objective is {at_least} {value:?}."
                ));
                last_value = Some(value);
            }
            let prefix = if cut.rests_on.is_some() { "objective_cut" } else { "cut" };
            let terms =
                cut.node.iter().map(|&(variable, is_one)| (variable as u32, if is_one { -1.0 } else { 1.0 }));
            file.terms(&format!("{prefix}_{number}"), terms);
            let ones = cut.node.iter().filter(|&&(_, is_one)| is_one).count();
            file.word(&format!(">= {}", 1 - ones as i64));
        }
        file.line("Binaries");
        file.line("");
        for name in std::mem::take(&mut file.variables) {
            file.word(&name);
        }
        file.line("End");
        file.text + "\n"
    }
}

/// The shortest digits that read back as the same number.
fn digits(value: f64) -> String {
    let text = format!("{:?}", value + 0.0);
    text.strip_suffix(".0").map(String::from).unwrap_or(text)
}

fn signed(value: f64) -> String {
    format!("{} {}", if value < 0.0 { '-' } else { '+' }, digits(value.abs()))
}

/// Gives out names that are allowed and distinct.
#[derive(Default)]
struct Names(HashSet<String>);

impl Names {
    /// A valid name like `wanted`, with `number` appended if that name is taken.
    fn claim(&mut self, wanted: &str, number: usize) -> String {
        let mut name = allowed(wanted);
        while !self.0.insert(name.clone()) {
            name = format!("{name}_{number}");
        }
        name
    }
}

fn allowed(name: &str) -> String {
    let letter = |letter: char| match letter {
        '[' => '(',
        ']' => ')',
        _ if letter.is_ascii_alphanumeric() || "!#$%&(),.;?@_{}|~".contains(letter) => letter,
        _ => '_',
    };
    let name: String = name.chars().take(MAX_NAME_LENGTH).map(letter).collect();
    // `strtod` would read the start of `inflow` and `nanny` as a number.
    let lowercase = name.to_ascii_lowercase();
    let is_reserved = is_keyword(&name)
        || ["free", "int", "to", "that"].contains(&lowercase.as_str())
        || ["inf", "nan"].iter().any(|start| lowercase.starts_with(start));
    let starts_well = name.starts_with(|letter: char| letter.is_ascii_alphabetic() || letter == '_');
    if starts_well && !is_reserved { name } else { format!("_{name}") }
}

#[derive(Default)]
struct LpFile {
    text: String,
    line_start: usize,
    variables: Vec<String>,
}

impl LpFile {
    /// Names that are allowed as they are have the first claim.
    fn name_variables(&mut self, program: &Program) {
        let own: Vec<String> = (0..program.variables()).map(|index| program.names.variable(index)).collect();
        let mut names = Names(own.iter().filter(|name| allowed(name) == **name).cloned().collect());
        for (number, name) in (1..).zip(own) {
            if allowed(&name) == name {
                self.variables.push(name);
                continue;
            }
            let changed = names.claim(&name, number);
            let excerpt: String =
                name.chars().filter(|letter| !letter.is_control()).take(MAX_NAME_LENGTH).collect();
            self.line(&format!("\\ {changed} stands for {excerpt}"));
            self.variables.push(changed);
        }
    }

    fn rows(&mut self, program: &Program) {
        let mut names = Names(HashSet::from(["objective".to_owned()]));
        let mut rows = program.rows.iter().enumerate().peekable();
        while let Some((index, (entries, bound))) = rows.next() {
            let is_opposite = |&(_, (other, other_bound)): &(usize, (&[Entry], f64))| {
                other_bound == -bound
                    && other.iter().copied().eq(entries.iter().map(|entry| (entry.0, -entry.1)))
            };
            let own = program.names.rows.get(index);
            let (sign, comparison) = match (rows.next_if(is_opposite), own) {
                (Some(_), _) => (1.0, "="),
                (None, Some(own)) if own.is_negated => (-1.0, ">="),
                (None, _) => (1.0, "<="),
            };
            let wanted = match own.map_or("", |own| &own.name) {
                "" => format!("r{}", index + 1),
                name if name.starts_with("cut_") || name.starts_with("objective_cut_") => format!("_{name}"),
                name => name.to_owned(),
            };
            let terms = entries.iter().map(|&(column, value)| (column, sign * value));
            self.terms(&names.claim(&wanted, index + 1), terms.chain(entries.is_empty().then_some((0, 0.0))));
            self.word(&format!("{comparison} {}", digits(sign * bound)));
        }
    }

    /// Starts a line.
    fn line(&mut self, text: &str) {
        if !self.text.is_empty() {
            self.text.push('\n');
        }
        self.line_start = self.text.len();
        self.text.push_str(text);
    }

    fn word(&mut self, word: &str) {
        self.break_long_line();
        self.text.extend([" ", word]);
    }

    fn break_long_line(&mut self) {
        if self.text.len() - self.line_start > WRAP_COLUMN {
            self.line(" ");
        }
    }

    fn terms(&mut self, label: &str, terms: impl Iterator<Item = Entry>) {
        self.line(&format!(" {label}:"));
        for (column, value) in terms {
            match value {
                1.0 => self.word("+"),
                -1.0 => self.word("-"),
                _ => self.word(&signed(value)),
            }
            self.text.extend([" ", &self.variables[column as usize]]);
        }
    }
}
