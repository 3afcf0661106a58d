//! What the fleet knows of one job, and what it can tell the user about it.

use std::io::{Read, Seek, SeekFrom};
use std::time::Duration;

use cutsweep_model::text::duration;

use crate::{BatchSystem, JobPhase, JobStatus};

/// A running job whose worker has not connected by then has its output shown.
pub(super) const SLOW_START: Duration = Duration::from_secs(15);
/// After this long it is taken to hang. No `setup` needs as much.
const MAX_SILENCE: Duration = Duration::from_secs(3600);
const OUTPUT_TAIL_BYTES: u64 = 2000;

pub(super) struct Job {
    pub status: JobStatus,
    /// Whether its worker was connected at the last step, and ever.
    pub is_connected: bool,
    pub has_connected: bool,
    /// How often in a row the system has answered without it.
    pub unlisted: u32,
    /// Whether the fleet has cancelled it, and only waits for it to go.
    pub is_given_up: bool,
    /// Since when it has run with no worker connected.
    pub silent_since: Option<Duration>,
    /// What its output says, while its worker is overdue.
    pub silence: Option<String>,
}

impl Job {
    pub fn new(status: JobStatus) -> Self {
        Self {
            status,
            is_connected: false,
            has_connected: false,
            unlisted: 0,
            is_given_up: false,
            silent_since: None,
            silence: None,
        }
    }

    pub fn watch_silence(&mut self, now: Duration, system: &dyn BatchSystem) {
        self.silence = None;
        if self.status.phase != JobPhase::Running || self.is_connected {
            self.silent_since = None;
        } else if now >= *self.silent_since.get_or_insert(now) + SLOW_START {
            let worker = if self.has_connected { "is gone" } else { "has not connected" };
            self.silence = Some(format!(
                "{} runs, but its worker {worker}. {}",
                self.title(system),
                self.last_words(system)
            ));
        }
    }

    /// Why it will bring no worker any more, if that is so.
    pub fn why_stuck(&self, now: Duration, system: &dyn BatchSystem) -> Option<String> {
        let title = self.title(system);
        if matches!(self.status.phase, JobPhase::NeverStarts | JobPhase::FailedToStart) {
            return Some(format!("{title} will not start, and is cancelled: {}", self.status.detail));
        }
        self.silent_since.filter(|&since| now >= since + MAX_SILENCE).map(|_| {
            let time = duration(MAX_SILENCE.as_secs_f64());
            format!(
                "{title} has run for {time} with no worker, and is cancelled. {}",
                self.last_words(system)
            )
        })
    }

    pub fn title(&self, system: &dyn BatchSystem) -> String {
        format!("{} job {}", system.name(), self.status.name)
    }

    /// What the system says of the job's end, or else the end of the job's own output.
    pub fn last_words(&self, system: &dyn BatchSystem) -> String {
        if let Some(reason) = system.reason_for_end(&self.status.id) {
            return format!("The system says: {reason}");
        }
        let (path, mut tail) = (system.output_file(&self.status.id), Vec::new());
        let read = std::fs::File::open(&path).and_then(|mut file| {
            file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(OUTPUT_TAIL_BYTES)))?;
            file.take(OUTPUT_TAIL_BYTES).read_to_end(&mut tail)
        });
        match read {
            Ok(0) => "It has printed nothing.".to_owned(),
            Ok(_) => format!("Its output ends:\n{}", String::from_utf8_lossy(&tail).trim_end()),
            Err(_) => format!("It did not write {}; the nodes must see the run's folder.", path.display()),
        }
    }
}
