//! The `slurm:` block.

use super::{JOB_KEYS, Jobs, agree, one_line};
use crate::node::Node;
use crate::{Result, Sweep};

pub(crate) fn slurm_keys() -> Vec<&'static str> {
    [&["partition", "account"][..], &JOB_KEYS, &["args"]].concat()
}

/// What each worker job asks of Slurm. `None` leaves it to Slurm.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Slurm {
    /// The partition, or several with commas.
    pub partition: Option<String>,
    /// The account to charge.
    pub account: Option<String>,
    /// Further arguments of sbatch.
    pub args: Option<Vec<String>>,
    /// The rest.
    pub jobs: Jobs,
}

impl Slurm {
    pub(crate) fn read(node: &Node, key: &str) -> Result<Self> {
        let fields = node.fields(key, &slurm_keys())?;
        Ok(Self {
            partition: fields.read("partition", one_line)?,
            account: fields.read("account", one_line)?,
            jobs: Jobs::read(&fields)?,
            args: fields.read("args", |node, key| {
                node.items().iter().map(|argument| one_line(argument, key)).collect()
            })?,
        })
    }

    /// The settings of sweeps that share their workers. No two may give one key different values.
    pub fn common(sweeps: &[Sweep]) -> Result<Self> {
        Ok(Self {
            partition: agree(sweeps, "slurm.partition", |sweep| &sweep.slurm.partition)?,
            account: agree(sweeps, "slurm.account", |sweep| &sweep.slurm.account)?,
            args: agree(sweeps, "slurm.args", |sweep| &sweep.slurm.args)?,
            jobs: Jobs::common(sweeps, "slurm", |sweep| &sweep.slurm.jobs)?,
        })
    }
}
