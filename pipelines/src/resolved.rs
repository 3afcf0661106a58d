//! A trial with its defaults filled in and its files loaded.

use std::sync::Arc;

use cutsweep_model::Values;

use crate::files::Input;
use crate::key::{COLUMNS, ROWS};

/// The parameters that a trial uses, and its input files.
#[derive(Clone, Debug)]
pub struct Resolved {
    /// With defaults filled in.
    pub parameters: Values,
    pub input: Option<Arc<Input>>,
}

impl Resolved {
    /// The rows and columns of the trial's cone or program.
    pub(crate) fn shape(&self) -> (usize, usize) {
        let given = || ROWS.find(&self.parameters).zip(COLUMNS.find(&self.parameters));
        self.input.as_ref().map(|input| input.shape).or_else(given).unwrap_or_default()
    }
}

/// A file as a trial's parameter names it.
#[derive(Clone, Copy)]
pub struct FileName<'a> {
    pub(crate) parameter: &'static str,
    /// As written in the sweep file.
    pub name: &'a str,
    /// The parameters and files before this one. Queries are checked against the cone or the points in them.
    pub(crate) earlier: &'a Resolved,
}

impl FileName<'_> {
    /// A cache key: within one sweep, equal keys give the same [`Input`].
    pub fn key(&self) -> String {
        self.key_with(self.name)
    }

    pub(crate) fn key_with(&self, name: &str) -> String {
        let Self { parameter, earlier, .. } = self;
        format!(
            "{parameter} {:?} {:?} {name}",
            earlier.shape(),
            earlier.input.as_ref().map(|input| input.hash)
        )
    }
}
