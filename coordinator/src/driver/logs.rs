//! Passes a caller's request for a running trial's log on to its worker, and the answer back.

use std::collections::HashMap;

use cutsweep_model::WorkerId;
use cutsweep_proto::coordinator_message::Body as Order;
use cutsweep_proto::{LogPiece, ReadLogRequest};
use tokio::sync::oneshot;

use super::Coordinator;

/// The requests that a worker has yet to answer, by serial number.
#[derive(Default)]
pub(super) struct LogRequests {
    open: HashMap<u64, oneshot::Sender<LogPiece>>,
    serial: u64,
}

impl Coordinator {
    pub(super) fn ask_for_log(&mut self, request: ReadLogRequest, reply: oneshot::Sender<LogPiece>) {
        let trial = self.ledger.key_of_id(&request.trial_id);
        let Some((trial, worker)) = trial.and_then(|trial| Some((trial, self.scheduler.worker_of(trial)?)))
        else {
            return drop(reply.send(LogPiece::default()));
        };
        let requests = &mut self.log_requests;
        requests.open.retain(|_, reply| !reply.is_closed());
        requests.serial += 1;
        requests.open.insert(requests.serial, reply);
        let request =
            ReadLogRequest { trial_id: self.ledger.ticket(trial), serial: requests.serial, ..request };
        self.connections.send(worker, Order::ReadLog(request));
    }

    pub(super) fn pass_on_log(&mut self, worker: WorkerId, piece: LogPiece) {
        if let Some(reply) = self.log_requests.open.remove(&piece.serial) {
            // The caller may have given up.
            let _ = reply.send(LogPiece { host: self.connections.machine(worker).host.clone(), ..piece });
        }
    }
}
