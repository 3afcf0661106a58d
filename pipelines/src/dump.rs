//! `dump: true`: what a model learns from, as Parquet files in the trial's folder.

use cglp::{Class, FEATURE_NAMES, RecordedNode};
use cutsweep_model::{Rows, Type, Value};

use crate::key::{Choice, Key};
use crate::own_model::fixings_as_text;
use crate::running::Sink;
use crate::{Domain, Parameter, Progress};

pub(crate) const DUMP: Key<bool> = Key::new("dump");

pub(crate) fn parameter(meaning: &'static str) -> Parameter {
    DUMP.declare(Domain::Flag, meaning).default(false).omit_default_from_id()
}

/// Sends its rows in batches, and the last of them when it is dropped.
pub(crate) struct DumpFile<'a> {
    name: &'static str,
    rows: Rows,
    sink: Sink<'a>,
}

impl<'a> DumpFile<'a> {
    pub fn of_nodes(sink: Sink<'a>) -> Self {
        let before = [("depth", Type::Integer), ("fixings", Type::Text), ("bound", Type::Real)];
        let after = [("score", Type::Real), ("decision", Type::Text), ("class", Type::Integer)];
        let columns = before.into_iter().chain(FEATURE_NAMES.map(|name| (name, Type::Real))).chain(after);
        Self { name: "nodes.parquet", rows: Rows::new(columns), sink }
    }

    pub fn add_node(&mut self, &RecordedNode { ref node, score, decision, class }: &RecordedNode) {
        let before: [Value; 3] =
            [node.depth.into(), fixings_as_text(&node.fixings).as_str().into(), node.bound.into()];
        let after = [score.map(Value::from), Some(decision.word().into()), class.map(digit)];
        self.push(before.into_iter().chain(node.features.map(Value::from)).map(Some).chain(after));
    }

    pub fn of_vectors(name: &'static str, dimension: usize, sink: Sink<'a>) -> Self {
        let coordinates = (1..=dimension).map(|number| (format!("x_{number}"), Type::Real));
        let columns =
            coordinates.chain([("score".to_owned(), Type::Real), ("class".to_owned(), Type::Integer)]);
        Self { name, rows: Rows::new(columns), sink }
    }

    pub fn add_vector(&mut self, vector: &[f64], score: f64, class: Class) {
        self.push(vector.iter().chain([&score]).map(|&value| Some(value.into())).chain([Some(digit(class))]));
    }

    fn push(&mut self, row: impl Iterator<Item = Option<Value>>) {
        self.rows.push(row);
        if self.rows.is_full() {
            (self.sink)(Progress::Rows(self.name, self.rows.take()));
        }
    }
}

impl Drop for DumpFile<'_> {
    fn drop(&mut self) {
        (self.sink)(Progress::Rows(self.name, self.rows.take()));
    }
}

fn digit(class: Class) -> Value {
    (class as usize).into()
}
