//! Which rows enter a table or figure, and what is said of them.

pub(crate) mod statistics;
pub(crate) mod view;

use std::cell::RefCell;
use std::collections::HashSet;

use crate::info::Kinded;
use indexmap::IndexSet;
use statistics::{Estimate, Statistic, is_effort, is_time};
use view::{Optimum, Progress, View, split};

use super::spec::{Item, Kind};
use crate::Result;
use crate::info::Pipeline;

/// The rows that one item of a report works on.
pub(crate) struct Analysis<'a> {
    pub view: &'a View<'a>,
    pub item: &'a Item,
    /// Those that pass the item's `where`.
    pub rows: Vec<usize>,
    /// The parameters that, with the seed, make an instance.
    pub instance_keys: Vec<&'a str>,
    /// For each of the view's rows: its instance, and whether it enters averages.
    pub instances: Vec<u32>,
    counted: Vec<bool>,
    /// What a reader has to know, gathered as the numbers are worked out.
    notes: RefCell<IndexSet<String>>,
}

impl<'a> Analysis<'a> {
    pub fn new(view: &'a View<'a>, item: &'a Item) -> Result<Self> {
        let mut instance_keys =
            item.instances.as_ref().map_or_else(|| view.data_parameters(), |names| names.list());
        if item.kind == Kind::Comparison {
            instance_keys.extend(item.rows.iter().flat_map(|names| names.list()));
        }
        let is_usable = |row: usize| match view.progress[row] {
            Progress::CutShort => item.kind == Kind::Comparison && view.matches(&item.baseline, row),
            progress => progress == Progress::Finished,
        };
        Ok(Self {
            view,
            item,
            rows: (0..view.len()).filter(|&row| view.matches(&item.filter, row)).collect(),
            instances: view.group_numbers(&[&instance_keys[..], &["seed"]].concat())?,
            instance_keys,
            counted: (0..view.len()).map(is_usable).collect(),
            notes: RefCell::default(),
        })
    }

    /// The swept parameters that are none of `taken`, and that differ among the item's rows.
    pub fn swept_beside(&self, taken: &[&str]) -> Vec<&'a str> {
        let differs = |name: &&str| {
            self.rows.iter().any(|&row| self.view.cell(name, row) != self.view.cell(name, self.rows[0]))
        };
        self.view.swept.iter().copied().filter(|name| !taken.contains(name)).filter(differs).collect()
    }

    /// Leaves out each instance that some method did not finish. Methods are compared
    /// among the instances that agree in `keys`; one that finished none of those has no say.
    pub fn keep_common_instances(&mut self, keys: &[&str]) -> Result<()> {
        let knows_instances = self.view.info.kind() != Pipeline::Other
            || self.item.kind == Kind::Comparison
            || self.item.instances.is_some();
        if !knows_instances || self.is_by_layer() || self.rows.iter().all(|&row| self.counted[row]) {
            return Ok(());
        }
        let shared = keys.iter().copied().filter(|key| *key == "seed" || self.instance_keys.contains(key));
        let methods = self
            .view
            .group_numbers(&shared.chain(self.swept_beside(&self.instance_keys)).collect::<Vec<_>>())?;
        let with_say: HashSet<u32> =
            self.rows.iter().filter(|&&row| self.counted[row]).map(|&row| methods[row]).collect();
        let unfinished =
            self.rows.iter().filter(|&&row| !self.counted[row] && with_say.contains(&methods[row]));
        let left_out: HashSet<u32> = unfinished.map(|&row| self.instances[row]).collect();
        self.rows.iter().for_each(|&row| self.counted[row] &= !left_out.contains(&self.instances[row]));
        if !left_out.is_empty() {
            let all: HashSet<u32> = self.rows.iter().map(|&row| self.instances[row]).collect();
            self.note(format!(
                "{} of {} instances are left out, as not every method finished them.",
                left_out.len(),
                all.len()
            ));
        }
        Ok(())
    }

    fn is_by_layer(&self) -> bool {
        self.view.has("depth") && self.view.info.kind() == Pipeline::Bnb
    }

    pub fn note(&self, note: impl ToString) {
        self.notes.borrow_mut().insert(note.to_string());
    }

    pub fn counted(&self, group: &[usize]) -> Vec<usize> {
        group.iter().copied().filter(|&row| self.counted[row]).collect()
    }

    pub fn statistic(&self, metric: &str) -> Statistic {
        Statistic::for_metric(metric, self.item.average)
    }

    /// The rows that enter `metric`. A search that was cut short still has its answer so far.
    pub fn counted_for(&self, metric: &str, group: &[usize]) -> Vec<usize> {
        if self.view.info.kind() != Pipeline::Bnb
            || !["outcome", "objective", "bound"].contains(&metric)
            || self.item.kind == Kind::Comparison
        {
            return self.counted(group);
        }
        if group.iter().any(|&row| self.view.progress[row] == Progress::CutShort) {
            self.note("outcome, objective and bound include the searches that hit a limit.");
        }
        group.iter().copied().filter(|&row| self.view.progress[row] != Progress::Missing).collect()
    }

    /// How many of how many searches found a solution, if some did and some did not.
    /// An average over the first would flatter the method.
    pub fn partly_solved(&self, metric: &str, group: &[usize]) -> Option<(usize, usize)> {
        let rows = (["objective", "reference_objective"].contains(&metric)
            && self.view.info.kind() == Pipeline::Bnb)
            .then(|| self.counted_for(metric, group))?;
        let solved = rows.iter().filter(|&&row| self.view.number(metric, row).is_some()).count();
        (1..rows.len()).contains(&solved).then_some((solved, rows.len()))
    }

    /// Trials on one instance are not independent, so they are averaged first.
    pub fn estimate(&self, metric: &str, group: &[usize]) -> Option<Estimate> {
        if self.partly_solved(metric, group).is_some() {
            self.note(format!("{metric} is not averaged where some searches found none."));
            return None;
        }
        let rows = self.counted_for(metric, group);
        let given = rows.iter().filter(|&&row| self.view.number(metric, row).is_some()).count();
        if (1..rows.len()).contains(&given) && !self.is_by_layer() {
            self.note(format!("Some trials gave no {metric}, and its average is that of the others."));
        }
        let statistic = self.statistic(metric);
        let of_instance = |rows: Vec<usize>| {
            let values: Vec<f64> = rows.into_iter().filter_map(|row| self.view.number(metric, row)).collect();
            statistic.of(&values).map(|estimate| estimate.value)
        };
        statistic.of(&split(&rows, &self.instances).into_iter().filter_map(of_instance).collect::<Vec<_>>())
    }

    /// The sign to put beside a group's speed if that was bought with the optimum.
    pub fn mark(&self, metric: &str, group: &[usize]) -> &'static str {
        let worst = self.counted(group).into_iter().max_by_key(|&row| self.view.optimum[row]);
        let Some(row) = worst.filter(|_| is_effort(metric)) else { return "" };
        let pruner = self.view.shown("pruner", row);
        let (mark, meaning) = match self.view.optimum[row] {
            Optimum::Lost => ("†", format!("{pruner} lost the optimum on at least one of these instances.")),
            Optimum::Unknown => ("‡", format!("the optimum is unknown, so {pruner} may have lost it.")),
            Optimum::Kept => return "",
        };
        self.note(format!("{mark} {meaning}"));
        mark
    }

    /// The reference's values of `metric` for a group, in its order. Null is a run that did not finish.
    pub fn reference_values(&self, metric: &str, group: &[usize]) -> Vec<Option<f64>> {
        let (Some(reference), Some(&first)) = (&self.item.reference, group.first()) else {
            return Vec::new();
        };
        let Some(place) = reference.columns.iter().position(|column| column == metric) else {
            return Vec::new();
        };
        let is_key = |name: &str| {
            name == "depth" || self.view.info.parameters.iter().any(|parameter| parameter.name == name)
        };
        let is_constant =
            |name: &str| group.iter().all(|&row| self.view.cell(name, row) == self.view.cell(name, first));
        let keys: Vec<_> = reference
            .columns
            .iter()
            .enumerate()
            .filter(|(_, name)| is_key(name) && is_constant(name))
            .collect();
        let matching = reference
            .rows
            .iter()
            .filter(|row| keys.iter().all(|&(place, name)| self.view.is(name, first, &row[place])));
        matching.map(|row| row[place].as_f64()).collect()
    }

    pub fn reference_estimate(&self, metric: &str, group: &[usize]) -> Option<Estimate> {
        self.statistic(metric).of(&self
            .reference_values(metric, group)
            .into_iter()
            .flatten()
            .collect::<Vec<_>>())
    }

    /// Says how `metrics` were averaged.
    pub fn note_averages(&self, metrics: &[&str]) {
        let mut by_statistic = indexmap::IndexMap::<String, Vec<&str>>::new();
        let numeric = metrics.iter().filter(|metric| self.view.is_numeric(metric) || **metric == "accuracy");
        numeric.for_each(|metric| {
            by_statistic.entry(self.statistic(metric).describe()).or_default().push(metric)
        });
        let parts: Vec<String> = by_statistic
            .iter()
            .map(|(statistic, metrics)| format!("{}: {statistic}", metrics.join(", ")))
            .collect();
        if !parts.is_empty() {
            self.note(format!("{}.", parts.join("; ")));
        }
    }

    /// All notes, ending with those on where `metrics` came from.
    pub fn finish(self, metrics: &[&str]) -> Vec<String> {
        if self.is_by_layer() {
            self.note("Each depth averages the finished searches that reached it.");
        }
        if metrics.iter().any(|metric| is_time(metric)) {
            let models: IndexSet<&str> = self
                .counted(&self.rows)
                .into_iter()
                .filter_map(|row| self.view.text("cpu_model", row))
                .collect();
            if models.len() > 1 {
                self.note(format!(
                    "Caution: these times come from different CPU models ({}).",
                    Vec::from_iter(models).join("; ")
                ));
            }
        }
        if let Some(reference) = self.item.reference.as_ref().filter(|reference| !reference.source.is_empty())
        {
            self.note(format!("{}: {}", reference.name, reference.source.trim()));
        }
        self.notes.into_inner().into_iter().collect()
    }
}
