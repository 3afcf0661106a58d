//! The page: an HTTP server that guards one document and one route for its questions, and the answers to those.
//!
//! A [`Viewer`] answers from the frames of a live coordinator, or from those of a folder at rest. `run --web` serves its
//! own viewer. `cutsweep web` serves a [`FolderSite`], which passes the questions on to a coordinator while there is one.

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

mod address;
mod endpoint;
mod routes;
mod server;
mod viewer;

pub use address::{Address, NotAnAddress};
pub use endpoint::{Endpoint, ListenError};
pub use viewer::{FolderSite, Viewer};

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
