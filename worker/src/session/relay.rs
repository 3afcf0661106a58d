//! A worker that an ssh session reaches, and the relay between the two.
//!
//! The worker listens on an abstract Unix socket, which leaves no file behind. Any user could connect
//! to that, or take its name first, so each end checks that the other is the same user's.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use cutsweep_proto::relay::{READY, pass_on, widen};
use cutsweep_proto::{Access, AccessError};
use tokio::io::AsyncReadExt;

/// How long the coordinator has for its first line, and how long that may be.
const RELAY_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_LINE_BYTES: usize = 1 << 16;

fn is_own(socket: impl AsFd) -> bool {
    rustix::net::sockopt::socket_peercred(socket).is_ok_and(|peer| peer.uid == rustix::process::geteuid())
}

/// Joins the standard streams to the worker of this key, until either side ends.
/// If there is no such worker, it starts one with these further arguments.
pub fn run_relay(key: &str, arguments: &[String]) -> io::Result<()> {
    let address = SocketAddr::from_abstract_name(format!("cutsweep-{key}"))?;
    let mut last_words = None;
    if let Ok(listener) = UnixListener::bind_addr(&address) {
        let mut command = crate::own_program("worker", None);
        command.args(["--relayed", "--join", Access::FILE]).args(arguments);
        // With the session's own streams, the worker would keep the session from ending.
        let mut worker =
            command.stdin(OwnedFd::from(listener)).stdout(Stdio::null()).stderr(Stdio::piped()).spawn()?;
        last_words = worker
            .stderr
            .take()
            .map(|mut errors| std::thread::spawn(move || pass_on(&mut errors, &mut io::stderr())));
    }
    let mut worker = UnixStream::connect_addr(&address)?;
    if !is_own(&worker) {
        return Err(io::Error::other("another user has taken the worker's socket"));
    }
    writeln!(io::stdout(), "{READY}")?;
    // Rust's own standard output would cut each write at its last line end.
    let mut to_coordinator = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    widen(&to_coordinator);
    let mut to_worker = worker.try_clone()?;
    std::thread::spawn(move || {
        let _ = pass_on(&mut io::stdin(), &mut to_worker);
        let _ = to_worker.shutdown(std::net::Shutdown::Both);
    });
    // However it ends, the coordinator opens another session if it wants one.
    let _ = pass_on(&mut worker, &mut to_coordinator);
    if last_words.is_some_and(|thread| !thread.is_finished()) {
        // A worker that fails closes its socket just before it says why.
        std::thread::sleep(Duration::from_millis(100));
    }
    Ok(())
}

/// The worker's end: the listener that it was given as its standard input.
pub(crate) struct Relays {
    listener: tokio::net::UnixListener,
    /// A relay that has connected, and is not yet in use.
    waiting: Option<tokio::net::UnixStream>,
    /// What the last coordinator sent, and where its own `access.json` is.
    last: Option<(Access, PathBuf)>,
}

impl Relays {
    pub fn inherit() -> io::Result<Self> {
        // Out of the ssh session, whose end is not the worker's. It fails only for a process that leads its own already.
        let _ = rustix::process::setsid();
        let listener = UnixListener::from(io::stdin().as_fd().try_clone_to_owned()?);
        listener.set_nonblocking(true)?;
        Ok(Self { listener: tokio::net::UnixListener::from_std(listener)?, waiting: None, last: None })
    }

    /// Returns once a relay waits.
    pub async fn arrival(&mut self) {
        while self.waiting.is_none() {
            match self.listener.accept().await {
                Ok((stream, _)) => self.waiting = is_own(&stream).then_some(stream),
                Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
            }
        }
    }

    /// The next relay's stream, with what its coordinator has sent first.
    pub async fn next(
        &mut self,
        patience: Duration,
    ) -> Result<(Access, tokio::net::UnixStream), AccessError> {
        let away = || AccessError::Unreachable("no ssh session of the run has come back".to_owned());
        let _ = tokio::time::timeout(patience, self.arrival()).await;
        let mut stream = self.waiting.take().ok_or_else(away)?;
        let line =
            tokio::time::timeout(RELAY_TIMEOUT, read_line(&mut stream)).await.ok().and_then(Result::ok);
        let (access, file): (Access, PathBuf) =
            serde_json::from_slice(&line.ok_or_else(away)?).map_err(|_| away())?;
        self.last = Some((access.clone(), file));
        Ok((access, stream))
    }

    /// Whether the run is known to have ended, as it is where this host sees the run's folder.
    pub fn has_run_ended(&self) -> bool {
        let Some((known, file)) = &self.last else { return false };
        Access::read(file).is_ok_and(|access| access.ended && access.token == known.token)
    }
}

/// A byte at a time, so that none of the connection that follows is taken.
async fn read_line(stream: &mut tokio::net::UnixStream) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    while line.len() < MAX_LINE_BYTES && line.last() != Some(&b'\n') {
        line.push(stream.read_u8().await?);
    }
    Ok(line)
}
