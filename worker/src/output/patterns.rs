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

/// How a number goes on to the right: in digits, an exponent, or a time's seconds.
static MORE_DIGITS: LazyLock<Regex> =
    LazyLock::new(|| fixed(r"^([0-9]|[eE][+-]?[0-9]|[dD][+-][0-9]|:[0-5][0-9])"));
/// How an integer goes on, other than as a version such as `10.0.3` does.
static DECIMALS: LazyLock<Regex> = LazyLock::new(|| fixed(r"^\.[0-9]+($|[^0-9.]|\.($|[^0-9]))"));
/// How an integer goes on in thousands or after a decimal comma, other than as in a row of values such as `10,200,0.5`.
static AFTER_COMMA: LazyLock<Regex> =
    LazyLock::new(|| fixed(r"^((,[0-9]{3})+($|[^0-9,]|,($|[^0-9]))|,[0-9]+($|[^0-9,.]|[,.]($|[^0-9])))"));
/// How a name starts that has a name of its own at its end, as `val/loss` and `val.loss` do.
static QUALIFIER: LazyLock<Regex> = LazyLock::new(|| fixed(r"[a-zA-Z][/.-]$"));
/// How a number goes on to the left.
static EARLIER_DIGITS: LazyLock<Regex> =
    LazyLock::new(|| fixed(r"([0-9][.,:]?|[0-9][eE][+-]|(^|[ \t=:(\[])[.-])$"));

fn fixed(pattern: &str) -> Regex {
    Regex::new(pattern).expect("the pattern is valid")
}

struct Compiled {
    pattern: Pattern,
    regex: Regex,
    /// Whether a wildcard such as `.*` stands before the group, and after it. It may take a part of the number.
    wildcards: [bool; 2],
    widened: Option<Widened>,
}

/// A pattern for digits with words around them, changed to take any number, also a padded or a wrapped one.
struct Widened {
    regex: Regex,
    /// The original group alone.
    group: Regex,
}

pub(super) struct Found<'a> {
    pub metric: &'a str,
    pub value: Result<Value, MetricsError>,
    /// Whether the match starts within a longer name, as `loss` does in `val/loss`.
    pub is_qualified: bool,
}

pub(super) struct Patterns(Vec<Compiled>);

impl Patterns {
    pub fn new(patterns: &[Pattern]) -> Result<Self, regex::Error> {
        let mut compiled = Vec::new();
        for pattern in patterns {
            let parsed = ast::parse::Parser::new().parse(&pattern.regex).ok().filter(|_| !pattern.is_text);
            let parts = if let Some(Ast::Concat(concat)) = &parsed { &concat.asts[..] } else { &[] };
            let group =
                parts.iter().position(|part| matches!(part, Ast::Group(group) if group.is_capturing()));
            let has_wildcard =
                |step| group.and_then(|at| parts.get(at.checked_add_signed(step)?)).is_some_and(is_wildcard);
            compiled.push(Compiled {
                pattern: pattern.clone(),
                regex: outside_words(&pattern.regex)?,
                wildcards: [-1, 1].map(has_wildcard),
                widened: group.and_then(|at| Widened::new(&pattern.regex, parts, &parts[at])),
            });
        }
        Ok(Self(compiled))
    }

    /// What each pattern that matches the line finds there.
    pub fn find(&self, line: &str) -> Vec<Found<'_>> {
        if line.is_empty() {
            return Vec::new();
        }
        self.0.iter().filter_map(|one| one.find(line)).collect()
    }
}

impl Compiled {
    fn find(&self, line: &str) -> Option<Found<'_>> {
        let metric = self.pattern.metric.as_str();
        let cuts = || Err(MetricsError::CutNumber { metric: metric.to_owned(), line: quoted(line) });
        let Some(groups) = last_match(&self.regex, line) else {
            let widened = self.widened.as_ref()?;
            let groups = last_match(&widened.regex, line)?;
            let text = value_of(&groups).as_str();
            let is_meant = widened.group.is_match(text) || !text.parse::<f64>().ok()?.is_finite();
            let value = number_in(text).filter(|_| is_meant).map_or_else(cuts, Ok);
            return Some(Found { metric, value, is_qualified: is_qualified(line, &groups) });
        };
        let text = value_of(&groups).as_str().trim();
        let value = match number_in(text).filter(|_| !self.pattern.is_text) {
            Some(_) if self.cuts_number(line, &groups) => cuts(),
            Some(number) => Ok(number),
            None => Ok(text.chars().take(MAX_TEXT_LENGTH).collect::<String>().into()),
        };
        Some(Found { metric, value, is_qualified: is_qualified(line, &groups) })
    }

    /// Whether the number goes on at a side of the group of which the pattern says nothing definite.
    fn cuts_number(&self, line: &str, groups: &Captures) -> bool {
        let (whole, group) = (groups.get_match(), value_of(groups));
        let (before, after) = (&line[..group.start()], &line[group.end()..]);
        let digits = group.as_str().trim_start_matches('-');
        let is_integer = digits.bytes().all(|byte| byte.is_ascii_digit());
        let is_in_list = before.ends_with([',', '(', '[']);
        let goes_on = MORE_DIGITS.is_match(after)
            || is_integer && DECIMALS.is_match(after)
            || is_integer && !is_in_list && AFTER_COMMA.is_match(after);
        let [is_open_left, is_open_right] = self.wildcards;
        (is_open_right || group.end() == whole.end()) && goes_on
            || (is_open_left || group.start() == whole.start()) && EARLIER_DIGITS.is_match(before)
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

impl Widened {
    fn new(pattern: &str, parts: &[Ast], group: &Ast) -> Option<Self> {
        let is_letter = |part: &Ast| matches!(part, Ast::Literal(literal) if literal.c.is_alphabetic());
        let (start, end) = (group.span().start.offset, group.span().end.offset);
        let (before, own, after) = (&pattern[..start], &pattern[start..end], &pattern[end..]);
        if !parts.iter().any(is_letter) || ![r"\d", "0-9"].iter().any(|digit| own.contains(digit)) {
            return None;
        }
        Some(Self {
            regex: outside_words(&format!(r"{before}[\x20\t]*(?:[a-z0-9.]+\()?{ANY_NUMBER}{after}")).ok()?,
            group: Regex::new(&format!("^{own}$")).ok()?,
        })
    }
}

/// Whether this part of a pattern is a repeated `.`, `\D`, `\S` or `\W`.
fn is_wildcard(part: &Ast) -> bool {
    let Ast::Repetition(repetition) = part else { return false };
    match &*repetition.ast {
        Ast::Dot(_) => true,
        Ast::ClassPerl(class) => class.negated,
        _ => false,
    }
}

fn is_qualified(line: &str, groups: &Captures) -> bool {
    let whole = groups.get_match();
    whole.as_str().starts_with(char::is_alphabetic) && QUALIFIER.is_match(&line[..whole.start()])
}

/// One that is not qualified comes first.
fn last_match<'a>(regex: &Regex, line: &'a str) -> Option<Captures<'a>> {
    // Most lines do not match, and that is much quicker to ask.
    if !regex.is_match(line) {
        return None;
    }
    regex.captures_iter(line).max_by_key(|groups| !is_qualified(line, groups))
}

/// The first group that took part, or else the whole match.
fn value_of<'a>(groups: &Captures<'a>) -> regex::Match<'a> {
    groups.iter().skip(1).flatten().next().unwrap_or(groups.get_match())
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
