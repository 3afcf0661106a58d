//! What planning does once for many trials: reading their input files, and checking their sizes.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use crate::{Builtin, DataFolder, FileName, Input, Problem, Resolved, bnb, chm};

/// Reads each input file once, and checks each size once.
#[derive(Debug)]
pub struct Resolver {
    data: DataFolder,
    loaded: HashMap<(Builtin, String), Arc<Input>>,
    checked: HashSet<bnb::Size>,
}

impl Resolver {
    /// `data` is where names such as `miplib:p0033` are looked up.
    pub fn new(data: DataFolder) -> Self {
        Self { data, loaded: HashMap::new(), checked: HashSet::new() }
    }

    /// Fails if the trial is past a size limit, and so would be refused when it runs.
    pub fn check(&mut self, pipeline: Builtin, trial: &Resolved) -> Result<(), Problem> {
        match pipeline {
            Builtin::Chm => chm::check(trial),
            Builtin::Bnb => {
                let size = bnb::size(trial);
                if !self.checked.contains(&size) {
                    bnb::check(trial)?;
                    self.checked.insert(size);
                }
                Ok(())
            }
        }
    }

    /// Reads and checks `file`, whose name is relative to `folder`.
    pub fn load(&mut self, pipeline: Builtin, folder: &Path, file: FileName) -> Result<Arc<Input>, Problem> {
        let key = (pipeline, file.key_with(&folder.join(file.name).to_string_lossy()));
        if let Some(input) = self.loaded.get(&key) {
            return Ok(input.clone());
        }
        let (path, problem) =
            self.data.locate(folder, file.name).map_err(|cause| Problem::at(file.parameter, cause))?;
        let input = match pipeline {
            Builtin::Bnb => Input::of_program(&path, problem),
            Builtin::Chm if problem.is_some() => {
                Err("`#` picks a problem of an OR-Library file, which `chm` does not read".into())
            }
            Builtin::Chm => chm::read_input(&path, file),
        };
        let input =
            input.map_err(|cause| Problem::at(file.parameter, format!("{}: {cause}", path.display())))?;
        Ok(self.loaded.entry(key).or_insert(Arc::new(input)).clone())
    }
}
