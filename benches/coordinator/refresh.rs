//! What it costs to bring a finished run's frames up to date, and its files.

use std::path::Path;
use std::time::Instant;

use cutsweep_coordinator::{Selection, Store};
use cutsweep_model::Record;
use cutsweep_results::{Feed, Tables, write_report};

use crate::{median, verdict};

const NEW_RESULTS: u32 = 1000;
const ROUNDS: u32 = 21;

/// Feeds these rows. Those at or past the position `pending_from` go in without their results.
fn read(store: &Store, feed: &mut Feed, selection: Selection, pending_from: i64) -> u32 {
    let (mut rows, mut count) = (store.rows(selection), 0);
    let mut push = |feed: &mut Feed, row: Record| {
        feed.push(&Record { outcome: row.outcome.filter(|_| row.position < pending_from), ..row }, None);
        count += 1;
    };
    while rows.read_page(|row| push(feed, row)).unwrap() {
        feed.pack().unwrap();
    }
    count
}

/// Replays the last results of a run. Gives the median seconds of a refresh, and those of writing all files.
fn replay(folder: &Path, trials: u32) -> (f64, f64) {
    let store = Store::open(folder, |_| 1).unwrap();
    let mut feed = Feed::new(serde_json::from_str(&store.sweeps().unwrap()[0].definition).unwrap());
    let first_new = trials - ROUNDS * NEW_RESULTS;
    assert_eq!(read(&store, &mut feed, Selection::Current, first_new.into()), trials);
    let (mut frames, mut times) = (feed.frames().unwrap(), Vec::new());
    for first in (first_new..trials).step_by(NEW_RESULTS as usize) {
        let started = Instant::now();
        let new = Selection::Trials((first..first + NEW_RESULTS).collect());
        assert_eq!(read(&store, &mut feed, new, i64::MAX), NEW_RESULTS);
        frames = feed.frames().unwrap();
        times.push(started.elapsed().as_secs_f64());
    }
    let (started, sweeps) = (Instant::now(), [frames]);
    Tables::of(&sweeps).unwrap().write_parquet(folder).unwrap();
    write_report(&sweeps, folder).unwrap();
    (median(times), started.elapsed().as_secs_f64())
}

/// The folders of runs of 100,000 trials and of a million.
pub fn compare(small: &Path, large: &Path) {
    let ((small, small_files), (large, large_files)) = (replay(small, 100_000), replay(large, 1_000_000));
    println!(
        "A refresh after 1,000 new results: {:.1} ms at a million rows, {:.1} ms at 100,000: {:.2} times \
         (target: at most 2, {})",
        1e3 * large,
        1e3 * small,
        large / small,
        verdict(large <= 2.0 * small)
    );
    println!(
        "  Writing the Parquet files and the report from the frames: {large_files:.1} s and {small_files:.1} s"
    );
}
