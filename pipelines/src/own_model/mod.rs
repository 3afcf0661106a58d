//! `classifier: command` and `pruner: command`: the user's own model. docs/own-models.md has the protocol.

mod classifier;
mod process;
mod pruner;

use std::cell::{Cell, RefCell};
use std::ops::Bound::{Excluded, Included};
use std::rc::Rc;
use std::time::Duration;

use cglp::{Result, clock};
pub(crate) use classifier::CommandClassifier;
use cutsweep_model::Values;
use process::Process;
pub(crate) use pruner::{CommandPruner, fixings_as_text};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::declare::seconds;
use crate::key::Key;
use crate::{Domain, Metric, Parameter, Surroundings};

const PROTOCOL: u32 = 1;
const PATIENCE: Key<f64> = Key::new("patience");
const DEFAULT_PATIENCE: f64 = 600.0;

pub(crate) const METRICS: &[Metric] = &[seconds(
    "model_seconds",
    "With a `command`: the part of the other times that was spent waiting for it, after its start",
)
.label("time in the model")];

pub(crate) fn patience_parameter() -> Parameter {
    let meaning = "The seconds after which a model that has not answered fails its trial";
    PATIENCE
        .declare(Domain::Real(Excluded(0.0), Included(1e9)), meaning)
        .default(DEFAULT_PATIENCE)
        .omit_from_id()
}

/// The answer to a request that asks for nothing. Later releases may give its keys a meaning.
type Done = serde_json::Map<String, Value>;

/// A running model. Its clones are the same process.
#[derive(Clone)]
pub(crate) struct OwnModel {
    process: Rc<RefCell<Process>>,
    waited: Rc<Cell<Duration>>,
}

impl OwnModel {
    /// Starts the model, and waits until it is ready. That time is in none of the pipeline's times.
    fn start(
        mut greeting: Value,
        parameters: &Values,
        seed: u64,
        surroundings: Surroundings,
    ) -> Result<Self> {
        let patience = Duration::from_secs_f64(PATIENCE.find(parameters).unwrap_or(DEFAULT_PATIENCE));
        let mut process = Process::start(surroundings.model, patience, surroundings.deadline)?;
        (greeting["type"], greeting["protocol"], greeting["seed"]) =
            (json!("start"), json!(PROTOCOL), json!(seed));
        process.ask::<Done>(&greeting, "`{}`")?;
        Ok(Self { process: Rc::new(RefCell::new(process)), waited: Rc::default() })
    }

    fn ask<T: DeserializeOwned>(&self, request: &Value, expected: &str) -> Result<T> {
        let started = clock::now();
        let answer = self.process.borrow_mut().ask(request, expected);
        self.waited.set(self.waited.get() + clock::since(started));
        answer
    }

    fn tell(&self, request: &Value) -> Result<()> {
        self.ask::<Done>(request, "`{}`").map(drop)
    }

    pub fn record_time(&self, metrics: &mut Values) {
        metrics.push(METRICS[0].name, self.waited.get());
    }

    pub fn finish(&self) -> Result<()> {
        self.process.borrow_mut().finish()
    }
}

/// Fails unless the model has given one of `what` for each of `wanted` things.
fn check_count(given: usize, wanted: usize, what: &str) -> Result<()> {
    if given == wanted {
        Ok(())
    } else {
        Err(cglp::Error::Own(format!("the model gave {given} {what} where {wanted} were wanted")))
    }
}
