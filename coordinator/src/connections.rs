//! The open streams to workers.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use proto::coordinator_message::Body;
use proto::{Assignment, CoordinatorMessage, InputChunk, Machine};
use tokio::sync::mpsc::UnboundedSender;

use crate::scheduler::WorkerId;

const CHUNK: usize = 1 << 20;

pub(crate) type Outbox = UnboundedSender<Result<CoordinatorMessage, tonic::Status>>;

/// Tells a worker's current stream from its earlier ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StreamId {
    pub worker: WorkerId,
    pub serial: u64,
}

pub(crate) struct Peer {
    pub machine: Arc<Machine>,
    pub slots: u32,
    pub slurm_job: Option<u64>,
    serial: u64,
    /// `None` once the stream has closed.
    outbox: Option<Outbox>,
    inputs_sent: HashSet<[u8; 32]>,
}

impl Peer {
    pub fn is_connected(&self) -> bool {
        self.outbox.is_some()
    }

    pub fn send(&self, body: Body) {
        if let Some(outbox) = &self.outbox {
            // A closed stream reports itself.
            let _ = outbox.send(Ok(CoordinatorMessage { body: Some(body) }));
        }
    }

    /// Sends the input file first, unless this stream has carried it before.
    pub fn assign(&mut self, assignment: Assignment, input: Option<(&[u8; 32], &[u8])>) {
        if let Some((hash, contents)) = input.filter(|input| self.inputs_sent.insert(*input.0)) {
            let count = contents.len().div_ceil(CHUNK);
            for (number, chunk) in (1..).zip(contents.chunks(CHUNK)) {
                self.send(Body::Input(InputChunk {
                    hash: hash.to_vec(),
                    data: chunk.to_vec(),
                    is_last: number == count,
                }));
            }
        }
        self.send(Body::Assignment(assignment));
    }
}

#[derive(Default)]
pub(crate) struct Connections(pub BTreeMap<WorkerId, Peer>);

impl Connections {
    /// Replaces the worker's earlier stream, which closes it.
    pub fn open(&mut self, stream: StreamId, hello: &proto::Hello, outbox: Outbox) {
        let clean = |text: &str| text.chars().filter(|letter| !letter.is_control()).take(200).collect();
        let machine = hello.machine.clone().unwrap_or_default();
        let peer = Peer {
            machine: Arc::new(Machine {
                host: clean(&machine.host),
                cpu_model: clean(&machine.cpu_model),
                version: clean(&machine.version),
            }),
            slots: hello.slots,
            slurm_job: hello.slurm_job,
            serial: stream.serial,
            outbox: Some(outbox),
            inputs_sent: HashSet::new(),
        };
        self.0.insert(stream.worker, peer);
    }

    pub fn is_current(&self, stream: StreamId) -> bool {
        self.0.get(&stream.worker).is_some_and(|peer| peer.serial == stream.serial)
    }

    pub fn close(&mut self, worker: WorkerId) {
        self.0.get_mut(&worker).into_iter().for_each(|peer| peer.outbox = None);
    }

    pub fn send(&self, worker: WorkerId, body: Body) {
        if let Some(peer) = self.0.get(&worker) {
            peer.send(body);
        }
    }

    pub fn machine(&self, worker: WorkerId) -> Arc<Machine> {
        self.0.get(&worker).map(|peer| peer.machine.clone()).unwrap_or_default()
    }
}
