//! Methods that meet the same instances, compared instance by instance.
//!
//! Instances often differ far more than methods do. An interval over them would hide a difference that shows on every one.

use cutsweep_model::Measure;
use cutsweep_model::statistics::{Estimate, Statistic, mean, student_margin};
use foldhash::HashMap;
use indexmap::IndexMap;
use polars_core::prelude::PolarsResult;
use polars_lazy::prelude::{Expr, lit};

use super::{Analysis, INSTANCE, IS_BASELINE, IS_COUNTED};
use crate::query::{ROW, column, count, differs, only_if, read_counts, run, within};

/// A method's value on one instance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct InstanceValue {
    /// As in the columns [`INSTANCE`] and [`DATA`](super::DATA).
    pub instance: usize,
    pub data: usize,
    pub value: f64,
}

pub(crate) fn are_on_one_set(values: &[InstanceValue]) -> bool {
    values.iter().all(|value| value.data == values[0].data)
}

/// For the ratios or the differences of values with this statistic. A ratio needs no shift.
pub(crate) fn measure_of_relations(statistic: Statistic) -> Measure {
    Measure::plain(if statistic == Statistic::Mean { statistic } else { Statistic::ShiftedGeometric(0.0) })
}

/// One value for each set of data, as its seeds are not independent. With only one set, one for each seed.
pub(crate) fn independent(statistic: Statistic, values: &[InstanceValue]) -> Vec<f64> {
    if are_on_one_set(values) {
        return values.iter().map(|value| value.value).collect();
    }
    let mut by_data = IndexMap::<usize, Vec<f64>>::new();
    for value in values {
        by_data.entry(value.data).or_default().push(value.value);
    }
    by_data.values().filter_map(|values| statistic.value(values)).collect()
}

/// How values of this statistic are set against the baseline's, in a word.
pub(crate) fn relation(statistic: Statistic) -> &'static str {
    if statistic == Statistic::Mean { "difference" } else { "ratio" }
}

/// The difference or ratio of a method that equals the baseline.
pub(crate) fn parity(statistic: Statistic) -> f64 {
    if statistic == Statistic::Mean { 0.0 } else { 1.0 }
}

/// A method's value on each instance that the baseline has too, with the baseline's.
pub(crate) fn paired(own: &[InstanceValue], baseline: &[InstanceValue]) -> Vec<(InstanceValue, f64)> {
    let baseline: HashMap<usize, f64> = baseline.iter().map(|value| (value.instance, value.value)).collect();
    own.iter().filter_map(|own| Some((*own, *baseline.get(&own.instance)?))).collect()
}

/// The averages of a method and of the baseline, over the instances that both have.
pub(crate) fn averages_in_common(
    statistic: Statistic,
    own: &[InstanceValue],
    baseline: &[InstanceValue],
) -> Option<(f64, f64)> {
    let (own, baseline): (Vec<_>, Vec<_>) =
        paired(own, baseline).into_iter().map(|(own, value)| (own, InstanceValue { value, ..own })).unzip();
    let average = |values: &[InstanceValue]| statistic.value(&independent(statistic, values));
    average(&own).zip(average(&baseline))
}

/// How a method stands to the baseline on each instance that both have: as a ratio where the statistic is geometric,
/// and else as a difference.
pub(crate) fn relations(
    statistic: Statistic,
    own: &[InstanceValue],
    baseline: &[InstanceValue],
) -> Vec<InstanceValue> {
    let pairs = paired(own, baseline);
    // The shift would draw each ratio towards 1, so it is used only where there are zeros.
    let has_zeros = pairs.iter().any(|&(own, other)| own.value <= 0.0 || other <= 0.0);
    let relate = |own: f64, other: f64| match statistic {
        Statistic::Mean => own - other,
        Statistic::ShiftedGeometric(shift) if has_zeros => (own + shift) / (other + shift),
        Statistic::ShiftedGeometric(_) => own / other,
    };
    pairs.into_iter().map(|(own, other)| InstanceValue { value: relate(own.value, other), ..own }).collect()
}

/// The average of the [`relations`].
pub(crate) fn against(
    statistic: Statistic,
    own: &[InstanceValue],
    baseline: &[InstanceValue],
) -> Option<Estimate> {
    estimate(statistic, &relations(statistic, own, baseline))
}

/// Relations that are all equal have no interval, as a few may be so by chance.
pub(crate) fn estimate(statistic: Statistic, relations: &[InstanceValue]) -> Option<Estimate> {
    let measure = measure_of_relations(statistic);
    measure.estimate(&independent(measure.statistic, relations))
}

/// For each method, half the width of its 95% interval once each instance's own level is taken out (Cousineau
/// 2005, with the correction of Morey 2008), on the statistic's scale. `None` if it has an instance to itself.
pub(crate) fn margins_within_instances(
    statistic: Statistic,
    methods: &[&[InstanceValue]],
) -> Vec<Option<f64>> {
    let mut deviations: Vec<Vec<InstanceValue>> = Vec::new();
    let mut by_instance = HashMap::<usize, Vec<f64>>::default();
    for values in methods {
        let centre = mean(&Vec::from_iter(values.iter().map(|own| statistic.transformed(own.value))));
        let deviation =
            |own: &InstanceValue| InstanceValue { value: statistic.transformed(own.value) - centre, ..*own };
        deviations.push(values.iter().map(deviation).collect());
    }
    for deviation in deviations.iter().flatten() {
        by_instance.entry(deviation.instance).or_default().push(deviation.value);
    }
    // Each instance's level, and the correction for estimating it from this number of methods.
    let levels: HashMap<usize, (f64, f64)> = by_instance
        .into_iter()
        .filter(|(_, all)| all.len() > 1)
        .map(|(instance, all)| (instance, (mean(&all), (all.len() as f64 / (all.len() - 1) as f64).sqrt())))
        .collect();
    let residual = |own: &InstanceValue| {
        let (level, correction) = levels.get(&own.instance)?;
        Some(InstanceValue { value: (own.value - level) * correction, ..*own })
    };
    let margin = |deviations: &Vec<InstanceValue>| {
        let residuals: Vec<InstanceValue> = deviations.iter().map(residual).collect::<Option<_>>()?;
        student_margin(&independent(Statistic::Mean, &residuals)).filter(|margin| margin.is_finite())
    };
    deviations.iter().map(margin).collect()
}

impl<'a> Analysis<'a> {
    /// The settings in which the baseline's own trials differ, though it does not name them.
    pub fn left_open_by_baseline(&self) -> PolarsResult<Vec<&'a str>> {
        self.unnamed_by_baseline(|name| differs(column(name)))
    }

    /// The swept settings that the baseline's trials use, though it does not name them.
    pub fn used_by_baseline(&self) -> PolarsResult<Vec<&'a str>> {
        self.unnamed_by_baseline(|name| self.view.uses(name).any(true))
    }

    /// The swept settings that the baseline does not name, and for which `test` holds over its trials.
    fn unnamed_by_baseline(&self, test: impl Fn(&str) -> Expr) -> PolarsResult<Vec<&'a str>> {
        let mut keys = Vec::new();
        for name in self.setting_keys() {
            let is_named = self.item.baseline.contains_key(name);
            if !is_named && count(self.rows().filter(column(IS_BASELINE)), test(name))? > 0 {
                keys.push(name);
            }
        }
        Ok(keys)
    }

    /// Turns each of `metrics` into its ratio or difference to the baseline on the same instance. Whatever
    /// the baseline's own trials differ in, each of them stands for the rows that agree with it.
    pub fn relate_to_baseline(&mut self, metrics: &[&str]) -> PolarsResult<()> {
        self.relate_within(&self.left_open_by_baseline()?, metrics)
    }

    /// Gives a hint to an item that found no baseline.
    pub fn note_if_filtered(&self) {
        if !self.item.filter.is_empty() {
            self.note("`where` has to keep the baseline's trials too.");
        }
    }

    /// Leaves out the baseline's own rows, which say nothing once they are related to themselves.
    pub fn drop_baseline(&mut self) -> PolarsResult<()> {
        self.frame = run(self.rows().filter(column(IS_BASELINE).not()))?;
        Ok(())
    }

    /// The view's first row that passes the baseline.
    pub fn first_of_baseline(&self) -> PolarsResult<Option<usize>> {
        let rows = run(self.rows().filter(column(IS_BASELINE)).select([column(ROW)]))?;
        Ok(read_counts(&rows, ROW)?.first().copied())
    }

    /// Relates each row to the baseline's rows that agree with it in the instance and in `settings`.
    pub fn relate_within(&mut self, settings: &[&str], metrics: &[&str]) -> PolarsResult<()> {
        let keys = [&[INSTANCE.name()], settings].concat();
        let mut rows = self.rows();
        for metric in metrics.iter().filter(|metric| self.view.has_numbers(metric)) {
            let value = self.view.numbers(metric);
            let baseline =
                within(only_if(column(IS_BASELINE).and(column(IS_COUNTED)), value.clone()).mean(), &keys)?;
            let related = match self.statistic(metric) {
                Statistic::Mean => value - baseline,
                Statistic::ShiftedGeometric(_) => {
                    only_if(baseline.clone().gt(lit(0.0)).and(value.clone().gt(lit(0.0))), value / baseline)
                }
            };
            rows = rows.with_column(related.alias(*metric));
        }
        if self.count(column(IS_BASELINE).and(column(IS_COUNTED)))? == 0 {
            self.note("No finished trial matches the baseline.");
            self.note_if_filtered();
        }
        self.frame = run(rows)?;
        self.is_relative = true;
        Ok(())
    }
}
