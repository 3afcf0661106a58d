//! The values of `cpus`, `gpus` and the `limits:` block.

use std::time::Duration;

use cutsweep_model::{Gpus, Limits, Value};

use crate::Result;
use crate::spec::keys;
use crate::yaml::Node;

const MAX_TIME: Duration = Duration::from_secs(10 * 365 * 86_400);

/// A key that sets one of a trial's [`Limits`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LimitKey {
    Cpus,
    Gpus,
    Time,
    CpuTime,
    Memory,
    Attempts,
    Patience,
}

impl LimitKey {
    /// `RESOURCES` are top-level keys, and `IN_BLOCK` are keys within `limits:`.
    pub const RESOURCES: [Self; 2] = [Self::Cpus, Self::Gpus];
    pub const IN_BLOCK: [Self; 5] = [Self::Time, Self::CpuTime, Self::Memory, Self::Attempts, Self::Patience];

    pub fn name(self) -> &'static str {
        match self {
            Self::Cpus => "cpus",
            Self::Gpus => "gpus",
            Self::Time => "time",
            Self::CpuTime => "cpu_time",
            Self::Memory => "memory",
            Self::Attempts => "attempts",
            Self::Patience => "patience",
        }
    }

    pub fn set(self, node: &Node, limits: &mut Limits) -> Result<()> {
        let key = self.name();
        match self {
            Self::Cpus => limits.resources.cpus = node.integer(key, 1, 4096)? as u32,
            Self::Gpus => limits.resources.gpus = read_gpus(node, key)?,
            Self::Time => limits.time = read_time(node, key)?,
            Self::CpuTime => limits.cpu_time = read_time(node, key)?,
            Self::Memory => limits.resources.memory = read_memory(node, key)?,
            Self::Attempts => limits.attempts = node.integer(key, 1, 1000)? as u16,
            Self::Patience => limits.patience = Some(read_time(node, key)?.unwrap_or(MAX_TIME)),
        }
        Ok(())
    }
}

/// `node` is the sweep's `limits:` block. A case cannot set `failures`.
pub(crate) fn read_failures(node: &Node, key: &str) -> Result<Option<usize>> {
    let failures = node.fields(key, &keys::LIMITS.names())?.get("failures");
    let failures = failures.filter(|node| !node.as_text().is_some_and(is_unlimited));
    failures.map(|node| node.integer("failures", 1, crate::MAX_TRIALS)).transpose()
}

fn read_gpus(node: &Node, key: &str) -> Result<Gpus> {
    if let Some(share) = node.scalar().and_then(Value::number).and_then(Gpus::share) {
        return Ok(share);
    }
    let devices = node.integer(key, 0, 256).map_err(|_| {
        node.expected(key, "a whole number from 0 to 256, or a share of one device such as 0.5")
    })?;
    Ok(Gpus::whole(devices as u32))
}

fn is_unlimited(text: &str) -> bool {
    ["none", "unlimited"].iter().any(|word| word.eq_ignore_ascii_case(text.trim()))
}

pub(crate) fn read_time(node: &Node, key: &str) -> Result<Option<Duration>> {
    let text = node.text(key)?.to_lowercase();
    if is_unlimited(&text) {
        return Ok(None);
    }
    let time = match node.scalar().and_then(Value::number) {
        Some(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        None => humantime::parse_duration(&text).ok(),
    };
    let time = time.filter(|time| (Duration::from_millis(1)..=MAX_TIME).contains(time));
    time.map(Some).ok_or_else(|| node.expected(key, "a time such as `90s`, `10m` or `1h 30m`, or `none`"))
}

pub(crate) fn read_memory(node: &Node, key: &str) -> Result<Option<u64>> {
    let text = node.text(key)?;
    if is_unlimited(&text) {
        return Ok(None);
    }
    match text.trim().parse::<bytesize::ByteSize>().map(|size| size.as_u64()) {
        Ok(bytes) if (1_000_000..1 << 60).contains(&bytes) => Ok(Some(bytes)),
        _ => Err(node.expected(key, "a size of at least 1MB such as `500MB` or `4GiB`, or `none`")),
    }
}
