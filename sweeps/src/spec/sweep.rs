//! One sweep, checked but not expanded.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use cutsweep_model::{ColumnInfo, Goals, StopRule, SweepInfo, Type};
use cutsweep_pipelines::{Builtin, Command, Resolved};
use indexmap::IndexSet;

use super::stop_early::{self, StopEarly};
use super::{baselines, foreign, goal, own_model, reference, remarks, search, secrets};
use crate::error::{Place, SourceText};
use crate::plan::program::Program;
use crate::space::Space;
use crate::space::axis::Axis;
use crate::spec::after::{self, Prerequisite};
use crate::spec::jobs::{BatchBlock, read_slurm};
use crate::spec::keys;
use crate::spec::limits::{read_failures, read_time};
use crate::spec::resources::SweepLimits;
use crate::spec::settings::Setting;
use crate::yaml::{Fields, Node};
use crate::{Error, Remark, Result, yaml};

const MAX_FILE_BYTES: usize = 4 << 20;
const MAX_VALUES_SHOWN: usize = 20;

/// The words that `pipeline` takes. `command` has no built-in pipeline.
pub(super) fn pipelines() -> Vec<(&'static str, Option<Builtin>)> {
    let builtins = Builtin::ALL.map(|builtin| (builtin.name(), Some(builtin)));
    builtins.into_iter().chain([(Command::NAME, None)]).collect()
}

/// What a sweep's trials compute.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pipeline<'a> {
    Builtin(Builtin),
    Command(&'a Command),
}

impl Pipeline<'_> {
    pub fn name(self) -> &'static str {
        match self {
            Self::Builtin(builtin) => builtin.name(),
            Self::Command(_) => Command::NAME,
        }
    }
}

#[derive(Debug)]
pub(crate) enum Work {
    /// With the user's own model, if the sweep has one.
    Builtin(Builtin, Option<Box<Program>>),
    Program(Box<Program>),
}

impl Work {
    pub fn program(&self) -> Option<&Program> {
        match self {
            Self::Builtin(_, model) => model.as_deref(),
            Self::Program(program) => Some(program),
        }
    }
}

/// One document of a sweep file.
#[derive(Debug)]
pub struct Sweep {
    /// Unique among the sweeps of a run.
    pub name: String,
    pub description: String,
    /// Absolute.
    pub path: PathBuf,
    /// The sweep stops once this many trials have failed or crashed.
    pub max_failures: Option<usize>,
    /// How long the author expects an average trial to take.
    pub time_per_trial: Option<Duration>,
    /// The likely mistakes that show without expanding it.
    pub(crate) remarks: Vec<Remark>,
    pub goals: Option<Goals>,
    pub(crate) stop_early: Option<StopEarly>,
    /// `None` if the sweep lets all its trials run to their end.
    pub(crate) stop_rule: Option<StopRule>,
    agree: Vec<String>,
    /// A hash of how the program is called and read.
    pub(crate) recipe: String,
    /// This sweep's document within the file.
    pub(crate) text: Arc<str>,
    report: Option<Node>,
    /// The `report:` block, with the contents of the files that its references name.
    resolved_report: Option<serde_json::Value>,
    pub(crate) after: Vec<Prerequisite>,
    pub(crate) resources: SweepLimits,
    pub(crate) slurm: cutsweep_launchers::SlurmSettings,
    pub(crate) batch: BatchBlock,
    pub(crate) work: Work,
    pub(crate) space: Space,
    pub(crate) place: Place,
}

impl Sweep {
    /// Reads every sweep in `paths`, with `KEY=VALUE` settings that win over the files.
    pub fn read_all(paths: &[PathBuf], settings: &[String]) -> Result<Vec<Self>> {
        let mut settings: Vec<Setting> =
            settings.iter().map(|text| Setting::read(text)).collect::<Result<_>>()?;
        let mut documents = Vec::new();
        let mut files = Vec::new();
        for path in paths {
            let unreadable = |cause| Error::new(format!("cannot read {}: {cause}", path.display()));
            let text = cutsweep_pipelines::read_text(path, MAX_FILE_BYTES).map_err(unreadable)?;
            let absolute = absolute(path).map_err(unreadable)?;
            if files.contains(&absolute) {
                continue;
            }
            files.push(absolute.clone());
            let source = SourceText::new(path, text);
            if let Some(error) = foreign::error_of_file(&source) {
                return Err(error);
            }
            let nodes = yaml::read(&source)?;
            if nodes.is_empty() {
                return Err(Error::at(&source, None, "the file holds no sweep")
                    .help("`cutsweep init --list` shows examples"));
            }
            let mut texts: Vec<Arc<str>> =
                yaml::document_texts(&source.text).into_iter().map(Arc::from).collect();
            if texts.len() != nodes.len() {
                // A document that is just `null` has a text but no node. `stored` can find a sweep in the whole file too.
                texts = vec![source.text.as_str().into(); nodes.len()];
            }
            for ((number, mut node), text) in (1..).zip(nodes).zip(texts) {
                for setting in &mut settings {
                    setting.apply(&mut node);
                }
                documents.push((node, default_name(path, number), absolute.clone(), text));
            }
        }
        let mut sweeps = Vec::new();
        let mut names = HashSet::new();
        let settings_applied = settings.into_iter().try_for_each(Setting::check_applied);
        for (node, default_name, path, text) in documents {
            let sweep = Self::read(&node, default_name, path, text)?;
            if !names.insert(sweep.name.clone()) {
                return Err(node
                    .error(format!("two sweeps are named `{}`", sweep.name))
                    .help("give each its own `name`"));
            }
            sweeps.push(sweep);
        }
        settings_applied.and_then(|()| after::in_order(sweeps))
    }

    pub(crate) fn read(document: &Node, default_name: String, path: PathBuf, text: Arc<str>) -> Result<Self> {
        let fields = document.fields("sweep", &keys::SWEEP.names())?;
        let folder = path.parent().unwrap_or(&path);
        let Some(builtin) = fields.read("pipeline", |node, key| node.choice(key, &pipelines()))? else {
            let error = document.error("the sweep has no `pipeline`");
            return Err(error.help("add `pipeline: chm`, `bnb` or `command`"));
        };
        let space = Space::read(document, &fields, builtin, folder)?;
        if builtin.is_some() {
            own_model::check_keys(&fields)?;
        }
        let resources = SweepLimits::read(document, &fields, builtin, &space)?;
        let (work, mut remarks) = match builtin {
            Some(builtin) => {
                let model = fields
                    .get("command")
                    .map(|_| Program::read(document, &fields, &space, &resources))
                    .transpose()?;
                (
                    Work::Builtin(builtin, model.map(Box::new)),
                    own_model::remarks(document, &fields, &space, builtin),
                )
            }
            None => (
                Work::Program(Box::new(Program::read(document, &fields, &space, &resources)?)),
                [remarks::remarks(&fields, &space.names()), resources.remarks(&fields, &space)].concat(),
            ),
        };
        remarks.extend(space.remarks());
        remarks.extend(baselines::remarks(&fields, &space, builtin));
        let goals = goal::read(&fields, builtin, &space.names())?;
        search::check(&fields, &space, goals.as_ref())?;
        let stop_early = stop_early::read(&fields, &space, goals.as_ref())?;
        let resolved_report = fields.read("report", |node, _| reference::with_files(node, folder))?;
        let earlier = |node: &Node| Ok(Prerequisite { name: node.text("after")?, place: node.place.clone() });
        Ok(Self {
            name: read_name(&fields, default_name)?,
            description: fields.read("description", Node::text)?.unwrap_or_default().trim().to_owned(),
            path,
            max_failures: fields.read("limits", read_failures)?.flatten(),
            time_per_trial: fields.read("time_per_trial", read_time)?.flatten(),
            remarks,
            after: fields.items("after").iter().map(earlier).collect::<Result<_>>()?,
            resources,
            stop_rule: stop_early::stop_rule(stop_early, &space, goals.as_ref()),
            stop_early,
            goals,
            agree: fields
                .items("agree")
                .iter()
                .map(|node| goal::read_metric(node, "agree", builtin))
                .collect::<Result<_>>()?,
            recipe: recipe(&fields),
            text,
            report: fields.get("report").cloned(),
            resolved_report,
            slurm: fields.read("slurm", read_slurm)?.unwrap_or_default(),
            batch: fields.read("batch", BatchBlock::read)?.unwrap_or_default(),
            work,
            space,
            place: document.place.clone(),
        })
    }

    pub fn pipeline(&self) -> Pipeline<'_> {
        match &self.work {
            Work::Builtin(builtin, _) => Pipeline::Builtin(*builtin),
            Work::Program(program) => Pipeline::Command(&program.command),
        }
    }

    /// What this trial runs of the user's. The trials of a built-in pipeline may run nothing.
    pub(crate) fn program_of(&self, trial: &Resolved) -> Option<&Program> {
        match &self.work {
            Work::Builtin(builtin, _) if builtin.asks_for_model(&trial.parameters).is_none() => None,
            work => work.program(),
        }
    }

    /// What the sweep runs of the user's: its program, or the model of a built-in pipeline.
    pub fn command(&self) -> Option<&Command> {
        self.work.program().map(|program| &program.command)
    }

    /// What the sweep file says about the results; [`Plan::info`](crate::Plan::info) adds the rest.
    /// `settings` are the `--set` arguments that the file was read with.
    pub fn info(&self, settings: &[String]) -> SweepInfo {
        let axes: Vec<String> = self.space.names().into_iter().map(String::from).collect();
        let own_column = |name: &String| ColumnInfo {
            takes_null: self.space.takes_null(name),
            declared: self.space.needs_text(name).then_some(Type::Text),
            ..ColumnInfo::named(name)
        };
        let of_pipeline = match self.pipeline() {
            Pipeline::Builtin(builtin) => {
                let mut info = builtin.describe();
                info.parameters.extend(axes.iter().filter(|name| !builtin.declares(name)).map(own_column));
                info
            }
            Pipeline::Command(command) => SweepInfo {
                pipeline: Command::NAME.to_owned(),
                parameters: axes
                    .iter()
                    .map(own_column)
                    .chain(command.records.iter().map(|(name, _)| ColumnInfo::recorded(name)))
                    .collect(),
                metrics: command.patterns.iter().map(|pattern| ColumnInfo::named(&pattern.metric)).collect(),
                step: command.step.clone(),
                ..SweepInfo::default()
            },
        };
        let mut info = SweepInfo {
            name: self.name.clone(),
            description: self.description.clone(),
            text: self.text.to_string(),
            settings: settings.to_vec(),
            axes,
            sampling: self.space.sampling(),
            default_setting: self.space.default_setting(),
            is_raced: self.space.is_raced(),
            held_out: self.space.holdout.as_ref().map(|holdout| holdout.described.clone()),
            agree: self.agree.clone(),
            until: self
                .space
                .precision()
                .filter(|precision| precision.is_sequential())
                .map(|precision| precision.metric.clone()),
            instances: Some(self.space.instances.clone()),
            report: self.resolved_report.clone(),
            ..of_pipeline
        };
        if let Some(goals) = &self.goals {
            info.set_goals(goals.clone());
        }
        secrets::hide_secrets(&mut info);
        info
    }

    /// The folder that the sweep's paths are relative to.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    /// An error at an item of the `report:` block, or at one of the item's keys. `unknown`
    /// is a word that was not understood, with the allowed words.
    pub fn report_error(
        &self,
        item: usize,
        key: Option<&str>,
        message: &str,
        unknown: Option<(&str, Vec<&str>)>,
    ) -> Error {
        let mut place = &self.place;
        if let Some(item) = self.report.as_ref().and_then(|block| block.items().get(item)) {
            let entry = item.children().iter().find(|entry| Some(entry.key.as_str()) == key);
            place = entry.map_or(&item.place, |entry| &entry.key_place);
        }
        let error = place.error(message);
        match unknown {
            Some((word, allowed)) => error.among(word, &allowed),
            None => error,
        }
    }

    /// Whether some trials depend on the results of others.
    pub fn is_adaptive(&self) -> bool {
        self.space.precision().is_some() || self.is_search()
    }

    /// Whether the points are chosen from results.
    pub fn is_search(&self) -> bool {
        self.space.search().is_some()
    }

    /// The running time that its search may take.
    pub fn budget(&self) -> Option<Duration> {
        self.space.search()?.budget
    }

    /// Whether the number of its trials is known only at its end, as under `race` or `budget`.
    pub fn has_open_size(&self) -> bool {
        self.space.search().is_some_and(|sample| sample.is_raced || sample.budget.is_some())
    }

    /// Whether the sweep has an `only`, and so may be a part of a larger sweep.
    pub fn is_part(&self) -> bool {
        self.space.selection.has_only()
    }

    /// Whether that `only` comes from `--set`.
    pub fn is_part_for_now(&self) -> bool {
        self.space.selection.has_passing_only()
    }

    pub fn after(&self) -> Vec<&str> {
        self.after.iter().map(|earlier| earlier.name.as_str()).collect()
    }

    pub fn seeds(&self) -> String {
        self.space.seeds.to_string()
    }

    /// The parameters that differ between trials.
    pub fn varying(&self) -> impl Iterator<Item = &str> {
        let first = &self.space.cases[0];
        self.space.names().into_iter().filter(move |name| {
            let fixed = first.iter().find(|axis| &*axis.name == *name).filter(|axis| !axis.varies());
            !fixed.is_some_and(|axis| {
                self.space.cases.iter().all(|axes| axes.iter().any(|other| Arc::ptr_eq(axis, other)))
            })
        })
    }

    /// The parameters that the file gives, in its order, each with a few of its values.
    pub fn axes(&self) -> Vec<(&str, Vec<String>)> {
        let values = |name: &str| {
            let distinct: IndexSet<String> = self.space.axes_named(name).flat_map(Axis::describe).collect();
            distinct.into_iter().take(MAX_VALUES_SHOWN).collect()
        };
        self.space.names().into_iter().map(|name| (name, values(name))).collect()
    }
}

/// The name of a sweep that has no `name`. `number` counts the file's sweeps from 1.
pub(super) fn default_name(path: &Path, number: usize) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    if number == 1 { stem.to_string() } else { format!("{stem}-{number}") }
}

pub(super) fn read_name(fields: &Fields, default: String) -> Result<String> {
    Ok(fields.read("name", Node::text)?.filter(|name| !name.is_empty()).unwrap_or(default))
}

/// The folder is resolved but not the file: paths in a linked file are relative to the link.
fn absolute(path: &Path) -> std::io::Result<PathBuf> {
    let path = std::path::absolute(path)?;
    Ok(path.parent().unwrap_or(&path).canonicalize()?.join(path.file_name().unwrap_or_default()))
}

pub(super) fn recipe(fields: &Fields) -> String {
    let mut parts = serde_json::json!(
        ["command", "env", "metrics", "metrics_file"].map(|key| fields.get(key).map(Node::to_json))
    );
    parts.sort_all_objects();
    blake3::hash(parts.to_string().as_bytes()).to_string()
}
