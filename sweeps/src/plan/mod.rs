//! The distinct trials of a set of sweeps.

mod checker;
mod code;
mod expansion;
mod files;
mod growth;
mod id;
mod order;
mod outline;
pub(crate) mod program;
mod search_start;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::ops::Range;
use std::path::Path;
use std::path::PathBuf;
use std::sync::Arc;

use checker::resolve;
pub use code::Code;
use cutsweep_model::{
    Detail, Ending, Fingerprints, Limits, Needs, OverSteps, Retry, SweepIndex, SweepInfo, TrialId,
    TrialIndex, Word,
};
use cutsweep_pipelines::{DataFolder, Input, Launch, Resolved};
use expansion::{Added, Expansion};
use files::FilesNumber;
pub use files::{SweepFiles, TrialFiles};
use growth::Tables;
use id::Earlier;
pub use outline::Outline;
use parking_lot::Mutex;
pub use search_start::EarlierTrial;

use crate::plan::program::{DEVICES_VARIABLE, bindings};
use crate::space::SweepPoint;
use crate::space::axis::a_few;
use crate::space::draws::Draws;
use crate::space::selection::OnlyValue;
use crate::spec::sweep::Work;
use crate::{Error, MAX_TRIALS, Remark, Result, Sweep};

const PLANNED: &str = "the plan has resolved this point before";

/// A trial as one sweep gives it.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub sweep: SweepIndex,
    pub trial: TrialIndex,
    point: u32,
    files: FilesNumber,
}

impl Member {
    /// Whether both are of one sweep, and depend on the same files.
    pub fn has_files_of(&self, other: &Self) -> bool {
        (self.sweep, self.files) == (other.sweep, other.files)
    }
}

/// A trial that one or more sweeps ask for.
#[derive(Clone, Copy, Debug)]
pub struct Planned {
    pub id: TrialId,
    /// With the largest limits that any of the sweeps gives the trial.
    pub needs: Needs,
    /// A guess at its running time; 0 where there is none.
    pub cost: f32,
    /// The trial as the last of the sweeps gives it.
    pub member: Member,
}

/// Every trial that some sweeps can ask for, all checked. A search starts with a few trials, and adds the rest.
#[derive(Debug)]
pub struct Plan {
    sweeps: Vec<Sweep>,
    trials: Vec<Planned>,
    members: Vec<Member>,
    /// One for each sweep.
    findings: Vec<Findings>,
    /// For each group of trials, the sweeps that ask for them.
    pub(crate) groups: Vec<Vec<SweepIndex>>,
    /// The values of `only` that keep no point of any sweep.
    unmatched: Vec<OnlyValue>,
    /// The finished trials that are in the plan although `only` drops them.
    pub(crate) beyond_only: HashSet<TrialId>,
    outputs: Arc<BTreeSet<PathBuf>>,
    data: DataFolder,
    growth: Mutex<Tables>,
}

/// What earlier runs in the same folder mean for a plan.
#[derive(Default)]
struct History {
    outputs: Arc<BTreeSet<PathBuf>>,
    searches: Vec<Vec<EarlierTrial>>,
    endings: HashMap<TrialId, Ending>,
    retry: Retry,
}

impl History {
    fn is_finished(&self, trial: TrialId, limits: Limits) -> bool {
        self.endings.get(&trial).is_some_and(|ending| ending.is_reusable(limits, self.retry))
    }
}

/// What expanding one sweep has shown.
#[derive(Debug)]
struct Findings {
    /// The number of its trials, or for a search of its first ones.
    trials: usize,
    /// A built-in sweep's instances, by their keys.
    instances: HashMap<String, Arc<Input>>,
    /// Their hashes, by the files' names.
    file_hashes: Fingerprints,
    files: Option<Arc<SweepFiles>>,
    /// Of the sweeps in its `after`.
    earlier: Option<Earlier>,
    /// The parameters that the sweep gives and no trial uses.
    unused: Vec<String>,
    file_contents: BTreeMap<String, String>,
    /// The trials' distinct limits.
    limits: Vec<Limits>,
    /// Whether another sweep names this one in `after`.
    is_awaited: bool,
    remarks: Vec<Remark>,
}

impl Plan {
    /// Expands `sweeps` and reads their files. `outputs` are the paths that the trials of earlier runs have made.
    pub fn new(sweeps: Vec<Sweep>, data: DataFolder, outputs: BTreeSet<PathBuf>) -> Result<Self> {
        Self::expand(sweeps, data, &History { outputs: Arc::new(outputs), ..History::default() })
    }

    /// The plan in which each search goes on from its earlier trials, which `searches` lists for each sweep.
    /// Finished trials stay in it that `--set only=...` drops, if `endings` has their results.
    pub fn resumed(
        mut self,
        searches: Vec<Vec<EarlierTrial>>,
        endings: HashMap<TrialId, Ending>,
        retry: Retry,
    ) -> Result<Self> {
        if searches.iter().all(Vec::is_empty) && endings.is_empty() {
            return Ok(self);
        }
        for sweep in &mut self.sweeps {
            sweep.space.draws = Draws::default();
        }
        let history = History { outputs: self.outputs, searches, endings, retry };
        Ok(Self { unmatched: self.unmatched, ..Self::expand(self.sweeps, self.data, &history)? })
    }

    fn expand(given: Vec<Sweep>, data: DataFolder, history: &History) -> Result<Self> {
        let points: usize = given.iter().map(|sweep| sweep.space.len()).sum();
        if points > MAX_TRIALS {
            return Err(Error::new(format!(
                "together the sweeps have {points} trials; the limit is {MAX_TRIALS} (10 million)"
            )));
        }
        let mut expansion = Expansion::new(&given, data.clone(), history);
        let count = given.len();
        let mut sweeps = Vec::new();
        for (number, sweep) in given.into_iter().enumerate() {
            if let Added::Trials = expansion.add(&sweep, number, number + 1 == count)? {
                sweeps.push(sweep);
            }
        }
        let Expansion { mut tables, findings, groups, mut matched, beyond_only, .. } = expansion;
        matched.retain(|_, is_matched| !*is_matched);
        let unmatched = matched.into_keys().collect();
        let trials = std::mem::take(&mut tables.trials);
        let members = std::mem::take(&mut tables.members);
        if tables.checkers.is_empty() {
            tables.indices = HashMap::new();
        }
        let growth = Mutex::new(tables);
        let outputs = history.outputs.clone();
        Ok(Self { sweeps, trials, members, findings, groups, unmatched, beyond_only, outputs, data, growth })
    }

    /// Each sweep follows the sweeps in its `after`.
    pub fn sweeps(&self) -> &[Sweep] {
        &self.sweeps
    }

    pub fn sweep(&self, index: SweepIndex) -> &Sweep {
        &self.sweeps[index]
    }

    pub fn indexed_sweeps(&self) -> impl Iterator<Item = (SweepIndex, &Sweep)> {
        SweepIndex::all(self.sweeps.len()).zip(&self.sweeps)
    }

    /// The distinct trials, without those that searches add later.
    pub fn trials(&self) -> &[Planned] {
        &self.trials
    }

    /// Each of [`trials`](Self::trials) once for every sweep that has it, sweep by sweep.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The indices of one sweep's [`members`](Self::members).
    pub fn members_of(&self, sweep: SweepIndex) -> Range<usize> {
        let start = self.members.partition_point(|member| member.sweep < sweep);
        start..self.members.partition_point(|member| member.sweep <= sweep)
    }

    /// The parameters that a sweep gives and none of its trials uses, such as `rank` under `pruner: none`.
    pub fn unused(&self, sweep: SweepIndex) -> &[String] {
        &self.findings[sweep].unused
    }

    /// A sweep's likely mistakes.
    pub fn remarks(&self, sweep: SweepIndex) -> impl Iterator<Item = &Remark> {
        self.sweep(sweep).remarks.iter().chain(&self.findings[sweep].remarks)
    }

    /// How much of each result decides what the sweeps do next.
    pub fn detail(&self) -> Detail {
        let of_sweep = |sweep: &Sweep| {
            let takes_best_step =
                sweep.goals.as_ref().is_some_and(|goals| goals.over_steps == OverSteps::Best);
            if sweep.stop_early.is_some() || sweep.is_search() && takes_best_step {
                Detail::Curves
            } else if sweep.is_adaptive() || sweep.max_failures.is_some() || !sweep.after.is_empty() {
                Detail::Metrics
            } else {
                Detail::Endings
            }
        };
        self.sweeps.iter().map(of_sweep).max().unwrap_or(Detail::Endings)
    }

    /// A warning, if `only` lists values that keep no point. They are likely to be mistyped.
    pub fn unmatched_warning(&self) -> Option<String> {
        let count = self.unmatched.len();
        let shown = a_few(count, |index| self.unmatched[index].to_string()).join(", ");
        (count > 0).then(|| format!("no point matches {shown}"))
    }

    /// What each file of a built-in sweep holds, in words, by the file's name.
    pub fn file_contents(&self, sweep: SweepIndex) -> &BTreeMap<String, String> {
        &self.findings[sweep].file_contents
    }

    /// Whether two members of one sweep are the same point but for their seeds.
    pub(crate) fn differ_in_seed_alone(&self, one: Member, other: Member) -> bool {
        let space = &self.sweeps[one.sweep].space;
        space.without_seed(one.point as usize).0 == space.without_seed(other.point as usize).0
    }

    /// The limits that a sweep gives its trials, each once.
    pub fn limits(&self, sweep: SweepIndex) -> &[Limits] {
        &self.findings[sweep].limits
    }

    pub fn largest_limits(&self, sweep: SweepIndex) -> Limits {
        self.limits(sweep).iter().copied().reduce(Limits::larger).unwrap_or_default()
    }

    /// Whether it is a mistake if the sweep's trials give no metrics. One that prepares others need not give any.
    pub fn expects_metrics(&self, index: SweepIndex) -> bool {
        !self.findings[index].is_awaited
            && matches!(&self.sweep(index).work, Work::Program(program) if program.expects_metrics)
    }

    /// What is stored with a sweep's results. `settings` are the `--set` arguments.
    pub fn info(&self, index: SweepIndex, settings: &[String]) -> SweepInfo {
        let sweep = self.sweep(index);
        let limits = self.largest_limits(index);
        SweepInfo {
            time_limit_millis: limits.time_millis(),
            memory_limit_bytes: limits.resources.memory,
            expects_metrics: self.expects_metrics(index),
            versions: vec![self.version(index)],
            mentioned: self.files(index).map(SweepFiles::mentioned_for_others),
            ..sweep.info(settings)
        }
    }

    /// What tells the sweep's command and files from those of another run, wherever its folder is.
    fn version(&self, index: SweepIndex) -> Fingerprints {
        const DIGITS: usize = 12;
        let (sweep, findings) = (self.sweep(index), &self.findings[index]);
        let code = self.files(index).map(|files| files.code()).unwrap_or_default();
        let named = code.into_iter().map(|(path, hash)| {
            (
                Path::new(&path)
                    .strip_prefix(sweep.folder())
                    .map_or(path.clone(), |name| name.display().to_string()),
                hash,
            )
        });
        // No file has the empty name.
        let all = named.chain(findings.file_hashes.clone()).chain([(String::new(), sweep.recipe.clone())]);
        all.map(|(name, hash)| (name, hash[..DIGITS].to_owned())).collect()
    }

    fn point(&self, member: Member) -> (&Sweep, SweepPoint<'_>, Resolved) {
        let sweep = self.sweep(member.sweep);
        let instances = &self.findings[member.sweep].instances;
        let point = sweep.space.point(member.point as usize).expect(PLANNED);
        let trial = resolve(sweep, &point, |file| Ok(instances[&file.key()].clone())).expect(PLANNED);
        (sweep, point, trial)
    }

    /// A trial's seed, parameters and input file.
    pub fn describe(&self, member: Member) -> (u64, Resolved) {
        let (_, point, trial) = self.point(member);
        (point.seed, trial)
    }

    /// The id under which a run stored this trial's result before code and spellings entered ids.
    /// `None` if the program then got another value.
    pub fn id_of_settings(&self, member: Member) -> Option<TrialId> {
        let (sweep, point, trial) = self.point(member);
        let (Work::Program(program), Some(files)) = (&sweep.work, self.files(member.sweep)) else {
            return None;
        };
        let (limits, earlier) =
            (sweep.resources.at(&point).expect(PLANNED), self.findings[member.sweep].earlier);
        let (ids, _) = program.ids(sweep, (&point, &trial), None, limits, earlier, files).expect(PLANNED);
        (!ids.has_spellings).then_some(ids.of_settings)
    }

    /// The sweeps that this one comes after, however indirectly, in their order.
    pub fn prerequisites(&self, index: SweepIndex) -> Vec<SweepIndex> {
        let mut names: HashSet<&str> = self.sweep(index).after().into_iter().collect();
        let mut found = Vec::new();
        for earlier in (0..index.get()).rev().map(SweepIndex::new) {
            if names.contains(self.sweep(earlier).name.as_str()) {
                names.extend(self.sweep(earlier).after());
                found.push(earlier);
            }
        }
        found.reverse();
        found
    }

    /// The sweeps that ask for the trial.
    pub fn sweeps_of(&self, trial: &Planned) -> &[SweepIndex] {
        &self.groups[trial.needs.group.0 as usize]
    }

    /// Whether another sweep names this one in `after`.
    pub fn is_awaited(&self, index: SweepIndex) -> bool {
        self.findings[index].is_awaited
    }

    /// What a trial runs of the user's, if anything.
    pub fn launch(&self, member: Member) -> Option<Launch> {
        let (sweep, point, trial) = self.point(member);
        let program = sweep.program_of(&trial)?;
        let mut launch = program.command.launch(bindings(&trial, point.seed));
        // The worker sets it for a trial that has devices.
        if sweep.resources.at(&point).expect(PLANNED).states_gpus {
            launch.environment.push((DEVICES_VARIABLE.to_owned(), Word::default()));
        }
        Some(launch)
    }
}
