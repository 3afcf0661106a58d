//! Every key of a sweep file, declared once.
//!
//! The check for unknown keys, what `--set` reaches, `cutsweep schema` and docs/keys.md all follow from these
//! tables. A key's comment is its description in the schema and the manual.

use Form::{Flag, Integer, IntegerFrom, List, Map, Mapping, NonEmptyList, Number, Text, Word};
use cutsweep_launchers::KnownSystem;

use super::files::{KEEPING, WORKDIRS};
use super::goal::OVER_STEPS;
use super::sweep::pipelines;
use crate::space::sample::METHODS;

/// The keys of one mapping, in groups that several mappings can share.
pub(crate) struct Block(&'static [&'static [Key]]);

pub(crate) struct Key {
    pub name: &'static str,
    pub meaning: &'static str,
    /// The value has one of these forms.
    pub forms: &'static [Form],
    pub marks: &'static [Mark],
}

pub(crate) enum Form {
    Text,
    Number,
    Flag,
    Integer,
    IntegerFrom(u64),
    Word(fn() -> Vec<&'static str>),
    /// The items have one of these forms, or any form if none is listed.
    List(&'static [Form]),
    NonEmptyList(&'static [Form]),
    /// The user chooses the keys. The values have one of these forms, or any form if none is listed.
    Map(&'static [Form]),
    Mapping(&'static Block),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mark {
    Required,
    /// `--set KEY=VALUE` replaces the value.
    Set,
    /// `--set KEY.NAME=VALUE` replaces one entry of the value.
    SetEntry,
}

impl Block {
    pub fn keys(&self) -> impl Iterator<Item = &'static Key> {
        self.0.iter().copied().flatten()
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.keys().map(|key| key.name).collect()
    }

    pub fn marked(&self, mark: Mark) -> Vec<&'static str> {
        self.keys().filter(|key| key.marks.contains(&mark)).map(|key| key.name).collect()
    }
}

macro_rules! keys {
    ($(#[doc = $meaning:literal] $name:ident: $forms:tt $($mark:ident)*,)+) => {
        &[$(Key { name: stringify!($name), meaning: $meaning.trim_ascii(), forms: &$forms, marks: &[$(Mark::$mark),*] }),+]
    };
}

pub(crate) const SWEEP: Block = Block(&[OF_ANY_PIPELINE, OF_COMMAND]);
/// The keys of `pipeline: command`. A model of the user's has a few of them too.
pub(crate) const COMMAND: Block = Block(&[OF_COMMAND]);
pub(crate) const LIMITS: Block = Block(&[OF_TRIAL_LIMITS, OF_SWEEP_LIMITS]);
pub(crate) const CASE_LIMITS: Block = Block(&[OF_TRIAL_LIMITS]);
pub(crate) const SLURM: Block = Block(&[OF_SLURM_QUEUE, OF_JOBS, OF_SBATCH]);
pub(crate) const BATCH: Block = Block(&[OF_BATCH_SYSTEM, OF_JOBS]);

const OF_ANY_PIPELINE: &[Key] = keys! {
    /// The sweep's name. Default: the file's name without its extension
    name: [Text] Set,
    /// A line for the top of the report
    description: [Text],
    /// What the trials do; `command` runs a program of yours
    pipeline: [Word(|| pipelines().iter().map(|pipeline| pipeline.0).collect())] Required,
    /// How many seeds each point gets, or a list or a range of seeds, or a rule. Default: 1
    seeds: [IntegerFrom(1), NonEmptyList(&[IntegerFrom(0)]), Mapping(&SEED_RANGE), Mapping(&SEEDS)] Set SetEntry,
    /// The values to try. Each value of a list or range is combined with each of the others
    parameters: [Map(&[])] SetEntry,
    /// Sets of values that go together, each combined with `parameters`. A case may have `seeds` of its own
    cases: [NonEmptyList(&[Map(&[])])],
    /// Drops the points that match every key of an entry
    exclude: [List(&[Map(&[])])],
    /// Keeps only the points that match every key of an entry
    only: [List(&[Map(&[])]), Map(&[])] Set,
    /// Rules that every point meets, such as "low < high"
    require: [List(&[Text]), Text] Set,
    /// Starts when every trial of these sweeps is ok, or was stopped early
    after: [List(&[]), Text] Set,
    /// What a trial may use, and when to give up
    limits: [Mapping(&LIMITS)] SetEntry,
    /// How long you expect an average trial to take, as in 90s. `plan` works out the core-hours from it
    time_per_trial: [Text, Number] Set,
    /// Picks some points instead of crossing all values
    sample: [Mapping(&SAMPLE)] SetEntry,
    /// What makes a setting the best. Several make a Pareto front
    goal: [Mapping(&GOAL), NonEmptyList(&[Mapping(&GOAL)])] Set,
    /// For tpe: the `seeds` or the values of instance parameters on which the best points and the default run at the end
    holdout: [Map(&[])] Set,
    /// The jobs that `--slurm` submits
    slurm: [Mapping(&SLURM)] SetEntry,
    /// The jobs that `--batch` submits, and the commands for that
    batch: [Mapping(&BATCH)] SetEntry,
    /// The `results` crate declares this key's schema
    report: [],
};

const OF_COMMAND: &[Key] = keys! {
    /// The program and its arguments; no shell. For `chm` and `bnb`, your own model
    command: [NonEmptyList(&[Text, Number, Flag, List(&[Text, Number, Flag])])],
    /// Files, folders and patterns whose contents enter the trial id, beside the code that cutsweep finds
    inputs: [List(&[Text]), Text] Set,
    /// Files, folders and patterns that are never code, and never asked about
    ignore: [List(&[Text]), Text] Set,
    /// Whether each trial runs in a folder of its own, which is the default, or in the sweep's folder itself
    workdir: [Word(|| WORKDIRS.map(|workdir| workdir.0).into())] Set,
    /// Which trials keep the files that they write. Default: all
    keep_files: [Word(|| KEEPING.map(|keeping| keeping.0).into()), Mapping(&KEEP_FILES)] Set,
    /// Variables to set; placeholders work here too
    env: [Map(&[])] SetEntry,
    /// Slots for each trial; a number or a placeholder
    cpus: [IntegerFrom(1), Text] Set,
    /// Devices for each trial, or a share of one such as 0.5; a number or a placeholder
    gpus: [Number, Text] Set,
    /// Metrics that a pattern finds in the output
    metrics: [Map(&[Text, Mapping(&PATTERN)])],
    /// A JSON file of metrics that the program writes
    metrics_file: [Text] Set,
    /// Commands that each worker runs once, such as one that prints a solver's version. The output of each is a column
    record: [Map(&[NonEmptyList(&[Text, Number])])] SetEntry,
    /// The exit codes that are no failure
    ok_exit_codes: [List(&[IntegerFrom(0)]), Integer] Set,
    /// The metrics that have to be equal on an instance. A trial that differs from most counts as unsolved
    agree: [List(&[Text]), Text] Set,
    /// The exit codes after which a trial is tried again, up to `limits.attempts` times
    retry_exit_codes: [List(&[IntegerFrom(0)]), Integer] Set,
    /// Each line with this metric is a row of the trial's curve
    step: [Text] Set,
    /// Stops the trials whose curves show that they will not be among the best
    stop_early: [Flag, Mapping(&STOP_EARLY)] Set SetEntry,
    /// The parameters that say which data a trial has
    instances: [List(&[Text]), Text] Set,
};

pub(crate) const KEEP_FILES: Block = Block(&[keys! {
    /// So many trials with the best values of the `goal`
    best: [IntegerFrom(1)] Required,
}]);

pub(crate) const STOP_EARLY: Block = Block(&[keys! {
    /// No trial is stopped before this step. Default: 1
    grace: [Number],
    /// Trials are compared each time that the step has grown by this factor, and at least one in so many goes on. Default: 3
    factor: [Number],
}]);

pub(crate) const SEED_RANGE: Block = Block(&[keys! {
    /// The first seed of a range
    from: [IntegerFrom(0)] Required,
    /// Its last seed
    to: [IntegerFrom(0)] Required,
}]);

pub(crate) const SEEDS: Block = Block(&[keys! {
    /// The seeds that every point gets
    min: [IntegerFrom(2)],
    /// The most that a point gets
    max: [IntegerFrom(2)] Required,
    /// When a point has enough seeds
    until: [Mapping(&UNTIL)] Required,
}]);

pub(crate) const UNTIL: Block = Block(&[keys! {
    /// The metric whose mean is to become precise
    metric: [Text] Required,
    /// How far its 95% interval may reach to either side of the mean, as in 0.005 or 5%
    within: [Number, Text] Required,
}]);

const OF_TRIAL_LIMITS: &[Key] = keys! {
    /// The time limit of each trial, as in 10m
    time: [Text, Number],
    /// The limit on the CPU time of all a trial's processes together
    cpu_time: [Text, Number],
    /// The memory limit of each trial, as in 4GiB
    memory: [Text, Integer],
    /// How often a trial may be lost before it counts as crashed
    attempts: [IntegerFrom(1), Text],
    /// How long a trial's worker may be absent, as in 1h
    patience: [Text, Number],
};

const OF_SWEEP_LIMITS: &[Key] = keys! {
    /// The sweep stops at this many failed trials
    failures: [IntegerFrom(1), Text],
};

pub(crate) const SAMPLE: Block = Block(&[keys! {
    /// How to pick them; `tpe` learns from the results and needs a `goal`
    method: [Word(|| METHODS.map(|method| method.0).into())],
    /// Points to draw for each case
    trials: [IntegerFrom(1)],
    /// The seed of the draws
    seed: [IntegerFrom(0)],
    /// For tpe: the points that are open at once. In a race: the trials
    parallel: [IntegerFrom(1)],
    /// For tpe: no point is drawn once the trials have taken this time together, as in 2h
    budget: [Text, Number],
    /// Points that run first. The first is the default, which the report compares with
    start: [List(&[Map(&[])]), Map(&[])],
    /// For tpe: drops a point once the instances so far show it to be worse, and caps its running times
    race: [Flag],
}]);

pub(crate) const GOAL: Block = Block(&[keys! {
    /// The metric that should be low, or `par2`
    minimize: [Text, NonEmptyList(&[Text])],
    /// The metric that should be high
    maximize: [Text, NonEmptyList(&[Text])],
    /// Which step of its curve gives a trial its metrics. Default: last
    over_steps: [Word(|| OVER_STEPS.map(|step| step.0).into())],
    /// Bounds on a setting's averages of other metrics
    subject_to: [Map(&[Mapping(&BOUNDS)])],
}]);

pub(crate) const BOUNDS: Block = Block(&[keys! {
    /// The least that is allowed
    from: [Number],
    /// The most that is allowed
    to: [Number],
}]);

const OF_JOBS: &[Key] = keys! {
    /// How long each job may run, as in 4h or 1-00:00:00
    walltime: [Text, Integer],
    /// CPUs, and so slots, for each job
    cpus: [IntegerFrom(1)],
    /// GPUs for each job
    gpus: [IntegerFrom(0)],
    /// Memory for each job, as in 64GiB
    memory: [Text, Integer],
    /// The most jobs at once
    max_jobs: [IntegerFrom(1)],
    /// Shell lines to run before the worker
    setup: [List(&[]), Text],
};

const OF_SLURM_QUEUE: &[Key] = keys! {
    /// The partition to submit to
    partition: [Text],
    /// The account to charge
    account: [Text, Integer],
};

const OF_SBATCH: &[Key] = keys! {
    /// Further arguments of sbatch
    args: [List(&[]), Text],
};

const OF_BATCH_SYSTEM: &[Key] = keys! {
    /// Brings that system's commands, patterns and header
    system: [Word(|| KnownSystem::WORDS.map(|system| system.0).into())],
    /// Queues {script} and prints the job's id
    submit: [NonEmptyList(&[])],
    /// Exits 0 while the job {id} is queued or running
    status: [NonEmptyList(&[])],
    /// Removes the job {id}
    cancel: [NonEmptyList(&[])],
    /// A regular expression that finds the id in what submit prints
    id: [Text],
    /// A regular expression that matches what status prints of a job that is over
    ended: [Text],
    /// A regular expression that finds why the job waits
    reason: [Text],
    /// A regular expression that finds why the job will never start
    stuck: [Text],
    /// The lines that start each job's script
    header: [List(&[]), Text],
};

pub(crate) const PATTERN: Block = Block(&[keys! {
    /// A regular expression; its last match in the output counts
    regex: [Text],
    /// Never read it as a number
    text: [Flag],
}]);

pub(crate) const RANGE: Block = Block(&[keys! {
    /// The first value of a range
    from: [Number] Required,
    /// Its end
    to: [Number] Required,
    /// The distance between values
    step: [Number],
    /// The number of values, both ends included
    points: [IntegerFrom(1)],
    /// Space the values by ratio
    log: [Flag],
    /// Only whole numbers
    integer: [Flag],
}]);

pub(crate) const LISTED: Block = Block(&[keys! {
    /// The values, for a parameter that also has `when`
    values: [NonEmptyList(&[]), Text, Number, Flag] Required,
}]);

pub(crate) const CONDITIONAL: Block = Block(&[keys! {
    /// The parameter is used only at the points that match every key of an entry
    when: [Map(&[]), NonEmptyList(&[Map(&[])])],
}]);

pub(crate) const GLOB: Block = Block(&[keys! {
    /// One value for each file that matches
    glob: [Text, List(&[])] Required,
}]);
