//! The `slurm:` block.

use cutsweep_launchers::SlurmSettings;

use super::{agree, common_jobs, one_line, read_jobs};
use crate::spec::keys;
use crate::yaml::Node;
use crate::{Result, Sweep};

pub(crate) fn read_slurm(node: &Node, key: &str) -> Result<SlurmSettings> {
    let fields = node.fields(key, &keys::SLURM.names())?;
    Ok(SlurmSettings {
        partition: fields.read("partition", one_line)?,
        account: fields.read("account", one_line)?,
        jobs: read_jobs(&fields)?,
        args: fields.read("args", |node, key| {
            node.items().iter().map(|argument| one_line(argument, key)).collect()
        })?,
    })
}

/// The settings of sweeps that share their workers. No two may give one key different values.
pub fn slurm_settings(sweeps: &[Sweep]) -> Result<SlurmSettings> {
    Ok(SlurmSettings {
        partition: agree(sweeps, "slurm.partition", |sweep| &sweep.slurm.partition)?,
        account: agree(sweeps, "slurm.account", |sweep| &sweep.slurm.account)?,
        args: agree(sweeps, "slurm.args", |sweep| &sweep.slurm.args)?,
        jobs: common_jobs(sweeps, "slurm", |sweep| &sweep.slurm.jobs)?,
    })
}
