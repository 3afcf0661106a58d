//! The log of what a coordinator or a worker decides: on standard error if asked for, and in the run's folder.
//!
//! Only cutsweep's own events pass. Those of its libraries would show requests' headers, and so the token.

use std::io;
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use cutsweep_run::bad_input;
use file_rotate::compression::Compression;
use file_rotate::suffix::AppendCount;
use file_rotate::{ContentLimit, FileRotate};
use tracing::level_filters::LevelFilter;
use tracing_appender::non_blocking::{NonBlocking, NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::filter::{Targets, filter_fn};
use tracing_subscriber::fmt::writer::OptionalWriter;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::{Layer, fmt};

const VARIABLE: &str = "CUTSWEEP_LOG";
/// A file of this size takes the ending `.1`, in place of the last such file, and a new one starts.
const MAX_FILE_BYTES: usize = 4 << 20;
/// The lines that may wait for a slow disk. Further ones are dropped, as the run must not wait.
const MAX_WAITING_LINES: usize = 20_000;

static FILE: OnceLock<NonBlocking> = OnceLock::new();
static FLUSH_AT_EXIT: parking_lot::Mutex<Option<WorkerGuard>> = parking_lot::Mutex::new(None);
static IS_SHOWN: AtomicBool = AtomicBool::new(false);

/// Whether standard error gets the log too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Echo {
    IfAsked,
    Never,
}

/// `verbosity` counts the `-v` flags, which win over the variable.
pub fn start(verbosity: u8, echo: Echo) -> Result<()> {
    let asked = match (verbosity, std::env::var(VARIABLE).unwrap_or_default().trim()) {
        (0, "") => Targets::new(),
        (0, text) => read_filter(text)?,
        (1, _) => Targets::new().with_default(LevelFilter::DEBUG),
        _ => Targets::new().with_default(LevelFilter::TRACE),
    };
    let levels = asked.iter().map(|(_, level)| level).chain(asked.default_level());
    let finest = levels.max().unwrap_or(LevelFilter::OFF);
    let passing = |always: LevelFilter| {
        let asked = asked.clone();
        filter_fn(move |event| {
            // A span gives its events their worker and trial, so it passes whatever part they come from.
            let is_asked = event.is_span() && *event.level() <= finest
                || asked.would_enable(event.target(), event.level());
            event.target().starts_with("cutsweep") && (*event.level() <= always || is_asked)
        })
        .with_max_level_hint(finest.max(always))
    };
    let is_shown = echo == Echo::IfAsked && finest != LevelFilter::OFF;
    IS_SHOWN.store(is_shown, Ordering::Relaxed);
    let terminal = fmt::layer().with_target(false).log_internal_errors(false).with_writer(io::stderr);
    let terminal = is_shown.then(|| terminal.with_filter(passing(LevelFilter::OFF)));
    let file = fmt::layer()
        .with_target(false)
        .with_writer(|| OptionalWriter::from(FILE.get().cloned()))
        .with_filter(passing(LevelFilter::INFO));
    Ok(tracing::subscriber::set_global_default(tracing_subscriber::registry().with(terminal).with(file))?)
}

/// A level, or several as `PART=LEVEL`. A bare word would be taken for a part, and a typo would go unseen.
fn read_filter(text: &str) -> Result<Targets> {
    let is_valid =
        |item: &str| item.rsplit('=').next().is_some_and(|level| level.parse::<LevelFilter>().is_ok());
    text.parse().ok().filter(|_| text.split(',').all(is_valid)).ok_or_else(|| {
        bad_input(format!(
            "{VARIABLE} is `{}`; it takes off, error, warn, info, debug or trace, \
             or a list such as info,cutsweep_coordinator=debug",
            text.escape_debug()
        ))
    })
}

/// Whether lines go to standard error, where progress bars would garble them.
pub fn is_shown() -> bool {
    IS_SHOWN.load(Ordering::Relaxed)
}

/// From now on, also appends the log to this file.
pub fn keep_in(path: &Path) {
    let limit = ContentLimit::BytesSurpassed(MAX_FILE_BYTES);
    let file = FileRotate::new(path, AppendCount::new(1), limit, Compression::None, None);
    let (writer, guard) = NonBlockingBuilder::default().buffered_lines_limit(MAX_WAITING_LINES).finish(file);
    FILE.get_or_init(|| writer);
    *FLUSH_AT_EXIT.lock() = Some(guard);
}

/// Waits a moment for the last lines to be written.
pub fn flush() {
    FLUSH_AT_EXIT.lock().take();
}
