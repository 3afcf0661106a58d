//! Catches the faults in an LP file that HiGHS reads past in silence.

use crate::error::require;
use crate::{Error, Result};

const SIGNS: &str = "+-<>=:";
const BEFORE_ROWS: [&str; 5] = ["st", "st.", "s.t.", "subject", "such"];
const AFTER_ROWS: [&str; 11] = [
    "bound", "bounds", "bin", "binary", "binaries", "gen", "general", "generals", "integer", "integers",
    "end",
];

/// The text with plain line ends. HiGHS would take a truncated file for a smaller
/// program, and drops a constant on a row's left side.
pub(super) fn checked(text: &str) -> Result<String> {
    let lines = || text.lines().map(|line| line.split('\\').next().unwrap_or(line));
    require(
        lines().any(|line| line.trim().eq_ignore_ascii_case("end")),
        "this is neither an MPS file, which starts with NAME or ROWS, nor a whole LP file, which has an `End` line",
    )?;
    let is_among = |words: &[&str], token: &str| words.iter().any(|word| word.eq_ignore_ascii_case(token));
    let all = (1..).zip(lines()).flat_map(|(number, line)| tokens(line).map(move |token| (number, token)));
    let mut rows = all
        .skip_while(|token| !is_among(&BEFORE_ROWS, token.1))
        .take_while(|token| !is_among(&AFTER_ROWS, token.1))
        .peekable();
    let mut is_right_side = false;
    while let Some((line, token)) = rows.next() {
        let is_bare = rows.peek().is_some_and(|next| ["+", "-", "<", ">", "="].contains(&next.1));
        match token {
            "<" | ">" | "=" => is_right_side = true,
            "+" | "-" => {}
            _ if std::mem::take(&mut is_right_side) => {}
            _ if is_bare && token.parse::<f64>().is_ok_and(|constant| constant != 0.0) => {
                return Err(Error::Invalid(format!(
                    "line {line}: the constant {token} stands on the left of a row; move it to the right"
                )));
            }
            _ => {}
        }
    }
    Ok(text.lines().flat_map(|line| [line, "\n"]).collect())
}

/// Words, numbers and single signs.
fn tokens(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let is_exponent = |before: &str| {
            before
                .strip_suffix(['e', 'E'])
                .is_some_and(|digits| digits.len() < 40 && digits.parse::<f64>().is_ok())
        };
        let ends_word = |&(at, letter): &(usize, char)| {
            letter.is_whitespace() || SIGNS.contains(letter) && !is_exponent(&rest[..at])
        };
        let length = rest.char_indices().find(ends_word).map_or(rest.len(), |end| end.0.max(1));
        let (token, after) = rest.split_at(length);
        rest = after;
        (!token.is_empty()).then_some(token)
    })
}
