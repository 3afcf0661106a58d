//! Which rows enter a table or figure, and what is said of them.

pub(crate) mod groups;
pub(crate) mod optimum;
pub(crate) mod statistics;
pub(crate) mod view;

use std::cell::RefCell;

use cutsweep_model::Role;
use groups::Group;
use indexmap::{IndexMap, IndexSet};
use polars_core::prelude::{DataFrame, PolarsResult};
use polars_lazy::prelude::{IntoLazy, LazyFrame, lit};
use statistics::{Estimate, Statistic};
use view::{IS_CUT_SHORT, IS_FINISHED, View};

use super::defaults::main_metrics;
use super::spec::{Item, Kind};
use crate::query::{self, column, columns, count, differs, first_alike, run, within};

/// A number that the rows of one instance share.
pub(crate) const INSTANCE: &str = "\0instance";
/// Whether the row enters averages.
pub(crate) const IS_COUNTED: &str = "\0is counted";
/// Whether it passes the item's `baseline`.
pub(crate) const IS_BASELINE: &str = "\0is baseline";

/// The rows that one item of a report works on.
pub(crate) struct Analysis<'a> {
    pub view: &'a View<'a>,
    pub item: &'a Item,
    /// The view's rows that pass the item's `where`, with the columns above.
    frame: DataFrame,
    /// The swept parameters that differ among them.
    swept: Vec<&'a str>,
    /// The parameters that, with the seed, make an instance.
    pub instance_keys: Vec<&'a str>,
    /// What a reader has to know, gathered as the numbers are worked out.
    notes: RefCell<IndexSet<String>>,
}

impl<'a> Analysis<'a> {
    pub fn new(view: &'a View<'a>, item: &'a Item) -> PolarsResult<Self> {
        const IS_WANTED: &str = "\0is wanted";
        let mut instance_keys =
            item.instances.as_ref().map_or_else(|| view.data_parameters(), |names| names.list());
        // A baseline that was cut short still gives a bound on what the others save.
        let mut is_counted = column(IS_FINISHED);
        if item.kind == Kind::Comparison {
            instance_keys.extend(item.rows.iter().flat_map(|names| names.list()));
            is_counted = is_counted.or(column(IS_CUT_SHORT).and(column(IS_BASELINE)));
        }
        let needed = [
            view.descriptive_columns(),
            vec!["depth"],
            item.metrics.list(),
            item.y.list(),
            main_metrics(view),
        ];
        let rows = view.rows().select(columns(&view.present(&needed.concat()))).with_columns([
            view.matches(&item.filter)?.alias(IS_WANTED),
            view.matches(&item.baseline)?.alias(IS_BASELINE),
            first_alike(&view.present(&[&instance_keys[..], &["seed"]].concat()))?.alias(INSTANCE),
        ]);
        let frame = run(rows.with_column(is_counted.alias(IS_COUNTED)).filter(column(IS_WANTED)))?;
        let mut swept = Vec::new();
        for &name in &view.swept {
            if count(frame.clone().lazy(), differs(column(name)))? > 0 {
                swept.push(name);
            }
        }
        Ok(Self { view, item, frame, swept, instance_keys, notes: RefCell::default() })
    }

    pub fn rows(&self) -> LazyFrame {
        self.frame.clone().lazy()
    }

    /// The swept parameters that are none of `taken`, and that differ among the item's rows.
    pub fn swept_beside(&self, taken: &[&str]) -> Vec<&'a str> {
        self.swept.iter().copied().filter(|name| !taken.contains(name)).collect()
    }

    /// Leaves out each instance that some method did not finish. Methods are compared
    /// among the instances that agree in `keys`; one that finished none of those has no say.
    pub fn keep_common_instances(&mut self, keys: &[&str]) -> PolarsResult<()> {
        const IS_LEFT_OUT: &str = "\0is left out";
        let knows_instances = self.view.rules().is_some()
            || self.item.kind == Kind::Comparison
            || self.item.instances.is_some();
        if !knows_instances
            || self.view.is_by_layer
            || count(self.rows(), column(IS_COUNTED).not().sum())? == 0
        {
            return Ok(());
        }
        let shared = keys.iter().copied().filter(|key| *key == "seed" || self.instance_keys.contains(key));
        let method: Vec<&str> = shared.chain(self.swept_beside(&self.instance_keys)).collect();
        let has_say = within(column(IS_COUNTED).any(true), &self.view.present(&method))?;
        let rows = self
            .rows()
            .with_column(column(IS_COUNTED).not().and(has_say).alias(IS_LEFT_OUT))
            .with_column(within(column(IS_LEFT_OUT).any(true), &[INSTANCE])?.alias(IS_LEFT_OUT))
            .with_column(column(IS_COUNTED).and(column(IS_LEFT_OUT).not()).alias(IS_COUNTED));
        self.frame = run(rows)?;
        let left_out = count(self.rows().filter(column(IS_LEFT_OUT)), column(INSTANCE).n_unique())?;
        if left_out > 0 {
            let all = count(self.rows(), column(INSTANCE).n_unique())?;
            self.note(format!(
                "{left_out} of {all} instances are left out, as not every method finished them."
            ));
        }
        Ok(())
    }

    pub fn note(&self, note: impl ToString) {
        self.notes.borrow_mut().insert(note.to_string());
    }

    pub fn role(&self, metric: &str) -> Role {
        self.view.info.role(metric)
    }

    pub fn statistic(&self, metric: &str) -> Statistic {
        Statistic::for_role(self.role(metric), self.item.average)
    }

    /// A search that was cut short still has its answer so far.
    fn includes_cut_short(&self, metric: &str) -> bool {
        self.role(metric).is_answer() && self.item.kind != Kind::Comparison
    }

    /// How many of how many searches found a solution, if some did and some did not.
    /// An average over the first would flatter the method.
    pub fn partly_solved(&self, metric: &str, group: &Group) -> Option<(usize, usize)> {
        let summary = group.summary(metric);
        let is_objective = matches!(self.role(metric), Role::Objective | Role::Optimum);
        (is_objective && (1..summary.entered).contains(&summary.given))
            .then_some((summary.given, summary.entered))
    }

    /// The group's average, with notes on what it leaves out.
    pub fn estimate(&self, metric: &str, group: &Group) -> Option<Estimate> {
        if self.includes_cut_short(metric) && group.has_cut_short {
            let answers = in_words(&self.view.info.declared_as(Role::is_answer));
            self.note(format!("{answers} include the searches that hit a limit."));
        }
        if self.partly_solved(metric, group).is_some() {
            self.note(format!("{metric} is not averaged where some searches found none."));
            return None;
        }
        let summary = group.summary(metric);
        if (1..summary.entered).contains(&summary.given) && !self.view.is_by_layer {
            self.note(format!("Some trials gave no {metric}, and its average is that of the others."));
        }
        summary.estimate
    }

    /// The sign to put beside a group's speed if that was bought with the optimum.
    pub fn mark(&self, metric: &str, group: &Group) -> &'static str {
        let method = |row| self.view.shown(self.view.method().unwrap_or_default(), row);
        let (mark, meaning) = match (group.lost, group.may_have_lost) {
            _ if !self.role(metric).is_cost() => return "",
            (Some(row), _) => {
                ("†", format!("{} lost the optimum on at least one of these instances.", method(row)))
            }
            (None, Some(row)) => {
                ("‡", format!("the optimum is unknown, so {} may have lost it.", method(row)))
            }
            (None, None) => return "",
        };
        self.note(format!("{mark} {meaning}"));
        mark
    }

    /// The reference's values of `metric` for a group, in its order. Null is a run that did not finish.
    pub fn reference_values(&self, metric: &str, group: &Group) -> Vec<Option<f64>> {
        let Some(reference) = &self.item.reference else { return Vec::new() };
        let Some(place) = reference.columns.iter().position(|column| column == metric) else {
            return Vec::new();
        };
        let mut values = Vec::new();
        for row in &reference.rows {
            let agrees = |&key: &usize| self.view.is(&reference.columns[key], group.first, &row[key]);
            if group.reference_keys.iter().all(agrees) {
                values.push(row[place].as_f64());
            }
        }
        values
    }

    pub fn reference_average(&self, metric: &str, group: &Group) -> Option<f64> {
        let values: Vec<f64> = self.reference_values(metric, group).into_iter().flatten().collect();
        self.statistic(metric).value(&values)
    }

    /// Says how `metrics` were averaged.
    pub fn note_averages(&self, metrics: &[&str]) {
        let mut by_statistic = IndexMap::<String, Vec<&str>>::new();
        for metric in metrics.iter().filter(|metric| self.view.is_numeric(metric)) {
            by_statistic.entry(self.statistic(metric).describe()).or_default().push(metric);
        }
        let parts: Vec<String> = by_statistic
            .iter()
            .map(|(statistic, metrics)| format!("{}: {statistic}", metrics.join(", ")))
            .collect();
        if !parts.is_empty() {
            self.note(format!("{}.", parts.join("; ")));
        }
    }

    /// All notes, ending with those on where `metrics` came from.
    pub fn finish(self, metrics: &[&str]) -> PolarsResult<Vec<String>> {
        if self.view.is_by_layer {
            self.note("Each depth averages the finished searches that reached it.");
        }
        if metrics.iter().any(|metric| self.role(metric) == Role::Time) && self.view.has("cpu_model") {
            let is_known = self.view.texts("cpu_model").neq(lit(""));
            let firsts =
                query::first_rows(self.rows().filter(column(IS_COUNTED).and(is_known)), &["cpu_model"])?;
            if firsts.len() > 1 {
                let models: Vec<String> =
                    firsts.iter().map(|&row| self.view.shown("cpu_model", row)).collect();
                self.note(format!(
                    "Caution: these times come from different CPU models ({}).",
                    models.join("; ")
                ));
            }
        }
        if let Some(reference) = self.item.reference.as_ref().filter(|reference| !reference.source.is_empty())
        {
            self.note(format!("{}: {}", reference.name, reference.source.trim()));
        }
        Ok(self.notes.into_inner().into_iter().collect())
    }
}

/// Such as `a, b and c`.
fn in_words(names: &[&str]) -> String {
    match names {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}
