//! Rows that agree in some parameters, and their metrics in summary.

use std::cmp::Ordering;
use std::sync::LazyLock;

use cutsweep_model::statistics::Estimate;
use cutsweep_model::{Measure, Type};
use foldhash::HashMap;
use polars_core::prelude::{DataFrame, Int64Chunked, IntoColumn, PolarsResult};
use polars_lazy::prelude::{Expr, IntoLazy, LazyFrame, len};

use super::optimum::{LOST_OPTIMUM, MAY_HAVE_LOST_OPTIMUM};
use super::pairs::{self, InstanceValue};
use super::suspects::IS_SUSPECT;
use super::view::{HAS_ENDED, IS_CUT_SHORT, IS_SOLVED, IS_STOPPED};
use super::{Analysis, DATA, INSTANCE, IS_COUNTED};
use crate::column::{InternalColumn, internal};
use crate::query::{
    self, ROW, column, columns, first_alike, is_among, only_if, read_counts, read_optional, run,
};

/// For each row, the [`Group::first`] of its group.
pub(crate) const GROUP: InternalColumn = internal!("group");

#[derive(Default)]
pub(crate) struct Group {
    /// The view's row from which its parameters are read.
    pub first: usize,
    pub size: usize,
    /// The rows that enter averages.
    pub counted: usize,
    /// The rows that are neither pending nor stopped.
    pub ended: usize,
    pub stopped: usize,
    /// For a setting of a race, its [`ended`](Self::ended) rows. Otherwise 0.
    pub reach: usize,
    /// The rows that solved their instances, whether they enter averages or not.
    pub solved: usize,
    /// The rows that ended with no answer of their own: at a limit, with an error, or with `solved: false`.
    pub gave_up: usize,
    /// Whether some row was cut short, and whether one of the counted ones was.
    pub has_cut_short: bool,
    pub counts_cut_short: bool,
    /// Whether a counted row's numbers may not mean what they seem to.
    pub has_suspects: bool,
    /// A counted row that lost the optimum, and one that may have.
    pub lost: Option<usize>,
    pub may_have_lost: Option<usize>,
    /// A counted row for each combination of the parameters that the reference has. With none counted, any row.
    pub reference_rows: Vec<usize>,
    /// A row for each setting that `equal_risk` has chosen.
    pub chosen_rows: Vec<usize>,
    summaries: Vec<(String, Summary)>,
    /// Summaries of the rows that hit a limit.
    at_limit: Vec<(String, Summary)>,
}

/// One metric over one group.
#[derive(Default)]
pub(crate) struct Summary {
    /// The rows that enter the average.
    pub entered: usize,
    /// How many of those rows have a number.
    pub given: usize,
    /// The sum of those numbers.
    pub sum: f64,
    /// The independent values: the average on each set of data, or with only one set, that of each seed.
    pub units: Vec<f64>,
    pub is_over_seeds: bool,
    pub estimate: Option<Estimate>,
    /// The average on each instance. Empty unless the instances are known.
    pub instances: Vec<InstanceValue>,
    /// Whether the group pools different data, on which the metric had different values.
    pub differs_between_instances: bool,
    /// For a metric that is text, a row for each of its distinct values.
    pub word_rows: Vec<usize>,
}

impl Group {
    /// Empty unless the metric was given to [`Analysis::summarise`].
    pub fn summary(&self, metric: &str) -> &Summary {
        find(&self.summaries, metric)
    }

    pub(super) fn set_estimate(&mut self, metric: &str, estimate: Option<Estimate>) {
        self.summaries
            .iter_mut()
            .filter(|(name, _)| name == metric)
            .for_each(|(_, summary)| summary.estimate = estimate);
    }

    /// Empty unless the metric was given to [`Analysis::summarise_at_limit`].
    pub fn at_limit(&self, metric: &str) -> &Summary {
        find(&self.at_limit, metric)
    }
}

fn find<'a>(summaries: &'a [(String, Summary)], metric: &str) -> &'a Summary {
    static EMPTY: LazyLock<Summary> = LazyLock::new(Summary::default);
    summaries.iter().find(|(name, _)| name == metric).map_or(&EMPTY, |(_, summary)| summary)
}

pub(crate) struct Groups {
    /// The rows that were grouped, with [`GROUP`].
    frame: DataFrame,
    /// At first in the order in which they appear. The caller may sort them, and drop some.
    pub list: Vec<Group>,
    /// The number of groups before any was dropped.
    found: usize,
}

impl Groups {
    /// The rows of the groups that are still listed.
    pub fn rows(&self) -> LazyFrame {
        if self.list.len() == self.found {
            return self.frame.clone().lazy();
        }
        self.frame.clone().lazy().filter(is_among(column(GROUP), self.list.iter().map(|group| group.first)))
    }

    /// Each listed group's place in the list, by its first row.
    pub fn places(&self) -> HashMap<usize, usize> {
        self.list.iter().enumerate().map(|(place, group)| (group.first, place)).collect()
    }

    /// For each group, the count or flag that its first row has in a column.
    pub fn read(&self, name: InternalColumn) -> PolarsResult<Vec<usize>> {
        let firsts = self.frame.clone().lazy().filter(column(ROW).eq(column(GROUP)));
        let firsts = run(firsts.select(columns(&[ROW.name(), name.name()])))?;
        let values: HashMap<usize, usize> =
            read_counts(&firsts, ROW)?.into_iter().zip(read_counts(&firsts, name)?).collect();
        Ok(self.list.iter().map(|group| values[&group.first]).collect())
    }

    /// Sorts the list by `keys`, which has one key for each group. Groups that tie stay as they were.
    pub fn sort_by_keys<K>(&mut self, keys: Vec<K>, compare: impl Fn(&K, &K) -> Ordering) {
        let mut keyed: Vec<(K, Group)> = keys.into_iter().zip(self.list.drain(..)).collect();
        keyed.sort_by(|(a, _), (b, _)| compare(a, b));
        self.list = keyed.into_iter().map(|(_, group)| group).collect();
    }

    /// Keeps the `rows` that are in a listed group, and adds that group's index in the list as the column `name`.
    pub fn place(&self, rows: LazyFrame, name: InternalColumn) -> PolarsResult<LazyFrame> {
        // A join would do, but takes several times as long.
        let (grouped, of_groups) = (read_counts(&self.frame, ROW)?, self.places());
        let mut of_rows = vec![None; grouped.iter().max().map_or(0, |last| last + 1)];
        for (row, group) in grouped.into_iter().zip(read_counts(&self.frame, GROUP)?) {
            of_rows[row] = of_groups.get(&group).map(|&place| place as u32);
        }
        let mut rows = run(rows)?;
        let place = |row: usize| of_rows.get(row).copied().flatten().map(i64::from);
        let places: Int64Chunked = read_counts(&rows, ROW)?.into_iter().map(place).collect();
        rows.with_column(places.with_name(name.into()).into_column())?;
        query::filtered(rows.lazy(), column(name).is_not_null())
    }
}

impl Analysis<'_> {
    /// `rows`, split by their values in `keys`. They must come from [`Analysis::rows`].
    pub fn groups(&self, rows: LazyFrame, keys: &[&str]) -> PolarsResult<Groups> {
        let keys = self.view.present(keys);
        let frame = run(rows.with_column(first_alike(&keys)?.alias(GROUP)))?;
        let row_if_counted = |flag| only_if(column(IS_COUNTED).and(column(flag)), column(ROW)).alias(flag);
        let flags = [
            ("counted", column(IS_COUNTED)),
            ("ended", column(HAS_ENDED)),
            ("stopped", column(IS_STOPPED)),
            ("solved", column(IS_SOLVED)),
            ("gave up", column(HAS_ENDED).and(column(IS_SOLVED).not()).and(column(LOST_OPTIMUM).not())),
            ("cut short", column(IS_CUT_SHORT)),
            ("suspect", column(IS_COUNTED).and(column(IS_SUSPECT))),
            ("counted cut short", column(IS_COUNTED).and(column(IS_CUT_SHORT))),
        ];
        let mut per_row =
            vec![column(GROUP), row_if_counted(LOST_OPTIMUM), row_if_counted(MAY_HAVE_LOST_OPTIMUM)];
        let mut per_group =
            vec![len().alias("size"), column(LOST_OPTIMUM).max(), column(MAY_HAVE_LOST_OPTIMUM).max()];
        for (name, flag) in flags {
            per_row.push(flag.alias(name));
            per_group.push(column(name).sum());
        }
        let totals =
            run(frame.clone().lazy().select(per_row).group_by_stable([column(GROUP)]).agg(per_group))?;
        let (firsts, sizes) = (read_counts(&totals, GROUP)?, read_counts(&totals, "size")?);
        let counted = read_counts(&totals, "counted")?;
        let (ended, stopped) = (read_counts(&totals, "ended")?, read_counts(&totals, "stopped")?);
        let is_race = self.view.is_raced && self.setting_keys().iter().all(|key| keys.contains(key));
        let solved = read_counts(&totals, "solved")?;
        let gave_up = read_counts(&totals, "gave up")?;
        let cut_short = read_counts(&totals, "cut short")?;
        let counted_cut_short = read_counts(&totals, "counted cut short")?;
        let suspects = read_counts(&totals, "suspect")?;
        let lost = read_optional(&totals, LOST_OPTIMUM)?;
        let may_have_lost = read_optional(&totals, MAY_HAVE_LOST_OPTIMUM)?;
        let group = |index: usize| Group {
            first: firsts[index],
            size: sizes[index],
            counted: counted[index],
            ended: ended[index],
            stopped: stopped[index],
            reach: if is_race { ended[index] } else { 0 },
            solved: solved[index],
            gave_up: gave_up[index],
            has_cut_short: cut_short[index] > 0,
            counts_cut_short: counted_cut_short[index] > 0,
            has_suspects: suspects[index] > 0,
            lost: lost[index],
            may_have_lost: may_have_lost[index],
            ..Group::default()
        };
        Ok(Groups { frame, found: totals.height(), list: (0..totals.height()).map(group).collect() })
    }

    /// Works out each listed group's summaries of `metrics`, and the rows by which it finds the reference's.
    pub fn summarise(&self, groups: &mut Groups, metrics: &[&str]) -> PolarsResult<()> {
        let (rows, places) = (run(groups.rows())?.lazy(), groups.places());
        for metric in metrics {
            if groups.list.iter().all(|group| group.summaries.iter().any(|(name, _)| name == metric)) {
                continue;
            }
            let summaries = self.summaries(rows.clone().filter(self.enters(metric)), metric, &places)?;
            for (group, summary) in groups.list.iter_mut().zip(summaries) {
                group.summaries.push(((*metric).to_owned(), summary));
            }
        }
        if self.item.equal_risk.is_some() {
            let firsts = self.first_rows_in_groups(rows.clone(), &self.item.chosen_parameters(), &places)?;
            groups.list.iter_mut().zip(firsts).for_each(|(group, firsts)| group.chosen_rows = firsts);
        }
        if self.item.reference.is_some() {
            let has_counted = query::within(column(IS_COUNTED).any(true), &[GROUP.name()])?;
            let rows = rows.filter(column(IS_COUNTED).or(has_counted.not()));
            let firsts = self.first_rows_in_groups(rows, &self.reference_parameters(), &places)?;
            groups.list.iter_mut().zip(firsts).for_each(|(group, firsts)| group.reference_rows = firsts);
        }
        Ok(())
    }

    /// For each listed group, the first of its `rows` with each combination of values in `keys`.
    fn first_rows_in_groups(
        &self,
        rows: LazyFrame,
        keys: &[&str],
        places: &HashMap<usize, usize>,
    ) -> PolarsResult<Vec<Vec<usize>>> {
        let keys = [vec![GROUP.name()], self.view.present(keys)].concat();
        let firsts = run(query::firsts(rows, &keys))?;
        let mut of_groups = vec![Vec::new(); places.len()];
        for (owner, row) in read_counts(&firsts, GROUP)?.into_iter().zip(read_counts(&firsts, ROW)?) {
            of_groups[places[&owner]].push(row);
        }
        Ok(of_groups)
    }

    /// Works out what the listed groups' trials that hit a limit had reached in `metrics`.
    pub fn summarise_at_limit(&self, groups: &mut Groups, metrics: &[&str]) -> PolarsResult<()> {
        if !groups.list.iter().any(|group| group.has_cut_short) {
            return Ok(());
        }
        let rows = run(groups.rows().filter(column(IS_CUT_SHORT)))?.lazy();
        let places = groups.places();
        for metric in metrics {
            for (group, summary) in
                groups.list.iter_mut().zip(self.summaries(rows.clone(), metric, &places)?)
            {
                group.at_limit.push(((*metric).to_owned(), summary));
            }
        }
        Ok(())
    }

    /// Trials on one instance are not independent, so they are averaged first.
    fn summaries(
        &self,
        rows: LazyFrame,
        metric: &str,
        places: &HashMap<usize, usize>,
    ) -> PolarsResult<Vec<Summary>> {
        let mut summaries: Vec<Summary> = (0..places.len()).map(|_| Summary::default()).collect();
        let measure = self.measure(metric);
        let statistic = measure.statistic;
        let value = self.view.numbers(metric).alias("value");
        let frame = run(rows.clone().select([column(GROUP), column(INSTANCE), column(DATA), value]))?;
        let owners = read_counts(&frame, GROUP)?;
        let instances = read_counts(&frame, INSTANCE)?;
        let data = read_counts(&frame, DATA)?;
        let numbers = query::read_numbers(&frame, "value")?;
        // Polars would take most of a report's time to gather this many short lists.
        let mut order: Vec<usize> = (0..frame.height()).collect();
        order.sort_by_cached_key(|&row| (owners[row] as u64) << 32 | instances[row] as u64);
        for of_group in order.chunk_by(|&a, &b| owners[a] == owners[b]) {
            let summary = &mut summaries[places[&owners[of_group[0]]]];
            let mut on_instances = Vec::new();
            for rows in of_group.chunk_by(|&a, &b| instances[a] == instances[b]) {
                let values: Vec<f64> = rows.iter().filter_map(|&row| numbers[row]).collect();
                summary.entered += rows.len();
                summary.given += values.len();
                summary.sum += values.iter().sum::<f64>();
                let (instance, data) = (instances[rows[0]], data[rows[0]]);
                if let Some(value) = statistic.value(&values) {
                    on_instances.push(InstanceValue { instance, data, value });
                }
            }
            summary.units = pairs::independent(statistic, &on_instances);
            summary.is_over_seeds = pairs::are_on_one_set(&on_instances);
            let is_sequential = summary.is_over_seeds && self.view.info.until.is_some();
            summary.estimate = Measure { is_sequential, ..measure }.estimate(&summary.units);
            let differ =
                |pair: &[InstanceValue]| pair[0].data != pair[1].data && pair[0].value != pair[1].value;
            summary.differs_between_instances = on_instances.windows(2).any(differ);
            if self.knows_instances() {
                summary.instances = on_instances;
            }
        }
        if self.view.column_type(metric) == Some(Type::Text) {
            let firsts =
                self.first_rows_in_groups(rows.filter(column(metric).is_not_null()), &[metric], places)?;
            summaries.iter_mut().zip(firsts).for_each(|(summary, firsts)| summary.word_rows = firsts);
        }
        Ok(summaries)
    }

    /// Whether each row enters the metric's average.
    fn enters(&self, metric: &str) -> Expr {
        if self.is_par2(metric) {
            column(HAS_ENDED)
        } else if self.includes_cut_short(metric) {
            column(super::view::IS_FINISHED).or(column(IS_CUT_SHORT))
        } else {
            column(IS_COUNTED)
        }
    }
}
