use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use cutsweep_model::text::strip_control_characters;
use cutsweep_proto::host_name;
use cutsweep_run::bad_input;
use cutsweep_web::{Address, Endpoint, FolderSite, Site};
use cutsweep_worker::StopSignals;

use crate::cli::Web;
use crate::exit::Exit;
use crate::terminal::say;

pub async fn web(Web { folder, address }: Web) -> Result<Exit> {
    let (path, runtime) = (std::path::absolute(&folder)?, tokio::runtime::Handle::current());
    let site = tokio::task::spawn_blocking(|| FolderSite::open(path, runtime)).await??;
    let mut signals = StopSignals::listen()?;
    serve(listen(&address.unwrap_or_default(), &folder)?, Arc::new(site))?;
    say("Press Ctrl-C to stop serving. A live run goes on.");
    signals.next().await;
    Ok(Exit::Interrupted)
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
