//! The open streams to workers.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use cutsweep_model::{JobId, WorkerId};
use cutsweep_proto::coordinator_message::Body;
use cutsweep_proto::{Assignment, Machine, Process, TrialIds};
use rustix::process::{Pid, test_kill_process};

use crate::InputFile;
use crate::net::outbox::Outbox;
use crate::scheduler::ProcessState;
use cutsweep_store::WorkerRecord;

/// Tells a worker's current stream from its earlier ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StreamId {
    pub worker: WorkerId,
    pub serial: u64,
}

#[derive(Default)]
pub(crate) struct Peer {
    pub machine: Arc<Machine>,
    pub slots: u32,
    pub gpus: u32,
    pub job: Option<JobId>,
    pub process: Process,
    /// What its running trials say that they are doing, by their ids.
    pub states: HashMap<Vec<u8>, String>,
    /// `None` until the worker of an earlier coordinator is back.
    serial: Option<u64>,
    /// `None` once the stream has closed.
    outbox: Option<Outbox>,
    inputs_sent: HashSet<[u8; 32]>,
    /// The stored results that the worker has yet to be told of. They travel with its next message,
    /// as a packet of their own would cost almost as much as the result did.
    unacknowledged: Vec<Vec<u8>>,
    /// Whether some of them were there at the last tick.
    is_acknowledgement_due: bool,
}

impl Peer {
    pub fn is_connected(&self) -> bool {
        self.outbox.is_some()
    }

    pub fn send(&mut self, body: Body) {
        self.send_acknowledgements();
        if let Some(outbox) = &self.outbox {
            outbox.send(body);
        }
    }

    pub fn acknowledge(&mut self, ticket: Vec<u8>) {
        self.unacknowledged.push(ticket);
    }

    pub fn send_acknowledgements(&mut self) {
        let trial_ids = std::mem::take(&mut self.unacknowledged);
        self.is_acknowledgement_due = false;
        if let Some(outbox) = self.outbox.as_ref().filter(|_| !trial_ids.is_empty()) {
            outbox.send(Body::Stored(TrialIds { trial_ids }));
        }
    }

    /// Sends the acknowledgements that no message has taken along for a whole tick.
    pub fn on_tick(&mut self) {
        if self.is_acknowledgement_due {
            self.send_acknowledgements();
        }
        self.is_acknowledgement_due = !self.unacknowledged.is_empty();
    }

    /// Sends the input file first, unless this stream has carried it before.
    pub fn assign(&mut self, assignment: Assignment, input: Option<InputFile>) {
        if let Some((outbox, input)) = self.outbox.as_ref().zip(input)
            && self.inputs_sent.insert(input.hash)
        {
            outbox.send_input(input);
        }
        self.send(Body::Assignment(assignment));
    }

    pub fn is_receiving_input(&self) -> bool {
        self.outbox.as_ref().is_some_and(Outbox::is_sending_input)
    }

    /// `None` if its process cannot be seen from the process `own`.
    pub fn process_state(&self, own: &Process) -> Option<ProcessState> {
        let pid = Pid::from_raw(self.process.pid.try_into().ok()?).filter(|_| own.can_see(&self.process))?;
        if test_kill_process(pid) == Err(rustix::io::Errno::SRCH) {
            return Some(ProcessState::Ended);
        }
        let process = procfs::process::Process::new(pid.as_raw_nonzero().get()).ok()?;
        Some(match process.stat().ok()?.state {
            'Z' | 'X' => ProcessState::Ended,
            'T' => ProcessState::Stopped,
            _ => ProcessState::Running,
        })
    }

    pub fn record(&self, id: WorkerId) -> WorkerRecord {
        let (host, process) = (self.machine.host.clone(), self.process.clone());
        WorkerRecord { id, host, job: self.job.clone(), process }
    }
}

#[derive(Default)]
pub(crate) struct Connections(pub BTreeMap<WorkerId, Peer>);

impl Connections {
    /// With the workers of an earlier coordinator, none of which is connected yet.
    pub fn awaiting(workers: Vec<WorkerRecord>) -> Self {
        let peer = |WorkerRecord { id, host, job, process }| {
            let machine = Arc::new(Machine { host, ..Machine::default() });
            (id, Peer { machine, job, process, ..Peer::default() })
        };
        Self(workers.into_iter().map(peer).collect())
    }

    /// Replaces the worker's earlier stream, which closes it.
    pub fn open(&mut self, stream: StreamId, hello: &cutsweep_proto::Hello, outbox: Outbox) {
        let clean = |text: &str| text.chars().filter(|letter| !letter.is_control()).take(200).collect();
        let machine = hello.machine.clone().unwrap_or_default();
        let process = hello.process.clone().unwrap_or_default();
        let peer = Peer {
            machine: Arc::new(Machine {
                host: clean(&machine.host),
                cpu_model: clean(&machine.cpu_model),
                version: clean(&machine.version),
            }),
            slots: hello.slots,
            gpus: hello.gpus,
            job: hello.job.as_deref().map(|job| JobId(clean(job))),
            process: Process { pid: process.pid, pid_namespace: clean(&process.pid_namespace) },
            serial: Some(stream.serial),
            outbox: Some(outbox),
            ..Peer::default()
        };
        self.0.insert(stream.worker, peer);
    }

    pub fn is_current(&self, stream: StreamId) -> bool {
        self.0.get(&stream.worker).is_some_and(|peer| peer.serial == Some(stream.serial))
    }

    pub fn close(&mut self, worker: WorkerId) {
        if let Some(peer) = self.0.get_mut(&worker) {
            peer.outbox = None;
        }
    }

    pub fn send(&mut self, worker: WorkerId, body: Body) {
        if let Some(peer) = self.0.get_mut(&worker) {
            peer.send(body);
        }
    }

    /// Names the worker in all that is logged while the guard lives.
    pub fn span(&self, worker: WorkerId) -> tracing::span::EnteredSpan {
        let id = format_args!("{:08x}", worker.0 as u32);
        tracing::info_span!("worker", %id, host = %self.machine(worker).host).entered()
    }

    pub fn job_of(&self, worker: WorkerId) -> Option<&JobId> {
        self.0.get(&worker)?.job.as_ref()
    }

    pub fn workers_of(&self, job: &JobId) -> Vec<WorkerId> {
        self.0.iter().filter(|(_, peer)| peer.job.as_ref() == Some(job)).map(|(&worker, _)| worker).collect()
    }

    pub fn machine(&self, worker: WorkerId) -> Arc<Machine> {
        self.0.get(&worker).map(|peer| peer.machine.clone()).unwrap_or_default()
    }
}
