//! The live page's side of a run: the answers to its questions.
//!
//! A [`Viewer`] answers from the frames of a live coordinator, or from those of a folder at rest. `run --web` serves its
//! own viewer. `cutsweep web` serves a [`FolderSite`], which passes the questions on to a coordinator for as long as there is one.

mod folder;
mod overview;
mod question;
mod repeat;
mod snapshot;
mod source;
mod viewer;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};
use cutsweep_coordinator::host_name;
use cutsweep_web::{Address, Document, Endpoint, Refusal, Site};
pub use folder::FolderSite;
pub use snapshot::Version;
pub use source::{LiveRun, Source};
pub use viewer::Viewer;

use crate::exit::bad_input;
use crate::terminal::{say, strip_control_characters};

fn document() -> Document {
    Document { html: cutsweep_results::live_document(), policy: cutsweep_results::content_policy() }
}

pub fn listen(address: &Address, folder: &Path) -> Result<Endpoint> {
    Endpoint::open(address, folder, &host_name()).map_err(bad_input)
}

/// Starts serving, and tells the user how to get there.
pub fn serve(endpoint: Endpoint, site: Arc<dyn Site>) -> Result<()> {
    let (url, forwarding) = (endpoint.url(), endpoint.forwarding());
    endpoint.serve(site).context("cannot serve the page")?;
    say(&format!("Page: {url}"));
    let user = std::env::var("USER").map(|user| format!("{user}@")).unwrap_or_default();
    say(&strip_control_characters(&match forwarding {
        Some(ports) => {
            format!("From another machine, first run there: ssh -N -L {ports} {user}{}", host_name())
        }
        None => {
            "It is not encrypted: whoever can watch this network can read the page and its secret.".to_owned()
        }
    }));
    Ok(())
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn unavailable(error: impl Into<anyhow::Error>) -> Refusal {
    Refusal::Unavailable(format!("{:#}", error.into()))
}
