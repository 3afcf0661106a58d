//! Values of a user's program that are likely to be mistakes.

use std::fmt;

use super::foreign;
use crate::yaml::{Entry, Fields, Node};

/// How something in a sweep is read, where that may come as a surprise.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remark(pub(crate) String);

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The remarks on the parameters of a `command` sweep.
pub(crate) fn remarks(fields: &Fields, parameters: &[&str]) -> Vec<Remark> {
    let blocks = fields.get("parameters").into_iter().chain(fields.items("cases"));
    let entries: Vec<&Entry> = blocks.flat_map(Node::children).collect();
    let mut remarks: Vec<Remark> = entries.iter().filter_map(|entry| commas_in_setting(entry)).collect();
    remarks.extend(entries.iter().filter_map(|entry| empty_beside_option(entry)));
    remarks.extend(entries.iter().filter_map(|entry| foreign::remark_on_value(&entry.key, &entry.value)));
    remarks.extend(foreign::remarks_on_command(fields.items("command"), parameters));
    remarks
}

/// `["--flag", ""]` was most likely meant as a flag or nothing.
fn empty_beside_option(entry: &Entry) -> Option<Remark> {
    let texts: Vec<&str> = entry.value.items().iter().filter_map(Node::as_text).collect();
    (texts.contains(&"") && texts.iter().any(|text| text.starts_with('-'))).then(|| {
        Remark(format!(
            "For `{}`, the program gets \"\" as an empty argument. To pass nothing, write null.",
            entry.key
        ))
    })
}

/// `--set x=1,2,3` is one text, where a list was most likely meant.
fn commas_in_setting(entry: &Entry) -> Option<Remark> {
    let text = entry.value.as_text()?;
    let source = &entry.value.place.source;
    let is_unquoted_setting = source.is_setting() && source.text.trim_end().ends_with(text);
    (is_unquoted_setting && text.contains(',')).then(|| {
        Remark(format!(
            "`--set {0}={text}` gives one value, the text `{text}`. For several, write --set '{0}=[{text}]'; \
             for that text with no warning, --set '{0}=\"{text}\"'.",
            entry.key
        ))
    })
}
