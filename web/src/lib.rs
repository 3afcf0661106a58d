//! The HTTP server of the live page. It guards one document and one route for its questions, and knows nothing of runs.

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

mod address;
mod endpoint;
mod routes;
mod server;

pub use address::{Address, NotAnAddress};
pub use endpoint::{Endpoint, ListenError};

/// What a server shows.
pub trait Site: Send + Sync + 'static {
    /// The page itself.
    fn document(&self) -> Document;

    /// The JSON answer to one of the page's JSON questions. May block.
    fn answer(&self, question: &str) -> Result<Vec<u8>, Refusal>;
}

/// A page that has its script and its style within it.
#[derive(Clone)]
pub struct Document {
    /// Its text.
    pub html: String,
    /// The content security policy that allows those two, and nothing else.
    pub policy: String,
}

/// Why a question gets no answer.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    /// Asking again cannot help.
    #[error("{0}")]
    BadQuestion(String),
    /// It may.
    #[error("{0}")]
    Unavailable(String),
}
