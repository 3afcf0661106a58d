use std::sync::Arc;

use anyhow::Result;
use cutsweep_worker::StopSignals;

use crate::cli::Web;
use crate::exit::Exit;
use crate::page::{self, FolderSite};
use crate::terminal::say;

pub async fn web(Web { folder, address }: Web) -> Result<Exit> {
    let (path, runtime) = (std::path::absolute(&folder)?, tokio::runtime::Handle::current());
    let site = tokio::task::spawn_blocking(|| FolderSite::open(path, runtime)).await??;
    let mut signals = StopSignals::listen()?;
    page::serve(page::listen(&address.unwrap_or_default(), &folder)?, Arc::new(site))?;
    say("Press Ctrl-C to stop serving. A live run goes on.");
    signals.next().await;
    Ok(Exit::Interrupted)
}
