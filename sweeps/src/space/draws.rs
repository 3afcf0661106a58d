//! The points that a search has chosen. Unlike those of a grid, they cannot be computed from their numbers.

use std::collections::HashSet;

use cutsweep_model::Value;
use parking_lot::Mutex;

/// One setting of the searched parameters. It runs on every instance and seed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Draw {
    pub case: usize,
    /// One for each searched axis of the case, in order.
    pub values: Vec<Option<Value>>,
}

/// The draws of one sweep, numbered from 0. They grow while the run reads them.
#[derive(Debug, Default)]
pub(crate) struct Draws(Mutex<State>);

#[derive(Debug, Default)]
struct State {
    kept: Vec<Draw>,
    /// Every draw that was tried, kept or not, in its canonical form.
    tried: HashSet<Draw>,
}

impl Draw {
    /// The one form of all equal draws.
    pub fn canonical(&self) -> Self {
        let values = self.values.iter().map(|value| value.as_ref().map(Value::meaning));
        Self { case: self.case, values: values.collect() }
    }
}

impl Draws {
    /// Notes that the draw is tried, and says whether this is the first time.
    pub fn try_once(&self, draw: &Draw) -> bool {
        self.0.lock().tried.insert(draw.canonical())
    }

    /// Returns the draw's number.
    pub fn keep(&self, draw: Draw) -> usize {
        let mut state = self.0.lock();
        state.kept.push(draw);
        state.kept.len() - 1
    }

    /// The draw of this number no longer counts as tried.
    pub fn forget(&self, number: usize) {
        let mut state = self.0.lock();
        let draw = state.kept[number].canonical();
        state.tried.remove(&draw);
    }

    pub fn get(&self, number: usize) -> Draw {
        self.0.lock().kept[number].clone()
    }
}
