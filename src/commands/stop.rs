use std::io::{Write, stdout};
use std::time::Duration;

use anyhow::Result;
use cutsweep_model::text::counted;

use crate::cli::Folder;
use crate::exit::Exit;
use crate::terminal;
use cutsweep_run::{RunFolder, refusal, was_killed, workers_left_behind};

/// Returns once the run has ended and its files are current.
pub async fn stop(arguments: Folder) -> Result<Exit> {
    let mut state = "No run is live";
    let store = loop {
        match RunFolder::open(&arguments.folder).await? {
            RunFolder::Stored(store) => break store,
            RunFolder::Live(mut client) => match client.stop(cutsweep_proto::StopRequest {}).await {
                Err(error) if !cutsweep_proto::is_gone(&error) => return Err(refusal(error)),
                _ => state = "Stopped",
            },
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    };
    let workers = workers_left_behind(&arguments.folder, &store)?;
    let was_killed = was_killed(&arguments.folder);
    cutsweep_coordinator::release_workers(&arguments.folder)?;
    writeln!(stdout(), "{state}: {}", terminal::counts(&store.counts()?))?;
    if workers > 0 {
        terminal::say(&format!(
            "The run was killed with {}. Any that still wait now leave, and what they hold will be computed again.",
            counted(workers, "worker")
        ));
    }
    if was_killed && ["slurm", "batch"].iter().any(|jobs| arguments.folder.join(jobs).is_dir()) {
        terminal::say(
            "The killed run could not cancel its jobs. Any that are still queued end as soon as they start.",
        );
    }
    Ok(Exit::Success)
}
