//! What it costs to bring a finished run's frames up to date, and its files.

use std::collections::HashSet;
use std::path::Path;
use std::time::Instant;

use cutsweep_model::{Record, TrialKey};
use cutsweep_results::{Feed, write_files};
use cutsweep_store::{Selection, Store};

use crate::{median, verdict};

const NEW_RESULTS: usize = 1000;
const ROUNDS: usize = 21;

/// In a fresh folder, keys count from 0 and positions from 1.
fn key(row: &Record) -> TrialKey {
    TrialKey(row.position as u32 - 1)
}

/// Feeds these rows, and counts them. The `pending` ones go in without their results.
fn read(store: &Store, feed: &mut Feed, selection: Selection, pending: &HashSet<TrialKey>) -> usize {
    let (mut rows, mut count) = (store.rows(selection), 0);
    let mut push = |feed: &mut Feed, mut row: Record| {
        if pending.contains(&key(&row)) {
            row.outcome = None;
        }
        feed.push(&row, None);
        count += 1;
    };
    while rows.read_page(|row| push(feed, row)).unwrap() {
        feed.pack().unwrap();
    }
    count
}

/// The keys of the trials that started last, in that order. They lie all over the table.
fn last_started(store: &Store, count: usize) -> Vec<TrialKey> {
    let (mut rows, mut starts) = (store.rows(Selection::Current), Vec::new());
    while rows
        .read_page(|row| starts.push((row.outcome.as_ref().unwrap().started_at_micros, key(&row))))
        .unwrap()
    {}
    starts.sort_unstable();
    starts[starts.len() - count..].iter().map(|&(_, key)| key).collect()
}

/// Replays the last results of a run. Gives the median seconds of a refresh, and those of writing all files.
fn replay(folder: &Path, trials: usize) -> (f64, f64) {
    let store = Store::open(folder).unwrap();
    let mut feed = Feed::new(store.sweeps().unwrap().remove(0).info);
    let last = last_started(&store, ROUNDS * NEW_RESULTS);
    assert_eq!(read(&store, &mut feed, Selection::Current, &last.iter().copied().collect()), trials);
    let (mut frames, mut times) = (feed.frames().unwrap(), Vec::new());
    for keys in last.chunks(NEW_RESULTS) {
        let started = Instant::now();
        assert_eq!(read(&store, &mut feed, Selection::Trials(keys.to_vec()), &HashSet::new()), NEW_RESULTS);
        frames = feed.frames().unwrap();
        times.push(started.elapsed().as_secs_f64());
    }
    let (started, sweeps) = (Instant::now(), [frames]);
    write_files(&sweeps, folder, cutsweep_web::write_report_page).unwrap();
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
