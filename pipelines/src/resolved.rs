//! A trial with its defaults filled in and its files loaded.

use std::sync::Arc;

use cutsweep_model::Values;

use crate::files::Input;
use crate::key::{COLUMNS, ROWS};

/// A trial's parameters in use, and its input file.
#[derive(Clone, Debug)]
pub struct Resolved {
    /// With defaults filled in.
    pub parameters: Values,
    /// The files that its parameters name.
    pub input: Option<Arc<Input>>,
}

impl Resolved {
    /// The rows and columns of its cone or program.
    pub(crate) fn shape(&self) -> (usize, usize) {
        let given = || ROWS.find(&self.parameters).zip(COLUMNS.find(&self.parameters));
        self.input.as_ref().map(|input| input.shape).or_else(given).unwrap_or_default()
    }
}

/// A file as a trial's parameter names it.
#[derive(Clone, Copy)]
pub struct FileName<'a> {
    pub(crate) parameter: &'static str,
    /// As the sweep gives it.
    pub name: &'a str,
    /// The trial so far. Queries are read against its cone or its points.
    pub(crate) earlier: &'a Resolved,
}

impl FileName<'_> {
    /// Equal for the names in one sweep that give the same [`Input`].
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
