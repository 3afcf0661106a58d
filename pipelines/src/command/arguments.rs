//! How a trial's values become a program's arguments.

use std::collections::HashMap;

use cutsweep_model::{Lookup, Piece, Value, Values, Word};

use super::template::Template;

pub(super) const SEED: &str = "seed";
pub(super) const TRIAL_DIR: &str = "trial_dir";
pub(super) const SLOT: &str = "slot";

/// An entry of `command`.
#[derive(Clone, Debug, PartialEq)]
pub enum Argument {
    /// Words that go together, such as an option and its value. All are left out if one of their placeholders is null.
    Words(Vec<Template>),
    /// `{args}`: `--name value` for each parameter.
    Options,
    /// `{args=}`: `--name=value` for each parameter.
    JoinedOptions,
    /// `{assignments}`: `name=value` for each parameter.
    Assignments,
}

/// What the placeholders of one trial stand for.
#[derive(Clone, Copy)]
pub struct Bindings<'a> {
    pub parameters: &'a Values,
    pub seed: u64,
}

impl<'a> Bindings<'a> {
    /// The template as one word, in which a list has commas. `None` if one of its placeholders is null.
    pub fn word(&self, template: &Template) -> Option<Word> {
        template.render(|name| match (self.parameters.lookup(name), name) {
            (Lookup::Given(value), _) => Some(Piece::Text(spelled(value).join(","))),
            (Lookup::Absent, SEED) => Some(Piece::Text(self.seed.to_string())),
            (Lookup::Absent, TRIAL_DIR) => Some(Piece::TrialDir),
            (Lookup::Absent, SLOT) => Some(Piece::Slot),
            (Lookup::Absent | Lookup::Null, _) => None,
        })
    }

    /// Like [`word`](Self::word), but a placeholder that stands alone gives a word for each item of a list.
    pub fn words(&self, template: &Template) -> Option<Vec<Word>> {
        match template.as_placeholder().and_then(|name| self.parameters.get(name)) {
            Some(value) => Some(spelled(value).into_iter().map(Word::from).collect()),
            None => self.word(template).map(|word| vec![word]),
        }
    }

    /// Those of the names that the trial has, each with its value or null.
    pub(super) fn values_of<'n>(
        &self,
        names: &'n [String],
    ) -> impl Iterator<Item = (&'n str, Option<&'a Value>)> + use<'a, 'n> {
        let values: HashMap<&str, Option<&Value>> = self.parameters.entries().collect();
        names.iter().filter_map(move |name| Some((name.as_str(), *values.get(name.as_str())?)))
    }

    /// `passed` are the parameters that `{args}` and `{assignments}` give.
    pub(super) fn expand(&self, argument: &Argument, passed: &[String]) -> Vec<Word> {
        let mut words = Vec::new();
        match argument {
            Argument::Words(templates) => {
                let all: Option<Vec<_>> = templates.iter().map(|template| self.words(template)).collect();
                return all.unwrap_or_default().concat();
            }
            Argument::Options => {
                for (name, value) in self.values_of(passed) {
                    words.extend(value.into_iter().flat_map(|value| option(name, value)));
                }
            }
            Argument::JoinedOptions => {
                for (name, value) in self.values_of(passed) {
                    words.extend(value.map(|value| format!("--{name}={}", spelled(value).join(","))));
                }
            }
            Argument::Assignments => {
                for (name, value) in self.values_of(passed) {
                    words.push(format!("{name}={}", value.map_or("null".to_owned(), for_hydra)));
                }
            }
        }
        words.into_iter().map(Word::from).collect()
    }
}

fn spelled(value: &Value) -> Vec<String> {
    value.items().iter().map(Value::as_typed).collect()
}

/// One parameter of `{args}`.
fn option(name: &str, value: &Value) -> Vec<String> {
    let mut words = vec![format!("--{name}")];
    match value.without_spelling() {
        Value::Flag(true) => {}
        Value::Flag(false) => words.clear(),
        Value::List(items) => {
            for item in items.iter() {
                // No `=` can join several values to their option, so `-1e-5` has to become `-0.00001`.
                let number = item.number().filter(|_| looks_like_option(item));
                words.push(number.map_or_else(|| item.as_typed(), in_decimals));
            }
        }
        _ if looks_like_option(value) => words[0] += &format!("={}", value.as_typed()),
        _ => words.push(value.as_typed()),
    }
    words
}

/// Whether argparse would take the value for an option. It knows negative numbers only without an exponent.
pub(super) fn looks_like_option(value: &Value) -> bool {
    let word = value.as_typed();
    let is_number = |digits: &str| digits.replacen('.', "", 1).bytes().all(|digit| digit.is_ascii_digit());
    word.strip_prefix('-').is_some_and(|rest| !is_number(rest) || rest.ends_with('.'))
}

fn in_decimals(number: f64) -> String {
    if number.fract() == 0.0 { format!("{number:.1}") } else { number.to_string() }
}

/// The value in Hydra's grammar of overrides. Text gets quotes where Hydra would read it as something else.
fn for_hydra(value: &Value) -> String {
    let text = match value {
        Value::List(items) => {
            return format!("[{}]", items.iter().map(for_hydra).collect::<Vec<_>>().join(","));
        }
        Value::Text(text) => text,
        // Hydra reads these as numbers only in decimals, and with no zero in front.
        other if other.integer().is_some() => return other.spelled(),
        other => return other.as_typed(),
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
