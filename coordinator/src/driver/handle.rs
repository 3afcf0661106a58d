//! What reaches the driver from other tasks.

use std::time::Duration;

use cutsweep_proto::worker_message::Body;
use cutsweep_proto::{Hello, LogPiece, ReadLogRequest, RunStatus};
use tokio::sync::{mpsc, oneshot};

use crate::Error;
use crate::net::connections::StreamId;
use crate::net::outbox::Outbox;

const LOG_TIMEOUT: Duration = Duration::from_secs(5);

pub(crate) enum Event {
    Joined(StreamId, Box<Hello>, Outbox),
    Message(StreamId, Box<Body>),
    Closed(StreamId),
    Status {
        labels: usize,
        reply: oneshot::Sender<RunStatus>,
    },
    ReadLog(ReadLogRequest, oneshot::Sender<LogPiece>),
    Stop,
    /// The run cannot go on. Its workers keep what they have.
    Fatal(Error),
}

/// A way to watch and stop a running coordinator.
#[derive(Clone)]
pub struct Handle {
    pub(crate) events: mpsc::Sender<Event>,
}

impl Handle {
    /// The run's state, with labels on the first `labels` running trials; `None` once it has ended.
    pub async fn status(&self, labels: usize) -> Option<RunStatus> {
        let (reply, status) = oneshot::channel();
        self.events.send(Event::Status { labels, reply }).await.ok()?;
        status.await.ok()
    }

    /// What a trial has printed; empty if it is not running or its worker does not answer. `None` once the run has ended.
    pub async fn read_log(&self, request: ReadLogRequest) -> Option<LogPiece> {
        let (reply, piece) = oneshot::channel();
        self.events.send(Event::ReadLog(request, reply)).await.ok()?;
        Some(tokio::time::timeout(LOG_TIMEOUT, piece).await.ok().and_then(Result::ok).unwrap_or_default())
    }

    /// Ends the run, keeping every result that is finished.
    pub async fn stop(&self) {
        // A run that has ended needs no stopping.
        let _ = self.events.send(Event::Stop).await;
    }
}
