//! Ends a run whose coordinator was killed, and first takes in what its workers have finished.

use std::error::Error;
use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use cutsweep_coordinator::{
    Coordinator, Listen, OfferedFile, Options, Output, Purpose, Scope, StaleInputs, Task, Tasks, Workload,
};
use cutsweep_launchers::Host;
use cutsweep_model::{Fingerprints, Retry, TrialIndex};
use cutsweep_pipelines::DataFolder;
use cutsweep_proto::layout::SCRATCH;
use cutsweep_proto::{Access, PageRequest, Refusal, TrialResult};
use cutsweep_store::Store;
use cutsweep_sweeps::{Plan, PlanSource};

use crate::session::ssh_settings;
use crate::tasks::are_unchanged;
use crate::{BUILD, clear_scratch};

/// A coordinator with no sweep hands out nothing, and stores each result by what the store knows of its trial.
struct NoWork;

/// The file among a run's scratch files that lists its `--hosts`, whose workers can be reached only through ssh.
const HOSTS_FILE: &str = "hosts";

pub(crate) fn note_hosts(folder: &Path, hosts: &[Host]) -> std::io::Result<()> {
    let lines: String = hosts.iter().map(|host| format!("[{}]:1\n", host.destination)).collect();
    std::fs::write(folder.join(SCRATCH).join(HOSTS_FILE), lines)
}

fn noted_hosts(folder: &Path) -> Vec<Host> {
    let lines = std::fs::read_to_string(folder.join(SCRATCH).join(HOSTS_FILE)).unwrap_or_default();
    lines.lines().filter_map(|line| line.parse().ok()).collect()
}

/// Gives how many workers did not come back.
pub async fn collect(folder: &Path) -> Result<usize> {
    let earlier = Access::read(folder)?;
    let (store, _) = Store::open_for_run(folder)?;
    let _pulse = cutsweep_store::Pulse::start(folder)?;
    let local: SocketAddr = earlier.local_address.parse()?;
    let is_for_others = !earlier.other_addresses.is_empty() && local.ip().is_loopback();
    let address = if is_for_others { Listen::EVERYWHERE } else { SocketAddr::new(local.ip(), 0) };
    let options = Options {
        purpose: Purpose::Collect,
        folder: folder.to_owned(),
        listen: Listen { address, advertise: None },
        expects_workers: false,
        launcher: None,
        hosts: ssh_settings(noted_hosts(folder), false)?,
        retry: Retry::Never,
        build: BUILD,
    };
    let plan = Plan::new(Vec::new(), DataFolder::from_environment(), Default::default())?;
    let source = Box::new(PlanSource::new(Arc::new(plan), Retry::Never));
    let workload = Workload { sweeps: Vec::new(), source, tasks: Arc::new(NoWork), output: Arc::new(NoWork) };
    let summary = Coordinator::start(store.clone(), workload, options)?.run().await?;
    clear_scratch(folder);
    store.fold_log_into_file()?;
    Ok(summary.absent_workers)
}

impl Tasks for NoWork {
    fn task(&self, _: TrialIndex) -> Task {
        unreachable!("no trial was proposed")
    }

    fn label(&self, _: TrialIndex) -> String {
        String::new()
    }

    fn check(&self, _: TrialIndex, _: &TrialResult, _: Instant) -> Result<(), StaleInputs> {
        Err(StaleInputs::Unverifiable)
    }

    fn are_unchanged(&self, watched: &Fingerprints) -> bool {
        are_unchanged(watched)
    }

    fn files_in(&self, _: &[u8]) -> Result<Vec<OfferedFile>, Refusal> {
        Err(Refusal::failed_precondition("the run is ending"))
    }
}

impl Output for NoWork {
    fn write_results(&self, _: Scope) -> Result<(), Box<dyn Error + Send + Sync>> {
        Err("the run is ending".into())
    }

    fn answer_page(&self, _: &PageRequest) -> Result<Vec<u8>, Refusal> {
        Err(Refusal::unavailable("the run is ending"))
    }

    fn notice(&self, _: &str) {}
}
