//! A coordinator that only takes in what the workers of a killed one have finished.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use cutsweep_model::WorkerId;
use cutsweep_proto::Holdings;

/// A worker that waits dials again at least once a second.
const RETURN_TIMEOUT: Duration = Duration::from_secs(5);
/// What ssh may take on top of that.
const SSH_TIMEOUT: Duration = Duration::from_secs(20);

pub(crate) struct Collection {
    deadline: Instant,
    /// The workers that have not been heard from.
    pub awaited: HashSet<WorkerId>,
    /// Those that have results to bring.
    busy: HashSet<WorkerId>,
}

impl Collection {
    pub fn new(workers: impl IntoIterator<Item = WorkerId>, needs_ssh: bool) -> Self {
        Self {
            deadline: Instant::now() + RETURN_TIMEOUT + if needs_ssh { SSH_TIMEOUT } else { Duration::ZERO },
            awaited: workers.into_iter().collect(),
            busy: HashSet::new(),
        }
    }

    pub fn note(&mut self, worker: WorkerId, holdings: &Holdings) {
        self.awaited.remove(&worker);
        if holdings.has_results_to_come || !holdings.finished.is_empty() {
            self.busy.insert(worker);
        } else {
            self.busy.remove(&worker);
        }
    }

    /// `is_known` says whether the scheduler still expects anything of a worker.
    pub fn is_over(&self, is_known: impl Fn(&WorkerId) -> bool) -> bool {
        !self.busy.iter().any(&is_known)
            && (Instant::now() >= self.deadline || !self.awaited.iter().any(&is_known))
    }
}
