//! `--set KEY=VALUE`, applied to a document before it is read.

use std::sync::Arc;

use cutsweep_pipelines::{Builtin, Template};

use crate::error::Source;
use crate::limits::LIMIT_KEYS;
use crate::node::{Content, Entry, Node};
use crate::{Error, Result, yaml};

const TOP_LEVEL: [&str; 3] = ["seeds", "name", "cpus"];
const BLOCKS: [&str; 5] = ["parameters", "limits", "sample", "slurm", "env"];

pub(crate) struct Setting {
    entry: Entry,
    /// Whether some sweep has its key.
    applied: bool,
    /// The keys that the sweeps do have.
    known: Vec<String>,
}

impl Setting {
    pub fn read(text: &str) -> Result<Self> {
        let malformed = || {
            Error::new(format!("`--set {text}` is not of the form KEY=VALUE"))
                .help("as in `--set 'rank=[1, 2]'`")
        };
        let (key, value) = text.split_once('=').ok_or_else(malformed)?;
        let value = if key.trim().starts_with("env.") {
            serde_json::Value::from(value).to_string()
        } else {
            value.to_owned()
        };
        let source =
            Arc::new(Source { path: Source::SETTING.into(), text: format!("{}: {value}", key.trim()) });
        match yaml::read(&source)?.pop().map(|node| node.content) {
            Some(Content::Map(mut entries)) if entries.len() == 1 => {
                Ok(Self { entry: entries.remove(0), applied: false, known: Vec::new() })
            }
            _ => Err(malformed()),
        }
    }

    pub fn apply(&mut self, document: &mut Node) {
        let (key, builtin) = (self.entry.key.clone(), builtin_of(document));
        let (block, name) = key
            .split_once('.')
            .filter(|pair| BLOCKS.contains(&pair.0))
            .map_or((None, &*key), |pair| (Some(pair.0), pair.1));
        if builtin.is_some() && (block == Some("env") || key == "cpus") {
            return;
        }
        let is_same =
            |other: &str| if builtin.is_some() { other.eq_ignore_ascii_case(name) } else { other == name };
        let parameters = parameter_names(document, builtin);
        let is_parameter = parameters.iter().any(|known| is_same(known));
        self.known.extend(parameters);
        let block = match block {
            None | Some("parameters") if is_parameter => {
                match child(document, "cases") {
                    Some(Node { content: Content::List(cases), .. }) => {
                        for case in cases.iter_mut() {
                            remove(case, is_same);
                        }
                    }
                    case => {
                        if let Some(case) = case {
                            remove(case, is_same);
                        }
                    }
                }
                Some("parameters")
            }
            None if TOP_LEVEL.contains(&name) => None,
            None | Some("parameters") => return,
            block => block,
        };
        self.applied = true;
        let mut entry = Entry { key: name.to_owned(), ..self.entry.clone() };
        let Some(block) = block else { return replace(document, entry, is_same) };
        match child(document, block) {
            Some(existing) if matches!(existing.content, Content::Map(_)) => {
                replace(existing, entry, is_same)
            }
            _ => {
                entry.value =
                    Node { place: entry.key_place.clone(), content: Content::Map(vec![entry.clone()]) };
                replace(document, Entry { key: block.to_owned(), ..entry }, |other| {
                    other.eq_ignore_ascii_case(block)
                });
            }
        }
    }

    pub fn check_applied(mut self) -> Result<()> {
        if self.applied {
            return Ok(());
        }
        self.known.push("seeds".to_owned());
        self.known.extend(LIMIT_KEYS.map(|key| format!("limits.{key}")));
        self.known.sort();
        self.known.dedup();
        let (key, known) = (&self.entry.key, self.known.iter().map(String::as_str).collect::<Vec<_>>());
        Err(self.entry.key_place.error(format!("no sweep has a parameter `{key}`")).among(key, &known))
    }
}

fn child<'a>(node: &'a mut Node, key: &str) -> Option<&'a mut Node> {
    let Content::Map(entries) = &mut node.content else { return None };
    entries.iter_mut().find(|entry| entry.key.eq_ignore_ascii_case(key)).map(|entry| &mut entry.value)
}

fn remove(node: &mut Node, is_same: impl Fn(&str) -> bool) {
    if let Content::Map(entries) = &mut node.content {
        entries.retain(|entry| !is_same(&entry.key));
    }
}

fn replace(node: &mut Node, entry: Entry, is_same: impl Fn(&str) -> bool) {
    let Content::Map(entries) = &mut node.content else { return };
    match entries.iter_mut().find(|other| is_same(&other.key)) {
        Some(existing) => *existing = entry,
        None => entries.push(entry),
    }
}

fn builtin_of(document: &mut Node) -> Option<Builtin> {
    let name = child(document, "pipeline")?.scalar()?.to_string();
    Builtin::ALL.into_iter().find(|builtin| builtin.name().eq_ignore_ascii_case(name.trim()))
}

/// A command's parameters are those that the file gives or has placeholders for.
fn parameter_names(document: &Node, builtin: Option<Builtin>) -> Vec<String> {
    if let Some(builtin) = builtin {
        return builtin.parameters().iter().map(|parameter| parameter.name.to_owned()).collect();
    }
    let mut names = Vec::new();
    for entry in document.entries("").unwrap_or_default() {
        for item in entry.value.items() {
            let inner = if let Content::Map(inner) = &item.content { &inner[..] } else { &[] };
            match entry.key.to_ascii_lowercase().as_str() {
                "parameters" | "cases" => names.extend(inner.iter().map(|entry| entry.key.clone())),
                "command" | "env" | "inputs" => {
                    for text in inner.iter().map(|entry| &entry.value).chain([item]).filter_map(Node::scalar)
                    {
                        names.extend(Template::new(&text.to_string()).placeholders().map(String::from));
                    }
                }
                _ => {}
            }
        }
    }
    names
}
