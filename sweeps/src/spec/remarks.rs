//! Values that reach a user's program otherwise than they were typed.
//!
//! YAML reads `3.10` as the number 3.1, and a trial's id follows from the number. So the reading
//! has to stay, and the user is told of it.

use std::collections::HashMap;
use std::fmt;

use cutsweep_model::Value;
use indexmap::IndexMap;

use crate::yaml::{Entry, Fields, Node};

/// The most values that one remark lists.
const MAX_SHOWN: usize = 6;

/// How something in a sweep is read, where that may come as a surprise.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remark {
    text: String,
    /// Whether the user has probably made a mistake. Writing `1e-3` or `2.0` is none.
    pub is_warning: bool,
}

impl Remark {
    pub(crate) fn warning(text: String) -> Self {
        Self { text, is_warning: true }
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// The remarks on the parameters of a `command` sweep.
pub(crate) fn remarks(fields: &Fields) -> Vec<Remark> {
    let blocks = fields.get("parameters").into_iter().chain(fields.items("cases"));
    let entries: Vec<&Entry> = blocks.flat_map(Node::children).collect();
    let mut remarks: Vec<Remark> = entries.iter().filter_map(|entry| commas_in_setting(entry)).collect();
    remarks.extend(entries.iter().filter_map(|entry| empty_beside_option(entry)));
    let mut by_name = IndexMap::<&str, Vec<Reading>>::new();
    for entry in entries {
        for node in entry.value.items().iter().flat_map(Node::items) {
            let Some(passed) = node.scalar().map(Value::to_string) else { continue };
            let typed = node.spelling.as_deref().unwrap_or(&passed).to_owned();
            by_name.entry(&entry.key).or_default().push(Reading { typed, passed });
        }
    }
    remarks.extend(by_name.iter().filter_map(|(name, readings)| respelled(name, readings)));
    remarks
}

/// A value as typed, and as the program gets it.
struct Reading {
    typed: String,
    passed: String,
}

impl Reading {
    /// Whether the spelling is a usual one for a number, and hardly a version or a hash.
    fn is_plain_number(&self) -> bool {
        let digits = self.typed.trim_start_matches(['-', '+']);
        let whole_part = digits.split(['.', 'e', 'E']).next().unwrap_or_default();
        whole_part.len() == 1 && digits.contains(['e', 'E']) || digits.ends_with(".0") || whole_part == "0"
    }
}

fn respelled(name: &str, readings: &[Reading]) -> Option<Remark> {
    let mut changed: Vec<&Reading> =
        readings.iter().filter(|reading| reading.typed != reading.passed).collect();
    let mut first_spellings = HashMap::new();
    let merged = readings.iter().find_map(|reading| {
        let first = *first_spellings.entry(&reading.passed).or_insert(&reading.typed);
        (*first != reading.typed).then(|| format!(" So `{first}` and `{}` are one value.", reading.typed))
    });
    changed.sort_by_key(|reading| reading.is_plain_number());
    changed.dedup_by_key(|reading| &reading.typed);
    let first = changed.first()?;
    let mut shown: Vec<String> = changed
        .iter()
        .take(MAX_SHOWN)
        .map(|reading| format!("`{}` as `{}`", reading.typed, reading.passed))
        .collect();
    shown.extend((changed.len() > MAX_SHOWN).then(|| format!("and {} more", changed.len() - MAX_SHOWN)));
    Some(Remark {
        is_warning: merged.is_some() || !first.is_plain_number(),
        text: format!(
            "For `{name}`, the program gets {}.{} To keep a value's spelling, put it in quotes: \"{}\".",
            shown.join(", "),
            merged.unwrap_or_default(),
            first.typed
        ),
    })
}

/// `["--flag", ""]` was most likely meant as a flag or nothing.
fn empty_beside_option(entry: &Entry) -> Option<Remark> {
    let texts: Vec<&str> = entry.value.items().iter().filter_map(Node::as_text).collect();
    (texts.contains(&"") && texts.iter().any(|text| text.starts_with('-'))).then(|| {
        Remark::warning(format!(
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
    (is_unquoted_setting && text.contains(',')).then(|| Remark {
        is_warning: true,
        text: format!(
            "`--set {0}={text}` gives one value, the text `{text}`. For several, write --set '{0}=[{text}]'; \
             for that text with no warning, --set '{0}=\"{text}\"'.",
            entry.key
        ),
    })
}
