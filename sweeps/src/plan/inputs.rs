//! The files that a plan's trials depend on.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use cutsweep_model::{Fingerprints, SweepIndex};
use cutsweep_pipelines::Input;
use parking_lot::{Mutex, MutexGuard};

use super::{Member, Plan};
use crate::inputs::snapshot::{FileSet, Snapshot};
use crate::plan::program::CheckedFiles;
use crate::spec::sweep::Work;

/// What became of a trial's input files while it ran.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Inputs {
    /// The files had the contents that the trial's id was computed from.
    Unchanged,
    /// This file has had other contents since the plan was made.
    Changed(PathBuf),
    /// A file was written before the plan was made, and may have had other contents for a while.
    Unknown,
}

/// One sweep's files, by the names that it gives them.
#[derive(Debug)]
pub(super) struct Files {
    pub instances: HashMap<String, Arc<Input>>,
    /// This lock may be held while a slow file system answers, so the sets that tasks need are outside it.
    of_command: Mutex<CheckedFiles>,
    input_sets: HashMap<String, Arc<FileSet>>,
    script_set: Option<Arc<FileSet>>,
}

impl Files {
    pub fn new(instances: HashMap<String, Arc<Input>>, mut seen: CheckedFiles) -> Self {
        let script_set = seen.scripts.found.script_set();
        seen.scripts.found.remove_those_in(&seen.inputs);
        let input_sets = seen.inputs.input_sets(std::mem::take(&mut seen.input_names));
        Self { instances, of_command: Mutex::new(seen), input_sets, script_set }
    }

    pub fn has_input(&self, name: &str) -> bool {
        self.input_sets.contains_key(name)
    }
}

impl Plan {
    /// The names of a command's inputs, each with whether it depends on the point.
    fn input_names(&self, member: Member) -> Vec<(String, bool)> {
        let index = member.sweep;
        match &self.sweeps[index].work {
            Work::Program(program) if !self.findings[index].files.input_sets.is_empty() => {
                let (_, point, trial) = self.point(member);
                program.inputs(&point, &trial).into_iter().map(|input| (input.name, input.varies)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// What a worker needs for a command's trial if it lacks the sweep's folder.
    pub fn file_sets(&self, member: Member) -> Vec<&FileSet> {
        let files = &self.findings[member.sweep].files;
        let inputs = self.input_names(member).into_iter().filter_map(|(name, _)| files.input_sets.get(&name));
        inputs.chain(&files.script_set).map(Arc::as_ref).collect()
    }

    /// The trial's inputs that depend on its point, such as its instance.
    pub fn varying_inputs(&self, member: Member) -> Vec<&FileSet> {
        let sets = &self.findings[member.sweep].files.input_sets;
        let names = self.input_names(member).into_iter().filter(|(_, varies)| *varies);
        names.filter_map(|(name, _)| sets.get(&name)).map(Arc::as_ref).collect()
    }

    pub fn all_file_sets(&self) -> impl Iterator<Item = &Arc<FileSet>> {
        self.findings
            .iter()
            .flat_map(|findings| findings.files.input_sets.values().chain(&findings.files.script_set))
    }

    /// What became of the inputs of a trial that has just ended.
    /// A built-in trial's instance cannot change: the plan holds its contents.
    pub fn inputs_since(&self, member: Member, started: SystemTime) -> Inputs {
        let names = self.input_names(member);
        let inputs = &mut self.seen(member.sweep).inputs;
        if let Some(name) = names.iter().find_map(|(name, _)| inputs.change_in(name)) {
            return Inputs::Changed(inputs.folder.join(name));
        }
        if names.iter().any(|(name, _)| self.is_older(started, inputs, name)) {
            return Inputs::Unknown;
        }
        Inputs::Unchanged
    }

    /// Whether a trial is older than this plan, as a worker of an earlier run may bring one, and the file was written meanwhile.
    fn is_older(&self, started: SystemTime, files: &Snapshot, name: &str) -> bool {
        started < self.made && files.was_written_unseen_after(name, started)
    }

    /// Looks at every input and script. Call it often, as an edit that is undone between two looks goes unseen.
    pub fn look_at_files(&self) {
        for sweep in SweepIndex::all(self.sweeps.len()) {
            let mut seen = self.seen(sweep);
            seen.inputs.look_again();
            seen.scripts.found.look_again();
        }
    }

    /// The files in a sweep's `inputs` as they were planned, by their absolute paths.
    pub fn inputs(&self, sweep: SweepIndex) -> Fingerprints {
        let absolute = |name: String| self.sweeps[sweep].folder().join(name).display().to_string();
        let fingerprints = self.seen(sweep).inputs.fingerprints();
        fingerprints.into_iter().map(|(name, hash)| (absolute(name), hash)).collect()
    }

    /// The scripts that a sweep's `command` names and its `inputs` do not, as they were planned.
    pub fn scripts(&self, sweep: SweepIndex) -> Fingerprints {
        self.seen(sweep).scripts.found.fingerprints()
    }

    /// Like [`scripts`](Self::scripts), for a trial that has just ended. A script has an empty hash if the trial
    /// may have run another version of it.
    pub fn scripts_since(&self, sweep: SweepIndex, started: SystemTime) -> Fingerprints {
        let scripts = &mut self.seen(sweep).scripts.found;
        let mut fingerprints = scripts.fingerprints();
        for (name, hash) in &mut fingerprints {
            if self.is_older(started, scripts, name) || scripts.has_changed(name) {
                hash.clear();
            }
        }
        fingerprints
    }

    fn seen(&self, sweep: SweepIndex) -> MutexGuard<'_, CheckedFiles> {
        self.findings[sweep].files.of_command.lock()
    }
}
