//! The points that a search has chosen. Unlike those of a grid, they cannot be computed from their numbers.

use std::collections::HashSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use cutsweep_model::Value;

/// One setting of the searched parameters. It runs on every instance and seed.
#[derive(Clone, Debug)]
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
    /// The spellings of all that were tried, kept or not.
    tried: HashSet<String>,
}

impl Draw {
    /// The same for equal draws.
    pub fn spelling(&self) -> String {
        let values: Vec<_> = self.values.iter().map(|value| value.as_ref().map(Value::canonical)).collect();
        format!("{} {values:?}", self.case)
    }
}

impl Draws {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes that the draw is tried, and says whether this is the first time.
    pub fn try_once(&self, draw: &Draw) -> bool {
        self.state().tried.insert(draw.spelling())
    }

    /// Gives the draw's number.
    pub fn keep(&self, draw: Draw) -> usize {
        let mut state = self.state();
        state.kept.push(draw);
        state.kept.len() - 1
    }

    /// The draw of this number no longer counts as tried.
    pub fn forget(&self, number: usize) {
        let mut state = self.state();
        let spelling = state.kept[number].spelling();
        state.tried.remove(&spelling);
    }

    pub fn get(&self, number: usize) -> Draw {
        self.state().kept[number].clone()
    }
}
