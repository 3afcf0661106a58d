//! Reads YAML into [`Node`]s, each of which knows its place in the file.

mod node;
mod reader;

use std::collections::HashSet;
use std::sync::Arc;

pub(crate) use node::{Content, Entry, Fields, Node};
pub(crate) use reader::locate;
use reader::too_deep;

use crate::error::SourceText;
use crate::{Error, Result};

/// libyaml's scanner is quadratic in the depth of brackets, and runs before the reader checks the depth.
const MAX_BRACKET_DEPTH: usize = 256;

/// The documents of `source` that are not empty, with merge keys applied.
pub(crate) fn read(source: &Arc<SourceText>) -> Result<Vec<Node>> {
    check_brackets(source)?;
    let documents = reader::read(source).map_err(|error| syntax_error(source, &error))?;
    documents.into_iter().filter(|node| !node.is_null()).map(merged).collect()
}

fn syntax_error(source: &SourceText, cause: &serde_yaml::Error) -> Error {
    let position = cause.location().map(|location| (location.line(), location.column()));
    let message = cause.to_string();
    if message.starts_with("repetition limit") {
        let message = "aliases expand to more than the limit of 100 times the file's size";
        return Error::at(source, position, message);
    }
    let error = Error::at(source, position, format!("not a valid sweep file: {message}"));
    let line = position.and_then(|(line, _)| source.text.lines().nth(line - 1));
    if message.contains("invalid type: map") {
        error.help(r#"put a placeholder in quotes, as in "{rate}""#)
    } else if message.contains("while scanning an alias") {
        error.help(r#"put a pattern that starts with `*` in quotes, as in "*.csv""#)
    } else if line.is_some_and(|line| line.contains('\t')) {
        error.help("YAML is indented with spaces, not tabs")
    } else {
        error
    }
}

/// The text of each document that is not empty. A line that starts with `---` begins one wherever it stands.
pub(crate) fn document_texts(text: &str) -> Vec<&str> {
    let mut texts = Vec::new();
    let (mut start, mut end) = (0, 0);
    let mut has_content = false;
    let mut directives = None;
    for line in text.split_inclusive('\n') {
        let after_marker = line.strip_prefix("---").filter(|rest| rest.starts_with(char::is_whitespace));
        if after_marker.is_some() && std::mem::take(&mut has_content) {
            // Directives belong to the document that follows them.
            let next = directives.unwrap_or(end);
            texts.push(&text[start..next]);
            start = next;
        }
        let content = after_marker.unwrap_or(line).trim();
        if line.starts_with('%') {
            directives.get_or_insert(end);
        } else if !content.is_empty() && !content.starts_with('#') && content != "..." {
            has_content = true;
            directives = None;
        }
        end += line.len();
    }
    texts.extend(has_content.then(|| &text[start..]));
    texts
}

fn check_brackets(source: &SourceText) -> Result<()> {
    let mut depth: usize = 0;
    for (line, text) in (1..).zip(source.text.lines()) {
        for (column, letter) in (1..).zip(text.chars()) {
            match letter {
                '[' | '{' => depth += 1,
                ']' | '}' => depth = depth.saturating_sub(1),
                _ => {}
            }
            if depth > MAX_BRACKET_DEPTH {
                return Err(Error::at(source, Some((line, column)), too_deep()));
            }
        }
    }
    Ok(())
}

/// Applies `<<` keys and refuses repeated ones. A mapping's own keys win, then the earlier merge.
fn merged(node: Node) -> Result<Node> {
    let content = match node.content {
        Content::List(items) => Content::List(items.into_iter().map(merged).collect::<Result<_>>()?),
        Content::Map(entries) => {
            let mut keys = HashSet::new();
            for entry in &entries {
                if entry.key != "<<" && !keys.insert(entry.key.clone()) {
                    return Err(entry.repeated());
                }
            }
            let mut all = Vec::new();
            for entry in entries {
                let value = merged(entry.value)?;
                if entry.key != "<<" {
                    all.push(Entry { value, ..entry });
                    continue;
                }
                for base in value.items() {
                    let inherited = base.entries("<<")?.iter();
                    all.extend(inherited.filter(|entry| keys.insert(entry.key.clone())).cloned());
                }
            }
            Content::Map(all)
        }
        content => content,
    };
    Ok(Node { content, ..node })
}
