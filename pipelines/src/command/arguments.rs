//! How a trial's values become a program's arguments.

use std::sync::Arc;

use cutsweep_model::{Value, Values};

use super::{Command, Template};

/// An entry of `command`.
#[derive(Clone, Debug, PartialEq)]
pub enum Argument {
    /// Words that go together, such as an option and its value. All are left out if one has a null in it.
    Words(Vec<Template>),
    /// `{args}`: `--name value` for each parameter.
    Options,
    /// `{assignments}`: `name=value` for each parameter.
    Assignments,
}

/// What the placeholders of one trial stand for.
#[derive(Clone, Copy)]
pub struct Bindings<'a> {
    /// Its parameters that have a value.
    pub parameters: &'a Values,
    /// Those that are null.
    pub nulls: &'a [Arc<str>],
    /// Its seed.
    pub seed: u64,
    /// Its own folder.
    pub trial_dir: &'a str,
    /// The number of its slot, or a mark for the worker to replace.
    pub slot: &'a str,
}

impl Bindings<'_> {
    fn is_null(&self, name: &str) -> bool {
        self.nulls.iter().any(|null| **null == *name)
    }

    /// The template as one text, in which a list has commas. `None` if it has a null in it.
    pub fn text(&self, template: &Template) -> Option<String> {
        template.render(|name| match (self.parameters.get(name), name) {
            (Some(value), _) => Some(spelled(value).join(",")),
            _ if self.is_null(name) => None,
            (None, Command::SEED) => Some(self.seed.to_string()),
            (None, Command::TRIAL_DIR) => Some(self.trial_dir.to_owned()),
            (None, Command::SLOT) => Some(self.slot.to_owned()),
            (None, _) => None,
        })
    }

    /// The same, but a placeholder that stands alone gives each item of a list by itself.
    pub fn words(&self, template: &Template) -> Option<Vec<String>> {
        match template.as_placeholder().and_then(|name| self.parameters.get(name)) {
            Some(value) => Some(spelled(value)),
            None => self.text(template).map(|text| vec![text]),
        }
    }

    /// `passed` are the parameters that `{args}` and `{assignments}` give.
    pub(super) fn expand(&self, argument: &Argument, passed: &[String]) -> Vec<String> {
        let mut words = Vec::new();
        match argument {
            Argument::Words(templates) => {
                let all: Option<Vec<_>> = templates.iter().map(|template| self.words(template)).collect();
                words.extend(all.into_iter().flatten().flatten());
            }
            Argument::Options => {
                for name in passed {
                    match self.parameters.get(name) {
                        None | Some(Value::Flag(false)) => {}
                        Some(Value::Flag(true)) => words.push(format!("--{name}")),
                        Some(value) => words.extend([vec![format!("--{name}")], spelled(value)].concat()),
                    }
                }
            }
            Argument::Assignments => {
                for name in passed {
                    let value = self.parameters.get(name).map(for_hydra);
                    let value = value.or(self.is_null(name).then(|| "null".to_owned()));
                    words.extend(value.map(|value| format!("{name}={value}")));
                }
            }
        }
        words
    }
}

fn spelled(value: &Value) -> Vec<String> {
    value.items().iter().map(ToString::to_string).collect()
}

/// The value in Hydra's grammar of overrides. Text gets quotes where Hydra would read it as something else.
fn for_hydra(value: &Value) -> String {
    let text = match value {
        Value::List(items) => {
            return format!("[{}]", items.iter().map(for_hydra).collect::<Vec<_>>().join(","));
        }
        Value::Text(text) => text,
        other => return other.to_string(),
    };
    let is_plain =
        text.chars().all(|letter| letter.is_ascii_alphanumeric() || "_/:-+.$%*@?| ".contains(letter));
    let is_literal = text.replace('_', "").parse::<f64>().is_ok()
        || ["true", "false", "null"].iter().any(|word| text.eq_ignore_ascii_case(word));
    if is_plain && !is_literal && !text.is_empty() && text.trim() == &**text {
        return text.to_string();
    }
    // Within quotes, backslashes are doubled only before a quote.
    let escape = |piece: &str| piece.to_owned() + &piece[piece.trim_end_matches('\\').len()..];
    format!("'{}'", text.split('\'').map(escape).collect::<Vec<_>>().join("\\'"))
}
