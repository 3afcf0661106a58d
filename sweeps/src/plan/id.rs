//! Trial ids. Stored runs depend on every byte that is hashed here.

use cutsweep_model::{TrialId, Value, Values};

/// The id of a trial that runs on several CPUs.
pub(crate) fn on_cpus(id: TrialId, cpus: u32) -> TrialId {
    let mut builder = IdBuilder(Vec::new());
    builder.add(b'd', &id.0);
    builder.add(b'c', &(cpus as u16).to_le_bytes());
    builder.finish()
}

/// Collects the parts of an id. Each has a tag and a length, so no two lists of parts look alike.
pub(crate) struct IdBuilder(Vec<u8>);

impl IdBuilder {
    pub fn new(pipeline: &str, revision: u32, seed: u64) -> Self {
        let mut builder = Self(Vec::with_capacity(1024));
        builder.add(b'p', pipeline.as_bytes());
        builder.add(b'r', &revision.to_le_bytes());
        builder.add(b's', &seed.to_le_bytes());
        builder
    }

    pub fn add(&mut self, tag: u8, bytes: &[u8]) {
        self.0.push(tag);
        self.0.extend((bytes.len() as u32).to_le_bytes());
        self.0.extend(bytes);
    }

    /// Adds the parameters by name, except those that are `left_out`.
    pub fn add_parameters(&mut self, parameters: &Values, left_out: &[&str]) {
        let mut sorted: Vec<_> = parameters.iter().filter(|pair| !left_out.contains(&pair.0)).collect();
        sorted.sort_unstable_by_key(|pair| pair.0);
        for (name, value) in sorted {
            self.add(b'k', name.as_bytes());
            self.add_value(value);
        }
    }

    fn add_value(&mut self, value: &Value) {
        match value.canonical() {
            Value::Flag(flag) => self.add(b'b', &[flag.into()]),
            Value::Integer(number) => self.add(b'i', &number.to_le_bytes()),
            Value::Real(number) => self.add(b'f', &number.to_le_bytes()),
            Value::List(items) => {
                self.add(b'l', &(items.len() as u32).to_le_bytes());
                for item in items.iter() {
                    self.add_value(item);
                }
            }
            text => self.add(b't', text.to_string().as_bytes()),
        }
    }

    pub fn finish(self) -> TrialId {
        let hash = blake3::hash(&self.0);
        TrialId(std::array::from_fn(|byte| hash.as_bytes()[byte]))
    }
}
