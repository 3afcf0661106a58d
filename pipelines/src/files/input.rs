//! A trial's input: its files, read and checked once when the sweep is planned.

use std::path::Path;

use cglp::Program;

use super::library::DataFolder;
use super::orlib;
use super::text::{MAX_INPUT_BYTES, read_text};
use crate::problem::Failure;

/// A trial's files, decoded and checked.
#[derive(Debug)]
pub struct Input {
    /// The files' text, as workers get it.
    pub text: String,
    /// The BLAKE3 hash of `text`.
    pub hash: [u8; 32],
    /// A summary for `cutsweep plan`, by which the user can tell whether the file was read as they meant.
    pub contents: String,
    /// The rows and columns of the cone or program.
    pub(crate) shape: (usize, usize),
    pub(crate) program: Option<Program>,
}

impl AsRef<[u8]> for Input {
    fn as_ref(&self) -> &[u8] {
        self.text.as_bytes()
    }
}

impl Input {
    pub(crate) fn new(text: String, shape: (usize, usize), contents: String) -> Self {
        Self { hash: *blake3::hash(text.as_bytes()).as_bytes(), text, contents, shape, program: None }
    }

    /// `problem` is what follows the `#` in the instance's name.
    pub(crate) fn of_program(path: &Path, problem: Option<&str>) -> Result<Self, Failure> {
        let mut text = read_text(path, MAX_INPUT_BYTES)?;
        if orlib::is_orlib(&text) {
            text = orlib::pick(&orlib::read(&text)?, problem)?.to_lp();
        } else if let Some(problem) = problem {
            return Err(
                format!("`#{problem}` picks a problem of an OR-Library file, which this is not").into()
            );
        }
        // lp_solve's format looks like OPB, and read as OPB its continuous variables would turn binary.
        if has_extension(path, &["lp"]) && Program::is_opb(&text) {
            return Err(
                "this looks like lp_solve's own format; write it as MPS, or name an OPB file `.opb`".into()
            );
        }
        let program = Program::parse(&text).map_err(|error| match cglp::Cone::parse_rows(&text) {
            Ok((_, rows)) if !rows.is_empty() => {
                Failure::from("this file states a cone, which is for `pipeline: chm`")
            }
            _ => error.into(),
        })?;
        let mut contents =
            format!("{} binary variables, {} inequalities", program.variables(), program.rows());
        if !program.substituted().is_empty() {
            contents += &format!("; substituted: {}", first_few(program.substituted()));
        }
        let input = Self::new(text, (program.rows(), program.variables()), contents);
        Ok(Self { program: Some(program), ..input })
    }
}

/// A compressed file has another extension after it.
pub(crate) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let mut parts = name.split('.').skip(1).collect::<Vec<_>>();
    parts.pop_if(|last| ["gz", "bz2", "xz", "zst"].contains(last));
    parts.last().is_some_and(|last| extensions.contains(last))
}

pub(crate) fn first_few(names: &[String]) -> String {
    const MAX_SHOWN: usize = 8;
    let more = if names.len() > MAX_SHOWN {
        format!(" and {} more", names.len() - MAX_SHOWN)
    } else {
        String::new()
    };
    names[..names.len().min(MAX_SHOWN)].join(", ") + &more
}

/// `FILE#1`, `FILE#2` and so on, if the name is `FILE#*`. Likewise for `paper:knapsack-*`.
pub fn every_problem(folder: &Path, name: &str) -> Result<Option<Vec<String>>, String> {
    if let Some(names) = DataFolder::from_environment().every_instance(name) {
        return Ok(Some(names));
    }
    let Some(file) = name.strip_suffix("#*") else { return Ok(None) };
    let count = || -> Result<usize, Failure> {
        let (path, _) = DataFolder::from_environment().locate(folder, file)?;
        let text =
            read_text(&path, MAX_INPUT_BYTES).map_err(|cause| format!("{}: {cause}", path.display()))?;
        Ok(orlib::read(&text).map_err(|cause| format!("{}: {cause}", path.display()))?.len())
    };
    let count = count().map_err(|cause| cause.to_string())?;
    Ok(Some((1..=count).map(|number| format!("{file}#{number}")).collect()))
}
