//! The words of a text by which it may refer to files.

use std::path::Path;

use super::kinds::{Kind, tool_that_reads};

const QUOTES: [char; 3] = ['"', '\'', '`'];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Word {
    /// It may stand for a module or a package, as `model` does in `import model`.
    Name(String),
    /// It may be the whole name of a file or a folder.
    FileName(String),
    /// The end of a name that the program puts together, as in `f"{name}.csv"` or `*.csv`.
    Extension(String),
}

/// A run of the characters that paths are made of.
#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub text: &'a str,
    /// False for a name in a program, such as `log` in `log(x)`.
    pub may_be_path: bool,
    /// Whether it ends a name whose start is a variable, with no folder before that.
    follows_variable: bool,
}

fn is_in_token(letter: char) -> bool {
    letter.is_alphanumeric() || "_-./+@*".contains(letter)
}

/// The tokens of a text of this kind. The target of a shell's `>` is an output, and is left out.
pub(super) fn tokens(text: &str, kind: Kind) -> impl Iterator<Item = Token<'_>> {
    let pieces = text.split(|letter| !is_in_token(letter)).filter(|piece| !piece.is_empty());
    pieces.filter_map(move |piece| {
        let start = piece.as_ptr().addr() - text.as_ptr().addr();
        let (before, after) = (&text[..start], &text[start + piece.len()..]);
        if kind == Kind::Shell && before.trim_end_matches([' ', '"']).ends_with('>') {
            return None;
        }
        let is_quoted = before.ends_with(QUOTES) || after.starts_with(QUOTES);
        let mut same_string = before
            .chars()
            .rev()
            .take(100)
            .take_while(|letter| !letter.is_whitespace() && !QUOTES.contains(letter));
        let is_appended = before.ends_with(['}', '$', '%']) || piece.starts_with('.') && is_quoted;
        Some(Token {
            text: piece,
            may_be_path: kind != Kind::Source || is_quoted || piece.contains(['.', '/']),
            follows_variable: is_appended && same_string.all(|letter| letter != '/'),
        })
    })
}

impl<'a> Token<'a> {
    /// A whole argument, which may hold any character.
    pub fn whole(text: &'a str) -> Self {
        Self { text, may_be_path: true, follows_variable: false }
    }

    pub fn words(self) -> Vec<Word> {
        let (folder, last) = self.text.rsplit_once('/').unwrap_or(("", self.text));
        let mut words = Vec::new();
        for part in last.split('.').filter(|part| !part.is_empty()) {
            words.push(Word::Name(part.to_owned()));
            if part.contains(['-', '+', '@', '*']) {
                words.extend(part.split(['-', '+', '@', '*']).map(|name| Word::Name(name.to_owned())));
            }
        }
        if !self.may_be_path {
            return words;
        }
        words.push(Word::FileName(last.to_owned()));
        let extension = last.rsplit_once('.').map(|(_, extension)| extension);
        if folder.is_empty() && (self.follows_variable || last.contains('*')) {
            words.extend(extension.map(|extension| Word::Extension(extension.to_owned())));
        }
        // The program adds the rest of the name, as in `data/part_{n}.csv`.
        if !folder.is_empty() && (extension.is_none() || last.contains('*')) {
            words.extend(folder.rsplit('/').next().map(|name| Word::FileName(name.to_owned())));
        }
        words
    }
}

/// The word that ends the file's name, which is all of it unless it has a space or the like.
pub(super) fn file_name_word(name: &Path) -> Option<Word> {
    let last =
        name.file_name()?.to_str()?.rsplit(|letter| !is_in_token(letter)).find(|piece| !piece.is_empty())?;
    Some(Word::FileName(last.to_owned()))
}

/// The words that refer to a file of this kind, or with `None` to a folder.
pub(super) fn words_for(name: &Path, kind: Option<Kind>) -> Vec<Word> {
    let Some(last) = name.file_name().and_then(|last| last.to_str()) else { return Vec::new() };
    let mut words = Vec::from_iter(file_name_word(name));
    let stem = if kind.is_some() { last.split('.').next().unwrap_or(last) } else { last };
    if kind != Some(Kind::Data) && !stem.is_empty() {
        words.push(Word::Name(stem.to_owned()));
    }
    words.extend(tool_that_reads(name).map(|tool| Word::FileName(tool.to_owned())));
    if let (Some(Kind::Data | Kind::Config), Some((_, extension))) = (kind, last.rsplit_once('.')) {
        words.push(Word::Extension(extension.to_owned()));
    }
    words
}
