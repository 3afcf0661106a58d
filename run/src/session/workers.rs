//! Where a run's workers come from.

use std::net::SocketAddr;

use anyhow::Result;
use cutsweep_coordinator::Listen;
use cutsweep_launchers::{Host, Launcher, SshSettings};
use cutsweep_model::text::counted;
use cutsweep_sweeps::Plan;

use crate::bad_input;

/// The flags of `run` that are about workers.
pub struct WorkerOptions {
    pub slots: Option<u32>,
    pub gpus: Option<String>,
    pub listen: Option<SocketAddr>,
    pub advertise: Option<String>,
    pub hosts: Vec<Host>,
    pub launcher: Option<Launcher>,
    /// The number of `-v` flags, for the local worker.
    pub verbosity: u8,
}

/// Those options, checked and with their defaults.
pub struct Workers {
    /// The local worker's, as are the GPUs. With no slots there is no local worker.
    pub(super) slots: u32,
    pub(super) gpus: Vec<String>,
    pub(super) verbosity: u8,
    pub(super) listen: Listen,
    pub(super) hosts: Option<SshSettings>,
    pub(super) launcher: Option<Launcher>,
    pub(super) has_only_local: bool,
    /// Whether the user may want to start workers by hand.
    pub is_open_to_others: bool,
}

impl Workers {
    pub fn new(options: WorkerOptions, plan: &Plan) -> Result<Self> {
        let WorkerOptions { slots, gpus, listen, advertise, hosts, launcher, verbosity } = options;
        let runs_elsewhere = launcher.is_some() || !hosts.is_empty();
        let slots =
            slots.unwrap_or_else(|| if runs_elsewhere { 0 } else { cutsweep_worker::default_slots() });
        let address = listen.or(launcher.as_ref().map(|_| Listen::EVERYWHERE));
        let hosts = ssh_settings(hosts, slots == 0 && address.is_none())?;
        if slots == 0 && gpus.is_some() {
            return Err(bad_input(
                "--gpus names devices of this machine, on which the run has no slots; \
                 give it to each worker, or for Slurm's jobs write --set slurm.gpus=N",
            ));
        }
        let gpus = cutsweep_worker::choose_gpus(gpus.as_deref())?;
        let has_only_local = slots > 0 && address.is_none() && hosts.is_none();
        if has_only_local {
            check_that_all_fit(plan, slots, gpus.len() as u32)?;
        }
        let is_open_to_others = address.is_some() || slots == 0 && hosts.is_none();
        let listen = Listen { address: address.unwrap_or(Listen::LOOPBACK), advertise };
        Ok(Self { slots, gpus, verbosity, listen, hosts, launcher, has_only_local, is_open_to_others })
    }
}

/// `None` if there are no hosts.
pub(crate) fn ssh_settings(hosts: Vec<Host>, are_all_workers: bool) -> Result<Option<SshSettings>> {
    for (index, host) in hosts.iter().enumerate() {
        if hosts[..index].iter().any(|earlier| earlier.destination == host.destination) {
            return Err(bad_input(format!(
                "--hosts names {0} twice; `{0}:8` gives it more slots",
                host.destination
            )));
        }
    }
    let command = std::env::var("CUTSWEEP_SSH").ok().filter(|command| !command.trim().is_empty());
    let command = command.unwrap_or("ssh".to_owned());
    Ok((!hosts.is_empty()).then_some(SshSettings { hosts, command, are_all_workers }))
}

fn check_that_all_fit(plan: &Plan, slots: u32, gpus: u32) -> Result<()> {
    for (index, sweep) in plan.indexed_sweeps() {
        let needs = plan.largest_limits(index).resources;
        let shortage = if needs.cpus > slots {
            format!(
                "{} cpus for a trial, but the run has {}; raise --slots",
                needs.cpus,
                counted(slots, "slot")
            )
        } else if needs.gpus.devices() > gpus {
            format!(
                "{} for a trial, but the run has {gpus}; name the devices with --gpus, as in --gpus 0,1",
                counted(needs.gpus.devices(), "GPU")
            )
        } else {
            continue;
        };
        return Err(bad_input(format!("the sweep `{}` needs {shortage}", sweep.name)));
    }
    Ok(())
}
