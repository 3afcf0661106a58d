//! An item of a report is an [`Analysis`]: the rows that it keeps, and the notes that arise as its numbers are
//! worked out. Findings come from the same estimates as its table.

pub(crate) mod doubts;
pub(crate) mod environments;
mod equal_risk;
pub(crate) mod goals;
pub(crate) mod groups;
pub(crate) mod levels;
pub(crate) mod optimum;
pub(crate) mod pairs;
pub(crate) mod ranking;
mod reference;
pub(crate) mod solving;
pub(crate) mod suspects;
pub(crate) mod view;
mod wording;

use std::cell::RefCell;

use cutsweep_model::columns::DEPTH;
use cutsweep_model::statistics::{Estimate, Statistic};
use cutsweep_model::{Measure, Role};
use groups::{Group, Summary};
use indexmap::{IndexMap, IndexSet};
use polars_core::prelude::{DataFrame, PolarsResult};
use polars_lazy::prelude::{Expr, IntoLazy, LazyFrame, lit};
use view::{DATA_SEED, Grain, HAS_ENDED, IS_CUT_SHORT, IS_FINISHED, IS_STOPPED, View};

use super::metrics::{effort_metric, main_metrics, time_metric};
use super::spec::{Average, Filter, Item, ItemKind, TRIAL_NUMBER};
use crate::column::{InternalColumn, internal, to_json};
use crate::query::{self, broadcast, column, columns, count, differs, first_alike, run};

/// A number that the rows of one instance share.
pub(crate) const INSTANCE: InternalColumn = internal!("instance");
/// Like [`INSTANCE`], but shared by all seeds of an instance whose data does not depend on the seed.
pub(crate) const DATA: InternalColumn = internal!("data");
/// Whether the row enters averages.
pub(crate) const IS_COUNTED: InternalColumn = internal!("is counted");
/// Whether the row passes the item's `baseline`.
pub(crate) const IS_BASELINE: InternalColumn = internal!("is baseline");

pub(crate) fn count_instances(rows: LazyFrame) -> PolarsResult<usize> {
    count(rows, column(INSTANCE).n_unique())
}

/// The rows that one item of a report works on.
pub(crate) struct Analysis<'a> {
    pub view: &'a View<'a>,
    pub item: &'a Item,
    /// The view's rows that pass the item's `where`, with the columns above.
    frame: DataFrame,
    /// The swept parameters that differ among those rows.
    swept: Vec<&'a str>,
    /// The parameters that, with the seed, make an instance.
    pub instance_keys: Vec<&'a str>,
    /// Whether trials enter averages however they ended.
    counts_all: bool,
    /// Whether each value has become a ratio or a difference to the baseline's.
    pub is_relative: bool,
    /// What a reader has to know, gathered as the numbers are worked out.
    notes: RefCell<IndexSet<String>>,
    /// How the numbers are worked out. These are the same whatever the results.
    explanations: RefCell<IndexSet<String>>,
}

/// The parameters that tell instances apart.
fn instance_parameters<'a>(view: &'a View<'a>, item: &'a Item) -> Vec<&'a str> {
    item.instances.as_ref().map_or_else(|| view.data_parameters(), |names| names.list())
}

impl<'a> Analysis<'a> {
    pub fn new(view: &'a View<'a>, item: &'a Item) -> PolarsResult<Self> {
        const IS_WANTED: InternalColumn = internal!("is wanted");
        let mut instance_keys = instance_parameters(view, item);
        // A baseline that was cut short still gives a bound on what the others save.
        let mut is_counted = column(IS_FINISHED);
        if item.kind == ItemKind::Comparison {
            instance_keys.extend(item.rows.iter().flat_map(|names| names.list()));
            is_counted = is_counted.or(column(IS_CUT_SHORT).and(column(IS_BASELINE)));
        }
        let is_chosen_by_status = item.filter.contains_key("status");
        let counts_all =
            is_chosen_by_status || item.average == Some(Average::Par2) || view.grain == Grain::Step;
        let needed = [
            view.descriptive_columns(),
            vec![DEPTH, time_metric(view)],
            item.filter.keys().map(String::as_str).collect(),
            item.metrics.list(),
            item.x.list(),
            item.y.list(),
            item.color.iter().flat_map(|names| names.list()).collect(),
            item.sort.iter().map(|sort| sort.name.as_str()).collect(),
            main_metrics(view),
            effort_metric(view).into_iter().collect(),
            view.rules().iter().flat_map(|rules| &rules.report.at_limit).map(String::as_str).collect(),
            optimum::derived_metrics(view.info),
        ];
        // For a program with no instances, all rows have the same data.
        let mut data_keys = view.present(&instance_keys);
        data_keys.extend(view.rules().map(|_| DATA_SEED.name()));
        let rows = view.rows().select(columns(&view.present(&needed.concat()))).with_columns([
            view.matches(&item.filter)?.alias(IS_WANTED),
            view.matches(&item.baseline)?.alias(IS_BASELINE),
            first_alike(&view.present(&[&instance_keys[..], &["seed"]].concat()))?.alias(INSTANCE),
            first_alike(&data_keys)?.alias(DATA),
        ]);
        let mut flags = vec![is_counted.alias(IS_COUNTED)];
        if counts_all {
            let counts = match view.grain {
                Grain::Step => broadcast(lit(true)),
                _ => column(HAS_ENDED).or(column(IS_STOPPED).and(lit(is_chosen_by_status))),
            };
            flags = vec![counts.alias(IS_COUNTED), broadcast(lit(false)).alias(IS_CUT_SHORT)];
        }
        let frame = run(rows.with_columns(flags).filter(column(IS_WANTED)))?;
        let mut swept = Vec::new();
        for &name in &view.swept {
            // A setting that is ranked by a part of its trials may win by its easy instances.
            if item.kind.goes_by_goal() && view.environments.differ_in(name) {
                continue;
            }
            let has_all_trials = item.filter.is_empty() && view.grain == Grain::Trial;
            // Which settings timed out is the very question, even if they all share a value.
            let is_asked_for = is_chosen_by_status && !item.filter.contains_key(name);
            if has_all_trials || is_asked_for || count(frame.clone().lazy(), differs(column(name)))? > 0 {
                swept.push(name);
            }
        }
        let (notes, explanations) = Default::default();
        let mut analysis = Self {
            view,
            item,
            frame,
            swept,
            instance_keys,
            counts_all,
            is_relative: false,
            notes,
            explanations,
        };
        if let Some(risk) = &item.equal_risk {
            analysis.keep_chosen_settings(risk)?;
        }
        if item.average == Some(Average::Par2) {
            analysis.penalise()?;
        } else if is_chosen_by_status && analysis.count(column(IS_FINISHED).not())? > 0 {
            analysis.note("Trials that did not finish enter with what they had reached.");
        }
        Ok(analysis)
    }

    /// Whether it is known which rows meet on the same data.
    pub fn knows_instances(&self) -> bool {
        self.view.rules().is_some()
            || !self.item.baseline.is_empty()
            || self.item.instances.is_some()
            || !self.instance_keys.is_empty()
    }

    /// Warns an item that counts instances, and that would take each instance for a method.
    pub fn note_if_instances_are_unknown(&self) -> PolarsResult<()> {
        if self.swept.len() > 1 && count_instances(self.rows())? == 1 && !self.knows_instances() {
            self.note("All trials count as one instance. Name the parameter that tells them apart, as in `instances: file`.");
        }
        Ok(())
    }

    /// Says which of `metrics` no row has.
    pub fn note_absent(&self, metrics: &[&str]) {
        for metric in metrics.iter().filter(|metric| !self.view.has(metric) && **metric != TRIAL_NUMBER) {
            self.note(format!("No trial has given `{metric}`."));
        }
    }

    pub fn rows(&self) -> LazyFrame {
        self.frame.clone().lazy()
    }

    /// The number of rows for which the condition holds.
    pub fn count(&self, condition: Expr) -> PolarsResult<usize> {
        count(self.rows(), condition.sum())
    }

    /// The filter that selects the item's trials that agree with this row in `keys`.
    pub fn filter_for(&self, keys: &[impl AsRef<str>], row: usize) -> Filter {
        let mut filter = self.item.filter.clone();
        for key in keys {
            filter.insert(key.as_ref().to_owned(), to_json(self.view.value(key.as_ref(), row)));
        }
        // A layer or a step is no column of a trial.
        filter.retain(|name, _| {
            self.view.grain == Grain::Trial || self.view.descriptive_columns().contains(&name.as_str())
        });
        filter
    }

    /// The swept parameters that are none of `taken`, and that differ among the item's rows.
    pub fn swept_except(&self, taken: &[&str]) -> Vec<&'a str> {
        self.swept.iter().copied().filter(|name| !taken.contains(name)).collect()
    }

    /// The swept parameters that make a setting, as opposed to an instance.
    pub fn setting_keys(&self) -> Vec<&'a str> {
        self.swept_except(&self.instance_keys)
    }

    pub fn note(&self, note: impl ToString) {
        self.notes.borrow_mut().insert(note.to_string());
    }

    pub fn explain(&self, explanation: impl ToString) {
        self.explanations.borrow_mut().insert(explanation.to_string());
    }

    pub fn take_explanations(&self) -> Vec<String> {
        self.explanations.take().into_iter().collect()
    }

    pub fn role(&self, metric: &str) -> Role {
        self.view.info.role(metric)
    }

    /// How the metric is averaged, and its interval found.
    pub fn measure(&self, metric: &str) -> Measure {
        let extent = self.view.extent(metric);
        let mut measure = Measure::of(metric, self.role(metric), extent);
        measure.statistic = match (self.item.average, measure.statistic) {
            (Some(Average::Mean), _) => Statistic::Mean,
            (Some(Average::Par2), _) if self.is_penalised(metric) => Statistic::Mean,
            (Some(Average::Geometric), Statistic::Mean) if extent.lowest > 0.0 => {
                Statistic::ShiftedGeometric(0.0)
            }
            (Some(Average::Geometric), Statistic::Mean) => {
                self.note(format!("`{metric}` is not always above 0, and so has no geometric mean."));
                Statistic::Mean
            }
            (_, usual) => usual,
        };
        if self.is_relative {
            return pairs::measure_of_relations(measure.statistic);
        }
        measure.is_rate &= !self.is_penalised(metric);
        measure
    }

    /// The same for a group. `seeds.until` has decided the number of its values only if those are its seeds.
    pub fn measure_for(&self, metric: &str, summary: &Summary) -> Measure {
        Measure {
            is_sequential: summary.is_over_seeds && self.view.info.until.is_some(),
            ..self.measure(metric)
        }
    }

    pub fn statistic(&self, metric: &str) -> Statistic {
        self.measure(metric).statistic
    }

    /// Whether a sentence may rest on these groups' values of the metric.
    pub fn may_claim(&self, metric: &str, groups: &[&Group]) -> bool {
        self.view.doubts.allow_claims(metric, self.role(metric))
            && groups.iter().all(|group| !group.has_suspects)
    }

    /// A search that was cut short still has its answer so far.
    pub fn includes_cut_short(&self, metric: &str) -> bool {
        let is_answer = self.role(metric).is_answer() || optimum::is_derived(self.view.info, metric);
        is_answer
            && !matches!(self.item.kind, ItemKind::Comparison | ItemKind::Sensitivity)
            && !self.counts_all
    }

    /// Whether the metric is on a scale of each instance's own, as an objective is.
    fn has_scale_of_instance(&self, metric: &str) -> bool {
        matches!(self.role(metric), Role::Objective | Role::Optimum | Role::Answer) && !self.is_relative
    }

    /// The trials that gave a finite number and all that entered, if the average lacks some.
    pub fn partly_given(&self, metric: &str, group: &Group) -> Option<(usize, usize)> {
        let summary = group.summary(metric);
        // A built-in pipeline gives some metrics only under some settings.
        let fewest = usize::from(self.view.rules().is_some() || !self.view.has_numbers(metric));
        let is_partial =
            (fewest..summary.entered).contains(&summary.given) && self.view.grain == Grain::Trial;
        is_partial.then_some((summary.given, summary.entered))
    }

    /// Whether the group's average lacks trials that have ended, and that its neighbours' averages may have.
    pub fn lacks_trials(&self, metric: &str, group: &Group) -> bool {
        let has_left_out = group.stopped > 0 || group.gave_up > 0 && !self.is_par2(metric);
        self.partly_given(metric, group).is_some()
            || self.view.grain == Grain::Trial && has_left_out && group.counted < group.size
    }

    /// The searches that found a solution and all that entered, if some found one and some did not.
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
            self.note("Answers include those of the searches that hit a limit.");
        }
        let (summary, words) = (group.summary(metric), self.words(metric));
        if self.has_scale_of_instance(metric) && summary.differs_between_instances {
            self.note(format!(
                "Different instances have no average {words}; `optimum_kept` and `gap` have one."
            ));
            return None;
        }
        if self.partly_solved(metric, group).is_some() {
            self.note(format!("The {words} is not averaged where some searches found none."));
            return None;
        }
        summary.estimate
    }

    /// The sign to put beside a group's cost if the method lost the optimum, or may have.
    pub fn mark(&self, metric: &str, group: &Group) -> &'static str {
        let method = |row| self.view.shown(self.view.method().unwrap_or_default(), row);
        let (mark, meaning) = match (group.lost, group.may_have_lost) {
            _ if !self.role(metric).is_cost() => return "",
            // These items show beside each cost how many optima it has kept.
            (Some(_), _) if self.item.equal_risk.is_some() || self.item.kind == ItemKind::Risk => return "",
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

    /// Says how `metrics` were averaged.
    pub fn note_averages(&self, metrics: &[&str]) {
        let mut by_statistic = IndexMap::<String, Vec<&str>>::new();
        for metric in metrics {
            if self.view.is_numeric(metric) && !self.is_penalised(metric) && !self.is_par2(metric) {
                by_statistic.entry(self.statistic(metric).describe()).or_default().push(metric);
            }
        }
        let mut parts = Vec::new();
        for (statistic, metrics) in by_statistic {
            parts.push(format!("{statistic} for {}", self.listed(&metrics)));
        }
        if !parts.is_empty() {
            self.explain(format!("Averages: {}.", parts.join("; ")));
        }
    }

    /// Takes the notes so far, ending with those on where `metrics` came from.
    pub fn finish(&self, metrics: &[&str]) -> PolarsResult<Vec<String>> {
        match self.view.grain {
            Grain::Trial => {}
            Grain::Layer => self.note("Each depth averages the finished searches that reached it."),
            Grain::Step => self.note("Each step averages the trials that reached it, however they ended."),
        }
        self.note_tuning(metrics)?;
        if metrics.iter().any(|metric| self.role(metric) == Role::Time || self.is_par2(metric))
            && self.view.has("cpu_model")
        {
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
        self.note_reference(metrics)?;
        Ok(self.notes.take().into_iter().collect())
    }
}
