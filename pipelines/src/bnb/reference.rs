//! HiGHS's answer to a program, which the trials of one worker share through a folder.
//!
//! Each program has a file there. Its lock is held while HiGHS runs, so that trials that start
//! together wait for one answer, and the kernel releases it if the trial dies.

use std::fs::{File, TryLockError};
use std::io::{Seek, Write};
use std::path::Path;
use std::time::Duration;

use cglp::{Reference, clock};
use serde::{Deserialize, Serialize};

const LOCK_POLL_INTERVAL: Duration = Duration::from_millis(10);

/// What a trial wants HiGHS's answer for.
#[derive(Clone, Copy, Debug)]
pub(super) enum Purpose {
    /// To verify the search, if the answer comes within this time.
    Check(Duration),
    /// As the search's cutoff. The trial cannot go on without it, so it spends all its time if it must.
    Cutoff(Option<Duration>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SolvedBy {
    ThisTrial,
    AnotherTrial,
}

/// The contents of a cache file. The file lives no longer than its worker, so it needs no version.
#[derive(Serialize, Deserialize)]
enum Record {
    Optimal(f64),
    Infeasible,
    /// HiGHS found no answer within this time limit, if it had one.
    Unknown(Option<Duration>),
}

impl Purpose {
    fn time(self) -> Option<Duration> {
        match self {
            Self::Check(time) => Some(time),
            Self::Cutoff(time) => time,
        }
    }

    /// The record's answer, or `None` if HiGHS should try again.
    fn reusable_answer(self, record: &Record) -> Option<Reference> {
        match (record, self) {
            (&Record::Optimal(optimum), _) => Some(Reference::Optimal(optimum)),
            (Record::Infeasible, _) => Some(Reference::Infeasible),
            // Trials with one limit differ a little in the time that they have left.
            (Record::Unknown(tried), Self::Check(time)) => {
                tried.is_none_or(|tried| tried >= time.mul_f64(0.9)).then_some(Reference::Unknown)
            }
            (Record::Unknown(_), Self::Cutoff(_)) => None,
        }
    }
}

/// The answer in `file`, or else that of `solve`, which gets a time limit. An unusable file is ignored.
pub(super) fn cached_or_solve(
    file: Option<&Path>,
    purpose: Purpose,
    solve: impl FnOnce(Option<Duration>) -> cglp::Result<Reference>,
) -> cglp::Result<(Reference, SolvedBy)> {
    let started = clock::now();
    let time_left = || purpose.time().map(|time| time.saturating_sub(clock::since(started)));
    let open = |path| File::options().read(true).write(true).create(true).truncate(false).open(path).ok();
    let mut file = file.and_then(open);
    while let Some(Err(error)) = file.as_ref().map(File::try_lock) {
        match error {
            TryLockError::WouldBlock if time_left() == Some(Duration::ZERO) => {
                return Ok((Reference::Unknown, SolvedBy::AnotherTrial));
            }
            TryLockError::WouldBlock => std::thread::sleep(LOCK_POLL_INTERVAL),
            TryLockError::Error(_) => file = None,
        }
    }
    let record = file.as_ref().and_then(|file| serde_json::from_reader(file).ok());
    if let Some(reference) = record.and_then(|record| purpose.reusable_answer(&record)) {
        return Ok((reference, SolvedBy::AnotherTrial));
    }
    let time = time_left();
    let reference = solve(time)?;
    let record = match reference {
        Reference::Optimal(optimum) => Record::Optimal(optimum),
        Reference::Infeasible => Record::Infeasible,
        Reference::Unknown => Record::Unknown(time),
    };
    if let Some(file) = file {
        // Half a record is no JSON, so after a failure the next trial solves the program itself.
        let _ = store(file, &record);
    }
    Ok((reference, SolvedBy::ThisTrial))
}

fn store(mut file: File, record: &Record) -> std::io::Result<()> {
    file.set_len(0)?;
    file.rewind()?;
    file.write_all(&serde_json::to_vec(record)?)
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::SolvedBy::{AnotherTrial, ThisTrial};
    use super::*;

    const HOUR: Duration = Duration::from_secs(3600);
    const OPTIMUM: Reference = Reference::Optimal(0.1 + 0.2);

    fn ask(file: &Path, purpose: Purpose, would_find: Reference) -> (Reference, SolvedBy) {
        cached_or_solve(Some(file), purpose, |_| Ok(would_find)).unwrap()
    }

    #[test]
    fn an_answer_is_solved_once_and_reused_bit_for_bit() {
        let folder = tempfile::tempdir().unwrap();
        for (name, answer) in [("a", OPTIMUM), ("b", Reference::Infeasible)] {
            let file = &folder.path().join(name);
            assert_eq!(ask(file, Purpose::Check(HOUR), answer), (answer, ThisTrial));
            assert_eq!(ask(file, Purpose::Cutoff(None), Reference::Unknown), (answer, AnotherTrial));
        }
    }

    #[test]
    fn a_cached_timeout_is_reused_only_by_checks_with_no_more_time() {
        let folder = tempfile::tempdir().unwrap();
        for later in [Purpose::Check(2 * HOUR), Purpose::Cutoff(Some(HOUR))] {
            let file = &folder.path().join(format!("{later:?}"));
            ask(file, Purpose::Check(HOUR), Reference::Unknown);
            assert_eq!(ask(file, Purpose::Check(HOUR), OPTIMUM), (Reference::Unknown, AnotherTrial));
            assert_eq!(ask(file, later, OPTIMUM), (OPTIMUM, ThisTrial));
            assert_eq!(ask(file, Purpose::Check(HOUR), Reference::Unknown), (OPTIMUM, AnotherTrial));
        }
    }

    #[test]
    fn while_one_trial_solves_the_others_wait_as_long_as_they_can() {
        let folder = tempfile::tempdir().unwrap();
        let file = &folder.path().join("program");
        let (tell, told) = channel();
        std::thread::scope(|scope| {
            let mut waiting_trial = None;
            let solve = |_| {
                waiting_trial = Some(scope.spawn(move || {
                    tell.send(ask(file, Purpose::Check(LOCK_POLL_INTERVAL), Reference::Infeasible)).unwrap();
                    ask(file, Purpose::Cutoff(None), Reference::Infeasible)
                }));
                assert_eq!(told.recv().unwrap(), (Reference::Unknown, AnotherTrial));
                Ok(OPTIMUM)
            };
            cached_or_solve(Some(file), Purpose::Cutoff(None), solve).unwrap();
            assert_eq!(waiting_trial.unwrap().join().unwrap(), (OPTIMUM, AnotherTrial));
        });
    }

    #[test]
    fn a_damaged_file_or_a_missing_folder_falls_back_to_solving() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("cut short"), r#"{"Optimal":12"#).unwrap();
        for name in ["cut short", "missing/program"] {
            assert_eq!(ask(&folder.path().join(name), Purpose::Check(HOUR), OPTIMUM), (OPTIMUM, ThisTrial));
        }
    }
}
