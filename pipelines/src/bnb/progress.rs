//! How a running search stands, for `status`, `logs` and the page.

use std::time::Duration;

use cglp::Report;
use cutsweep_model::text::{counted, duration};

use crate::Progress;
use crate::running::Sink;

/// For a breadth-first search that has hit a limit.
pub(super) const ADVICE: &str = "That order finds solutions late and keeps whole layers in memory. \
    With `order: depth`, `branching: pseudocost` and `fixing: true`, the search is far more likely to finish.";

/// The log gets a line each time that the search has run half again as long, within these bounds.
const LOG_INTERVALS: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(60)];

pub(super) struct Narrator {
    next_line_at: Duration,
}

impl Narrator {
    pub fn new() -> Self {
        Self { next_line_at: LOG_INTERVALS[0] }
    }

    pub fn tell(&mut self, report: &Report, sink: Sink) {
        if report.total.solve_time >= self.next_line_at {
            log(report, sink);
            let time = report.total.solve_time;
            self.next_line_at = time + (time / 2).clamp(LOG_INTERVALS[0], LOG_INTERVALS[1]);
        }
        sink(Progress::State(state(report)));
    }
}

pub(super) fn log(report: &Report, sink: Sink) {
    sink(Progress::Log(format!(
        "After {}: {}",
        duration(report.total.solve_time.as_secs_f64()),
        state(report)
    )));
}

fn state(report: &Report) -> String {
    let shown = |value: Option<f64>| value.map_or("none".to_owned(), with_nine_digits);
    let gap = match report.objective.zip(report.bound) {
        Some((objective, bound)) if objective == bound => "0%".to_owned(),
        Some((objective, bound)) if objective != 0.0 => {
            format!("{:.2}%", 100.0 * ((bound - objective) / objective).abs())
        }
        _ => "unknown".to_owned(),
    };
    format!(
        "{}, depth {}, incumbent {}, bound {}, gap {gap}",
        counted(report.total.nodes, "node"),
        report.depth,
        shown(report.objective),
        shown(report.bound)
    )
}

/// Whole numbers stay whole, and an LP's rounding errors go.
fn with_nine_digits(value: f64) -> String {
    let rounded = format!("{value:.8e}").parse().unwrap_or(value);
    (if value.fract() == 0.0 { value } else { rounded }).to_string()
}
