//! The tokens of an LP file.

use crate::program::file::model::Comparison;

/// These characters end a name, as white space does. Word processors write U+2212 for a minus.
const OPERATORS: &str = "\\:+-*^<>=[]\u{2212}";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum TokenKind {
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
    pub kind: TokenKind,
    pub text: &'a str,
    pub line: usize,
    /// The number of bytes before the token in its line.
    pub indent: usize,
    pub starts_line: bool,
}

impl Token<'_> {
    /// Whether the token is `word`, in any letter case.
    pub fn is(&self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }
}

/// A cursor in the file. Copy it to look ahead.
#[derive(Clone, Copy)]
pub(super) struct Tokens<'a> {
    pub current: Token<'a>,
    /// What follows the current token.
    rest: &'a str,
    /// The length of the text from the start of the current token's line to the end of the file.
    from_line_start: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        let current = Token { kind: TokenKind::EndOfFile, text: "", line: 1, indent: 0, starts_line: true };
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
            self.rest = next_line;
            self.from_line_start = next_line.len();
            starts_line = true;
            line += usize::from(!next_line.is_empty());
        }
        let (mut kind, mut length) = first_token(self.rest);
        let label_length = match kind {
            _ if starts_line => length.max(word_length(self.rest)),
            TokenKind::Name | TokenKind::Number(_) => length,
            _ => 0,
        };
        let mut after = &self.rest[length..];
        if let Some(rest) = self.rest[label_length..].trim_start_matches([' ', '\t']).strip_prefix(':')
            && label_length > 0
        {
            kind = TokenKind::Label;
            length = label_length;
            after = rest;
        }
        let indent = self.from_line_start - self.rest.len();
        starts_line |= kind == TokenKind::EndOfFile;
        self.current = Token { kind, text: &self.rest[..length], line, indent, starts_line };
        self.rest = after;
    }
}

/// A label that starts its line may have what no variable's name can, as in `2nd-shift`.
fn word_length(text: &str) -> usize {
    text.find(|letter: char| letter.is_whitespace() || ":<>=\\".contains(letter)).unwrap_or(text.len())
}

/// The kind and the length of the token that starts the text.
fn first_token(text: &str) -> (TokenKind, usize) {
    let Some(first) = text.chars().next() else { return (TokenKind::EndOfFile, 0) };
    let comparison = |comparison, length| (TokenKind::Comparison(comparison), length);
    match text.as_bytes() {
        [b'-', b'>', ..] => (TokenKind::Other, 2),
        [b'<', b'=', ..] | [b'=', b'<', ..] => comparison(Comparison::AtMost, 2),
        [b'>', b'=', ..] | [b'=', b'>', ..] => comparison(Comparison::AtLeast, 2),
        [b'=', b'=', ..] => comparison(Comparison::Equal, 2),
        [b'<', ..] => comparison(Comparison::AtMost, 1),
        [b'>', ..] => comparison(Comparison::AtLeast, 1),
        [b'=', ..] => comparison(Comparison::Equal, 1),
        [b'+', ..] => (TokenKind::Sign(1.0), 1),
        [b'*', ..] => (TokenKind::Times, 1),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
            let length = number_length(text.as_bytes());
            (text[..length].parse().map_or(TokenKind::Other, TokenKind::Number), length)
        }
        _ if first == '-' || first == '\u{2212}' => (TokenKind::Sign(-1.0), first.len_utf8()),
        // With a comma in front, the decimals of `2,5x` would be a name.
        _ if OPERATORS.contains(first) || "/,".contains(first) || first.is_control() => {
            (TokenKind::Other, first.len_utf8())
        }
        _ => (TokenKind::Name, name_length(text)),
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
