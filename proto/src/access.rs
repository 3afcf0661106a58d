//! `access.json`: everything needed to call a coordinator, and to know that it is the right one.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::task::JoinSet;
use tonic::metadata::{Ascii, MetadataValue};
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};

use crate::coordinator_client::CoordinatorClient;
use crate::{MAX_MESSAGE_BYTES, SERVER_NAME};

/// A coordinator that does not answer a connection or a ping within this time is taken to be gone.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(8);

/// The head start of the advertised address, unless it fails sooner.
const HEAD_START: Duration = Duration::from_secs(1);

/// An authenticated connection to a coordinator.
pub type Client = CoordinatorClient<InterceptedService<Channel, Token>>;

/// The contents of `access.json`. It holds a secret, so it has no `Debug`.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Access {
    pub format: u32,
    /// The coordinator's build of cutsweep. No other speaks its protocol.
    pub build: String,
    /// `HOST:PORT`, for workers.
    pub address: String,
    /// The only certificate to trust, as PEM.
    pub certificate: String,
    /// The secret that every call carries.
    pub token: String,
    /// The address to use on the coordinator's own host.
    pub local_address: String,
    /// Further addresses of that host, for a worker that cannot reach `address`.
    pub other_addresses: Vec<String>,
    pub host: String,
    pub pid: u32,
    /// Whether the run has ended in good order, so that nobody need wait for it.
    pub ended: bool,
}

/// Which of a coordinator's addresses to dial.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    Advertised,
    Local,
}

/// Why a coordinator could not be reached.
#[derive(Debug, thiserror::Error)]
pub enum AccessError {
    #[error("cannot read {}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    #[error("{} is that of a run of another build of cutsweep; use that build here too", .0.display())]
    OtherBuild(PathBuf),
    /// Trying again with the same file cannot help.
    #[error("{0}")]
    Refused(String),
    /// Nothing answers, for now.
    #[error("{0}")]
    Unreachable(String),
}

/// Adds the token to each call.
#[derive(Clone)]
pub struct Token(MetadataValue<Ascii>);

impl Interceptor for Token {
    fn call(&mut self, mut request: tonic::Request<()>) -> Result<tonic::Request<()>, tonic::Status> {
        request.metadata_mut().insert("authorization", self.0.clone());
        Ok(request)
    }
}

/// The innermost cause of an error, which for tonic's errors is the telling one.
pub fn describe_error(error: &dyn std::error::Error) -> String {
    error.source().map_or_else(|| error.to_string(), describe_error)
}

impl Access {
    /// The file's name in a run's folder.
    pub const FILE: &str = "access.json";
    /// The folder beside the file in which a worker that cannot connect leaves a line of text.
    pub const JOIN_ERRORS: &str = ".unreachable";
    pub const FORMAT: u32 = 2;

    /// Reads the file, or the one in that folder.
    pub fn read(path: &Path) -> Result<Self, AccessError> {
        let path = &if path.is_dir() { path.join(Self::FILE) } else { path.to_owned() };
        let fail = |cause: String| AccessError::File { path: path.to_owned(), cause };
        let mut text = String::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(1 << 20).read_to_string(&mut text))
            .map_err(|error| fail(error.to_string()))?;
        // serde's own message could quote the token.
        let malformed = || fail("expected the JSON that `cutsweep run` writes".to_owned());
        let json: serde_json::Value =
            serde_json::from_str(text.trim_start_matches('\u{feff}')).map_err(|_| malformed())?;
        if json["format"].as_u64().is_some_and(|format| format != u64::from(Self::FORMAT)) {
            return Err(AccessError::OtherBuild(path.to_owned()));
        }
        serde_json::from_value(json).map_err(|_| malformed())
    }

    fn malformed(what: &str) -> AccessError {
        AccessError::Refused(format!("the {what} in {} is malformed", Self::FILE))
    }

    fn token(&self) -> Result<Token, AccessError> {
        let mut token: MetadataValue<Ascii> =
            format!("Bearer {}", self.token).parse().map_err(|_| Self::malformed("token"))?;
        token.set_sensitive(true);
        Ok(Token(token))
    }

    /// The endpoint trusts this file's certificate alone.
    fn endpoint(&self, address: &str) -> Result<Endpoint, AccessError> {
        let tls = ClientTlsConfig::new()
            .ca_certificate(Certificate::from_pem(&self.certificate))
            .domain_name(SERVER_NAME);
        Ok(Endpoint::from_shared(format!("https://{address}"))
            .map_err(|_| Self::malformed("address"))?
            .tls_config(tls)
            .map_err(|_| Self::malformed("certificate"))?
            .http2_keep_alive_interval(Duration::from_secs(2))
            .keep_alive_timeout(SILENCE_TIMEOUT))
    }

    /// A TLS connection to whichever of the route's addresses answers first, and the token for its calls.
    pub async fn channel(&self, route: Route) -> Result<(Channel, Token), AccessError> {
        let addresses: Vec<&String> = match route {
            Route::Local => vec![&self.local_address],
            Route::Advertised => std::iter::once(&self.address).chain(&self.other_addresses).collect(),
        };
        let token = self.token()?;
        let mut attempts = JoinSet::new();
        let mut causes = vec![String::new(); addresses.len()];
        let (go_on, wait) = tokio::sync::watch::channel(());
        for (index, address) in addresses.iter().enumerate() {
            let (endpoint, mut wait) = (self.endpoint(address)?, wait.clone());
            attempts.spawn(async move {
                if index > 0 {
                    let _ = tokio::time::timeout(HEAD_START, wait.changed()).await;
                }
                (index, connect_in_time(endpoint.connect()).await)
            });
        }
        while let Some(Ok((index, outcome))) = attempts.join_next().await {
            match outcome {
                Ok(channel) => return Ok((channel, token)),
                Err(cause) => causes[index] = cause,
            }
            go_on.send_replace(());
        }
        let (first, cause) = (addresses[0], &causes[0]);
        if cause.contains("certificate") {
            return Err(AccessError::Refused(format!(
                "{first} does not have the certificate in {} ({cause})",
                Self::FILE
            )));
        }
        let tried: Vec<String> =
            addresses.iter().zip(&causes).map(|(address, cause)| format!("{address}: {cause}")).collect();
        Err(AccessError::Unreachable(format!("cannot reach the coordinator at {}", tried.join("; nor at "))))
    }

    pub async fn connect(&self, route: Route) -> Result<Client, AccessError> {
        let (channel, token) = self.channel(route).await?;
        Ok(client(channel, token))
    }

    /// Connects over a stream that already leads to the coordinator. Once that has closed, every call fails.
    pub async fn connect_over(&self, stream: tokio::net::UnixStream) -> Result<Client, AccessError> {
        let mut stream = Some(hyper_util::rt::TokioIo::new(stream));
        let connector = tower::service_fn(move |_| {
            std::future::ready(stream.take().ok_or(std::io::Error::from(std::io::ErrorKind::NotConnected)))
        });
        let channel = connect_in_time(self.endpoint(SERVER_NAME)?.connect_with_connector(connector)).await;
        let unreachable =
            |cause| AccessError::Unreachable(format!("cannot reach the coordinator through ssh: {cause}"));
        Ok(client(channel.map_err(unreachable)?, self.token()?))
    }
}

fn client(channel: Channel, token: Token) -> Client {
    CoordinatorClient::with_interceptor(channel, token).max_decoding_message_size(MAX_MESSAGE_BYTES)
}

async fn connect_in_time(
    connecting: impl Future<Output = Result<Channel, tonic::transport::Error>>,
) -> Result<Channel, String> {
    match tokio::time::timeout(SILENCE_TIMEOUT, connecting).await {
        Ok(outcome) => outcome.map_err(|error| describe_error(&error)),
        Err(_) => Err("no answer".to_owned()),
    }
}
