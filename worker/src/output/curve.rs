//! A trial's curve, thinned evenly once it is past the limits.
//!
//! Rows with other keys are thinned apart, so that a rare validation loss outlives a flood of training losses.

use std::collections::{BTreeMap, HashSet};

use cutsweep_proto::Steps;

use super::json::Object;

const MAX_ROWS: usize = 10_000;
const MAX_BYTES: usize = 4 << 20;
/// A longer row loses its largest fields.
const MAX_ROW_BYTES: usize = 16 << 10;
/// Further sets of keys share the last series.
const MAX_SERIES: usize = 64;

/// The rows with one set of keys. It keeps one in `stride`, and its latest.
struct Series {
    keys: Vec<String>,
    stride: u64,
    seen: u64,
    /// The serial number of its latest row.
    latest: u64,
}

struct Row {
    series: usize,
    /// Its number within that series.
    number: u64,
    line: String,
}

#[derive(Default)]
pub(crate) struct Curve {
    series: Vec<Series>,
    /// By serial number, from 1.
    rows: BTreeMap<u64, Row>,
    serial: u64,
    bytes: usize,
    sent: Sent,
}

/// What the coordinator has.
#[derive(Default)]
struct Sent {
    serial: u64,
    rows: usize,
    bytes: usize,
}

impl Curve {
    pub fn push(&mut self, object: &Object, step: &str) {
        let line = serde_json::to_string(object).unwrap_or_default() + "\n";
        if line.len() > MAX_ROW_BYTES {
            if let Some(shorter) = without_largest_fields(object, step) {
                self.push(&shorter, step);
            }
            return;
        }
        let known = self.series.iter().position(|series| series.keys.iter().eq(object.keys()));
        if known.is_none() && self.series.len() < MAX_SERIES {
            self.series.push(Series {
                keys: object.keys().cloned().collect(),
                stride: 1,
                seen: 0,
                latest: 0,
            });
        }
        let index = known.unwrap_or(self.series.len() - 1);
        let series = &mut self.series[index];
        if !series.seen.saturating_sub(1).is_multiple_of(series.stride) {
            self.bytes -= self.rows.remove(&series.latest).map_or(0, |row| row.line.len());
        }
        self.serial += 1;
        self.bytes += line.len();
        self.rows.insert(self.serial, Row { series: index, number: series.seen, line });
        (series.seen, series.latest) = (series.seen + 1, self.serial);
        while self.rows.len() > MAX_ROWS || self.bytes > MAX_BYTES {
            self.thin_largest_series();
        }
    }

    fn thin_largest_series(&mut self) {
        let mut sizes = vec![0; self.series.len()];
        for row in self.rows.values() {
            sizes[row.series] += if self.bytes > MAX_BYTES { row.line.len() } else { 1 };
        }
        let largest = (0..sizes.len()).max_by_key(|&index| sizes[index]).unwrap_or(0);
        let series = &mut self.series[largest];
        series.stride *= 2;
        self.rows.retain(|&serial, row| {
            row.series != largest || row.number.is_multiple_of(series.stride) || serial == series.latest
        });
        self.bytes = self.rows.values().map(|row| row.line.len()).sum();
    }

    /// One JSON object a line.
    pub fn lines(&self) -> String {
        self.rows.values().map(|row| row.line.as_str()).collect()
    }

    /// The rows that came since the last call; or all, if the coordinator would otherwise be past the limits.
    pub fn take_news(&mut self, trial_id: &[u8]) -> Option<Steps> {
        let new: Vec<&str> =
            self.rows.range(self.sent.serial + 1..).map(|(_, row)| row.line.as_str()).collect();
        if new.is_empty() {
            return None;
        }
        let mut lines = new.concat();
        let mut sent = Sent {
            serial: self.serial,
            rows: self.sent.rows + new.len(),
            bytes: self.sent.bytes + lines.len(),
        };
        let replaces = self.sent.serial == 0 || sent.rows > MAX_ROWS || sent.bytes > MAX_BYTES;
        if replaces {
            (lines, sent.rows, sent.bytes) = (self.lines(), self.rows.len(), self.bytes);
        }
        self.sent = sent;
        Some(Steps { trial_id: trial_id.to_vec(), lines, replaces })
    }

    /// To be called on a new connection.
    pub fn forget_what_was_sent(&mut self) {
        self.sent = Sent::default();
    }
}

/// As much of the row as fits. `None` if not even its step does.
fn without_largest_fields(row: &Object, step: &str) -> Option<Object> {
    // With its quotes, colon and comma.
    let size = |name: &str| serde_json::to_string(&(name, &row[name])).map_or(0, |text| text.len());
    let mut fields = Vec::from_iter(row.keys().map(|name| (name != step, size(name), name)));
    fields.sort();
    let mut room = MAX_ROW_BYTES - "{}\n".len();
    let mut kept = HashSet::new();
    for (_, size, name) in fields {
        let Some(left) = room.checked_sub(size) else { break };
        room = left;
        kept.insert(name);
    }
    let shorter = row.iter().filter(|(name, _)| kept.contains(name));
    (!kept.is_empty()).then(|| shorter.map(|(name, value)| (name.clone(), value.clone())).collect())
}
