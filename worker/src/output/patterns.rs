//! Metrics that a regular expression finds in a line of text.
//!
//! A pattern that is a little too narrow must not give a wrong number: `([\d.]+)` would take `3.2` from `3.2e-05`,
//! and would miss a last `nan`, so that an earlier line counted. Both are noticed here.

use std::sync::LazyLock;

use cutsweep_proto::Pattern;
use regex::{Captures, Regex};
use regex_syntax::ast::{self, Ast};
use serde_json::Value;

use super::json;
use super::metrics::{MetricsError, quoted};

/// Of a match that is text, so many characters are kept.
const MAX_TEXT_LENGTH: usize = 1000;
const ANY_NUMBER: &str = r"([+-]?(?:(?i:nan|inf|infinity)(?-u:\b)|\d*\.?\d+(?:[eE][+-]?\d+)?))";

/// What goes on a number to its right, and to its left.
static GOES_ON: LazyLock<[Regex; 2]> = LazyLock::new(|| {
    [
        r"^([0-9]|\.[0-9]|[eE][+-]?[0-9]|,[0-9]{3}([^0-9.]|\.[0-9]|$))",
        r"([0-9][.,]?|[0-9][eE][+-]|(^|[ \t=:(\[])[.-])$",
    ]
    .map(|pattern| Regex::new(pattern).expect("the pattern is valid"))
});

struct Compiled {
    pattern: Pattern,
    regex: Regex,
    /// The same with any number in the place of its group, if that group is for digits and has words around it.
    widened: Option<Regex>,
}

pub(super) struct Patterns(Vec<Compiled>);

impl Patterns {
    pub fn new(patterns: &[Pattern]) -> Result<Self, regex::Error> {
        let mut compiled = Vec::new();
        for pattern in patterns {
            let widened = widened(&pattern.regex).filter(|_| !pattern.is_text);
            compiled.push(Compiled {
                pattern: pattern.clone(),
                regex: outside_words(&pattern.regex)?,
                widened: widened.as_deref().map(outside_words).transpose()?,
            });
        }
        Ok(Self(compiled))
    }

    /// For each pattern that matches the line, its metric's name and value.
    pub fn find(&self, line: &str) -> Vec<(&str, Result<Value, MetricsError>)> {
        if line.is_empty() {
            return Vec::new();
        }
        self.0.iter().filter_map(|one| Some((one.pattern.metric.as_str(), one.find(line)?))).collect()
    }
}

impl Compiled {
    fn find(&self, line: &str) -> Option<Result<Value, MetricsError>> {
        let cuts =
            || Err(MetricsError::CutNumber { metric: self.pattern.metric.clone(), line: quoted(line) });
        let Some(groups) = last_match(&self.regex, line) else {
            let groups = last_match(self.widened.as_ref()?, line)?;
            let number: f64 = value_of(&groups).as_str().parse().ok()?;
            return Some(if number.is_finite() { cuts() } else { Ok(json::number(number)) });
        };
        let text = value_of(&groups).as_str().trim();
        Some(match number_in(text).filter(|_| !self.pattern.is_text) {
            Some(_) if cuts_number(line, &groups) => cuts(),
            Some(number) => Ok(number),
            None => Ok(text.chars().take(MAX_TEXT_LENGTH).collect::<String>().into()),
        })
    }
}

/// Keeps `loss` from matching in `val_loss`, unless the pattern starts with `\B` or `_`.
fn outside_words(pattern: &str) -> Result<Regex, regex::Error> {
    if pattern.starts_with(r"\B") || pattern.starts_with('_') {
        return Regex::new(pattern);
    }
    // The line end closes any comment that the pattern ends with.
    Regex::new(&format!("(?-u:\\b{{start-half}}|\\b{{end-half}})(?:{pattern}(?x)\n)"))
}

fn widened(pattern: &str) -> Option<String> {
    let parsed = ast::parse::Parser::new().parse(pattern).ok()?;
    let Ast::Concat(parts) = &parsed else { return None };
    let is_letter = |part: &Ast| matches!(part, Ast::Literal(literal) if literal.c.is_alphabetic());
    let group = parts.asts.iter().find(|part| matches!(part, Ast::Group(group) if group.is_capturing()))?;
    let (start, end) = (group.span().start.offset, group.span().end.offset);
    let is_for_digits = [r"\d", "0-9"].iter().any(|digit| pattern[start..end].contains(digit));
    (is_for_digits && parts.asts.iter().any(is_letter))
        .then(|| format!("{}{ANY_NUMBER}{}", &pattern[..start], &pattern[end..]))
}

fn last_match<'a>(regex: &Regex, line: &'a str) -> Option<Captures<'a>> {
    // Most lines do not match, and that is much quicker to ask.
    if regex.is_match(line) { regex.captures_iter(line).last() } else { None }
}

/// The first group that took part, or else the whole match.
fn value_of<'a>(groups: &Captures<'a>) -> regex::Match<'a> {
    groups.iter().skip(1).flatten().next().unwrap_or(groups.get_match())
}

/// Whether the number goes on at a side of the group where the pattern says nothing more.
fn cuts_number(line: &str, groups: &Captures) -> bool {
    let (whole, group) = (groups.get_match(), value_of(groups));
    let [to_the_right, to_the_left] = &*GOES_ON;
    group.end() == whole.end() && to_the_right.is_match(&line[group.end()..])
        || group.start() == whole.start() && to_the_left.is_match(&line[..group.start()])
}

fn number_in(text: &str) -> Option<Value> {
    // No program prints a number as `0012e45`, but a commit may have that name.
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    if text
        .split_once(['e', 'E'])
        .is_some_and(|(left, right)| left.len() > 1 && is_digits(left) && is_digits(right))
    {
        return None;
    }
    if json::is_oversized_integer(text) {
        return text.parse::<u64>().ok().map(Value::from);
    }
    text.parse::<i64>().map(Value::from).or(text.parse::<f64>().map(json::number)).ok()
}
