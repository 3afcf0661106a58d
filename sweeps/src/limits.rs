//! The `limits:` block.

use std::time::Duration;

use cutsweep_model::{Limits, Value};

use crate::Result;
use crate::node::Node;

pub(crate) const LIMIT_KEYS: [&str; 4] = ["time", "memory", "attempts", "patience"];
const LONGEST: Duration = Duration::from_secs(10 * 365 * 86_400);

pub(crate) fn read_limits(node: &Node, key: &str) -> Result<Limits> {
    let fields = node.fields(key, &LIMIT_KEYS)?;
    let mut limits = Limits { time: fields.read("time", read_time)?.flatten(), ..Limits::default() };
    limits.resources.memory = fields.read("memory", read_memory)?.flatten();
    limits.patience = fields.read("patience", read_time)?.map(|patience| patience.unwrap_or(LONGEST));
    if let Some(attempts) = fields.read("attempts", |node, key| node.integer(key, 1, 1000))? {
        limits.attempts = attempts as u16;
    }
    Ok(limits)
}

fn is_unlimited(text: &str) -> bool {
    ["none", "unlimited"].iter().any(|word| word.eq_ignore_ascii_case(text.trim()))
}

fn read_time(node: &Node, key: &str) -> Result<Option<Duration>> {
    let text = node.text(key)?.to_lowercase();
    if is_unlimited(&text) {
        return Ok(None);
    }
    let time = match node.scalar().and_then(Value::number) {
        Some(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        None => humantime::parse_duration(&text).ok(),
    };
    let time = time.filter(|time| (Duration::from_millis(1)..=LONGEST).contains(time));
    time.map(Some).ok_or_else(|| node.expected(key, "a time such as `90s`, `10m` or `1h 30m`, or `none`"))
}

pub(crate) fn read_memory(node: &Node, key: &str) -> Result<Option<u64>> {
    let text = node.text(key)?;
    if is_unlimited(&text) {
        return Ok(None);
    }
    let bytes = text
        .trim()
        .parse::<bytesize::ByteSize>()
        .ok()
        .map(|size| size.as_u64())
        .filter(|bytes| (1_000_000..1 << 60).contains(bytes));
    bytes
        .map(Some)
        .ok_or_else(|| node.expected(key, "a size of at least 1MB such as `500MB` or `4GiB`, or `none`"))
}
