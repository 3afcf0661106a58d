//! Trial ids. Stored runs depend on every byte that is hashed here.

use cutsweep_model::{TrialId, Value, Values};

/// A command's id has two layers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ids {
    pub whole: TrialId,
    /// Of what the sweep file states, without the code that was found and the spellings of numbers.
    /// Before format 4, a run stored its results under this one.
    pub of_settings: TrialId,
    /// Whether some number's spelling has a meaning that the inner layer lacks.
    pub has_spellings: bool,
}

impl From<TrialId> for Ids {
    fn from(id: TrialId) -> Self {
        Self { whole: id, of_settings: id, has_spellings: false }
    }
}

/// A digest of the trials of some sweeps, for each layer of their ids.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Earlier {
    pub whole: blake3::Hash,
    pub of_settings: blake3::Hash,
}

impl Earlier {
    /// `further` is what else decides which trials the sweep has.
    pub fn of_trials(trials: &[Ids], further: Option<&[u8]>) -> Self {
        let digest = |layer: fn(&Ids) -> TrialId| {
            hash_in_any_order(trials.iter().map(|ids| layer(ids).to_vec()).chain(further.map(Vec::from)))
        };
        Self { whole: digest(|ids| ids.whole), of_settings: digest(|ids| ids.of_settings) }
    }

    pub fn of_sweeps(sweeps: &[Self]) -> Self {
        let digest = |layer: fn(&Self) -> blake3::Hash| {
            hash_in_any_order(sweeps.iter().map(|sweep| layer(sweep).as_bytes().to_vec()))
        };
        Self { whole: digest(|sweep| sweep.whole), of_settings: digest(|sweep| sweep.of_settings) }
    }
}

fn hash_in_any_order(parts: impl Iterator<Item = Vec<u8>>) -> blake3::Hash {
    let mut parts = Vec::from_iter(parts);
    parts.sort_unstable();
    blake3::hash(&parts.concat())
}

/// The id of a trial that runs on several CPUs.
pub(crate) fn on_cpus(id: TrialId, cpus: u32) -> TrialId {
    let mut builder = IdBuilder::refining(id);
    builder.add(b'c', &(cpus as u16).to_le_bytes());
    builder.finish()
}

/// Collects the parts of an id. Each has a tag and a length, so no two lists of parts look alike.
#[derive(Clone)]
pub(crate) struct IdBuilder(Vec<u8>);

impl IdBuilder {
    pub fn new(pipeline: &str, revision: u32, seed: u64) -> Self {
        let mut builder = Self(Vec::with_capacity(1024));
        builder.add(b'p', pipeline.as_bytes());
        builder.add(b'r', &revision.to_le_bytes());
        builder.add(b's', &seed.to_le_bytes());
        builder
    }

    /// For an id that adds to another.
    pub fn refining(id: TrialId) -> Self {
        let mut builder = Self(Vec::new());
        builder.add(b'd', &id.0);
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

    /// Adds the parameters whose spellings mean more than their numbers do, and says whether there are any.
    pub fn add_spellings<'a>(&mut self, parameters: impl Iterator<Item = (&'a str, &'a Value)>) -> bool {
        let mut spelled: Vec<_> =
            parameters.filter(|(_, value)| value.meaning() != value.canonical()).collect();
        spelled.sort_unstable_by_key(|pair| pair.0);
        for (name, value) in &spelled {
            self.add(b'k', name.as_bytes());
            self.add(b'y', value.meaning().to_json().as_bytes());
        }
        !spelled.is_empty()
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
