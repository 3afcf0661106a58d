//! The OPB format of the pseudo-Boolean competitions, without its products and soft rows.

use std::iter::Peekable;

use super::model::{Comparison, Linear, Model, sum};
use super::{ONLY_LINEAR, SyntaxError, content, excerpt};
use crate::Sense;

type Result<T> = std::result::Result<T, SyntaxError>;

/// A word and its line.
type Word<'a> = (usize, &'a str);

pub(super) fn is_opb(text: &str) -> bool {
    let Some((_, first)) = content(text).next() else { return false };
    let starts_statement = first.trim_start().starts_with(|letter: char| "+-0123456789[".contains(letter))
        || words(first).next().is_some_and(|(_, word)| sense_of(word).is_some() || word == "soft:");
    starts_statement && text.contains(';')
}

pub(super) fn read(text: &str) -> Result<Model<'_>> {
    let mut model = Model::new();
    declare_variables(text, &mut model)?;
    let mut words = words(text).peekable();
    if let Some(sense) = words.peek().and_then(|&(_, word)| sense_of(word)) {
        words.next();
        model.sense = sense;
        model.objective = terms(&mut words, &model)?;
        expect(text, words.next(), "`;`", |word| (word == ";").then_some(()))?;
    }
    while let Some(&(line, _)) = words.peek() {
        let Linear { terms, constant } = terms(&mut words, &model)?;
        let comparison = expect(text, words.next(), "a coefficient, `>=`, `<=` or `=`", comparison_of)?;
        let side = expect(text, words.next(), "a number", number)?;
        expect(text, words.next(), "`;`", |word| (word == ";").then_some(()))?;
        let row = model.add_row("", line, terms)?;
        comparison.apply(sum(side, -constant), &mut row.lower, &mut row.upper);
    }
    // Nothing marks the end of the file, so only its first line can tell that rows are missing.
    if let Some(stated) = stated_rows(text).filter(|&stated| stated > model.rows.len()) {
        let found = model.rows.len();
        return Err(SyntaxError::at(
            1,
            format!("the file says it has {stated} rows and has {found}, so it looks truncated"),
        ));
    }
    Ok(model)
}

/// The number of rows that the first line announces.
fn stated_rows(text: &str) -> Option<usize> {
    text.lines().next()?.split_once("#constraint=")?.1.split_whitespace().next()?.parse().ok()
}

/// Spaces around an operator are optional.
fn words(text: &str) -> impl Iterator<Item = Word<'_>> {
    let is_comparing = |letter: char| "<>=".contains(letter);
    content(text).flat_map(move |(line, mut rest)| {
        std::iter::from_fn(move || {
            rest = rest.trim_start();
            let end = match rest.chars().next()? {
                ';' | '*' => Some(1),
                first if is_comparing(first) => rest.find(|letter| !is_comparing(letter)),
                _ => rest.find(|letter: char| letter.is_whitespace() || ";:*<>=".contains(letter)),
            };
            let end = end.unwrap_or(rest.len());
            let word;
            (word, rest) = rest.split_at(end + usize::from(rest[end..].starts_with(':')));
            Some((line, word))
        })
    })
}

fn sense_of(word: &str) -> Option<Sense> {
    let senses = [("min:", Sense::Minimize), ("max:", Sense::Maximize)];
    senses.into_iter().find(|(label, _)| label.eq_ignore_ascii_case(word)).map(|(_, sense)| sense)
}

fn comparison_of(word: &str) -> Option<Comparison> {
    match word {
        ">=" => Some(Comparison::AtLeast),
        "<=" => Some(Comparison::AtMost),
        "=" => Some(Comparison::Equal),
        _ => None,
    }
}

fn number(word: &str) -> Option<f64> {
    word.parse().ok().filter(|number: &f64| number.is_finite())
}

/// The name in `x1` or in its negation `~x1`.
fn variable_of(word: &str) -> Option<&str> {
    let name = word.strip_prefix('~').unwrap_or(word);
    let is_name = name.starts_with(|letter: char| letter.is_alphabetic() || letter == '_');
    (is_name && !name.ends_with(':')).then_some(name)
}

/// Variables that are all called `x1`, `x2` and so on are ordered by their numbers, and others by first appearance.
fn declare_variables<'a>(text: &'a str, model: &mut Model<'a>) -> Result<()> {
    let mut appearing = Model::new();
    for (line, word) in words(text) {
        if let Some(name) = variable_of(word) {
            appearing.column(name, line)?;
        }
    }
    let number_of = |name: &str| name.strip_prefix(['x', 'X'])?.parse::<u64>().ok();
    if appearing.columns.iter().all(|column| number_of(column.name).is_some()) {
        appearing.columns.sort_by_cached_key(|column| number_of(column.name));
    }
    for column in appearing.columns {
        let index = model.column(column.name, 1)?;
        model.columns[index as usize].make_binary();
    }
    Ok(())
}

/// Reads the word as `expected`, or says what is wrong with it.
fn expect<T>(text: &str, word: Option<Word>, expected: &str, read: impl Fn(&str) -> Option<T>) -> Result<T> {
    let Some((line, word)) = word else {
        return Err(SyntaxError::at(
            text.lines().count(),
            "the file ends without `;`, so it looks truncated",
        ));
    };
    if word == "soft:" || word.starts_with('[') {
        return Err(SyntaxError::at(line, format!("the program has soft rows; {ONLY_LINEAR}")));
    }
    read(word).ok_or_else(|| SyntaxError::at(line, format!("expected {expected}, found `{}`", excerpt(word))))
}

fn terms<'a>(words: &mut Peekable<impl Iterator<Item = Word<'a>>>, model: &Model) -> Result<Linear> {
    let mut linear = Linear::default();
    loop {
        let sign = words.next_if(|&(_, word)| word == "+" || word == "-");
        let Some(size) = words.peek().and_then(|&(_, word)| number(word)) else {
            let stray =
                |(line, sign)| Err(SyntaxError::at(line, format!("expected a coefficient after `{sign}`")));
            return sign.map_or(Ok(linear), stray);
        };
        let coefficient = if sign.is_some_and(|(_, sign)| sign == "-") { -size } else { size };
        let line = words.next().map_or(0, |(line, _)| line);
        // Early OPB files write `+2*x1`.
        words.next_if(|&(_, word)| word == "*");
        let literal = words.next().map_or("", |(_, word)| word);
        let Some(column) = variable_of(literal).and_then(|name| model.find(name)) else {
            return Err(SyntaxError::at(
                line,
                format!("expected a variable after {size}, found `{}`", excerpt(literal)),
            ));
        };
        if words.peek().is_some_and(|&(_, word)| word == "*" || variable_of(word).is_some()) {
            return Err(SyntaxError::at(line, format!("this term is a product of variables; {ONLY_LINEAR}")));
        }
        if literal.starts_with('~') {
            linear.constant += coefficient;
            linear.terms.push((column, -coefficient));
        } else {
            linear.terms.push((column, coefficient));
        }
    }
}
