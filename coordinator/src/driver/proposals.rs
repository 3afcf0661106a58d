//! The trials that the source proposes: into the store first, and then to the scheduler.

use cutsweep_model::{Gate, Gpus, Observation, Resources, TrialKey, TrialSource};
use cutsweep_store::{Change, PlannedSweep, Recorded, Store, StoreError};

use super::Coordinator;
use crate::driver::ledger::Ledger;
use crate::scheduler::Start;

/// Shows the source what is stored, and records the sweeps with all that it then proposes.
/// Gives how each of the store's trials starts.
pub(super) fn record_first(
    store: &Store,
    sweeps: &[PlannedSweep],
    source: &mut dyn TrialSource,
    ledger: &mut Ledger,
) -> Result<(Recorded, Vec<Start>), StoreError> {
    store.visit_results(source.detail(), |result| {
        ledger.note_result(&result);
        source.observe(&result);
    })?;
    let mut starts = ledger.starts();
    let proposals = std::iter::from_fn(|| source.propose()).map(|proposal| {
        let key = ledger.key_for(proposal.id);
        starts.resize(starts.len().max(key.0 as usize + 1), Start::Dormant);
        if let Some(start) = ledger.admit(key, &proposal) {
            starts[key.0 as usize] = start;
        }
        (key, proposal)
    });
    let recorded = store.replace_sweeps(sweeps, proposals)?;
    Ok((recorded, starts))
}

impl Coordinator {
    /// A result is on disk.
    pub(super) fn observe(&mut self, result: &Observation) {
        self.ledger.note_result(result);
        self.source.observe(result);
        self.take_proposals();
    }

    /// Tells the source what the workers offer, as it may have trials for slots that are new.
    pub(super) fn offer_workers(&mut self) {
        if self.closing.is_some() || self.to_choose().iter().all(|&trials| trials == 0) {
            return;
        }
        let connected = self.connections.0.values().filter(|peer| peer.is_connected());
        let offers: Vec<Resources> = connected
            .map(|peer| Resources { cpus: peer.slots, gpus: Gpus::whole(peer.gpus), memory: None })
            .collect();
        self.source.on_workers(&offers);
        self.take_proposals();
    }

    pub(super) fn take_proposals(&mut self) {
        while let Some(proposal) = self.source.propose() {
            tracing::debug!(trial = %proposal.id.short(), seed = proposal.seed, "the sweep asks for one more trial");
            let (trial, place) = (self.ledger.key_for(proposal.id), self.recorded.place(&proposal));
            if let Some(start) = self.ledger.admit_for_now(trial, &proposal) {
                self.unstored_starts.insert(trial, start);
            }
            self.write(Change::Propose { trial, place, proposal });
        }
        if self.pass_on_gates() {
            self.scheduler.fill_all();
        }
    }

    /// Says whether some gate has changed.
    pub(super) fn pass_on_gates(&mut self) -> bool {
        let changes = self.source.take_gates();
        for &(group, gate) in &changes {
            tracing::debug!(group = group.0, ?gate, "a gate changes");
            if gate == Gate::Waiting {
                self.discard_results_of(group);
            } else if self.scheduler.gate(group) == Gate::Waiting {
                self.backlog.push_fence();
            }
            self.ledger.forecast.on_gate(group, gate);
            self.scheduler.on_gate(group, gate);
        }
        !changes.is_empty()
    }

    pub(super) fn on_proposal_stored(&mut self, trial: TrialKey) {
        if let Some(start) = self.unstored_starts.remove(&trial) {
            self.scheduler.on_added(trial, start);
        }
    }
}
