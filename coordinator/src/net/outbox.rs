//! The messages on their way to one worker.
//!
//! An input file waits there as a reference to the run's one copy. It is cut into chunks only as
//! fast as the worker's stream takes them.

use std::io::Read;
use std::path::PathBuf;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use cutsweep_proto::coordinator_message::Body;
use cutsweep_proto::{CoordinatorMessage, InputChunk, Refusal};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio_stream::wrappers::ReceiverStream;

use crate::InputFile;

const CHUNK: usize = 64 << 10;

enum Item {
    Message(Box<Body>),
    Input(Transfer),
}

struct Transfer {
    file: InputFile,
    sent: usize,
    /// Lets the outbox see that a transfer is under way.
    _token: Arc<()>,
}

/// The driver's end.
pub(crate) struct Outbox {
    items: UnboundedSender<Item>,
    transfers: Arc<()>,
}

/// The stream's end.
pub(crate) struct Outbound {
    items: UnboundedReceiver<Item>,
    transfer: Option<Transfer>,
}

pub(crate) fn channel() -> (Outbox, Outbound) {
    let (sender, items) = unbounded_channel();
    (Outbox { items: sender, transfers: Arc::default() }, Outbound { items, transfer: None })
}

impl Outbox {
    pub fn send(&self, body: Body) {
        // A closed stream reports itself.
        let _ = self.items.send(Item::Message(Box::new(body)));
    }

    pub fn send_input(&self, file: InputFile) {
        let _ = self.items.send(Item::Input(Transfer { file, sent: 0, _token: self.transfers.clone() }));
    }

    pub fn is_sending_input(&self) -> bool {
        Arc::strong_count(&self.transfers) > 1
    }
}

impl tokio_stream::Stream for Outbound {
    type Item = Result<CoordinatorMessage, Refusal>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Self::Item>> {
        let message = |body| Poll::Ready(Some(Ok(CoordinatorMessage { body: Some(body) })));
        let mut transfer = match self.transfer.take() {
            Some(transfer) => transfer,
            None => match ready!(self.items.poll_recv(context)) {
                Some(Item::Input(transfer)) => transfer,
                Some(Item::Message(body)) => return message(*body),
                None => return Poll::Ready(None),
            },
        };
        let rest = &(*transfer.file.contents).as_ref()[transfer.sent..];
        let (data, is_last) = (rest[..rest.len().min(CHUNK)].to_vec(), rest.len() <= CHUNK);
        let hash = transfer.file.hash.to_vec();
        transfer.sent += data.len();
        self.transfer = (!is_last).then_some(transfer);
        message(Body::Input(InputChunk { hash, data, is_last }))
    }
}

/// A file from disk, read on a thread of its own and only as fast as the stream takes it.
pub(crate) fn read_in_chunks(path: PathBuf) -> ReceiverStream<Result<InputChunk, Refusal>> {
    let (sender, chunks) = tokio::sync::mpsc::channel(4);
    tokio::task::spawn_blocking(move || {
        let send_all = || -> std::io::Result<()> {
            let mut file = std::fs::File::open(&path)?;
            loop {
                let mut data = Vec::with_capacity(CHUNK);
                let is_last = (&mut file).take(CHUNK as u64).read_to_end(&mut data)? < CHUNK;
                if sender.blocking_send(Ok(InputChunk { hash: Vec::new(), data, is_last })).is_err()
                    || is_last
                {
                    return Ok(());
                }
            }
        };
        if let Err(error) = send_all() {
            // The worker may be gone.
            let _ = sender.blocking_send(Err(Refusal::not_found(format!("{}: {error}", path.display()))));
        }
    });
    ReceiverStream::new(chunks)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use tokio_stream::StreamExt;

    use super::*;

    /// Counts how often a chunk is cut from it.
    struct Counted(Vec<u8>, AtomicUsize);

    impl AsRef<[u8]> for Counted {
        fn as_ref(&self) -> &[u8] {
            self.1.fetch_add(1, Ordering::Relaxed);
            &self.0
        }
    }

    #[tokio::test]
    async fn a_file_is_copied_only_as_far_as_each_worker_has_read() {
        let bytes: Vec<u8> = (0..3 * CHUNK + 5).map(|index| (index % 251) as u8).collect();
        let contents = Arc::new(Counted(bytes.clone(), 0.into()));
        let mut workers: Vec<_> = (0..100).map(|_| channel()).collect();
        for (outbox, _) in &workers {
            outbox.send_input(InputFile { hash: [7; 32], contents: contents.clone() });
            outbox.send(Body::Assignment(cutsweep_proto::Assignment::default()));
        }
        assert_eq!(contents.1.load(Ordering::Relaxed), 0);

        let (outbox, outbound) = &mut workers[0];
        let mut received = Vec::new();
        while let Some(Body::Input(chunk)) = outbound.next().await.unwrap().unwrap().body {
            received.extend(chunk.data);
            assert_eq!(chunk.is_last, received.len() == bytes.len());
            assert_eq!(outbox.is_sending_input(), !chunk.is_last);
        }
        assert_eq!((received, contents.1.load(Ordering::Relaxed)), (bytes, 4));
    }
}
