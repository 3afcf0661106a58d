//! Builds [`Node`]s from what serde_yaml reads.
//!
//! serde_yaml gives a scalar's type or its text, never both. So the values are read in one pass, and one more
//! pass adds the text of those that are not strings. It gives a position only with an error. So values are
//! numbered as they are read, and [`locate`] finds a position by failing there.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use serde::de::{
    self, DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess, Unexpected, VariantAccess, Visitor,
};

use super::{Content, Entry, Node};
use crate::error::{Place, SourceText};

const MAX_VALUES: usize = 1_000_000;
const MAX_TEXT_BYTES: usize = 32 << 20;
const MAX_DEPTH: usize = 32;

pub(super) fn read(source: &Arc<SourceText>) -> serde_yaml::Result<Vec<Node>> {
    let pass = Pass::new(source, None);
    pass.documents()?;
    pass.documents()
}

/// The line and column of a value.
pub(crate) fn locate(place: &Place) -> Option<(usize, usize)> {
    let location = Pass::new(&place.source, Some(place.ordinal)).documents().err()?.location()?;
    Some((location.line(), location.column()))
}

pub(super) fn too_deep() -> String {
    format!("values are nested deeper than the limit of {MAX_DEPTH} levels")
}

struct Pass<'a> {
    source: &'a Arc<SourceText>,
    fail_at: Option<usize>,
    /// The scalars that are not strings, by their ordinals. The next pass asks for their text.
    typed: RefCell<HashMap<usize, Content>>,
    next_ordinal: Cell<usize>,
    text_bytes: Cell<usize>,
}

impl<'a> Pass<'a> {
    fn new(source: &'a Arc<SourceText>, fail_at: Option<usize>) -> Self {
        Self { source, fail_at, typed: RefCell::default(), next_ordinal: 0.into(), text_bytes: 0.into() }
    }

    fn documents(&self) -> serde_yaml::Result<Vec<Node>> {
        self.next_ordinal.set(0);
        self.text_bytes.set(0);
        let reader = Reader { pass: self, depth: 0, mode: Mode::Typed };
        let documents = serde_yaml::Deserializer::from_str(&self.source.text);
        documents.map(|document| reader.deserialize(document)).collect()
    }
}

/// Whether `0.10` is a number, or text to be passed on as it was written.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Typed,
    Text,
    /// Text or a list of texts, as an item of `command` is.
    TextOrList,
    /// A list or mapping whose items are text.
    TextItems,
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    pass: &'a Pass<'a>,
    depth: usize,
    mode: Mode,
}

impl Reader<'_> {
    fn place<E: de::Error>(self) -> Result<Place, E> {
        let ordinal = self.pass.next_ordinal.replace(self.pass.next_ordinal.get() + 1);
        if self.pass.fail_at == Some(ordinal) {
            return Err(E::custom("here"));
        }
        if ordinal >= MAX_VALUES || self.pass.text_bytes.get() > MAX_TEXT_BYTES {
            return Err(E::custom(format!(
                "with its aliases, the file expands past the limit of {MAX_VALUES} values or 32 MiB"
            )));
        }
        if self.depth > MAX_DEPTH {
            return Err(E::custom(too_deep()));
        }
        Ok(Place { source: self.pass.source.clone(), ordinal })
    }

    /// Notes a scalar that is not a string.
    fn typed<E: de::Error>(self, content: Content) -> Result<Node, E> {
        let place = self.place()?;
        if self.mode == Mode::TextOrList || !matches!(content, Content::Null) {
            self.pass.typed.borrow_mut().insert(place.ordinal, content.clone());
        }
        Ok(Node::new(content, place))
    }

    /// A number that no `Value` holds is kept as text.
    fn number_as_text<E: de::Error>(self, number: impl ToString) -> Result<Node, E> {
        self.typed(Content::text(&number.to_string().to_lowercase()))
    }

    fn child(self, key: &str) -> Self {
        let mode = match (self.mode, self.depth, key.to_ascii_lowercase().as_str()) {
            (Mode::TextItems, _, "<<") | (_, 0, "command" | "env" | "inputs" | "ignore") => Mode::TextItems,
            (Mode::TextItems, 1, _) => Mode::TextOrList,
            (Mode::TextItems | Mode::TextOrList, ..) | (_, 0, "name") => Mode::Text,
            _ => Mode::Typed,
        };
        Self { depth: self.depth + 1, mode, ..self }
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        let lacks_text = self.pass.typed.borrow().contains_key(&self.pass.next_ordinal.get());
        if lacks_text || self.mode == Mode::Text {
            deserializer.deserialize_str(self)
        } else {
            deserializer.deserialize_any(self)
        }
    }
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self.mode {
            Mode::Text | Mode::TextOrList => "text",
            Mode::Typed | Mode::TextItems => "a number, text, list or mapping with no tag",
        })
    }

    fn visit_unit<E: de::Error>(self) -> Result<Node, E> {
        self.typed(Content::Null)
    }

    fn visit_none<E: de::Error>(self) -> Result<Node, E> {
        self.typed(Content::Null)
    }

    fn visit_bool<E: de::Error>(self, flag: bool) -> Result<Node, E> {
        self.typed(Content::Scalar(flag.into()))
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Node, E> {
        self.typed(Content::Scalar(number.into()))
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Node, E> {
        number.try_into().map_or_else(|_| self.number_as_text(number), |number| self.visit_i64(number))
    }

    fn visit_i128<E: de::Error>(self, number: i128) -> Result<Node, E> {
        self.number_as_text(number)
    }

    fn visit_u128<E: de::Error>(self, number: u128) -> Result<Node, E> {
        self.number_as_text(number)
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<Node, E> {
        if number.is_finite() {
            self.typed(Content::Scalar(number.into()))
        } else {
            self.number_as_text(number)
        }
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Node, E> {
        self.pass.text_bytes.set(self.pass.text_bytes.get() + text.len());
        let place = self.place()?;
        Ok(match self.pass.typed.borrow_mut().remove(&place.ordinal) {
            Some(Content::Scalar(value)) if self.mode != Mode::TextOrList => Node {
                spelling: Some(text.into()),
                ..Node::new(Content::Scalar(value.with_spelling(text)), place)
            },
            _ => Node::new(Content::text(text), place),
        })
    }

    /// Only here can it be seen whether text had quotes, by what stands before it in the file.
    fn visit_borrowed_str<E: de::Error>(self, text: &'de str) -> Result<Node, E> {
        let source = &self.pass.source.text;
        let before =
            text.as_ptr().addr().checked_sub(source.as_ptr().addr()).and_then(|end| source.get(..end));
        let is_bare = before.is_some_and(|before| !before.ends_with(['"', '\'']));
        Ok(Node { is_bare, ..self.visit_str(text)? })
    }

    /// A tag is ignored before text, and refused elsewhere.
    fn visit_enum<A: EnumAccess<'de>>(self, tagged: A) -> Result<Node, A::Error> {
        if self.mode != Mode::TextOrList {
            return Err(de::Error::invalid_type(Unexpected::Enum, &self));
        }
        tagged.variant::<de::IgnoredAny>()?.1.newtype_variant_seed(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Node, A::Error> {
        let place = self.place()?;
        let items = std::iter::from_fn(|| items.next_element_seed(self.child("")).transpose());
        Ok(Node::new(Content::List(items.collect::<Result<_, _>>()?), place))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Node, A::Error> {
        if self.mode == Mode::TextOrList {
            return Err(de::Error::invalid_type(Unexpected::Map, &self));
        }
        let place = self.place()?;
        let mut entries = Vec::new();
        while let Some(key) = map.next_key_seed(Self { mode: Mode::Text, ..self })? {
            let name = key.as_text().unwrap_or_default();
            let value = map.next_value_seed(self.child(name))?;
            entries.push(Entry { key: name.to_owned(), key_place: key.place, value });
        }
        Ok(Node::new(Content::Map(entries), place))
    }
}
