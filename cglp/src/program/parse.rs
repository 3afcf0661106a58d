//! Programs from the text of MPS and LP files.

use super::highs_file::{Column, File};
use super::{Program, Sense, lp, mps};
use crate::error::require;
use crate::{Error, Result};

impl Program {
    /// Reads an MPS file (fixed or free) or a CPLEX LP file, told apart by
    /// their contents. Anything but a pure 0-1 linear program is refused.
    pub fn parse(text: &str) -> Result<Self> {
        let file = read(text)?;
        let contents = file.contents();
        require(
            !contents.is_quadratic,
            "the objective is quadratic; only linear 0-1 programs can be searched",
        )?;
        let sense = if contents.maximize { Sense::Maximize } else { Sense::Minimize };
        let objective: Vec<f64> = contents.columns.iter().map(|column| column.cost).collect();
        let mut program = Self::new(sense, &objective)?;
        require(contents.constant.is_finite(), "the objective's constant is not finite")?;
        program.constant = contents.constant;
        for row in contents.rows {
            if row.upper.is_finite() {
                program.rows.push(row.entries.iter().copied(), row.upper);
            }
            if row.lower.is_finite() {
                program.rows.push(row.entries.iter().map(|&(index, value)| (index, -value)), -row.lower);
            }
        }
        for (index, column) in contents.columns.iter().enumerate() {
            if let Some(kind) = non_binary_kind(column) {
                return Err(Error::Invalid(format!(
                    "variable `{}` is {kind} in [{}, {}]; only pure 0-1 programs can be searched",
                    file.column_name(index).replace(mps::SPACE, " "),
                    column.lower,
                    column.upper
                )));
            }
            if column.upper < 1.0 {
                program.rows.push([(index as u32, 1.0)], 0.0);
            }
            if column.lower > 0.0 {
                program.rows.push([(index as u32, -1.0)], -1.0);
            }
        }
        Ok(program)
    }
}

fn non_binary_kind(column: &Column) -> Option<&'static str> {
    if column.is_integer {
        let unit = 0.0..=1.0;
        (!unit.contains(&column.lower.ceil()) || !unit.contains(&column.upper.floor()))
            .then_some("a general integer")
    } else {
        (column.lower != column.upper || ![0.0, 1.0].contains(&column.lower)).then_some("continuous")
    }
}

/// HiGHS reads only from disk, and takes the format from the file's extension.
fn read(text: &str) -> Result<File> {
    let is_mps = mps::is_mps(text);
    let text = if is_mps { mps::rewrite(text)? } else { lp::checked(text)? };
    let scratch = |error| Error::Solver(format!("cannot write a temporary file: {error}"));
    let folder = tempfile::tempdir().map_err(scratch)?;
    let path = folder.path().join(if is_mps { "model.mps" } else { "model.lp" });
    let log_path = folder.path().join("log");
    std::fs::write(&path, text).map_err(scratch)?;
    let file = File::read(&path, &log_path)?;
    let log = std::fs::read(&log_path).map_err(scratch)?;
    // Where HiGHS warns that it ignored something, it would solve another program than the file's.
    let log = String::from_utf8_lossy(&log).replace(&*path.to_string_lossy(), "the file");
    let complaint = log.lines().find_map(|line| {
        line.strip_prefix("ERROR:").or_else(|| line.strip_prefix("WARNING:")?.strip_suffix(": ignored"))
    });
    match (file, complaint) {
        (Some(file), None) => Ok(file),
        (_, complaint) => Err(Error::Invalid(format!(
            "not a valid {} file: {}",
            if is_mps { "MPS" } else { "LP" },
            complaint.unwrap_or("HiGHS cannot read it").trim()
        ))),
    }
}
