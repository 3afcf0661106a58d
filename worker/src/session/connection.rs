//! A worker's stream to its coordinator, dialled or through a relay.

use std::time::Duration;

use cutsweep_proto::worker_message::Body;
use cutsweep_proto::{Access, AccessError, Client, CoordinatorMessage, Hello, WorkerMessage};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Code, Streaming};

use crate::Options;
use crate::session::relay::Relays;

/// How long one attempt waits for a relay.
const RELAY_WAIT: Duration = Duration::from_millis(100);

pub(crate) struct Connection {
    pub client: Client,
    pub outbox: UnboundedSender<WorkerMessage>,
    pub inbox: Streaming<CoordinatorMessage>,
}

impl Connection {
    pub fn send(&self, bodies: impl IntoIterator<Item = Body>) {
        // A broken stream shows in the inbox, and results are sent again on the next.
        for body in bodies {
            let _ = self.outbox.send(body.into());
        }
    }
}

/// One attempt to connect. `None` if the run has ended; a worker that `is_early` may be ahead of its next start.
pub(crate) async fn reach(
    options: &Options,
    relays: Option<&mut Relays>,
    is_early: bool,
    hello: Hello,
) -> Result<Option<(Access, Connection)>, AccessError> {
    let (access, client) = if let Some(relays) = relays {
        let (access, stream) = match relays.next(RELAY_WAIT).await {
            Err(_) if relays.has_run_ended() => return Ok(None),
            next => next?,
        };
        let client = access.connect_over(stream).await?;
        (access, client)
    } else {
        let access = Access::read(&options.access)?;
        if access.ended {
            return if is_early {
                Err(AccessError::Unreachable("the run has ended".to_owned()))
            } else {
                Ok(None)
            };
        }
        let client = access.connect(options.route).await?;
        (access, client)
    };
    Ok(Some((access, greet(client, hello).await?)))
}

async fn greet(mut client: Client, hello: Hello) -> Result<Connection, AccessError> {
    let (outbox, outbound) = unbounded_channel();
    drop(outbox.send(Body::Hello(hello).into()));
    let inbox =
        client.work(UnboundedReceiverStream::new(outbound)).await.map_err(|status| match status.code() {
            Code::Unauthenticated
            | Code::FailedPrecondition
            | Code::InvalidArgument
            | Code::Unimplemented => {
                AccessError::Refused(format!("the coordinator refused this worker: {}", status.message()))
            }
            _ => AccessError::Unreachable(format!("the connection broke: {}", status.message())),
        })?;
    Ok(Connection { client, outbox, inbox: inbox.into_inner() })
}
