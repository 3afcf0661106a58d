//! Errors that show the offending line.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

/// A longer line is cut around the offending place.
const MAX_EXCERPT_WIDTH: usize = 130;

/// A sweep file's text, or that of one `--set`.
#[derive(Debug)]
pub(crate) struct SourceText {
    pub path: PathBuf,
    pub text: String,
}

impl SourceText {
    /// Errors show this as the path of a `--set`.
    pub const SETTING: &str = "--set";

    pub fn new(path: impl Into<PathBuf>, text: String) -> Arc<Self> {
        Arc::new(Self { path: path.into(), text })
    }

    pub fn is_setting(&self) -> bool {
        self.path.as_os_str() == Self::SETTING
    }
}

/// Where a value is in its file. Finding its line means reading the file again, so that waits until an error is shown.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub source: Arc<SourceText>,
    /// The value's number in the order of reading.
    pub ordinal: usize,
}

impl Place {
    pub fn error(&self, message: impl ToString) -> Error {
        Error { location: Location::Value(self.clone()), ..Error::new(message) }
    }
}

/// What is wrong with a sweep file, and where.
#[derive(Debug, thiserror::Error)]
pub struct Error {
    message: String,
    location: Location,
    help: Vec<String>,
}

#[derive(Debug)]
enum Location {
    None,
    Value(Place),
    /// The lines that name the file and show the place.
    Excerpt(String),
}

/// `position` is a line and a column.
fn excerpt(source: &SourceText, position: Option<(usize, usize)>) -> String {
    let path = source.path.display().to_string();
    let Some((line, column)) = position else { return format!("\n --> {path}") };
    let text = source.text.lines().nth(line.saturating_sub(1)).unwrap_or_default();
    let start = text.char_indices().nth(column.saturating_sub(1)).map_or(text.len(), |(at, _)| at);
    let end = text[start..].find([' ', ',', ':', ']', '}']).map_or(text.len(), |length| start + length);
    let word = AnnotationKind::Primary.span(start..end);
    let snippet = Snippet::source(text).line_start(line).path(&path).annotation(word);
    let renderer = Renderer::plain().term_width(MAX_EXCERPT_WIDTH);
    format!("\n{}", renderer.render(&[Group::with_level(Level::ERROR).element(snippet)]))
}

impl Error {
    pub(crate) fn new(message: impl ToString) -> Self {
        Self { message: message.to_string(), location: Location::None, help: Vec::new() }
    }

    pub(crate) fn at(source: &SourceText, position: Option<(usize, usize)>, message: impl ToString) -> Self {
        Self { location: Location::Excerpt(excerpt(source, position)), ..Self::new(message) }
    }

    /// The message without the excerpt and the help.
    pub(crate) fn message(&self) -> &str {
        &self.message
    }

    pub(crate) fn help(mut self, help: impl ToString) -> Self {
        self.help.push(help.to_string());
        self
    }

    pub(crate) fn help_if(mut self, help: Option<impl ToString>) -> Self {
        self.help.extend(help.map(|help| help.to_string()));
        self
    }

    /// Adds the candidate nearest to `word`, if one is near.
    pub(crate) fn suggest<'a>(self, word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match cutsweep_pipelines::nearest(word, candidates) {
            Some(nearest) => self.help(format!("did you mean `{nearest}`?")),
            None => self,
        }
    }

    /// Adds the nearest candidate and the list of all.
    pub(crate) fn among(self, word: &str, candidates: &[&str]) -> Self {
        self.suggest(word, candidates.iter().copied()).help(format!("allowed: {}", candidates.join(", ")))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)?;
        match &self.location {
            Location::None => {}
            Location::Value(place) => f.write_str(&excerpt(&place.source, crate::yaml::locate(place)))?,
            Location::Excerpt(excerpt) => f.write_str(excerpt)?,
        }
        for help in &self.help {
            write!(f, "\n  = help: {help}")?;
        }
        Ok(())
    }
}
