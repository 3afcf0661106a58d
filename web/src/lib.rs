//! The page: an HTTP server that guards one document and one route for its questions, and the answers to those.
//!
//! A [`Viewer`] answers from the frames of a live coordinator, or from those of a folder at rest. `run --web` serves its
//! own viewer. `cutsweep web` serves a [`FolderSite`], which passes the questions on to a coordinator while there is one.

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

mod address;
pub mod answers;
mod document;
mod endpoint;
mod keys;
mod routes;
mod server;
mod viewer;

pub use address::{Address, NotAnAddress};
pub use document::write_report_page;
pub use endpoint::{Endpoint, ListenError};
pub use viewer::{Ending, FolderSite, Viewer};

/// What a server takes its answers from.
pub trait Site: Send + Sync + 'static {
    /// The JSON answer to one of the page's JSON questions. May block.
    fn answer(&self, question: &str) -> Result<Vec<u8>, Refusal>;
}

/// Why a question gets no answer.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    /// Asking again cannot help.
    #[error("{0}")]
    BadQuestion(String),
    /// Asking again later may help.
    #[error("{0}")]
    Unavailable(String),
}
