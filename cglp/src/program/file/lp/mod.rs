//! The CPLEX LP format, with the forms that Gurobi, GLPK, HiGHS, OR-Tools, PuLP and Pyomo add to it.
//!
//! The format reserves no words, so a variable may be called `bin` or `end`. Such a word is a heading
//! only where it starts a line, and where a variable could not stand.

mod sections;
mod tokens;

use std::collections::HashSet;

pub(super) use sections::is_keyword;
use sections::{Section, heading};
use tokens::{Token, TokenKind, Tokens};

use super::model::{self, Comparison, Linear, Model, sum};
use super::{ONLY_LINEAR, SyntaxError, excerpt};

type Result<T> = std::result::Result<T, SyntaxError>;

pub(super) fn read(text: &str) -> Result<Model<'_>> {
    let mut reader = Reader {
        tokens: Tokens::new(text),
        model: Model::new(),
        binaries: Vec::new(),
        listed_keywords: HashSet::new(),
    };
    if heading(reader.tokens).is_none() {
        return Err(SyntaxError::at(
            reader.tokens.current.line,
            "this is neither an MPS file, which starts with NAME or ROWS, nor an LP file, which starts with \
             Minimize or Maximize, nor an OPB file, whose lines end with `;`",
        ));
    }
    reader.sections()?;
    for column in reader.binaries {
        reader.model.columns[column as usize].make_binary();
    }
    Ok(reader.model)
}

fn unexpected(found: Token, expected: &str) -> SyntaxError {
    let cause = match (found.kind, found.text) {
        (TokenKind::EndOfFile, _) => "the file ends without an `End` line, so it looks truncated".to_owned(),
        (TokenKind::Other, "[" | "^") | (TokenKind::Times, _) => {
            format!("this term is quadratic; {ONLY_LINEAR}")
        }
        (TokenKind::Other, "->") => format!("this is an indicator constraint; {ONLY_LINEAR}"),
        (_, text) if text.starts_with(',') => "found a comma; write numbers with a decimal point".to_owned(),
        (TokenKind::Label, text) => format!("expected {expected}, found `{}:`", excerpt(text)),
        (_, text) => format!("expected {expected}, found `{}`", excerpt(text)),
    };
    SyntaxError::at(found.line, cause)
}

/// What the terms that are being read belong to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Expression {
    /// The objective may be empty or end with a constant, and a heading follows it.
    Objective,
    Row,
}

struct Reader<'a> {
    tokens: Tokens<'a>,
    model: Model<'a>,
    /// The columns whose bounds are clamped to 0 and 1 once all bounds are known.
    binaries: Vec<u32>,
    /// The variables that are named like a heading and have already appeared in a list.
    listed_keywords: HashSet<&'a str>,
}

impl<'a> Reader<'a> {
    fn sections(&mut self) -> Result<()> {
        let mut has_objective = false;
        loop {
            let title = self.tokens.current;
            let Some((section, after)) = heading(self.tokens) else {
                return Err(unexpected(title, "`+`, `-` or a heading such as `Subject To`"));
            };
            self.tokens = after;
            match section {
                Section::Objective(_) if has_objective => {
                    return Err(SyntaxError::at(title.line, "the file has a second objective"));
                }
                Section::Objective(sense) => {
                    self.label();
                    self.model.sense = sense;
                    self.model.objective = self.terms(Expression::Objective)?;
                    has_objective = true;
                }
                Section::Rows => {
                    while !self.is_at_heading() {
                        self.row()?;
                    }
                }
                Section::Bounds => {
                    while !self.is_at_heading() {
                        self.bound()?;
                    }
                }
                Section::Integers | Section::Binaries | Section::SemiContinuous => {
                    self.list(section, title)?
                }
                Section::Unsupported(_) if heading(self.tokens).is_some() => {}
                Section::Unsupported(what) => {
                    return Err(SyntaxError::at(
                        title.line,
                        format!("the program has {what}; {ONLY_LINEAR}"),
                    ));
                }
                Section::End => return self.check_nothing_follows(title),
            }
        }
    }

    /// Notes may follow `End`. A second `End` or a row shows that the first was not the end of the program.
    fn check_nothing_follows(&mut self, end: Token) -> Result<()> {
        while self.tokens.current.kind != TokenKind::EndOfFile {
            let is_comparison = matches!(self.tokens.current.kind, TokenKind::Comparison(_));
            if is_comparison || matches!(heading(self.tokens), Some((Section::End, _))) {
                return Err(SyntaxError::at(end.line, "the program goes on after this `End`"));
            }
            self.tokens.take();
        }
        Ok(())
    }

    /// Whether a heading comes next, and not a statement that starts with a variable of that name.
    fn is_at_heading(&self) -> bool {
        let Some((section, after)) = heading(self.tokens) else { return false };
        let next = after.current;
        let is_variable = match next.kind {
            // As in `Bounds -1 <= x`.
            TokenKind::Sign(_) if section == Section::Bounds => {
                self.model.find(self.tokens.current.text).is_some()
            }
            TokenKind::Sign(_) | TokenKind::Comparison(_) => true,
            _ => next.is("free"),
        };
        next.starts_line || !is_variable
    }

    /// Takes the next token if it is a label, and otherwise returns "".
    fn label(&mut self) -> &'a str {
        if self.tokens.current.kind == TokenKind::Label { self.tokens.take().text } else { "" }
    }

    fn variable(&mut self) -> Result<u32> {
        if self.tokens.current.kind != TokenKind::Name {
            return Err(unexpected(self.tokens.current, "a variable"));
        }
        let name = self.tokens.take();
        if name.text.starts_with('(') && !name.text.contains(')') {
            return Err(SyntaxError::at(name.line, "the format has no parentheses; multiply the terms out"));
        }
        self.model.column(name.text, name.line)
    }

    fn terms(&mut self, expression: Expression) -> Result<Linear> {
        let mut linear = Linear::default();
        let is_empty = match expression {
            Expression::Objective => self.ends_objective(),
            Expression::Row => matches!(self.tokens.current.kind, TokenKind::Comparison(_)),
        };
        if is_empty {
            return Ok(linear);
        }
        let mut sign = signs(&mut self.tokens).or(Some(1.0));
        while let Some(mut coefficient) = sign {
            let mut has_variable = true;
            if let TokenKind::Number(number) = self.tokens.current.kind {
                coefficient *= number;
                self.tokens.take();
                match self.tokens.current.kind {
                    TokenKind::Times => _ = self.tokens.take(),
                    TokenKind::Name => has_variable = expression == Expression::Row || !self.ends_objective(),
                    _ => has_variable = false,
                }
            }
            if has_variable {
                linear.terms.push((self.variable()?, coefficient));
            } else {
                linear.constant += coefficient;
            }
            sign = signs(&mut self.tokens);
        }
        Ok(linear)
    }

    /// A word that the rows' heading follows is the objective's last variable, whatever its name.
    fn ends_objective(&self) -> bool {
        let is_rows = |tokens| matches!(heading(tokens), Some((Section::Rows, _)));
        match heading(self.tokens) {
            Some((_, after)) if is_rows(after) => Reader::is_statement(after),
            _ => self.is_at_heading(),
        }
    }

    /// Whether an operator follows the next word in its line.
    fn is_statement(tokens: Tokens) -> bool {
        let next = tokens.following();
        !next.starts_line && matches!(next.kind, TokenKind::Sign(_) | TokenKind::Comparison(_))
    }

    fn row(&mut self) -> Result<()> {
        let line = self.tokens.current.line;
        let name = self.label();
        // A comparison with no label before it is a stray part of the previous row.
        if name.is_empty() && matches!(self.tokens.current.kind, TokenKind::Comparison(_)) {
            return Err(unexpected(self.tokens.current, "a variable"));
        }
        let first = self.leading_comparison();
        let Linear { terms, constant } = self.terms(Expression::Row)?;
        let second = self.trailing_comparison(first)?;
        let row = self.model.add_row(name, line, terms)?;
        for (comparison, value) in first.into_iter().chain(second) {
            comparison.apply(sum(value, -constant), &mut row.lower, &mut row.upper);
        }
        Ok(())
    }

    fn bound(&mut self) -> Result<()> {
        let first = self.leading_comparison();
        let index = self.variable()? as usize;
        if first.is_none() && self.tokens.current.is("free") {
            self.tokens.take();
            let column = &mut self.model.columns[index];
            (column.lower, column.upper) = (f64::NEG_INFINITY, f64::INFINITY);
            return Ok(());
        }
        let second = self.trailing_comparison(first)?;
        let column = &mut self.model.columns[index];
        for (comparison, value) in first.into_iter().chain(second) {
            comparison.apply(value, &mut column.lower, &mut column.upper);
        }
        Ok(())
    }

    /// The `1 <=` of `1 <= x`, as it would stand after the variable.
    fn leading_comparison(&mut self) -> Option<(Comparison, f64)> {
        let mut ahead = self.tokens;
        let value = number(&mut ahead).ok()?;
        let TokenKind::Comparison(comparison) = ahead.take().kind else { return None };
        // `0 <= 5` is a row with no variables, and `inf <= 5` has a variable of that name.
        let mut beyond = ahead;
        if number(&mut beyond).is_ok() && beyond.current.starts_line {
            return None;
        }
        self.tokens = ahead;
        Some((comparison.mirrored(), value))
    }

    /// The comparison that ends a statement. It is optional if the statement began with one, which is `first`.
    fn trailing_comparison(&mut self, first: Option<(Comparison, f64)>) -> Result<Option<(Comparison, f64)>> {
        let operator = self.tokens.current;
        let last = match (operator.kind, first) {
            (TokenKind::Comparison(second), Some((first, _)))
                if second != first.mirrored() || first == second =>
            {
                return Err(SyntaxError::at(operator.line, "a range needs `<=` twice, or `>=` twice"));
            }
            (TokenKind::Comparison(comparison), _) => {
                self.tokens.take();
                Some((comparison, number(&mut self.tokens)?))
            }
            (_, Some(_)) => None,
            (_, None) => return Err(unexpected(operator, "`+`, `-`, `<=`, `>=` or `=`")),
        };
        // Anything else would be taken for the start of the next statement.
        match self.tokens.current {
            next if next.starts_line || next.kind == TokenKind::Label => Ok(last),
            next => Err(unexpected(next, "the end of the line, as a right-hand side is one number")),
        }
    }

    fn list(&mut self, section: Section, title: Token) -> Result<()> {
        let mut is_indented = false;
        while self.continues_list(title, is_indented)? {
            let name = self.tokens.current;
            is_indented |= name.starts_line && name.indent > title.indent;
            if is_keyword(name.text) {
                self.listed_keywords.insert(name.text);
            }
            let index = self.variable()?;
            let kind = &mut self.model.columns[index as usize].kind;
            match section {
                Section::Binaries => self.binaries.push(index),
                Section::SemiContinuous => *kind = model::VariableKind::SemiContinuous,
                _ if *kind == model::VariableKind::Continuous => *kind = model::VariableKind::Integer,
                _ => {}
            }
        }
        Ok(())
    }

    /// A list has no operators to go by. So a variable's name that is also a heading is told by its indent.
    fn continues_list(&self, title: Token, is_indented: bool) -> Result<bool> {
        let Some((section, after)) = heading(self.tokens) else { return Ok(true) };
        let (word, next) = (self.tokens.current, after.current);
        let is_one_word = self.tokens.following().text.as_ptr() == next.text.as_ptr();
        if self.model.find(word.text).is_none() || !is_one_word || next.kind == TokenKind::EndOfFile {
            return Ok(false);
        }
        if word.indent > title.indent {
            return Ok(true);
        }
        if is_indented || next.starts_line && next.indent > word.indent {
            return Ok(false);
        }
        if section != Section::End && self.listed_keywords.contains(word.text) {
            let cause =
                format!("`{}` may be a heading or a variable; indent the variables' names", word.text);
            return Err(SyntaxError::at(word.line, cause));
        }
        Ok(!self.listed_keywords.contains(word.text))
    }
}

/// The product of the signs that come next, if any do.
fn signs(tokens: &mut Tokens) -> Option<f64> {
    let mut product = None;
    while let TokenKind::Sign(sign) = tokens.current.kind {
        product = Some(product.unwrap_or(1.0) * sign);
        tokens.take();
    }
    product
}

fn number(tokens: &mut Tokens) -> Result<f64> {
    let sign = signs(tokens).unwrap_or(1.0);
    let token = tokens.take();
    match token.kind {
        TokenKind::Number(number) => Ok(sign * number),
        TokenKind::Name if token.is("inf") || token.is("infinity") => Ok(sign * f64::INFINITY),
        _ => Err(unexpected(token, "a number")),
    }
}
