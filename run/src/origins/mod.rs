//! The columns `code` and `git_commit`: what a trial is about to run.

mod git;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use cutsweep_model::SweepIndex;
use cutsweep_proto::Origin;
use cutsweep_sweeps::{Member, Plan};
use git::Checkout;
use parking_lot::Mutex;

use crate::BUILD;
use crate::files::code;

pub(crate) struct Origins {
    plan: Arc<Plan>,
    run: PathBuf,
    /// By the folders of the sweeps.
    checkouts: HashMap<PathBuf, Option<Checkout>>,
    known: Mutex<Known>,
}

#[derive(Default)]
struct Known {
    /// By the sweep and the keys of the trial's sets of files.
    by_files: HashMap<(SweepIndex, Vec<[u8; 32]>), Origin>,
    by_code: HashMap<(SweepIndex, String), Origin>,
}

impl Origins {
    /// Looks at the repositories now, as the code is stored now. Also gives each version of the code its folder.
    pub fn new(plan: Arc<Plan>, run: &Path) -> Result<Self> {
        let mut checkouts = HashMap::new();
        for folder in plan.sweeps().iter().map(|sweep| sweep.folder()) {
            checkouts.entry(folder.to_owned()).or_insert_with(|| Checkout::of(folder));
        }
        let origins = Self { plan, run: run.to_owned(), checkouts, known: Mutex::default() };
        let plan = &origins.plan;
        for neighbours in plan.members().chunk_by(Member::has_files_of) {
            if plan.files(neighbours[0].sweep).is_some() {
                origins.of_command(neighbours[0])?;
            }
        }
        Ok(origins)
    }

    fn checkout(&self, sweep: SweepIndex) -> Option<&Checkout> {
        self.checkouts[self.plan.sweep(sweep).folder()].as_ref()
    }

    /// The code of a built-in trial is cutsweep's own.
    pub fn of_builtin(&self, sweep: SweepIndex) -> Origin {
        let code = BUILD.rsplit('+').next().unwrap_or(BUILD).to_owned();
        let git_commit = self.checkout(sweep).map(|checkout| checkout.commit.clone()).unwrap_or_default();
        Origin { code, git_commit, ..Origin::default() }
    }

    /// For a trial that runs a program or a model of the user's.
    pub fn of_command(&self, member: Member) -> Result<Origin> {
        let sets = self.plan.files_of(member).map(|files| files.sets().map(|set| set.key).collect());
        let (mut known, files_key) = (self.known.lock(), (member.sweep, sets.unwrap_or_default()));
        if let Some(origin) = known.by_files.get(&files_key) {
            return Ok(origin.clone());
        }
        let (sweep, code) = (self.plan.sweep(member.sweep), self.plan.code_of(member));
        let code_key = (member.sweep, code.hash.clone());
        if !known.by_code.contains_key(&code_key) {
            let mut info = sweep.info(&[]);
            cutsweep_sweeps::hide_secrets(&mut info);
            code::store_version(&code, &info.text, &self.run)?;
            let git_commit = self.checkout(member.sweep).map(|checkout| {
                format!("{}{}", checkout.commit, if checkout.has(sweep, &code.files) { "" } else { "-dirty" })
            });
            let origin =
                Origin { code: code.hash, git_commit: git_commit.unwrap_or_default(), ..Origin::default() };
            known.by_code.insert(code_key.clone(), origin);
        }
        let origin = known.by_code[&code_key].clone();
        known.by_files.insert(files_key, origin.clone());
        Ok(origin)
    }
}
