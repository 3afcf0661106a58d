//! The layers' linear classifiers, which the trials of one worker share through a folder.
//!
//! A trial that takes a model from there puts its clock forward by the time that the training took. So its times, and
//! whether it reaches its limit, are those of a trial that trains for itself.
//!
//! No trial waits for another's training: its slot would be just as busy.

use std::cell::Cell;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use cglp::{LayerModel, ModelStore, clock};
use serde::{Deserialize, Serialize};

/// A model takes a few kilobytes, and none more than 200.
const MAX_MODELS: usize = 8192;

/// The contents of a model's file. The file lives no longer than its worker, so it needs no version.
#[derive(Serialize, Deserialize)]
struct Record {
    #[serde(with = "LayerModelFields")]
    model: LayerModel,
    training_time: Duration,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "LayerModel")]
struct LayerModelFields {
    parts: Vec<Vec<f64>>,
    normal: Vec<f64>,
    offset: f64,
    training_vectors: u64,
}

pub(super) struct SharedModels {
    folder: PathBuf,
    /// Tells this trial's program from all others.
    fingerprint: String,
    deadline: Option<Instant>,
    shared_time: Cell<Duration>,
    has_stored: Cell<bool>,
}

impl SharedModels {
    /// `cache` is the worker's folder.
    pub fn new(cache: &Path, fingerprint: String, deadline: Option<Instant>) -> Self {
        let folder = cache.join("models");
        Self { folder, fingerprint, deadline, shared_time: Cell::default(), has_stored: Cell::default() }
    }

    /// The training time that this trial has counted, and that others have spent.
    pub fn shared_time(&self) -> Duration {
        self.shared_time.get()
    }

    /// Deletes the models that have gone unused for longest, if this trial has added to too many.
    pub fn make_room(&self) {
        if self.has_stored.get() {
            // Another trial may be deleting the same files.
            let _ = keep_newest(&self.folder, MAX_MODELS);
        }
    }

    fn store(&self, path: &Path, record: &Record) -> io::Result<()> {
        fs::create_dir_all(&self.folder)?;
        let file = tempfile::NamedTempFile::new_in(&self.folder)?;
        fs::write(&file, serde_json::to_vec(record)?)?;
        file.persist(path)?;
        self.has_stored.set(true);
        Ok(())
    }
}

impl ModelStore for SharedModels {
    /// A file that cannot be read or written costs only time.
    fn get_or_train(
        &self,
        name: &str,
        train: &dyn Fn() -> cglp::Result<LayerModel>,
    ) -> cglp::Result<LayerModel> {
        let started = clock::now();
        let path =
            self.folder.join(blake3::hash(format!("{} {name}", self.fingerprint).as_bytes()).to_string());
        if let Ok(Record { model, training_time }) = load(&path) {
            let time_left =
                self.deadline.map_or(Duration::MAX, |end| end.saturating_duration_since(clock::now()));
            let skipped = training_time.saturating_sub(clock::since(started)).min(time_left);
            clock::skip(skipped);
            self.shared_time.set(self.shared_time.get() + skipped);
            return Ok(model);
        }
        let model = train()?;
        let record = Record { model, training_time: clock::since(started) };
        let _ = self.store(&path, &record);
        Ok(record.model)
    }
}

/// Also marks the file as used.
fn load(path: &Path) -> io::Result<Record> {
    let file = File::open(path)?;
    file.set_modified(SystemTime::now())?;
    Ok(serde_json::from_reader(io::BufReader::new(file))?)
}

fn keep_newest(folder: &Path, count: usize) -> io::Result<()> {
    let mut files = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
    if files.len() <= count {
        return Ok(());
    }
    files.sort_by_cached_key(|file| file.metadata().and_then(|metadata| metadata.modified()).ok());
    for file in &files[..files.len() - count] {
        fs::remove_file(file.path())?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: Duration = Duration::from_secs(3600);

    fn model(offset: f64) -> LayerModel {
        LayerModel { parts: vec![vec![0.1 + 0.2]], normal: vec![-1e-300], offset, training_vectors: 7 }
    }

    /// Asks as a trial would whose own training takes an hour, and gives a model with this offset.
    fn ask(models: &SharedModels, name: &str, offset: f64) -> LayerModel {
        let train = || {
            clock::skip(HOUR);
            Ok(model(offset))
        };
        models.get_or_train(name, &train).unwrap()
    }

    #[test]
    fn a_model_is_trained_once_and_each_trial_counts_its_time() {
        let folder = tempfile::tempdir().unwrap();
        let trial = |program: &str| SharedModels::new(folder.path(), program.to_owned(), None);
        let (first, second) = (trial("a"), trial("a"));
        assert_eq!((ask(&first, "layer 1", 1.0), first.shared_time()), (model(1.0), Duration::ZERO));
        let started = clock::now();
        assert_eq!(ask(&second, "layer 1", 2.0), model(1.0));
        assert!(clock::since(started) >= HOUR && second.shared_time() > HOUR / 2);
        assert_eq!(ask(&second, "layer 2", 3.0), model(3.0));
        assert_eq!(ask(&trial("b"), "layer 1", 4.0), model(4.0));
    }

    #[test]
    fn a_shared_model_uses_up_a_trials_time_and_no_more() {
        let folder = tempfile::tempdir().unwrap();
        ask(&SharedModels::new(folder.path(), String::new(), None), "layer", 1.0);
        let deadline = clock::now() + HOUR / 4;
        let hurried = SharedModels::new(folder.path(), String::new(), Some(deadline));
        ask(&hurried, "layer", 2.0);
        assert!(clock::now() >= deadline && hurried.shared_time() <= HOUR / 4);
    }

    #[test]
    fn the_models_that_were_used_last_stay_and_a_damaged_one_is_trained_again() {
        let folder = tempfile::tempdir().unwrap();
        let models = SharedModels::new(folder.path(), String::new(), None);
        let files = || fs::read_dir(&models.folder).unwrap().map(|file| file.unwrap().path());
        ask(&models, "used", 1.0);
        ask(&models, "unused", 1.0);
        files().for_each(|file| File::open(file).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap());
        ask(&models, "used", 2.0);
        keep_newest(&models.folder, 1).unwrap();
        assert_eq!([ask(&models, "used", 3.0), ask(&models, "unused", 3.0)], [model(1.0), model(3.0)]);
        files().for_each(|file| fs::write(file, "{").unwrap());
        assert_eq!(ask(&models, "used", 4.0), model(4.0));
    }
}
