//! Reads YAML into [`Node`]s.
//!
//! serde_yaml gives a position only with an error. So values are numbered as
//! they are read, and a position is found by reading again and failing there.

mod node;

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::Arc;

use cutsweep_model::Value;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::error::{Place, Source};
use crate::{Error, Result};
pub(crate) use node::{Content, Entry, Fields, Node};

const MAX_VALUES: usize = 1_000_000;
const MAX_TEXT: usize = 32 << 20;
const MAX_LISTS: usize = 100;
const DEEPEST: usize = 32;
/// libyaml's scanner is quadratic in the depth of brackets, and runs before [`DEEPEST`] is checked.
const DEEPEST_BRACKETS: usize = 256;

/// The documents of `source` that are not empty, with merge keys applied.
pub(crate) fn read(source: &Arc<Source>) -> Result<Vec<Node>> {
    check_brackets(source)?;
    let documents = read_until(source, None, &HashSet::new()).map_err(|error| {
        let position = error.location().map(|location| (location.line(), location.column()));
        let message = error.to_string();
        if message.starts_with("repetition limit") {
            return Error::at(
                source,
                position,
                "aliases expand to more than the limit of 100 times the file's size",
            );
        }
        let error = Error::at(source, position, format!("not a valid sweep file: {message}"));
        if message.contains("invalid type: map") {
            error.help(r#"put a placeholder in quotes, as in "{rate}""#)
        } else if position
            .and_then(|(line, _)| source.text.lines().nth(line - 1))
            .is_some_and(|line| line.contains('\t'))
        {
            error.help("YAML is indented with spaces, not tabs")
        } else {
            error
        }
    })?;
    documents.into_iter().filter(|node| !matches!(node.content, Content::Null)).map(merged).collect()
}

/// The line and column of a value.
pub(crate) fn locate(place: &Place) -> Option<(usize, usize)> {
    let location = read_until(&place.source, Some(place.ordinal), &HashSet::new()).err()?.location()?;
    Some((location.line(), location.column()))
}

/// The numbers and flags of `source` as they were typed, by their ordinals.
pub(crate) fn spellings(source: &Arc<Source>) -> HashMap<usize, String> {
    let mut typed = scalars(source, &HashSet::new());
    typed.retain(|_, value| !is_spelled_as_read(value));
    let ordinals: HashSet<usize> = typed.into_keys().collect();
    let verbatim = scalars(source, &ordinals).into_iter().filter(|(ordinal, _)| ordinals.contains(ordinal));
    verbatim.map(|(ordinal, value)| (ordinal, value.to_string())).collect()
}

/// Text is, but for what stands for a number that no [`Value`] holds.
fn is_spelled_as_read(value: &Value) -> bool {
    value.text().is_some_and(|text| text.parse::<f64>().is_err())
}

/// Every scalar by its ordinal. Those in `verbatim` are read as text.
fn scalars(source: &Arc<Source>, verbatim: &HashSet<usize>) -> HashMap<usize, Value> {
    let mut scalars = HashMap::new();
    let mut open = read_until(source, None, verbatim).unwrap_or_default();
    while let Some(node) = open.pop() {
        match node.content {
            Content::Scalar(value) => drop(scalars.insert(node.place.ordinal, value)),
            Content::List(items) => open.extend(items),
            Content::Map(entries) => open.extend(entries.into_iter().map(|entry| entry.value)),
            Content::Null => {}
        }
    }
    scalars
}

/// The text of each document that is not empty. A line that starts with `---` begins one wherever it stands.
pub(crate) fn document_texts(text: &str) -> Vec<&str> {
    let (mut texts, mut start, mut end) = (Vec::new(), 0, 0);
    let (mut has_content, mut directives) = (false, None);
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
            (has_content, directives) = (true, None);
        }
        end += line.len();
    }
    texts.extend(has_content.then(|| &text[start..]));
    texts
}

fn check_brackets(source: &Source) -> Result<()> {
    let mut depth: usize = 0;
    for (line, text) in (1..).zip(source.text.lines()) {
        for (column, letter) in (1..).zip(text.chars()) {
            match letter {
                '[' | '{' => depth += 1,
                ']' | '}' => depth = depth.saturating_sub(1),
                _ => {}
            }
            if depth > DEEPEST_BRACKETS {
                return Err(Error::at(source, Some((line, column)), too_deep()));
            }
        }
    }
    Ok(())
}

fn too_deep() -> String {
    format!("values are nested deeper than the limit of {DEEPEST} levels")
}

fn read_until(
    source: &Arc<Source>,
    stop_at: Option<usize>,
    verbatim: &HashSet<usize>,
) -> serde_yaml::Result<Vec<Node>> {
    // Text has to be asked for as such, and that fails at a list. So each list in `command` costs one more reading.
    let mut lists = HashSet::new();
    loop {
        let (values, text, not_text) = Default::default();
        let reading = Reading { source, stop_at, verbatim, lists: &lists, values, text, not_text };
        let reader = Reader { reading: &reading, depth: 0, spelling: Spelling::Typed };
        let documents = serde_yaml::Deserializer::from_str(&source.text)
            .map(|document| reader.deserialize(document))
            .collect();
        match reading.not_text.get() {
            Some(ordinal) if lists.len() < MAX_LISTS => lists.insert(ordinal),
            _ => return documents,
        };
    }
}

struct Reading<'a> {
    source: &'a Arc<Source>,
    stop_at: Option<usize>,
    /// The numbers of the scalars that are read as text, whatever they look like.
    verbatim: &'a HashSet<usize>,
    /// The numbers of the items of `command` that are lists, and that of one more which is not text.
    lists: &'a HashSet<usize>,
    not_text: Cell<Option<usize>>,
    values: Cell<usize>,
    text: Cell<usize>,
}

/// Whether `0.10` is a number, or text to be passed on as typed.
#[derive(Clone, Copy, PartialEq)]
enum Spelling {
    Typed,
    Verbatim,
    VerbatimItems,
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    reading: &'a Reading<'a>,
    depth: usize,
    spelling: Spelling,
}

impl Reader<'_> {
    fn place<E: de::Error>(self) -> std::result::Result<Place, E> {
        let ordinal = self.reading.values.replace(self.reading.values.get() + 1);
        if self.reading.stop_at == Some(ordinal) {
            return Err(E::custom("here"));
        }
        if ordinal >= MAX_VALUES || self.reading.text.get() > MAX_TEXT {
            return Err(E::custom(format!(
                "with its aliases, the file expands past the limit of {MAX_VALUES} values or 32 MiB"
            )));
        }
        if self.depth > DEEPEST {
            return Err(E::custom(too_deep()));
        }
        Ok(Place { source: self.reading.source.clone(), ordinal })
    }

    fn scalar<E: de::Error>(self, value: Value) -> std::result::Result<Node, E> {
        Ok(Node { place: self.place()?, content: Content::Scalar(value) })
    }

    fn child(self, key: &str) -> Self {
        let spelling = match (self.spelling, self.depth, key.to_ascii_lowercase().as_str()) {
            (Spelling::VerbatimItems, ..) | (_, 0, "name") => Spelling::Verbatim,
            (_, 0, "command" | "env" | "inputs") => Spelling::VerbatimItems,
            _ => Spelling::Typed,
        };
        let merges = key == "<<" && spelling == Spelling::Verbatim;
        Self {
            depth: self.depth + 1,
            spelling: if merges { Spelling::VerbatimItems } else { spelling },
            ..self
        }
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> std::result::Result<Node, D::Error> {
        let ordinal = self.reading.values.get();
        if self.reading.lists.contains(&ordinal) {
            deserializer.deserialize_seq(Self { spelling: Spelling::VerbatimItems, ..self })
        } else if self.spelling == Spelling::Verbatim || self.reading.verbatim.contains(&ordinal) {
            let text = deserializer.deserialize_str(self);
            if self.depth == 2 && self.reading.values.get() == ordinal {
                self.reading.not_text.set(Some(ordinal));
            }
            text
        } else {
            deserializer.deserialize_any(self)
        }
    }
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(
            if self.spelling != Spelling::Typed && self.depth > 1 || self.spelling == Spelling::Verbatim {
                "text"
            } else {
                "a number, text, list or mapping with no tag"
            },
        )
    }

    fn visit_unit<E: de::Error>(self) -> std::result::Result<Node, E> {
        Ok(Node { place: self.place()?, content: Content::Null })
    }

    fn visit_none<E: de::Error>(self) -> std::result::Result<Node, E> {
        self.visit_unit()
    }

    fn visit_bool<E: de::Error>(self, flag: bool) -> std::result::Result<Node, E> {
        self.scalar(flag.into())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> std::result::Result<Node, E> {
        self.scalar(Value::Integer(number))
    }

    /// An integer too large to be one here keeps its digits, as text.
    fn visit_u64<E: de::Error>(self, number: u64) -> std::result::Result<Node, E> {
        self.scalar(number.try_into().map_or_else(|_| number.to_string().as_str().into(), Value::Integer))
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> std::result::Result<Node, E> {
        self.scalar(if number.is_finite() {
            number.into()
        } else {
            number.to_string().to_lowercase().as_str().into()
        })
    }

    fn visit_str<E: de::Error>(self, text: &str) -> std::result::Result<Node, E> {
        self.reading.text.set(self.reading.text.get() + text.len());
        self.scalar(text.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> std::result::Result<Node, A::Error> {
        let place = self.place()?;
        let items = std::iter::from_fn(|| items.next_element_seed(self.child("")).transpose());
        Ok(Node { place, content: Content::List(items.collect::<std::result::Result<_, _>>()?) })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> std::result::Result<Node, A::Error> {
        let place = self.place()?;
        let mut entries = Vec::new();
        while let Some(key) = map.next_key_seed(Self { spelling: Spelling::Verbatim, ..self })? {
            let name = key.scalar().map(Value::to_string).unwrap_or_default();
            entries.push(Entry {
                value: map.next_value_seed(self.child(&name))?,
                key: name,
                key_place: key.place,
            });
        }
        Ok(Node { place, content: Content::Map(entries) })
    }
}

/// Applies `<<` keys and refuses repeated ones. A mapping's own keys win, then the earlier merge.
fn merged(node: Node) -> Result<Node> {
    let content = match node.content {
        Content::List(items) => Content::List(items.into_iter().map(merged).collect::<Result<_>>()?),
        Content::Map(entries) => {
            let mut keys = HashSet::new();
            if let Some(entry) =
                entries.iter().find(|entry| entry.key != "<<" && !keys.insert(entry.key.clone()))
            {
                return Err(entry.repeated());
            }
            let mut all = Vec::new();
            for entry in entries {
                let value = merged(entry.value)?;
                if entry.key != "<<" {
                    all.push(Entry { value, ..entry });
                    continue;
                }
                for base in value.items() {
                    all.extend(
                        base.entries("<<")?.iter().filter(|entry| keys.insert(entry.key.clone())).cloned(),
                    );
                }
            }
            Content::Map(all)
        }
        content => content,
    };
    Ok(Node { content, place: node.place })
}
