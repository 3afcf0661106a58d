//! Moments as the store and the protocol keep them: in microseconds since 1970, UTC.

use std::time::{Duration, SystemTime};

pub fn micros(moment: SystemTime) -> i64 {
    moment.duration_since(SystemTime::UNIX_EPOCH).map_or(0, |time| time.as_micros() as i64)
}

pub fn now_in_micros() -> i64 {
    micros(SystemTime::now())
}

/// Kept within the years that RFC 3339 can spell.
pub fn moment(micros: i64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_micros(micros.clamp(0, 253_402_300_799_000_000).unsigned_abs())
}
