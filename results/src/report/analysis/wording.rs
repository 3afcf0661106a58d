//! What an item calls its columns: by its `labels`, or else in the usual words.

use cutsweep_model::Role;

use super::Analysis;
use crate::report::spec::ItemKind;
use crate::report::words::{self, Wording};

impl Analysis<'_> {
    /// A column's words within a sentence.
    pub fn words(&self, name: &str) -> String {
        match self.item.labels.get(name) {
            Some(label) => label.clone(),
            // Other items say so in a heading or on an axis.
            None if self.item.kind == ItemKind::Effects
                && self.is_relative
                && !self.view.is_parameter(name) =>
            {
                format!("relative {}", words::in_words(self.view.info, name))
            }
            None if self.is_penalised(name) => format!("PAR2 of {}", words::in_words(self.view.info, name)),
            None => words::in_words(self.view.info, name),
        }
    }

    /// The words for several columns, such as `rank and training time`.
    pub fn listed(&self, names: &[&str]) -> String {
        words::listed(&Vec::from_iter(names.iter().map(|name| self.words(name))))
    }

    /// A column's words and unit, for an axis or a table.
    pub fn heading(&self, name: &str) -> Wording {
        let is_plain =
            !self.item.labels.contains_key(name) && (!self.is_relative || self.view.is_parameter(name));
        let unit = words::unit(self.view.info, name).filter(|_| is_plain);
        let words = self.words(name);
        Wording::new(name, unit.map(|unit| format!("{words} ({unit})")).unwrap_or(words))
    }

    /// The row's values of these parameters, such as `logistic, rank = 2`.
    pub fn label(&self, keys: &[&str], row: usize) -> String {
        self.view.label(keys, row, |name| self.words(name))
    }

    /// The end of a sentence, such as ` at oracle = fast` or ` for greedy`. No heading stands above it, so a lone parameter is named.
    pub fn place(&self, keys: &[&str], row: usize) -> String {
        let values = self.view.named_values(keys, row, |name| self.words(name));
        let preposition = match keys.first().map(|key| self.view.info.role(key)) {
            Some(Role::Method) => "for",
            Some(Role::InstanceFile) => "on",
            _ => "at",
        };
        if values.is_empty() { values } else { format!(" {preposition} {values}") }
    }

    /// Such as `nodes and search time by rank`.
    pub fn title(&self, metrics: &[&str], by: &[&str]) -> Wording {
        Wording::new(
            format!("{} by {}", metrics.join(", "), by.join(" and ")),
            format!("{} by {}", self.listed(metrics), self.listed(by)),
        )
    }

    /// The item's own title, or else `default`.
    pub fn title_or(&self, default: Wording) -> Wording {
        let mut letters = default.words.chars();
        let capitalised = letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
        self.item.title.as_deref().map_or(Wording { words: capitalised, name: default.name }, Wording::plain)
    }
}
