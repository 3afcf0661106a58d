//! What planning does once for many trials: reading their input files, and checking their sizes.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::{Builtin, Input, MiplibFolder, Problem, Resolved, bnb, chm};

/// Reads each input file once, and checks each size once.
#[derive(Debug)]
pub struct Resolver {
    miplib: MiplibFolder,
    loaded: HashMap<(Builtin, PathBuf), Arc<Input>>,
    checked: HashSet<bnb::Size>,
}

impl Resolver {
    /// One that finds `miplib:NAME` in that folder.
    pub fn new(miplib: MiplibFolder) -> Self {
        Self { miplib, loaded: HashMap::new(), checked: HashSet::new() }
    }

    /// Fails if the trial is past a size limit, and so would be refused when it runs.
    pub fn check(&mut self, pipeline: Builtin, trial: &Resolved) -> Result<(), Problem> {
        match pipeline {
            Builtin::Chm => chm::check(&trial.parameters, trial.shape()),
            Builtin::Bnb if self.checked.contains(&bnb::size(trial)) => Ok(()),
            Builtin::Bnb => bnb::check(trial).map(|()| _ = self.checked.insert(bnb::size(trial))),
        }
    }

    /// The file that `name` means in a sweep file in `folder`.
    pub fn load(&mut self, pipeline: Builtin, folder: &Path, name: &str) -> Result<Arc<Input>, Problem> {
        let miplib_name = name.split_once(':').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("miplib"));
        let path = match miplib_name {
            Some((_, instance)) if pipeline == Builtin::Bnb => {
                self.miplib.fetch(instance.trim()).map_err(|cause| Problem::at("instance", cause))?
            }
            _ => folder.join(name),
        };
        if let Some(input) = self.loaded.get(&(pipeline, path.clone())) {
            return Ok(input.clone());
        }
        let input = Input::read(pipeline, &path)
            .map_err(|cause| Problem::at("instance", format!("{}: {cause}", path.display())))?;
        Ok(self.loaded.entry((pipeline, path)).or_insert(Arc::new(input)).clone())
    }
}
