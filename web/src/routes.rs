//! The routes, and the checks that every request passes first.

use std::net::IpAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::header::{self, HeaderName, HeaderValue};
use axum::http::uri::Authority;
use axum::http::{StatusCode, Uri};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::get;
use tokio::sync::Semaphore;

use crate::document::{content_policy, live_page};
use crate::keys::Keys;
use crate::{Endpoint, Refusal, Site};

/// Questions that are worked on at once. Further ones wait.
const MAX_AT_ONCE: usize = 4;
const MAX_QUERY_BYTES: usize = 16 << 10;

/// The one path that needs no secret.
const INSTANCE: &str = "/instance";
const PROOF: HeaderName = HeaderName::from_static("cutsweep-proof");
const HEADERS: [(&str, &str); 5] = [
    ("cache-control", "no-store"),
    ("cross-origin-opener-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    // The address holds the secret.
    ("referrer-policy", "no-referrer"),
    ("x-content-type-options", "nosniff"),
];

struct Shared {
    site: Arc<dyn Site>,
    /// Hashes compare in constant time.
    secret: blake3::Hash,
    keys: Keys,
    /// `None` on loopback.
    public_name: Option<String>,
    permits: Arc<Semaphore>,
}

/// The secret is the first part of each path. A cookie would also go to other users' servers on this host.
pub(crate) fn router(endpoint: &Endpoint, site: Arc<dyn Site>) -> Router {
    let shared = Arc::new(Shared {
        site,
        secret: blake3::hash(endpoint.secret.as_bytes()),
        keys: Keys::new(&endpoint.secret),
        public_name: (!endpoint.bound.ip().is_loopback()).then(|| endpoint.name.clone()),
        permits: Arc::new(Semaphore::new(MAX_AT_ONCE)),
    });
    Router::new()
        .route("/{secret}", get(async |uri: Uri| Redirect::temporary(&format!("{}/", uri.path()))))
        .route("/{secret}/", get(document))
        .route("/{secret}/ask", get(ask))
        .route(INSTANCE, get(async |State(shared): State<Arc<Shared>>| shared.keys.instance.clone()))
        .fallback(async || (StatusCode::NOT_FOUND, "There is no such page."))
        .layer(middleware::from_fn_with_state(shared.clone(), guard))
        .with_state(shared)
}

impl Shared {
    /// Another site's name may have been pointed at this address. Any port will do, as a tunnel may change it.
    fn is_own_host(&self, request: &Request) -> bool {
        let given =
            request.headers().get(header::HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
        let Some(host) = given.map(|authority| authority.host().to_lowercase()) else { return false };
        match host.trim_matches(['[', ']']).parse::<IpAddr>() {
            Ok(ip) => ip.is_loopback() || self.public_name.is_some(),
            Err(_) => host == "localhost" || self.public_name == Some(host),
        }
    }

    fn has_secret(&self, request: &Request) -> bool {
        let given = request.uri().path().split('/').nth(1).unwrap_or_default();
        blake3::hash(given.as_bytes()) == self.secret
    }

    fn asks_with_key(&self, request: &Request) -> bool {
        blake3::hash(request.uri().path().as_bytes())
            == blake3::hash(format!("/{}/ask", self.keys.key).as_bytes())
    }
}

async fn guard(State(shared): State<Arc<Shared>>, request: Request, next: Next) -> Response {
    let mut response = if !shared.is_own_host(&request) {
        (StatusCode::FORBIDDEN, "This server does not go by that name.").into_response()
    } else if shared.asks_with_key(&request) {
        ([(PROOF, shared.keys.proof.clone())], next.run(request).await).into_response()
    } else if !shared.has_secret(&request) && request.uri().path() != INSTANCE {
        tracing::debug!("refused a request without the page's secret");
        (StatusCode::FORBIDDEN, "Use the whole address that cutsweep printed.").into_response()
    } else {
        next.run(request).await
    };
    let headers = response.headers_mut();
    for (name, value) in HEADERS {
        headers.insert(HeaderName::from_static(name), HeaderValue::from_static(value));
    }
    headers
        .entry(header::CONTENT_SECURITY_POLICY)
        .or_insert(HeaderValue::from_static("default-src 'none'; frame-ancestors 'none'"));
    response
}

async fn document(State(shared): State<Arc<Shared>>) -> Response {
    let policy = content_policy();
    let headers = [
        (header::CONTENT_TYPE, "text/html; charset=utf-8".to_owned()),
        (
            header::CONTENT_SECURITY_POLICY,
            format!("{policy}; connect-src 'self'; worker-src blob:; frame-ancestors 'none'"),
        ),
    ];
    (headers, live_page(&shared.keys)).into_response()
}

async fn ask(State(shared): State<Arc<Shared>>, uri: Uri) -> Response {
    let query = uri.query().unwrap_or_default();
    if query.len() > MAX_QUERY_BYTES {
        return (StatusCode::URI_TOO_LONG, format!("A question has at most {MAX_QUERY_BYTES} bytes."))
            .into_response();
    }
    let question = form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "q");
    let question = question.map(|(_, text)| text.into_owned()).unwrap_or_default();
    // The permit moves into the work, which outlasts a browser that has left.
    let permit = shared.permits.clone().acquire_owned().await;
    let work = move || {
        let _permit = permit;
        shared.site.answer(&question)
    };
    match tokio::task::spawn_blocking(work).await {
        Ok(Ok(json)) => ([(header::CONTENT_TYPE, "application/json")], json).into_response(),
        Ok(Err(Refusal::BadQuestion(reason))) => (StatusCode::BAD_REQUEST, reason).into_response(),
        Ok(Err(Refusal::Unavailable(reason))) => (StatusCode::SERVICE_UNAVAILABLE, reason).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}
