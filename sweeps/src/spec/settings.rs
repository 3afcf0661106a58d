//! `--set KEY=VALUE`, applied to a document before it is read.

use cutsweep_pipelines::{Builtin, Command, Template};

use crate::error::SourceText;
use crate::spec::command::templates_in;
use crate::spec::keys::{self, Mark};
use crate::spec::resources::{CaseKeys, CaseRole};
use crate::yaml::{Content, Entry, Node};
use crate::{Error, Result, yaml};

pub(crate) struct Setting {
    entry: Entry,
    /// The value as it was typed, which is what a variable gets.
    typed: String,
    /// Whether some sweep has the key.
    applied: bool,
    /// The sweeps' parameters, for a suggestion if none has the key.
    known: Vec<String>,
}

impl Setting {
    pub fn read(text: &str) -> Result<Self> {
        let malformed = || {
            Error::new(format!("`--set {text}` is not of the form KEY=VALUE"))
                .help("as in `--set 'rank=[1, 2]'`")
        };
        let (key, value) = text.split_once('=').ok_or_else(malformed)?;
        let read = |value: &str| {
            yaml::read(&SourceText::new(SourceText::SETTING, format!("{}: {value}", key.trim())))
        };
        let mut nodes = read(value);
        // A variable's value need not be YAML.
        if key.trim().starts_with("env.") && nodes.is_err() {
            nodes = read(&serde_json::Value::from(value).to_string());
        }
        match nodes?.pop().map(|node| node.content) {
            Some(Content::Map(mut entries)) if entries.len() == 1 => Ok(Self {
                entry: entries.remove(0),
                typed: value.to_owned(),
                applied: false,
                known: Vec::new(),
            }),
            _ => Err(malformed()),
        }
    }

    pub fn apply(&mut self, document: &mut Node) {
        let key = self.entry.key.clone();
        let builtin = builtin_of(document);
        let parameters = parameter_names(document, builtin);
        let blocks = keys::SWEEP.marked(Mark::SetEntry);
        let in_block =
            key.split_once('.').filter(|pair| blocks.contains(&pair.0) && !parameters.contains(&key));
        let (block, name) = in_block.map_or((None, &*key), |pair| (Some(pair.0), pair.1));
        if builtin.is_some() && keys::COMMAND.names().contains(&block.unwrap_or(name)) {
            return;
        }
        let is_same =
            |other: &str| if builtin.is_some() { other.eq_ignore_ascii_case(name) } else { other == name };
        // A program that is given every parameter can take a new one, if that is asked for in full.
        let is_parameter = parameters.iter().any(|known| is_same(known))
            || block == Some("parameters") && passes_all(document);
        self.known.extend(parameters);
        let block = match block {
            None | Some("parameters") if is_parameter => Some("parameters"),
            None if keys::SWEEP.marked(Mark::Set).contains(&name) => None,
            None | Some("parameters") => return,
            block => block,
        };
        let case_keys = CaseKeys::new(document, builtin);
        for case in cases(document) {
            let Content::Map(entries) = &mut case.content else { continue };
            entries.retain_mut(|entry| match (case_keys.role(entry), block) {
                (CaseRole::Limits, Some("limits")) => {
                    remove(&mut entry.value, |other| other.eq_ignore_ascii_case(name));
                    !entry.value.children().is_empty()
                }
                (CaseRole::Seeds, Some("seeds")) => false,
                (CaseRole::Resource(_) | CaseRole::ParameterAndResource(_) | CaseRole::Seeds, None)
                | (_, Some("parameters")) => !is_same(&entry.key),
                _ => true,
            });
        }
        self.applied = true;
        let mut entry = Entry { key: name.to_owned(), ..self.entry.clone() };
        if block == Some("env") {
            entry.value = Node::new(Content::text(&self.typed), entry.value.place);
        }
        let Some(block) = block else { return replace(document, entry, is_same) };
        match child(document, block) {
            Some(existing) if matches!(existing.content, Content::Map(_)) => {
                replace(existing, entry, is_same)
            }
            _ => {
                entry.value = Node::new(Content::Map(vec![entry.clone()]), entry.key_place.clone());
                entry.key = block.to_owned();
                replace(document, entry, |other| other.eq_ignore_ascii_case(block));
            }
        }
    }

    pub fn check_applied(mut self) -> Result<()> {
        if self.applied {
            return Ok(());
        }
        let key = &self.entry.key;
        if keys::SWEEP.names().contains(&key.as_str())
            && !keys::SWEEP.marked(Mark::Set).contains(&key.as_str())
        {
            return Err(self.entry.error(format!("`--set` cannot replace `{key}`; change it in the file")));
        }
        self.known.extend(["seeds", "only"].map(String::from));
        self.known.extend(keys::LIMITS.keys().map(|key| format!("limits.{}", key.name)));
        self.known.sort();
        self.known.dedup();
        let known: Vec<&str> = self.known.iter().map(String::as_str).collect();
        Err(self.entry.error(format!("no sweep has a parameter `{key}`")).among(key, &known))
    }
}

fn child<'a>(node: &'a mut Node, key: &str) -> Option<&'a mut Node> {
    let Content::Map(entries) = &mut node.content else { return None };
    entries.iter_mut().find(|entry| entry.key.eq_ignore_ascii_case(key)).map(|entry| &mut entry.value)
}

fn cases(document: &mut Node) -> &mut [Node] {
    match child(document, "cases") {
        Some(Node { content: Content::List(cases), .. }) => cases,
        case => case.map_or(&mut [], std::slice::from_mut),
    }
}

fn passes_all(document: &Node) -> bool {
    let templates = templates_in(document, &["command"]);
    templates
        .iter()
        .any(|word| word.as_placeholder().is_some_and(|name| Command::PASSING_ALL.contains(&name)))
}

fn remove(node: &mut Node, is_same: impl Fn(&str) -> bool) {
    if let Content::Map(entries) = &mut node.content {
        entries.retain(|entry| !is_same(&entry.key));
    }
}

fn replace(node: &mut Node, entry: Entry, is_same: impl Fn(&str) -> bool) {
    let Content::Map(entries) = &mut node.content else { return };
    match entries.iter_mut().find(|other| is_same(&other.key)) {
        Some(existing) => *existing = keeping_condition(entry, existing),
        None => entries.push(entry),
    }
}

/// New values for a parameter leave its `when` in place.
fn keeping_condition(mut new: Entry, old: &Entry) -> Entry {
    let condition =
        |entry: &Entry| entry.value.children().iter().find(|entry| entry.is_one_of(&["when"])).cloned();
    if let (Some(when), None) = (condition(old), condition(&new)) {
        let mut entries = new.value.children().to_vec();
        if entries.is_empty() {
            entries.push(Entry { key: "values".to_owned(), ..new.clone() });
        }
        entries.push(when);
        new.value.content = Content::Map(entries);
    }
    new
}

fn builtin_of(document: &mut Node) -> Option<Builtin> {
    let name = child(document, "pipeline")?.scalar()?.to_string();
    Builtin::ALL.into_iter().find(|builtin| builtin.name().eq_ignore_ascii_case(name.trim()))
}

/// A command's parameters are those that the file gives or has placeholders for.
fn parameter_names(document: &Node, builtin: Option<Builtin>) -> Vec<String> {
    if let Some(builtin) = builtin {
        let declared = builtin.parameters().iter().map(|parameter| parameter.name.to_owned());
        return declared.chain(super::own_model::placeholders(document)).collect();
    }
    let case_keys = CaseKeys::new(document, builtin);
    let mut names = Vec::new();
    for block in document.children() {
        for entry in block.value.items().iter().flat_map(Node::children) {
            let is_of_case = block.is_one_of(&["cases"]) && case_keys.role(entry) == CaseRole::Parameter;
            if is_of_case || block.key.eq_ignore_ascii_case("parameters") {
                names.push(entry.key.clone());
            }
        }
    }
    let templates =
        templates_in(document, &["command", "env", "inputs", "cpus", "gpus", "limits", "metrics_file"]);
    let is_plain = |name: &&str| Template::is_plain(name);
    names.extend(templates.iter().flat_map(Template::placeholders).filter(is_plain).map(String::from));
    names
}
