//! The words of an LP file.

use crate::program::file::model::Comparison;

/// Ends a name, as white space does. Word processors write the last of them for a minus.
const OPERATORS: &str = "\\:+-*^<>=[]\u{2212}";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Name,
    /// A name with a colon, which its text leaves out.
    Label,
    Number(f64),
    /// 1 or -1.
    Sign(f64),
    Times,
    Comparison(Comparison),
    /// Something that no linear program has.
    Other,
    EndOfFile,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub line: usize,
    /// The bytes before it in its line.
    pub indent: usize,
    pub starts_line: bool,
}

impl Token<'_> {
    /// Whether it is that word, in any letter case.
    pub fn is(&self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }
}

/// A place in the file. A copy of it looks ahead.
#[derive(Clone, Copy)]
pub(super) struct Tokens<'a> {
    pub current: Token<'a>,
    /// What follows the current token.
    rest: &'a str,
    /// The length of the text from the start of that token's line.
    from_line_start: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        let current = Token { kind: Kind::EndOfFile, text: "", line: 1, indent: 0, starts_line: true };
        let mut tokens = Self { current, rest: text, from_line_start: text.len() };
        tokens.advance(true);
        tokens
    }

    /// Gives the current token, and moves on.
    pub fn take(&mut self) -> Token<'a> {
        let taken = self.current;
        self.advance(false);
        taken
    }

    /// The token after the current one.
    pub fn following(mut self) -> Token<'a> {
        self.take();
        self.current
    }

    fn advance(&mut self, mut starts_line: bool) {
        let mut line = self.current.line;
        loop {
            self.rest = self.rest.trim_start_matches(|letter: char| letter.is_whitespace() && letter != '\n');
            if self.rest.starts_with('\\') {
                self.rest = &self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..];
            }
            let Some(next_line) = self.rest.strip_prefix('\n') else { break };
            (self.rest, self.from_line_start, starts_line) = (next_line, next_line.len(), true);
            line += usize::from(!next_line.is_empty());
        }
        let (mut kind, mut length) = first_token(self.rest);
        let label_length = match kind {
            _ if starts_line => length.max(word_length(self.rest)),
            Kind::Name | Kind::Number(_) => length,
            _ => 0,
        };
        let mut after = &self.rest[length..];
        if let Some(rest) = self.rest[label_length..].trim_start_matches([' ', '\t']).strip_prefix(':')
            && label_length > 0
        {
            (kind, length, after) = (Kind::Label, label_length, rest);
        }
        let indent = self.from_line_start - self.rest.len();
        starts_line |= kind == Kind::EndOfFile;
        self.current = Token { kind, text: &self.rest[..length], line, indent, starts_line };
        self.rest = after;
    }
}

/// A label that starts its line may have what no variable's name can, as in `2nd-shift`.
fn word_length(text: &str) -> usize {
    text.find(|letter: char| letter.is_whitespace() || ":<>=\\".contains(letter)).unwrap_or(text.len())
}

/// The kind and the length of the token that starts the text.
fn first_token(text: &str) -> (Kind, usize) {
    let Some(first) = text.chars().next() else { return (Kind::EndOfFile, 0) };
    let comparison = |comparison, length| (Kind::Comparison(comparison), length);
    match text.as_bytes() {
        [b'-', b'>', ..] => (Kind::Other, 2),
        [b'<', b'=', ..] | [b'=', b'<', ..] => comparison(Comparison::AtMost, 2),
        [b'>', b'=', ..] | [b'=', b'>', ..] => comparison(Comparison::AtLeast, 2),
        [b'=', b'=', ..] => comparison(Comparison::Equal, 2),
        [b'<', ..] => comparison(Comparison::AtMost, 1),
        [b'>', ..] => comparison(Comparison::AtLeast, 1),
        [b'=', ..] => comparison(Comparison::Equal, 1),
        [b'+', ..] => (Kind::Sign(1.0), 1),
        [b'*', ..] => (Kind::Times, 1),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
            let length = number_length(text.as_bytes());
            (text[..length].parse().map_or(Kind::Other, Kind::Number), length)
        }
        _ if first == '-' || first == '\u{2212}' => (Kind::Sign(-1.0), first.len_utf8()),
        // With a comma in front, the decimals of `2,5x` would be a name.
        _ if OPERATORS.contains(first) || "/,".contains(first) || first.is_control() => {
            (Kind::Other, first.len_utf8())
        }
        _ => (Kind::Name, name_length(text)),
    }
}

fn number_length(bytes: &[u8]) -> usize {
    let past_digits =
        |start: usize| start + bytes[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let mut end = past_digits(0);
    if bytes.get(end) == Some(&b'.') {
        end = past_digits(end + 1);
    }
    match bytes[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => past_digits(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => past_digits(end + 2),
        _ => end,
    }
}

/// Gurobi and OR-Tools write indices in brackets, as in `x[a,-1]`. A bracket that follows no name opens a square term.
fn name_length(text: &str) -> usize {
    let (mut depth, mut length) = (0_usize, 0);
    for (at, letter) in text.char_indices() {
        match letter {
            '[' => depth += 1,
            ']' if depth > 0 => depth -= 1,
            '\n' | '\\' | '^' | '*' => break,
            _ if depth > 0 => {}
            _ if letter.is_whitespace() || letter.is_control() || OPERATORS.contains(letter) => break,
            _ => {}
        }
        if depth == 0 {
            length = at + letter.len_utf8();
        }
    }
    length
}
