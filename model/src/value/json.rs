//! Values as JSON, in two forms.
//!
//! The *plain* form of `Serialize` is for people and their programs. The *encoded* form is for the store and the
//! protocol, and loses nothing. It writes what JSON cannot say as an object, such as `{"$number": "NaN"}` or
//! `{"$number": 3.1, "spelling": "3.10"}`. `Deserialize` reads both.

use std::fmt;
use std::sync::Arc;

use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Value, Values};

const NUMBER: &str = "$number";
const SPELLING: &str = "spelling";
const ALWAYS_SERIALISES: &str = "names are strings, and values are plain data";

/// Text that does not hold encoded values.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct DecodeError(#[from] serde_json::Error);

impl Value {
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect(ALWAYS_SERIALISES)
    }

    pub fn to_encoded(&self) -> serde_json::Value {
        serde_json::to_value(Encoded(self)).expect(ALWAYS_SERIALISES)
    }

    /// Whether this object of the encoded form stands for a number.
    pub fn is_encoded_number(object: &serde_json::Map<String, serde_json::Value>) -> bool {
        object.contains_key(NUMBER)
    }
}

impl Values {
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect(ALWAYS_SERIALISES)
    }

    pub fn encode(&self) -> String {
        serde_json::to_string(&Encoded(self)).expect(ALWAYS_SERIALISES)
    }

    /// Empty text has no values.
    pub fn decode(text: &str) -> Result<Self, DecodeError> {
        Ok(if text.is_empty() { Self::default() } else { serde_json::from_str(text)? })
    }

    /// A curve or a table of layers, with one row on each line.
    pub fn decode_rows(text: &str) -> Result<Vec<Self>, DecodeError> {
        Ok(serde_json::Deserializer::from_str(text).into_iter().collect::<Result<_, _>>()?)
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Flag(flag) => flag.serialize(serializer),
            Self::Integer(number) => number.serialize(serializer),
            Self::Real(number) => number.serialize(serializer),
            Self::Spelled(spelled) => match spelled.spelling.parse::<u64>() {
                Ok(too_large) if spelled.value.integer().is_none() => too_large.serialize(serializer),
                _ => spelled.value.serialize(serializer),
            },
            Self::Text(text) => text.serialize(serializer),
            Self::List(items) => items.serialize(serializer),
            Self::Map(values) => values.serialize(serializer),
        }
    }
}

impl Serialize for Values {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.entries())
    }
}

struct Encoded<'a, T>(&'a T);

impl Serialize for Encoded<'_, Values> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.entries().map(|(name, value)| (name, value.map(Encoded))))
    }
}

impl Serialize for Encoded<'_, Value> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Real(number) if !number.is_finite() => {
                serializer.collect_map([(NUMBER, number.to_string())])
            }
            Value::Spelled(spelled) => {
                let mut object = serializer.serialize_map(Some(2))?;
                object.serialize_entry(NUMBER, &Encoded(&spelled.value))?;
                object.serialize_entry(SPELLING, &spelled.spelling)?;
                object.end()
            }
            Value::List(items) => serializer.collect_seq(items.iter().map(Encoded)),
            Value::Map(values) => Encoded(&**values).serialize(serializer),
            plain => plain.serialize(serializer),
        }
    }
}

/// The number that an object of the encoded form stands for.
fn decoded_number(object: &Values) -> Option<Value> {
    match object.entries().collect::<Vec<_>>()[..] {
        [(NUMBER, Some(Value::Text(text)))] => {
            text.parse().ok().filter(|number: &f64| !number.is_finite()).map(Value::Real)
        }
        [(NUMBER, Some(number)), (SPELLING, Some(Value::Text(spelling)))] => {
            Some(number.clone().with_spelling(spelling))
        }
        _ => None,
    }
}

struct ValueVisitor;

impl<'de> Visitor<'de> for ValueVisitor {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(Value::Flag(flag))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(Value::Integer(number))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        let too_large = |_| Value::Real(number as f64).with_spelling(&number.to_string());
        Ok(number.try_into().map_or_else(too_large, Value::Integer))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(Value::Real(number))
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }

    /// A list cannot hold null, so such a one is kept as its JSON text.
    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Value, A::Error> {
        let items = Vec::<Option<Value>>::deserialize(serde::de::value::SeqAccessDeserializer::new(items))?;
        if items.contains(&None) {
            return Ok(Value::Text(serde_json::to_string(&items).expect(ALWAYS_SERIALISES).into()));
        }
        Ok(Value::List(items.into_iter().flatten().collect()))
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<Value, A::Error> {
        let object = ValuesVisitor.visit_map(entries)?;
        Ok(decoded_number(&object).unwrap_or_else(|| Value::Map(Arc::new(object))))
    }
}

struct ValuesVisitor;

impl<'de> Visitor<'de> for ValuesVisitor {
    type Value = Values;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Values, A::Error> {
        std::iter::from_fn(|| entries.next_entry::<Arc<str>, _>().transpose()).collect()
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ValueVisitor)
    }
}

impl<'de> Deserialize<'de> for Values {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(ValuesVisitor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_encoded_form_keeps_what_plain_json_loses() {
        let list = [Value::Real(3.1).with_spelling("3.10"), Value::Real(1.0), Value::Real(f64::NAN)];
        let inner = Values::from_iter([("loss", Some(Value::Real(f64::NEG_INFINITY)))]);
        let values = Values::from_iter([
            ("limit", Some(Value::Real(f64::INFINITY).with_spelling(".inf"))),
            ("mask", Some(Value::Integer(16).with_spelling("0x10"))),
            ("list", Some(Value::List(list.into()))),
            ("val", Some(Value::Map(inner.into()))),
            ("word", Some("NaN".into())),
            ("nothing", None),
        ]);
        // Equality ignores spellings, which the debug form shows.
        assert_eq!(format!("{:?}", Values::decode(&values.encode()).unwrap()), format!("{values:?}"));
        let plain = r#"{"limit":null,"mask":16,"list":[3.1,1.0,null],"val":{"loss":null},"word":"NaN","nothing":null}"#;
        assert_eq!(values.to_json(), plain);
    }

    #[test]
    fn a_list_or_a_map_has_the_cell_that_its_program_printed() {
        for json in ["[1,null,2.0]", "[18446744073709551615]", r#"{"a":{"b":[true]},"$number":"x"}"#] {
            let value: Value = serde_json::from_str(json).unwrap();
            assert_eq!(value.to_cell(), json.into());
        }
    }

    #[test]
    fn damaged_text_is_an_error() {
        for text in ["{\"a\": 1", "[1]", "null", "{\"a\": 1} x"] {
            assert!(Values::decode(text).is_err() && Values::decode_rows(text).is_err(), "{text}");
        }
    }
}
