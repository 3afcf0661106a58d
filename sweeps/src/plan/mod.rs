//! The distinct trials of a set of sweeps.

mod checker;
mod expansion;
mod growth;
mod id;
mod inputs;
mod outline;
pub(crate) mod program;
mod search_start;

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::time::SystemTime;

use checker::resolve;
use cutsweep_model::{Limits, Needs, StartOrder, SweepInfo, TrialId, Word};
use cutsweep_pipelines::{DataFolder, Launch, Resolved};
use expansion::{Added, Expansion};
use growth::Growth;
use inputs::Files;
pub use inputs::Inputs;
pub use outline::Outline;
use parking_lot::Mutex;
pub use search_start::EarlierTrial;

use crate::plan::program::{DEVICES_VARIABLE, bindings};
use crate::space::Point;
use crate::space::axis::a_few;
use crate::space::draws::Draws;
use crate::space::selection::Listed;
use crate::spec::sweep::Work;
use crate::{Error, MAX_TRIALS, Result, Sweep};

/// A sweep's points start in this many stretches, spread over its grid. Neighbouring results are cheaper to store.
const STRETCHES: usize = 1024;
/// A single list of up to so many values starts as it is written.
const SHORT_LIST: usize = 16;
const PLANNED: &str = "the plan has resolved this point before";

/// A trial as one sweep gives it.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    /// The index of the sweep.
    pub sweep: u32,
    /// The index of the trial.
    pub trial: u32,
    point: u32,
}

/// A trial that one or more sweeps ask for.
#[derive(Clone, Copy, Debug)]
pub struct Planned {
    /// Its id.
    pub id: TrialId,
    /// With the largest limits that any of them gives it.
    pub needs: Needs,
    /// A guess at its running time; 0 where there is none.
    pub cost: f32,
    /// The last of them.
    pub member: Member,
}

/// Every trial that some sweeps can ask for, all checked. Of a search it has the first ones, and gains the rest.
#[derive(Debug)]
pub struct Plan {
    sweeps: Vec<Sweep>,
    trials: Vec<Planned>,
    members: Vec<Member>,
    /// One for each sweep.
    findings: Vec<Findings>,
    /// For each group of trials, the sweeps that ask for them.
    pub(crate) groups: Vec<Vec<u32>>,
    /// The values of `only` that keep no point of any sweep.
    unmatched: Vec<Listed>,
    made: SystemTime,
    data: DataFolder,
    growth: Mutex<Growth>,
}

/// What expanding one sweep has shown.
#[derive(Debug)]
struct Findings {
    files: Files,
    /// The parameters that it gives and none of its trials uses.
    unused: Vec<String>,
    file_contents: BTreeMap<String, String>,
    /// Its trials' limits, each once.
    limits: Vec<Limits>,
    /// Whether another sweep comes after it.
    is_awaited: bool,
}

impl Plan {
    /// Expands `sweeps` and reads their input files.
    pub fn new(sweeps: Vec<Sweep>, data: DataFolder) -> Result<Self> {
        Self::expand(sweeps, data, &[])
    }

    /// The plan in which each search goes on from its earlier trials. There is one list of them for each sweep.
    pub fn resumed(mut self, earlier: &[Vec<EarlierTrial>]) -> Result<Self> {
        if earlier.iter().all(Vec::is_empty) {
            return Ok(self);
        }
        for sweep in &mut self.sweeps {
            sweep.space.draws = Draws::default();
        }
        Self::expand(self.sweeps, self.data, earlier)
    }

    fn expand(given: Vec<Sweep>, data: DataFolder, earlier: &[Vec<EarlierTrial>]) -> Result<Self> {
        let points: usize = given.iter().map(|sweep| sweep.space.len()).sum();
        if points > MAX_TRIALS {
            return Err(Error::new(format!(
                "together the sweeps have {points} trials; the limit is {MAX_TRIALS} (10 million)"
            )));
        }
        let (mut expansion, count) = (Expansion::new(&given, data.clone()), given.len());
        let mut sweeps = Vec::new();
        for (number, sweep) in given.into_iter().enumerate() {
            match expansion.add(
                &sweep,
                earlier.get(number).map_or(&[], Vec::as_slice),
                number + 1 == count,
            )? {
                Added::Trials => sweeps.push(sweep),
                Added::Nothing => {}
            }
        }
        let Expansion { resolver, indices, trials, members, findings, groups, checkers, matched, .. } =
            expansion;
        let unmatched =
            matched.into_iter().filter(|(_, is_matched)| !is_matched).map(|(listed, _)| listed).collect();
        let indices = if checkers.is_empty() { HashMap::new() } else { indices };
        let growth =
            Mutex::new(Growth { resolver, checkers, indices, trials: Vec::new(), members: Vec::new() });
        let made = SystemTime::now();
        Ok(Self { sweeps, trials, members, findings, groups, unmatched, made, data, growth })
    }

    /// The sweeps, as given, but each behind those that it comes after.
    pub fn sweeps(&self) -> &[Sweep] {
        &self.sweeps
    }

    /// Each distinct trial that it started with.
    pub fn trials(&self) -> &[Planned] {
        &self.trials
    }

    /// Each of those for each sweep that has it, sweep by sweep.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The indices of one sweep's [`members`](Self::members).
    pub fn members_of(&self, sweep: usize) -> Range<usize> {
        let start = |sweep| self.members.partition_point(|member| (member.sweep as usize) < sweep);
        start(sweep)..start(sweep + 1)
    }

    /// The parameters that a sweep gives and none of its trials uses, such as `rank` under `pruner: none`.
    pub fn unused(&self, sweep: usize) -> &[String] {
        &self.findings[sweep].unused
    }

    /// A warning, if `only` lists values that keep no point. They are likely to be mistyped.
    pub fn unmatched_warning(&self) -> Option<String> {
        let count = self.unmatched.len();
        let shown = a_few(count, |index| self.unmatched[index].to_string()).join(", ");
        (count > 0).then(|| format!("no point matches {shown}"))
    }

    /// What each file of a built-in sweep holds, in words, by the file's name.
    pub fn file_contents(&self, sweep: usize) -> &BTreeMap<String, String> {
        &self.findings[sweep].file_contents
    }

    /// Whether two members of one sweep are the same point but for their seeds.
    pub(crate) fn differ_in_seed_alone(&self, one: Member, other: Member) -> bool {
        let space = &self.sweeps[one.sweep as usize].space;
        space.without_seed(one.point as usize).0 == space.without_seed(other.point as usize).0
    }

    /// The limits that a sweep gives its trials, each once.
    pub fn limits(&self, sweep: usize) -> &[Limits] {
        &self.findings[sweep].limits
    }

    /// The largest of them.
    pub fn largest_limits(&self, sweep: usize) -> Limits {
        self.limits(sweep).iter().copied().reduce(Limits::larger).unwrap_or_default()
    }

    /// What is stored with a sweep's results. `settings` are the `--set` arguments that it was read with.
    pub fn info(&self, index: usize, settings: &[String]) -> SweepInfo {
        let (sweep, limits) = (&self.sweeps[index], self.largest_limits(index));
        let prepares = self.findings[index].is_awaited;
        SweepInfo {
            time_limit_millis: limits.time_millis(),
            memory_limit_bytes: limits.resources.memory,
            expects_metrics: !prepares
                && matches!(&sweep.work, Work::Program(program) if program.expects_metrics),
            ..sweep.info(settings)
        }
    }

    /// Every point's first seed comes before any second one. Then dearer trials come first, and then
    /// steps of the golden ratio through each sweep, which leave no part of its grid for last.
    pub(crate) fn start_order(&self, member: Member) -> StartOrder {
        let space = &self.sweeps[member.sweep as usize].space;
        let ((point, seed_number), points) =
            (space.without_seed(member.point as usize), space.len_without_seeds());
        let stretch = (point / points.div_ceil(STRETCHES)) as u32;
        let is_short_list = points <= SHORT_LIST && space.is_one_list();
        let spread = if is_short_list { stretch } else { stretch.wrapping_mul(0x9E37_79B9) >> 16 };
        // The bits of floats that are not negative are in their order.
        let cheapness = !self.trial(member.trial as usize).cost.to_bits();
        StartOrder([seed_number as u32, cheapness, member.sweep.min(0xFFFF) << 16 | spread])
    }

    fn point(&self, member: Member) -> (&Sweep, Point<'_>, Resolved) {
        let (sweep, files) =
            (&self.sweeps[member.sweep as usize], &self.findings[member.sweep as usize].files);
        let point = sweep.space.point(member.point as usize).expect(PLANNED);
        let trial = resolve(sweep, &point, |file| Ok(files.instances[&file.key()].clone())).expect(PLANNED);
        (sweep, point, trial)
    }

    /// A trial's seed, parameters and input file.
    pub fn describe(&self, member: Member) -> (u64, Resolved) {
        let (_, point, trial) = self.point(member);
        (point.seed, trial)
    }

    /// What a command's trial runs. `None` for a built-in trial.
    pub fn launch(&self, member: Member) -> Option<Launch> {
        let (sweep, point, trial) = self.point(member);
        let Work::Program(program) = &sweep.work else { return None };
        let mut launch = program.command.launch(bindings(&trial, point.seed));
        // The worker sets it for a trial that has devices.
        if sweep.resources.at(&point).expect(PLANNED).states_gpus {
            launch.environment.push((DEVICES_VARIABLE.to_owned(), Word::default()));
        }
        Some(launch)
    }
}
