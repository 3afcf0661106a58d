//! Catches the faults in an MPS file that HiGHS reads past in silence.

use crate::{Error, Result};

const SECTIONS: [&str; 8] = ["NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"];
const BOUNDS_WITH_VALUES: [&str; 6] = ["LO", "UP", "FX", "LI", "UI", "SC"];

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

/// HiGHS takes a missing end for the end, and reads `1,5` as 1 and `abc` as 0.
pub(super) fn check(text: &str) -> Result<()> {
    let mut current = "";
    let mut last_line = 0;
    for (number, line) in content(text) {
        last_line = number;
        if let Some(name) = section(line) {
            if name == "ENDATA" {
                return Ok(());
            }
            current = name;
        } else if let Some(word) = number_fields(current, line).into_iter().find(|word| !is_number(word)) {
            let word: String = word.chars().take(40).collect();
            return Err(Error::Invalid(format!(
                "line {number}: expected a number such as -1.5 in the {current} section, found `{word}`"
            )));
        }
    }
    Err(Error::Invalid(format!("line {last_line}: the file ends without ENDATA, so it looks truncated")))
}

fn number_fields<'a>(section: &str, line: &'a str) -> Vec<&'a str> {
    let words: Vec<&str> = line.split_whitespace().collect();
    let has_value = match section {
        "COLUMNS" | "RHS" | "RANGES" => !line.contains("'MARKER'"),
        "BOUNDS" => BOUNDS_WITH_VALUES.iter().any(|kind| kind.eq_ignore_ascii_case(words[0])),
        _ => false,
    };
    if !has_value || words.len() == 1 {
        return Vec::new();
    }
    // In the fixed format names may hold spaces, and the first number has columns 25 to 36.
    let fixed_number = line.get(24..line.len().min(36)).is_some_and(|field| is_number(field.trim()));
    let has_second_pair = section != "BOUNDS" && words.len() >= 4 && !fixed_number;
    let mut fields = vec![words[words.len() - 1]];
    fields.extend(has_second_pair.then(|| words[words.len() - 3]));
    fields
}

fn is_number(word: &str) -> bool {
    word.replace(['d', 'D'], "e").parse::<f64>().is_ok_and(|value| !value.is_nan())
}
