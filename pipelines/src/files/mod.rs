//! The files that users give.

pub(crate) mod cone_csv;
mod miplib;
mod table_csv;
mod text;

use std::path::Path;

use cglp::{Cone, Program};
pub use miplib::MiplibFolder;
pub use table_csv::{NamedTable, TableError, read_table};
pub use text::read_text;

use crate::Builtin;
use crate::request::Failure;

const LARGEST_INPUT: usize = 64 << 20;

/// An instance file, decoded and checked.
#[derive(Debug)]
pub struct Input {
    /// Its text, as workers get it.
    pub text: String,
    /// The BLAKE3 hash of that text.
    pub hash: [u8; 32],
    /// Its rows and columns.
    pub(crate) shape: (usize, usize),
    pub(crate) program: Option<Program>,
}

impl AsRef<[u8]> for Input {
    fn as_ref(&self) -> &[u8] {
        self.text.as_bytes()
    }
}

impl Input {
    pub(crate) fn read(pipeline: Builtin, path: &Path) -> Result<Self, Failure> {
        let text = read_text(path, LARGEST_INPUT)?;
        let (shape, program) = match pipeline {
            Builtin::Chm => {
                let cone = Cone::new(&cone_csv::parse(&text)?)?;
                ((cone.rows(), cone.columns()), None)
            }
            Builtin::Bnb => {
                let program = Program::parse(&text)?;
                ((program.rows(), program.variables()), Some(program))
            }
        };
        Ok(Self { hash: *blake3::hash(text.as_bytes()).as_bytes(), text, shape, program })
    }
}
