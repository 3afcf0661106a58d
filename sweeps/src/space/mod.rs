//! The points of a sweep. Each is computed from its number, so none is stored but a search's draws.

pub(crate) mod axis;
mod conditions;
pub(crate) mod draws;
mod holdout;
mod patterns;
mod range;
mod rules;
pub(crate) mod sample;
pub(crate) mod seeds;
pub(crate) mod selection;
mod start;

use std::collections::HashSet;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use cutsweep_model::{Lookup, Role, Sampling, Value, columns};
use cutsweep_pipelines::{Builtin, Command, Domain, Template};
use indexmap::IndexSet;

use crate::policy::samplers::Sequence;
use crate::space::axis::Axis;
use crate::space::conditions::Conditions;
use crate::space::draws::{Draw, Draws};
use crate::space::holdout::Holdout;
use crate::space::rules::Rule;
use crate::space::sample::{Method, Sample};
use crate::space::seeds::{CaseSeeds, Precision, Seeds};
use crate::space::selection::{Selection, read_pattern};
use crate::spec::command::templates_in;
use crate::spec::own_model;
use crate::spec::resources::CaseKeys;
use crate::yaml::{Entry, Fields, Node};
use crate::{MAX_TRIALS, Remark, Result};

const MAX_PARAMETERS: usize = 1000;

/// The parameters as given for one trial, before defaults.
pub(crate) struct SweepPoint<'a> {
    pub case: usize,
    pub seed: u64,
    pub values: Vec<(&'a Axis, Option<Value>)>,
}

impl SweepPoint<'_> {
    pub fn lookup(&self, name: &str) -> Lookup<'_> {
        let entry = self.values.iter().find(|(axis, _)| &*axis.name == name);
        entry.map_or(Lookup::Absent, |(_, value)| Lookup::present(value.as_ref()))
    }
}

#[derive(Debug)]
pub(crate) struct Space {
    /// Each case's own axes, with those of `parameters` that it does not override.
    pub cases: Vec<Vec<Arc<Axis>>>,
    /// The running total of points, case by case.
    ends: Vec<usize>,
    /// As if there were only one seed.
    ends_without_seeds: Vec<usize>,
    pub seeds: CaseSeeds,
    /// `None` for a grid.
    sample: Option<Sample>,
    /// For a sample, the numbers that each axis of each case is drawn from.
    sequences: Vec<Vec<Sequence>>,
    /// For a sample under `require`, the places in those sequences at which each case's points meet it.
    picks: Vec<Vec<u32>>,
    /// One for each case.
    conditions: Vec<Conditions>,
    rules: Vec<Rule>,
    pub starts: Vec<Draw>,
    pub holdout: Option<Holdout>,
    pub selection: Selection,
    /// The parameters that say which data a trial has.
    pub instances: Vec<String>,
    pub draws: Draws,
    stride: OnceLock<usize>,
}

impl Space {
    pub fn read(document: &Node, fields: &Fields, builtin: Option<Builtin>, folder: &Path) -> Result<Self> {
        let inputs = templates_in(document, &["inputs"]);
        let case_keys = CaseKeys::new(document, builtin);
        let of_model = own_model::placeholders(document);
        let read = |entry: &Entry| {
            let (name, domain) =
                declared(entry, own_model::declarer(entry, builtin, of_model.iter().map(String::as_str))?)?;
            let is_input = inputs.iter().any(|input| input.as_placeholder() == Some(name));
            let names_files = is_input || matches!(domain, Some(Domain::File));
            let (values, when) = conditions::split(name, &entry.value)?;
            Ok(Axis::read_with_files(name, &values, domain, folder, names_files)?.used_when(when))
        };
        let shared =
            fields.read("parameters", |node, key| read_axes(node.entries(key)?, read))?.unwrap_or_default();
        let read_case = |node: &Node| {
            let entries = node.entries("cases")?.iter().filter(|entry| case_keys.role(entry).is_parameter());
            let mut axes = read_axes(entries, read)?;
            let inherited = shared.iter().filter(|axis| !axes.iter().any(|own| own.name == axis.name));
            axes.extend(inherited.cloned().collect::<Vec<_>>());
            Ok(axes)
        };
        let cases = match fields.get("cases") {
            Some(node) if node.items().is_empty() => return Err(node.expected("cases", "at least one case")),
            Some(node) => node.items().iter().map(read_case).collect::<Result<_>>()?,
            None => vec![shared.clone()],
        };
        let (sample, starts) = fields.read("sample", Sample::read)?.unwrap_or_default();
        let is_search = sample.is_some_and(|sample| sample.method == Method::Tpe);
        let mut space = Self {
            cases,
            ends: Vec::new(),
            ends_without_seeds: Vec::new(),
            seeds: CaseSeeds::read(fields, builtin, is_search)?,
            sample,
            sequences: Vec::new(),
            picks: Vec::new(),
            conditions: Vec::new(),
            rules: Vec::new(),
            starts: Vec::new(),
            holdout: None,
            selection: Selection::default(),
            instances: Vec::new(),
            draws: Draws::default(),
            stride: OnceLock::new(),
        };
        space.instances = space.read_instances(fields, builtin)?;
        space.selection = Selection::read(fields, &space.names(), builtin, folder)?;
        space.conditions = space.read_conditions(builtin, folder)?;
        space.rules =
            fields.items("require").iter().map(|node| Rule::read(node, &space)).collect::<Result<_>>()?;
        space.holdout = fields.read("holdout", |node, _| Holdout::read(node, &space, builtin, read))?;
        space.starts = starts.iter().map(|node| space.read_start(node, builtin)).collect::<Result<_>>()?;
        space.prepare_sample()?;
        space.count(document)?;
        if space.sample.is_none() {
            space.check_rules((0..space.len()).map(|number| space.point(number)))?;
        }
        Ok(space)
    }

    fn read_conditions(&self, builtin: Option<Builtin>, folder: &Path) -> Result<Vec<Conditions>> {
        let names = self.names();
        let read_entry = |node: &Node| {
            let pattern = read_pattern(node, "when", &names, builtin, folder)?;
            for Axis { name, place, .. } in pattern.iter().map(Arc::as_ref) {
                if !names.contains(&&**name) {
                    return Err(place
                        .error(format!("`when` goes by the sweep's parameters, and it gives no `{name}`")));
                } else if self.search().is_some()
                    && self.axes_named(name).any(|axis| axis.varies() && !self.is_searched(axis))
                {
                    return Err(place
                        .error(format!("`{name}` is an instance, and a search's point is the same on all")));
                }
            }
            Ok(pattern)
        };
        self.cases.iter().map(|axes| Conditions::read(axes, read_entry)).collect()
    }

    /// A command's instance parameters are listed under `instances`, or else are `instance` and those with a `glob`.
    fn read_instances(&self, fields: &Fields, builtin: Option<Builtin>) -> Result<Vec<String>> {
        if let Some(builtin) = builtin {
            let info = builtin.describe();
            return Ok(info.declared_as(Role::is_instance).into_iter().map(String::from).collect());
        }
        let names = self.names();
        let Some(listed) = fields.get("instances") else {
            let is_glob = |name: &str| self.axes_named(name).any(|axis| axis.is_glob);
            let found = names.into_iter().filter(|name| Role::by_name(name).is_instance() || is_glob(name));
            return Ok(found.map(String::from).collect());
        };
        let read = |node: &Node| match node.text("instances")? {
            name if names.contains(&name.as_str()) => Ok(name),
            name => Err(node
                .error(format!("`instances` lists parameters, and the sweep has no parameter `{name}`"))
                .among(&name, &names)),
        };
        listed.items().iter().map(read).collect()
    }

    /// Bounds the size without expanding anything.
    fn count(&mut self, document: &Node) -> Result<()> {
        let (mut total, mut without_seeds) = (0.0, 0.0);
        for case in 0..self.cases.len() {
            let points = self.points_without_seeds(case)?;
            let seeds = self.seeds.of(case).count() as f64;
            let trials = points * if self.search().is_some() { self.stride() as f64 } else { seeds };
            total += trials;
            without_seeds += trials / seeds;
            self.ends.push(total as usize);
            self.ends_without_seeds.push(without_seeds as usize);
        }
        if total > MAX_TRIALS as f64 {
            let total = if total < 1e15 { format!("{total:.0}") } else { format!("{total:.2e}") };
            let error = document
                .error(format!("the sweep has {total} trials; the limit is {MAX_TRIALS} (10 million)"));
            return Err(error
                .help("shorten the lists, or draw from them with `sample: {method: sobol, trials: 1000}`"));
        }
        Ok(())
    }

    /// A float, as the product of the lengths may overflow an integer.
    fn points_without_seeds(&self, case: usize) -> Result<f64> {
        if let Some(sample) = self.sample {
            return Ok(self
                .picks
                .get(case)
                .map_or(sample.trials, |picks| self.starts_in(case).count() + picks.len())
                as f64);
        }
        let mut points = 1.0;
        for axis in &self.cases[case] {
            let Some(length) = axis.len() else {
                return Err(axis.place.error(format!(
                    "the range of `{}` needs `step` or `points`, unless the sweep has `sample`",
                    axis.name
                )));
            };
            points *= length as f64;
        }
        Ok(points)
    }

    /// The number of points. For a search it is an upper bound.
    pub fn len(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    /// As if there were only one seed.
    pub fn len_without_seeds(&self) -> usize {
        self.ends_without_seeds.last().copied().unwrap_or(0)
    }

    /// The number that a point would have with only one seed, and the index of its seed.
    pub fn without_seed(&self, number: usize) -> (usize, usize) {
        // A search numbers its points by its draws, in whatever case they fall.
        let (case, within) = if self.search().is_some() { (0, number) } else { self.locate(number) };
        let before = case.checked_sub(1).map_or(0, |before| self.ends_without_seeds[before]);
        let seeds = self.seeds.of(case).count();
        (before + within / seeds, within % seeds)
    }

    /// A point's case, and the point's number within the case.
    fn locate(&self, number: usize) -> (usize, usize) {
        let case = self.ends.partition_point(|&end| end <= number);
        (case, number - case.checked_sub(1).map_or(0, |before| self.ends[before]))
    }

    pub fn sampling(&self) -> Sampling {
        match self.sample.map(|sample| sample.method) {
            None => Sampling::Grid,
            Some(Method::Random | Method::Sobol) => Sampling::Drawn,
            Some(Method::Tpe) => Sampling::Searched,
        }
    }

    /// The `sample:` block, if the points are chosen from results.
    pub fn search(&self) -> Option<Sample> {
        self.sample.filter(|sample| sample.method == Method::Tpe)
    }

    pub fn is_raced(&self) -> bool {
        self.sample.is_some_and(|sample| sample.is_raced)
    }

    /// When a point has enough seeds, if their number is not fixed.
    pub fn precision(&self) -> Option<&Precision> {
        self.seeds.precision()
    }

    /// The parameters that any case gives, in the file's order.
    pub fn names(&self) -> Vec<&str> {
        let names: IndexSet<&str> = self.cases.iter().flatten().map(|axis| &*axis.name).collect();
        names.into_iter().collect()
    }

    /// The parameter's axis in each case that gives it.
    pub fn axes_named(&self, name: &str) -> impl Iterator<Item = &Axis> {
        self.cases.iter().flatten().map(Arc::as_ref).filter(move |axis| &*axis.name == name)
    }

    /// Whether the points differ only in their case, or only in one parameter.
    pub fn is_one_list(&self) -> bool {
        let varying = self.cases.iter().map(|axes| axes.iter().filter(|axis| axis.varies()).count()).max();
        varying.unwrap_or(0) + usize::from(self.cases.len() > 1) <= 1
    }

    /// Whether some case gives the parameter a `when`.
    pub fn is_conditional(&self, name: &str) -> bool {
        self.axes_named(name).any(|axis| axis.when.is_some())
    }

    /// Whether it is certain that no point has one of the values that `wanted` lists for its parameter.
    pub fn never_has(&self, wanted: &Axis) -> bool {
        let may_have = |axes: &Vec<Arc<Axis>>| match axes.iter().find(|axis| axis.name == wanted.name) {
            Some(axis) => axis.place.source.is_setting() || axis.common_value(wanted).is_some(),
            None => !wanted.is_own() || &*wanted.name == "seed",
        };
        !wanted.contains(None) && !self.cases.iter().any(may_have)
    }

    /// For each key of a `when` that no point meets, as it is likely to be mistyped.
    pub fn remarks(&self) -> Vec<Remark> {
        let unmet =
            self.conditions.iter().flat_map(Conditions::clauses).filter(|wanted| self.never_has(wanted));
        let remark = |wanted: &Axis| {
            format!(
                "A `when` asks for `{}: {}`, which no point has.",
                wanted.name,
                wanted.describe().join(", ")
            )
        };
        unmet.map(remark).collect::<IndexSet<_>>().into_iter().map(Remark).collect()
    }

    /// Whether some case gives the parameter the value null.
    pub fn takes_null(&self, name: &str) -> bool {
        self.axes_named(name).any(Axis::takes_null)
    }

    /// Whether only text can show the parameter's values truly, as for `[1, 1.0]`, `[3.9, 3.10]` or `[3.10, latest]`.
    pub fn needs_text(&self, name: &str) -> bool {
        let values = || self.axes_named(name).flat_map(Axis::list).flatten();
        let distinct = |form: fn(&Value) -> Value| HashSet::<Value>::from_iter(values().map(form)).len();
        let is_spelled_number =
            |value: &Value| matches!(value, Value::Spelled(_)) && value.number().is_some();
        let are_versions = |(one, next): (&Value, &Value)| {
            let (one, next) = (one.as_typed(), next.as_typed());
            one.strip_suffix(".9")
                .is_some_and(|major| major != "0" && next.strip_suffix(".10") == Some(major))
        };
        distinct(Value::meaning) > distinct(Value::canonical)
            || values().zip(values().skip(1)).any(are_versions)
            || values().any(is_spelled_number) && values().any(|value| value.text().is_some())
    }

    /// Cases change slowest, then the axes in the file's order, then the seed.
    pub fn point(&self, number: usize) -> Result<SweepPoint<'_>> {
        if self.search().is_some() {
            return self.point_of_draw(&self.draws.get(number / self.stride()), number % self.stride());
        }
        let (case, within) = self.locate(number);
        match self.sample {
            Some(_) => self.point_of_sample(case, within),
            None => self.point_in(case, (&self.cases[case], self.seeds.of(case)), within, |_, _| None),
        }
    }

    /// The point with this number among those of these axes and seeds. `drawn` gives the value of each axis
    /// that is not crossed, from the last to the first, and is told its place.
    fn point_in<'a>(
        &'a self,
        case: usize,
        (axes, seeds): (&'a [Arc<Axis>], &Seeds),
        within: usize,
        mut drawn: impl FnMut(usize, &Axis) -> Option<Result<Option<Value>>>,
    ) -> Result<SweepPoint<'a>> {
        let mut rest = within / seeds.count();
        let seed = within % seeds.count();
        let mut values = Vec::with_capacity(axes.len());
        for (place, axis) in axes.iter().enumerate().rev() {
            let value = match drawn(place, axis) {
                Some(value) => value?,
                None => {
                    let length = axis.len().unwrap_or(1);
                    let index = rest % length;
                    rest /= length;
                    axis.value(index)?
                }
            };
            values.push((&**axis, value));
        }
        values.reverse();
        self.conditions[case].drop_unused(&mut values);
        Ok(SweepPoint { case, seed: seeds.get(seed), values })
    }
}

pub(crate) fn read_axes<'a>(
    entries: impl IntoIterator<Item = &'a Entry>,
    read: impl Fn(&Entry) -> Result<Axis>,
) -> Result<Vec<Arc<Axis>>> {
    let mut axes: Vec<Arc<Axis>> = Vec::new();
    for entry in entries {
        if axes.len() == MAX_PARAMETERS {
            return Err(entry.error(format!("there are more parameters than the limit of {MAX_PARAMETERS}")));
        }
        let axis = read(entry)?;
        if axes.iter().any(|other| other.name == axis.name) {
            return Err(entry.repeated());
        }
        axes.push(Arc::new(axis));
    }
    Ok(axes)
}

/// The parameter's name as its pipeline spells it, and a built-in parameter's domain.
pub(crate) fn declared(entry: &Entry, builtin: Option<Builtin>) -> Result<(&str, Option<&'static Domain>)> {
    let name = entry.key.as_str();
    if name == "seed" || name == "seeds" {
        let error = entry.error(format!("`{name}` is not a parameter"));
        return Err(error.help("give `seeds: 5` or `seeds: [3, 7]` at the top of the sweep, or in a case"));
    }
    let Some(builtin) = builtin else {
        if columns::is_fixed(name) || name == Command::TRIAL_DIR {
            return Err(
                entry.error(format!("cutsweep uses the name `{name}` itself; give the parameter another"))
            );
        }
        if !Template::is_name(name) {
            return Err(entry.error(format!(
                "`{name}` cannot be a parameter's name; use letters, digits and any of `{}`",
                Template::PUNCTUATION
            )));
        }
        return Ok((name, None));
    };
    let parameters = builtin.parameters();
    let Some(parameter) = parameters.iter().find(|parameter| parameter.name.eq_ignore_ascii_case(name))
    else {
        let names: Vec<&str> = parameters.iter().map(|parameter| parameter.name).collect();
        return Err(entry
            .error(format!("`{}` has no parameter `{name}`", builtin.name()))
            .among(name, &names)
            .help(format!(
                "for a parameter of your own model, give its `command` the placeholder `{{{name}}}`"
            )));
    };
    Ok((parameter.name, Some(&parameter.domain)))
}
