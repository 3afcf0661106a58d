//! A run's progress on standard error: bars on a terminal, a plain line now and then elsewhere.

use std::time::{Duration, Instant};

use cutsweep_model::text::{counted, duration, strip_control_characters};
use cutsweep_proto::RunStatus;
use cutsweep_run::Console;
use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressStyle};
use parking_lot::Mutex;

use crate::terminal;

/// The most slots that get a line of their own.
const SLOT_LINES: usize = 16;

const MIN_LINE_INTERVAL: Duration = Duration::from_secs(5);

pub struct Progress {
    bars: MultiProgress,
    state: Mutex<State>,
}

struct State {
    /// The whole run's bar, then a line for each slot.
    lines: Vec<ProgressBar>,
    started: Instant,
    next_plain_line: Duration,
    /// When the last plain line was printed, and why nothing ran then.
    last_plain_line: (Duration, String),
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the template is valid").progress_chars("━╸─")
}

/// Such as `12 ok, 3 pending; 4 slots; about 2m left`.
pub fn headline(status: &RunStatus) -> String {
    let slots: u64 = status.workers.iter().map(|worker| u64::from(worker.slots)).sum();
    let left = status.seconds_left.map(|seconds| format!("; about {} left", duration(seconds)));
    format!("{}; {}{}", terminal::counts(status), counted(slots, "slot"), left.unwrap_or_default())
}

/// Such as `; 3 waiting for a worker to join`. Empty while some trial runs.
fn why_idle(status: &RunStatus) -> String {
    let is_idle = status.workers.iter().all(|worker| worker.running.is_empty());
    let reasons = status.waiting.iter().filter(|_| is_idle);
    reasons.map(|reason| format!("; {}", terminal::cell(reason.trim_end_matches('.'), 400))).collect()
}

fn slot_lines(status: &RunStatus) -> Vec<String> {
    let mut lines = Vec::new();
    for worker in &status.workers {
        let host = if status.workers.len() > 1 { format!("{}  ", worker.host) } else { String::new() };
        lines.extend(
            worker
                .running
                .iter()
                .map(|trial| format!("{:>8}  {host}{}", duration(trial.seconds), trial.label)),
        );
    }
    if lines.len() > SLOT_LINES {
        let more = lines.split_off(SLOT_LINES).len();
        lines.push(format!("{:>8}  and {more} more", ""));
    }
    let slots: usize = status.workers.iter().map(|worker| worker.slots as usize).sum();
    if lines.len() < slots.clamp(1, SLOT_LINES) {
        lines.extend(
            status.waiting.iter().map(|reason| format!("{:>8}  {}", "", terminal::cell(reason, 400))),
        );
    }
    lines
}

impl Progress {
    pub fn new() -> Self {
        let state = State {
            lines: Vec::new(),
            started: Instant::now(),
            next_plain_line: MIN_LINE_INTERVAL,
            last_plain_line: Default::default(),
        };
        let target =
            if crate::log::is_shown() { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        Self { bars: MultiProgress::with_draw_target(target), state: Mutex::new(state) }
    }

    pub fn clear(&self) {
        for line in self.state.lock().lines.drain(..) {
            line.finish_and_clear();
        }
    }
}

impl Console for Progress {
    fn say(&self, message: &str) {
        self.bars.suspend(|| terminal::say(&strip_control_characters(message)));
    }

    fn warn(&self, sweep: &str, warning: &str) {
        self.bars.suspend(|| terminal::warn(sweep, warning));
    }

    fn show_progress(&self, status: &RunStatus) {
        let mut state = self.state.lock();
        let (elapsed, done) = (state.started.elapsed(), status.total() - status.pending);
        if self.bars.is_hidden() {
            let (reasons, (last, known)) = (why_idle(status), &state.last_plain_line);
            let is_news =
                status.workers.is_empty() && reasons != *known && elapsed >= *last + MIN_LINE_INTERVAL;
            if elapsed >= state.next_plain_line || is_news {
                // Less and less often, down to every five minutes.
                state.next_plain_line =
                    elapsed + (elapsed / 2).clamp(Duration::from_secs(10), Duration::from_secs(300));
                terminal::say(&format!(
                    "[{}] {done}/{}: {}{reasons}",
                    duration(elapsed.as_secs_f64()),
                    status.total(),
                    headline(status)
                ));
                state.last_plain_line = (elapsed, reasons);
            }
            return;
        }
        let texts: Vec<String> = std::iter::once(headline(status)).chain(slot_lines(status)).collect();
        while state.lines.len() < texts.len() {
            let template = if state.lines.is_empty() {
                "{elapsed:>4} {bar:20.cyan/dim} {pos}/{len}  {wide_msg}"
            } else {
                "{wide_msg:.dim}"
            };
            state.lines.push(self.bars.add(ProgressBar::new(status.total()).with_style(style(template))));
        }
        for line in state.lines.drain(texts.len()..) {
            line.finish_and_clear();
        }
        state.lines[0].set_length(status.total());
        state.lines[0].set_position(done);
        for (line, text) in state.lines.iter().zip(texts) {
            line.set_message(text);
        }
    }
}
