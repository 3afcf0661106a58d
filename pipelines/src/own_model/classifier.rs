//! The requests of `classifier: command`. Vectors go through a file, as their text would be several times as long.

use std::cell::RefCell;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use cglp::{Error, Examples, Model, OwnClassifier, Result};
use cutsweep_model::Values;
use serde::Deserialize;
use serde_json::{Value, json};
use tempfile::NamedTempFile;

use super::{OwnModel, check_count};
use crate::Surroundings;

/// The most numbers in one request for scores.
const MAX_BATCH: usize = 1 << 22;

#[derive(Deserialize)]
struct Scores {
    scores: Vec<f64>,
}

pub(crate) struct CommandClassifier {
    pub model: OwnModel,
    /// The worker removes this folder, also if the trial is killed.
    folder: PathBuf,
    /// The number of each model that has been trained. One that only this list holds is free for the next.
    numbers: RefCell<Vec<Rc<usize>>>,
}

/// The file has to live until the request is answered.
fn request_with(
    vectors: impl Iterator<Item = Vec<f64>>,
    columns: usize,
    folder: &Path,
) -> Result<(Value, usize, NamedTempFile)> {
    let write = || -> io::Result<_> {
        let (mut file, mut rows) = (BufWriter::new(NamedTempFile::new_in(folder)?), 0_usize);
        for vector in vectors {
            file.write_all(&Vec::from_iter(vector.into_iter().flat_map(f64::to_le_bytes)))?;
            rows += 1;
        }
        Ok((file.into_inner()?, rows))
    };
    let (file, rows) = write().map_err(|error| {
        Error::Own(format!("cannot write the model's vectors into {}: {error}", folder.display()))
    })?;
    Ok((json!({"vectors": file.path().to_string_lossy(), "rows": rows, "columns": columns}), rows, file))
}

impl CommandClassifier {
    pub fn start(parameters: &Values, seed: u64, surroundings: Surroundings) -> Result<Self> {
        Ok(Self {
            model: OwnModel::start(json!({"role": "classifier"}), parameters, seed, surroundings)?,
            folder: surroundings.cache.map_or_else(std::env::temp_dir, Path::to_owned),
            numbers: RefCell::default(),
        })
    }

    fn free_number(&self) -> Rc<usize> {
        let mut numbers = self.numbers.borrow_mut();
        let next = numbers.len();
        let free = numbers.iter().find(|number| Rc::strong_count(number) == 1).cloned();
        free.unwrap_or_else(|| numbers.push_mut(Rc::new(next)).clone())
    }
}

impl OwnClassifier for CommandClassifier {
    fn train(&self, examples: &Examples) -> Result<Model> {
        let (number, columns) = (self.free_number(), examples.dimension());
        let mut classes = Vec::new();
        let vectors = examples.iter().map(|(vector, class)| {
            classes.push(class as u8);
            vector
        });
        let (mut request, _, _file) = request_with(vectors, columns, &self.folder)?;
        (request["type"], request["model"]) = (json!("train"), json!(*number));
        (request["classes"], request["weights"]) = (json!(classes), json!(examples.weights()));
        self.model.tell(&request)?;

        let (model, folder) = (self.model.clone(), self.folder.clone());
        Ok(Model::new(columns, move |vectors| {
            let (mut vectors, mut scores) = (vectors.peekable(), Vec::new());
            while vectors.peek().is_some() {
                let (mut request, rows, _file) = request_with(
                    vectors.by_ref().take(MAX_BATCH.div_ceil(columns.max(1))),
                    columns,
                    &folder,
                )?;
                (request["type"], request["model"]) = (json!("score"), json!(*number));
                let answer: Scores = model.ask(&request, r#"`{"scores": [...]}` with finite numbers"#)?;
                check_count(answer.scores.len(), rows, "scores")?;
                scores.extend(answer.scores);
            }
            Ok(scores)
        }))
    }
}
