//! Programs from the text of MPS, LP and OPB files, and back to LP.
//!
//! The readers are our own because HiGHS's reader silently accepts malformed files: it takes `1,5` for 1, drops a
//! constant on the left of a row, and takes a column called `name` for a section. A test compares them with SCIP's.

mod cone;
mod continuous;
mod lp;
mod model;
mod mps;
mod opb;
mod write;

use super::Program;
use crate::{Error, Result};

impl Program {
    /// Reads an MPS file (fixed or free), a CPLEX LP file or a linear OPB file, told apart by their contents.
    ///
    /// A continuous variable is substituted if it is only a constant, a slack, or a linear function
    /// of the 0-1 variables. Anything else but a 0-1 linear program is refused.
    pub fn parse(text: &str) -> Result<Self> {
        read(text)?.into_program()
    }

    /// Whether [`parse`](Self::parse) takes this text for OPB.
    #[doc(hidden)]
    pub fn is_opb(text: &str) -> bool {
        !mps::is_mps(text) && opb::is_opb(text)
    }
}

fn read(text: &str) -> Result<model::Model<'_>, SyntaxError> {
    if mps::is_mps(text) {
        mps::read(text)
    } else if opb::is_opb(text) {
        opb::read(text)
    } else {
        lp::read(text)
    }
}

/// What is wrong with a file, and where.
#[derive(Debug)]
struct SyntaxError {
    line: usize,
    cause: String,
}

impl SyntaxError {
    fn at(line: usize, cause: impl ToString) -> Self {
        Self { line, cause: cause.to_string() }
    }
}

impl From<SyntaxError> for Error {
    fn from(SyntaxError { line, cause }: SyntaxError) -> Self {
        Self::Invalid(format!("line {line}: {cause}"))
    }
}

/// How every refusal of a feature ends.
const ONLY_LINEAR: &str = "only linear 0-1 programs can be searched";

/// A piece of a file, short enough for a message.
fn excerpt(text: &str) -> String {
    text.chars().take(60).collect()
}

/// The numbered lines of an MPS or OPB file that are neither blank nor comments.
fn content(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty() && !line.starts_with('*'))
}
