//! Checks an experiment on one cone against the size limits, without building anything. This module is not part of the public API.

use crate::{Classifier, Cone, Examples, Result, Trainer, Training};

/// Fails as training on a cone of this shape would, once redundant rows make up the share `redundancy` of its rows.
pub fn check_training(
    (rows, columns): (usize, usize),
    redundancy: f64,
    training: &Training,
    classifier: &Classifier,
    trainer: Trainer,
) -> Result<()> {
    let rows = rows as f64 + Cone::redundant_rows_beside(rows, redundancy)?;
    Cone::check_entries(rows * columns as f64)?;
    let vectors = (rows + columns as f64) * training.size as f64;
    Examples::check_size(vectors, columns)?;
    classifier.check_size(vectors, trainer)
}

/// Fails as drawing this many test vectors would.
pub fn check_test_set(vectors: usize, columns: usize) -> Result<()> {
    Examples::check_size(vectors as f64, columns)
}
