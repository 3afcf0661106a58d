//! The values of `env` may be keys and passwords, so they stay out of all that is written about a sweep.

use cutsweep_model::text::shell_quoted;
use cutsweep_model::{SweepInfo, Value, has_secret_name, looks_like_key};

use crate::error::SourceText;
use crate::yaml::{self, Content, Entry, Node};
use crate::{Result, Sweep};

/// What stands in the place of a variable's value.
pub const HIDDEN: &str = "(hidden)";

/// Whether a variable with this value, as the sweep spells it, may be a secret. Numbers and placeholders are not.
pub fn may_be_secret(value: &str) -> bool {
    let name = value.strip_prefix('{').and_then(|rest| rest.strip_suffix('}'));
    let is_in_name = |letter: char| letter.is_alphanumeric() || "_.-/@".contains(letter);
    let is_placeholder = name.is_some_and(|name| name.chars().all(is_in_name));
    !value.is_empty() && !is_placeholder && value.parse::<f64>().is_err()
}

/// Takes the secrets out of the sweep's text and its `--set` arguments.
pub fn hide_secrets(info: &mut SweepInfo) {
    hide_values(info, |_, value| may_be_secret(value));
}

/// The same for a sweep that others are to run. They could not guess an ordinary value, such as that of `DEVICE: cpu`.
pub(super) fn hide_likely_secrets(info: &mut SweepInfo) {
    hide_values(info, is_likely_secret);
}

pub fn is_likely_secret(name: &str, value: &str) -> bool {
    let is_switch = ["true", "false", "yes", "no", "on", "off"].contains(&&*value.to_ascii_lowercase());
    value != HIDDEN && may_be_secret(value) && !is_switch && (has_secret_name(name) || looks_like_key(value))
}

/// Gets a variable's name and value.
type IsSecret = fn(&str, &str) -> bool;

fn hide_values(info: &mut SweepInfo, is_secret: IsSecret) {
    for setting in &mut info.settings {
        *setting = hide_in_setting(setting, is_secret);
    }
    if !info.text.to_ascii_lowercase().contains("env") {
        return;
    }
    let Ok(mut documents) = yaml::read(&SourceText::new(&info.name, info.text.clone())) else {
        return info.text.clear();
    };
    let mut has_secret = false;
    for document in &mut documents {
        has_secret |= hide_in(document, is_secret);
    }
    // A comment or an anchor may hold the secret too, so the text is written anew from the values.
    if has_secret {
        info.text = Vec::from_iter(documents.iter().map(document_text)).join("---\n");
    }
}

/// A `--set` argument, with the value hidden if it is a variable's.
pub fn without_secret(setting: &str) -> String {
    hide_in_setting(setting, |_, value| may_be_secret(value))
}

/// `KEY=VALUE` as a word for the shell, which takes a hidden value from the variable of that name, and fails without it.
pub fn quoted_assignment(assignment: &str) -> String {
    let Some((key, HIDDEN)) = assignment.split_once('=') else { return shell_quoted(assignment) };
    let variable = key.strip_prefix("env.").unwrap_or(key);
    let variable = variable.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    format!("{}=\"${{{variable}:?}}\"", shell_quoted(key))
}

fn hide_in_setting(setting: &str, is_secret: IsSecret) -> String {
    match setting.split_once('=') {
        Some((key, value))
            if key.trim().to_ascii_lowercase().starts_with("env.") && is_secret(key, value) =>
        {
            format!("{key}={HIDDEN}")
        }
        _ => setting.to_owned(),
    }
}

impl Sweep {
    /// Fails for a sweep from an archive or a report whose variables have not been given their values again.
    pub fn check_nothing_is_hidden(&self) -> Result<()> {
        let variables = self.command().into_iter().flat_map(|command| &command.environment);
        let hidden = Vec::from_iter(
            variables.filter(|(_, value)| value.source() == HIDDEN).map(|(name, _)| name.as_str()),
        );
        if hidden.is_empty() {
            return Ok(());
        }
        let settings = Vec::from_iter(hidden.iter().map(|name| format!("--set env.{name}=VALUE")));
        let error =
            self.place.error(format!("`env` lacks the value of {}, as it was hidden", hidden.join(", ")));
        Err(error.help(format!(
            "write it in place of {HIDDEN}, or give {}. Results are reused if they were made with that value",
            settings.join(" ")
        )))
    }
}

/// Says whether there was a value to hide.
fn hide_in(document: &mut Node, is_secret: IsSecret) -> bool {
    let Content::Map(entries) = &mut document.content else { return false };
    let mut has_secret = false;
    for entry in entries.iter_mut().filter(|entry| entry.is_one_of(&["env"])) {
        let Content::Map(variables) = &mut entry.value.content else { continue };
        for Entry { key, value, .. } in variables {
            if value.as_text().is_some_and(|text| text != HIDDEN && is_secret(key, text)) {
                *value = Node::new(Content::text(HIDDEN), value.place.clone());
                has_secret = true;
            }
        }
    }
    has_secret
}

pub(super) fn document_text(document: &Node) -> String {
    let mut text = String::new();
    for entry in document.children().iter().filter(|entry| !entry.is_for_anchors()) {
        if entry.value.children().is_empty() {
            text += &format!("{}\n", entry_text(entry));
            continue;
        }
        text += &format!("{}:\n", quoted(&entry.key));
        for inner in entry.value.children() {
            text += &format!("  {}\n", entry_text(inner));
        }
    }
    text
}

fn entry_text(entry: &Entry) -> String {
    format!("{}: {}", quoted(&entry.key), flow_text(&entry.value))
}

fn flow_text(node: &Node) -> String {
    match (&node.spelling, &node.content) {
        (Some(spelling), _) => spelling.to_string(),
        (None, Content::Null) => "null".to_owned(),
        (None, Content::Scalar(Value::Text(text))) => quoted(text),
        (None, Content::Scalar(value)) => value.to_json(),
        (None, Content::List(items)) => {
            format!("[{}]", Vec::from_iter(items.iter().map(flow_text)).join(", "))
        }
        (None, Content::Map(entries)) => {
            format!("{{{}}}", Vec::from_iter(entries.iter().map(entry_text)).join(", "))
        }
    }
}

/// Leaves bare only the words that YAML reads as text.
pub(super) fn quoted(text: &str) -> String {
    let is_word = text.starts_with(|first: char| first.is_ascii_alphabetic())
        && text.chars().all(|letter| letter.is_ascii_alphanumeric() || "_.-/".contains(letter))
        && !["null", "true", "false"].contains(&text.to_ascii_lowercase().as_str());
    if is_word { text.to_owned() } else { Value::from(text).to_json() }
}
