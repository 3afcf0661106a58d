use std::io::{Write, stdout};
use std::time::Duration;

use anyhow::Result;
use cutsweep_model::text::counted;
use cutsweep_proto::Access;
use cutsweep_proto::layout::Layout;
use cutsweep_store::Store;

use crate::cli::Folder;
use crate::exit::Exit;
use crate::terminal;
use cutsweep_run::{BUILD, RunFolder, collect, refusal, rewrite_files, was_killed, workers_left_behind};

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
    let (mut counts, mut absent) = (store.counts()?, 0);
    if workers > 0 && Access::read(&arguments.folder).is_ok_and(|access| access.build == BUILD) {
        drop(store);
        let pending = counts.pending;
        absent = collect(&arguments.folder).await?;
        let folder = arguments.folder.clone();
        tokio::task::spawn_blocking(move || rewrite_files(&folder, cutsweep_web::write_report_page))
            .await??;
        counts = Store::open(&arguments.folder)?.counts()?;
        let collected = counted(pending.saturating_sub(counts.pending), "result");
        terminal::say(&format!("The run was killed. Collected {collected} from its workers."));
    } else {
        cutsweep_coordinator::release_workers(&arguments.folder)?;
    }
    // A run that ends in good order removes this itself.
    let _ = std::fs::remove_file(Layout(arguments.folder.clone()).job_environment());
    writeln!(stdout(), "{state}: {}", terminal::counts(&counts))?;
    if absent > 0 {
        let absent = counted(absent, "worker");
        terminal::say(&format!("{absent} did not come back. What they hold will be computed again."));
    }
    if was_killed && ["slurm", "batch"].iter().any(|jobs| arguments.folder.join(jobs).is_dir()) {
        terminal::say(
            "The killed run could not cancel its jobs. Any that are still queued end as soon as they start.",
        );
    }
    Ok(Exit::Success)
}
