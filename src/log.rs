//! The log of what a coordinator or a worker decides: on standard error if asked for, and in the run's folder.
//!
//! Only cutsweep's own events pass. Those of its libraries would show requests' headers, and so the token.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::Duration;

use anyhow::Result;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::{Targets, filter_fn};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::{Layer, fmt};

use cutsweep_run::bad_input;

pub const COORDINATOR_FILE: &str = "coordinator.log";
pub const WORKER_FILE: &str = "worker.log";
const VARIABLE: &str = "CUTSWEEP_LOG";
/// A file of this size takes the ending `.1`, in place of the last such file, and a new one starts.
const LARGEST_FILE: u64 = 4 << 20;
/// The lines that may wait for a slow disk. Further ones are dropped, as the run must not wait.
const MAX_WAITING: usize = 20_000;
/// How long a command that ends waits for them.
const LAST_WRITE: Duration = Duration::from_secs(1);

static FILE: OnceLock<SyncSender<Entry>> = OnceLock::new();
static IS_SHOWN: AtomicBool = AtomicBool::new(false);

enum Entry {
    Line(Vec<u8>),
    /// Answered once all before it is written.
    Flush(SyncSender<()>),
}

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
    let file = fmt::layer().with_target(false).with_writer(|| ToFile).with_filter(passing(LevelFilter::INFO));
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
    let (sender, entries) = sync_channel(MAX_WAITING);
    let mut file = BoundedFile { path: path.to_owned(), limit: LARGEST_FILE, open: None };
    if FILE.set(sender).is_ok() {
        std::thread::spawn(move || {
            for entry in entries {
                // A log that cannot be written is no reason to end a run.
                match entry {
                    Entry::Line(line) => _ = file.append(&line),
                    Entry::Flush(done) => _ = done.send(()),
                }
            }
        });
    }
}

/// Waits a moment for the last lines to be written.
pub fn flush() {
    let (done, written) = sync_channel(1);
    if FILE.get().is_some_and(|file| file.try_send(Entry::Flush(done)).is_ok()) {
        let _ = written.recv_timeout(LAST_WRITE);
    }
}

struct ToFile;

impl Write for ToFile {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if let Some(file) = FILE.get() {
            let _ = file.try_send(Entry::Line(line.to_vec()));
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct BoundedFile {
    path: PathBuf,
    limit: u64,
    /// With its size.
    open: Option<(File, u64)>,
}

impl BoundedFile {
    fn append(&mut self, line: &[u8]) -> io::Result<()> {
        let (mut file, mut size) = self.open.take().map_or_else(|| self.reopen(), Ok)?;
        if size > 0 && size + line.len() as u64 > self.limit {
            std::fs::rename(&self.path, self.path.with_added_extension("1"))?;
            (file, size) = self.reopen()?;
        }
        file.write_all(line)?;
        self.open = Some((file, size + line.len() as u64));
        Ok(())
    }

    fn reopen(&self) -> io::Result<(File, u64)> {
        let file = File::options().create(true).append(true).open(&self.path)?;
        let size = file.metadata()?.len();
        Ok((file, size))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_file_keeps_the_latest_lines_within_twice_its_limit_across_runs() {
        let folder = tempfile::tempdir().unwrap();
        for run in 0..5 {
            let mut file = BoundedFile { path: folder.path().join("a.log"), limit: 12, open: None };
            for line in 0..2 {
                file.append(format!("{run}.{line}\n").as_bytes()).unwrap();
            }
        }
        let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
        assert_eq!([read("a.log.1"), read("a.log")], ["3.0\n3.1\n4.0\n", "4.1\n"]);
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2);
    }
}
