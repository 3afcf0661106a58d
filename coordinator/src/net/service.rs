//! The gRPC service. It checks callers, and turns their calls into events.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use cutsweep_model::Detail;
use cutsweep_model::WorkerId;
use cutsweep_proto::coordinator_server::{Coordinator, CoordinatorServer};
use cutsweep_proto::worker_message::Body;
use cutsweep_proto::*;
use cutsweep_store::Store;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Server, ServerTlsConfig};
use tonic::{Request, Response, Streaming};

use crate::driver::{Event, Handle};
use crate::net::connections::StreamId;
use crate::net::files::Files;
use crate::net::identity::Identity;
use crate::net::join_errors::JoinErrors;
use crate::net::outbox::{self, Outbound};
use crate::{Error, Output, Scope};

/// Keeps a status within the size of a message.
const MAX_LABELS: usize = 10_000;
/// About the size of one message of finished trials, or of an answer to the page.
const BATCH_BYTES: usize = 1 << 20;
const HELLO_TIMEOUT: Duration = Duration::from_secs(10);
const FILES_IN_BATCH: usize = 1000;
/// The connection's window is so much larger that files which wait for the disk never use it up, and hold up no result.
const STREAM_WINDOW: u32 = 2 << 20;
const CONNECTION_WINDOW: u32 = 1 << 30;
const MAX_FRAME_BYTES: u32 = 256 << 10;

type Reply<T> = Result<Response<T>, Refusal>;

pub(crate) struct Service {
    pub handle: Handle,
    pub store: Store,
    pub files: Arc<Files>,
    pub output: Arc<dyn Output>,
    pub join_errors: Arc<JoinErrors>,
    pub build: &'static str,
    pub streams: AtomicU64,
}

impl Service {
    /// Serves until the returned task is aborted.
    pub fn spawn(
        self,
        listener: std::net::TcpListener,
        identity: &Identity,
    ) -> Result<tokio::task::AbortHandle, Error> {
        let fail = |error: &dyn std::error::Error| {
            Error::Endpoint(format!("cannot start the server: {}", describe_error(error)))
        };
        let tls = ServerTlsConfig::new()
            .identity(tonic::transport::Identity::from_pem(&identity.certificate, &identity.key))
            .timeout(HELLO_TIMEOUT);
        let incoming =
            TcpIncoming::from(tokio::net::TcpListener::from_std(listener).map_err(|error| fail(&error))?)
                .with_nodelay(Some(true));
        // Hashes compare in constant time.
        let expected = blake3::hash(format!("Bearer {}", identity.token).as_bytes());
        let check_token = move |request: Request<()>| match request.metadata().get("authorization") {
            Some(given) if blake3::hash(given.as_bytes()) == expected => Ok(request),
            _ => {
                tracing::info!(from = ?request.remote_addr(), "refused a call without this run's token");
                Err(Refusal::unauthenticated("the token is missing or is not this run's"))
            }
        };
        let (health, health_service) = tonic_health::server::health_reporter();
        let server = Server::builder()
            .initial_stream_window_size(STREAM_WINDOW)
            .initial_connection_window_size(CONNECTION_WINDOW)
            .max_frame_size(MAX_FRAME_BYTES)
            .tls_config(tls)
            .map_err(|error| fail(&error))?
            .add_service(InterceptedService::new(health_service, check_token))
            .add_service(InterceptedService::new(
                CoordinatorServer::new(self).max_decoding_message_size(MAX_MESSAGE_BYTES),
                check_token,
            ));
        let serve = async move {
            health.set_serving::<CoordinatorServer<Self>>().await;
            server.serve_with_incoming(incoming).await
        };
        Ok(tokio::spawn(serve).abort_handle())
    }

    async fn with_files<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Files) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let files = self.files.clone();
        let outcome = tokio::task::spawn_blocking(move || work(&files)).await;
        outcome.map_err(|error| Refusal::internal(error.to_string()))?
    }

    fn check(&self, hello: &Hello) -> Result<(), Mismatch> {
        if hello.build != self.build {
            Err(Mismatch::Build(self.build))
        } else if !(1..=MAX_SLOTS).contains(&hello.slots) {
            Err(Mismatch::Slots(hello.slots))
        } else {
            Ok(())
        }
    }
}

/// Why a worker cannot take part.
#[derive(Debug, thiserror::Error)]
enum Mismatch {
    #[error(
        "the worker is another build of cutsweep than the coordinator, which is {0}. \
         Install that build on the worker's host, or copy the coordinator's binary there"
    )]
    Build(&'static str),
    #[error("a worker has from 1 to {MAX_SLOTS} slots, not {0}")]
    Slots(u32),
}

async fn blocking<T: Send + 'static, E: ToString>(
    work: impl FnOnce() -> Result<T, E> + Send + 'static,
) -> Result<T, Refusal> {
    let outcome = tokio::task::spawn_blocking(|| work().map_err(|error| error.to_string())).await;
    outcome.unwrap_or_else(|error| Err(error.to_string())).map_err(Refusal::internal)
}

fn ended() -> Refusal {
    Refusal::unavailable("the run is ending")
}

#[tonic::async_trait]
impl Coordinator for Service {
    type WorkStream = Outbound;
    type ListFinishedStream = tonic::codegen::BoxStream<FinishedBatch>;
    type ListFilesStream = tonic::codegen::BoxStream<FileList>;
    type AskPageStream = tonic::codegen::BoxStream<PagePiece>;
    type GetFileStream = tonic::codegen::BoxStream<InputChunk>;

    async fn work(&self, request: Request<Streaming<WorkerMessage>>) -> Reply<Self::WorkStream> {
        let mut inbound = request.into_inner();
        let first = tokio::time::timeout(HELLO_TIMEOUT, inbound.message())
            .await
            .map_err(|_| Refusal::deadline_exceeded("no Hello came"))??;
        let Some(Body::Hello(hello)) = first.and_then(|message| message.body) else {
            return Err(Refusal::invalid_argument("the first message must be a Hello"));
        };
        if let Err(reason) = self.check(&hello) {
            let notice = format!("refused a worker: {reason}");
            self.output.notice(&notice);
            self.join_errors.note_refusal(notice);
            return Err(Refusal::failed_precondition(reason.to_string()));
        }
        let stream = StreamId {
            worker: WorkerId(hello.worker_id),
            serial: self.streams.fetch_add(1, Ordering::Relaxed),
        };
        let (outbox, outbound) = outbox::channel();
        let events = self.handle.events.clone();
        events.send(Event::Joined(stream, Box::new(hello), outbox)).await.map_err(|_| ended())?;
        tokio::spawn(async move {
            while let Ok(Some(message)) = inbound.message().await {
                if let Some(body) = message.body
                    && events.send(Event::Message(stream, Box::new(body))).await.is_err()
                {
                    return;
                }
            }
            let _ = events.send(Event::Closed(stream)).await;
        });
        Ok(Response::new(outbound))
    }

    async fn get_status(&self, _: Request<GetStatusRequest>) -> Reply<RunStatus> {
        let mut status = self.handle.status(MAX_LABELS).await.ok_or_else(ended)?;
        if status.failed + status.crashed > 0 {
            let store = self.store.clone();
            (status.problems, status.errors) = blocking(move || store.problems()).await?;
        }
        Ok(Response::new(status))
    }

    async fn find_trials(&self, request: Request<FindTrialsRequest>) -> Reply<FindTrialsResponse> {
        let store = self.store.clone();
        let prefix: String = request.into_inner().prefix.chars().take(64).collect();
        Ok(Response::new(FindTrialsResponse { trials: blocking(move || store.find_trials(&prefix)).await? }))
    }

    async fn read_log(&self, request: Request<ReadLogRequest>) -> Reply<LogPiece> {
        self.handle.read_log(request.into_inner()).await.map(Response::new).ok_or_else(ended)
    }

    async fn list_files(&self, request: Request<ListFilesRequest>) -> Reply<Self::ListFilesStream> {
        let files = self.with_files(|files| files.list(request.into_inner().subject)).await?;
        let batches: Vec<_> =
            files.chunks(FILES_IN_BATCH).map(|files| Ok(FileList { files: files.to_vec() })).collect();
        Ok(Response::new(Box::pin(tokio_stream::iter(batches))))
    }

    async fn get_file(&self, request: Request<GetFileRequest>) -> Reply<Self::GetFileStream> {
        let path = self.files.path_of(&request.into_inner().key);
        let path = path.ok_or_else(|| Refusal::failed_precondition("the run has no such file"))?;
        tracing::debug!(?path, "sending a file");
        Ok(Response::new(Box::pin(outbox::read_in_chunks(path))))
    }

    async fn put_files(&self, request: Request<Streaming<FilePiece>>) -> Reply<PutFilesResponse> {
        self.with_files(|files| files.receive(request.into_inner())).await?;
        Ok(Response::new(PutFilesResponse {}))
    }

    async fn list_finished(&self, request: Request<ListFinishedRequest>) -> Reply<Self::ListFinishedStream> {
        let store = self.store.clone();
        let detail = if request.into_inner().with_metrics { Detail::Metrics } else { Detail::Endings };
        let read = move || {
            let mut trials = Vec::new();
            store.visit_results(detail, |result| trials.push(Finished::from(result))).map(|()| trials)
        };
        let mut trials = blocking(read).await?.into_iter();
        let batches = std::iter::from_fn(move || {
            let (mut batch, mut bytes) = (FinishedBatch::default(), 0);
            while bytes < BATCH_BYTES
                && let Some(trial) = trials.next()
            {
                bytes += size_of::<Finished>() + trial.metrics.len();
                batch.trials.push(trial);
            }
            (!batch.trials.is_empty()).then_some(Ok(batch))
        });
        Ok(Response::new(Box::pin(tokio_stream::iter(batches))))
    }

    async fn write_results(&self, request: Request<WriteResultsRequest>) -> Reply<WriteResultsResponse> {
        let scope = if request.into_inner().with_dropped { Scope::WithDropped } else { Scope::Current };
        let output = self.output.clone();
        blocking(move || output.write_results(scope)).await.map(|()| Response::new(WriteResultsResponse {}))
    }

    async fn ask_page(&self, request: Request<PageRequest>) -> Reply<Self::AskPageStream> {
        let (output, request) = (self.output.clone(), request.into_inner());
        let answered = tokio::task::spawn_blocking(move || output.answer_page(&request)).await;
        let answer = answered.map_err(|error| Refusal::internal(error.to_string()))??;
        let pieces: Vec<_> =
            answer.chunks(BATCH_BYTES).map(|data| Ok(PagePiece { data: data.to_vec() })).collect();
        Ok(Response::new(Box::pin(tokio_stream::iter(pieces))))
    }

    async fn stop(&self, _: Request<StopRequest>) -> Reply<StopResponse> {
        tracing::info!("a caller asks the run to stop");
        self.handle.stop().await;
        Ok(Response::new(StopResponse {}))
    }
}
