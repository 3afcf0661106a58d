//! Accepts connections, and keeps slow ones from holding on to anything.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

use crate::{Endpoint, Site, routes};

/// Further connections wait for their turn.
const MAX_CONNECTIONS: usize = 128;
/// The request line and the headers together. No request has a body.
const MAX_REQUEST_BYTES: usize = 32 << 10;
/// How long the next request may take to arrive.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);
/// A connection is asked to close after this long, and has as long again to take its last answer.
const LIFETIME: Duration = Duration::from_secs(120);
/// The pause after a failure to accept, as when the process is out of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

impl Endpoint {
    /// Serves until the process ends, on threads of its own, so that no browser holds up the caller's work.
    pub fn serve(self, site: Arc<dyn Site>) -> io::Result<()> {
        let runtime =
            tokio::runtime::Builder::new_current_thread().thread_name("page").enable_all().build()?;
        let router = routes::router(&self, site);
        let listener = {
            let _entered = runtime.enter();
            TcpListener::from_std(self.listener)?
        };
        std::thread::Builder::new()
            .name("page".to_owned())
            .spawn(move || runtime.block_on(accept(listener, router)))?;
        Ok(())
    }
}

async fn accept(listener: TcpListener, router: Router) {
    let permits = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    while let Ok(permit) = permits.clone().acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(ACCEPT_PAUSE).await;
            continue;
        };
        let router = router.clone();
        tokio::spawn(async move {
            serve_connection(stream, router).await;
            drop(permit);
        });
    }
}

/// Errors are dropped, as they concern only that browser.
async fn serve_connection(stream: TcpStream, router: Router) {
    let _ = stream.set_nodelay(true);
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(REQUEST_TIMEOUT)
        .max_buf_size(MAX_REQUEST_BYTES)
        .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router));
    tokio::pin!(connection);
    if tokio::time::timeout(LIFETIME, connection.as_mut()).await.is_err() {
        connection.as_mut().graceful_shutdown();
        let _ = tokio::time::timeout(LIFETIME, connection).await;
    }
}
