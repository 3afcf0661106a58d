//! Rows that agree in some parameters, and their metrics in summary.

use std::collections::HashMap;

use cutsweep_model::Type;
use polars_core::prelude::{DataFrame, PolarsResult};
use polars_lazy::prelude::{Expr, IntoLazy, LazyFrame, len, lit};

use super::optimum::{LOST_OPTIMUM, MAY_HAVE_LOST_OPTIMUM};
use super::statistics::Estimate;
use super::view::IS_CUT_SHORT;
use super::{Analysis, INSTANCE, IS_COUNTED};
use crate::query::{
    self, ROW, column, columns, first_alike, is_among, only_if, read_counts, read_optional, run,
};

/// For each row, the [`Group::first`] of its group.
pub(crate) const GROUP: &str = "\0group";

#[derive(Default)]
pub(crate) struct Group {
    /// The view's row from which its parameters are read.
    pub first: usize,
    pub size: usize,
    /// The rows that enter averages.
    pub counted: usize,
    /// Whether some row was cut short, and whether one of the counted ones was.
    pub has_cut_short: bool,
    pub counts_cut_short: bool,
    /// A counted row that lost the optimum, and one that may have.
    pub lost: Option<usize>,
    pub may_have_lost: Option<usize>,
    /// The places of the reference's columns that name a parameter with one value in the group.
    pub reference_keys: Vec<usize>,
    summaries: Vec<(String, Summary)>,
}

/// One metric over one group.
#[derive(Default)]
pub(crate) struct Summary {
    /// The rows that enter it.
    pub entered: usize,
    /// Those of them that have a number.
    pub given: usize,
    pub estimate: Option<Estimate>,
    /// For a metric that is text, a row for each of its distinct values.
    pub word_rows: Vec<usize>,
}

impl Group {
    /// Empty unless the metric was given to [`Analysis::summarise`].
    pub fn summary(&self, metric: &str) -> &Summary {
        static EMPTY: Summary = Summary { entered: 0, given: 0, estimate: None, word_rows: Vec::new() };
        self.summaries.iter().find(|(name, _)| name == metric).map_or(&EMPTY, |(_, summary)| summary)
    }
}

pub(crate) struct Groups {
    keys: Vec<String>,
    /// The rows that were grouped, with [`GROUP`].
    frame: DataFrame,
    /// At first in the order in which they appear. The caller may sort them, and drop some.
    pub list: Vec<Group>,
}

impl Groups {
    /// The rows of the groups that are still listed.
    pub fn rows(&self) -> LazyFrame {
        self.frame.clone().lazy().filter(is_among(column(GROUP), self.list.iter().map(|group| group.first)))
    }

    fn first_rows(&self) -> LazyFrame {
        self.frame.clone().lazy().filter(column(ROW).eq(column(GROUP)))
    }

    /// For each group, the count or flag that its first row has in a column.
    pub fn read(&self, name: &str) -> PolarsResult<Vec<usize>> {
        let firsts = run(self.first_rows().select(columns(&[ROW, name])))?;
        let values: HashMap<usize, usize> =
            read_counts(&firsts, ROW)?.into_iter().zip(read_counts(&firsts, name)?).collect();
        Ok(self.list.iter().map(|group| values[&group.first]).collect())
    }

    /// Those of `rows` that have the keys of a listed group, with that group's place in the list as `name`.
    pub fn place(&self, rows: LazyFrame, name: &str) -> PolarsResult<LazyFrame> {
        let keys: Vec<&str> = self.keys.iter().map(String::as_str).collect();
        if keys.is_empty() {
            return Ok(rows.with_column(query::everywhere(lit(0_i64)).alias(name)));
        }
        let firsts = query::integers(ROW, self.list.iter().map(|group| group.first));
        let places =
            DataFrame::new(self.list.len(), vec![firsts, query::integers(name, 0..self.list.len())])?;
        let places = query::join(
            places.lazy(),
            self.first_rows().select(columns(&[&keys[..], &[ROW]].concat())),
            &[ROW],
        );
        Ok(query::join(rows, places.select(columns(&[&keys[..], &[name]].concat())), &keys))
    }
}

impl Analysis<'_> {
    /// `rows`, split by their values in `keys`. They must come from [`Analysis::rows`].
    pub fn groups(&self, rows: LazyFrame, keys: &[&str]) -> PolarsResult<Groups> {
        let keys = self.view.present(keys);
        let frame = run(rows.with_column(first_alike(&keys)?.alias(GROUP)))?;
        let last_counted =
            |flag: &str| only_if(column(IS_COUNTED).and(column(flag)), column(ROW)).alias(flag);
        let marked = frame.clone().lazy().select([
            column(GROUP),
            column(IS_COUNTED),
            column(IS_CUT_SHORT),
            column(IS_COUNTED).and(column(IS_CUT_SHORT)).alias("counts cut short"),
            last_counted(LOST_OPTIMUM),
            last_counted(MAY_HAVE_LOST_OPTIMUM),
        ]);
        let totals = run(marked.group_by_stable([column(GROUP)]).agg([
            len().alias("size"),
            column(IS_COUNTED).sum(),
            column(IS_CUT_SHORT).sum(),
            column("counts cut short").sum(),
            column(LOST_OPTIMUM).max(),
            column(MAY_HAVE_LOST_OPTIMUM).max(),
        ]))?;
        let (firsts, sizes) = (read_counts(&totals, GROUP)?, read_counts(&totals, "size")?);
        let (counted, cut_short) = (read_counts(&totals, IS_COUNTED)?, read_counts(&totals, IS_CUT_SHORT)?);
        let counted_cut_short = read_counts(&totals, "counts cut short")?;
        let (lost, unknown) =
            (read_optional(&totals, LOST_OPTIMUM)?, read_optional(&totals, MAY_HAVE_LOST_OPTIMUM)?);
        let group = |index: usize| Group {
            first: firsts[index],
            size: sizes[index],
            counted: counted[index],
            has_cut_short: cut_short[index] > 0,
            counts_cut_short: counted_cut_short[index] > 0,
            lost: lost[index],
            may_have_lost: unknown[index],
            ..Group::default()
        };
        let keys = keys.into_iter().map(String::from).collect();
        Ok(Groups { keys, frame, list: (0..totals.height()).map(group).collect() })
    }

    /// Works out each listed group's summaries of `metrics`, and its keys into the reference.
    pub fn summarise(&self, groups: &mut Groups, metrics: &[&str]) -> PolarsResult<()> {
        let rows = run(groups.rows())?.lazy();
        let places: HashMap<usize, usize> =
            groups.list.iter().enumerate().map(|(place, group)| (group.first, place)).collect();
        for metric in metrics {
            let summaries = self.summaries(rows.clone().filter(self.enters(metric)), metric, &places)?;
            for (group, summary) in groups.list.iter_mut().zip(summaries) {
                group.summaries.push(((*metric).to_owned(), summary));
            }
        }
        for (place, name) in
            self.item.reference.iter().flat_map(|reference| reference.columns.iter().enumerate())
        {
            if name != "depth" && !self.view.info.parameters.iter().any(|parameter| parameter.name == *name) {
                continue;
            }
            let values = if self.view.has(name) { column(name) } else { column(GROUP) };
            let distinct =
                run(rows.clone().group_by([column(GROUP)]).agg([values.n_unique().alias("values")]))?;
            for (first, values) in
                read_counts(&distinct, GROUP)?.into_iter().zip(read_counts(&distinct, "values")?)
            {
                if values == 1 {
                    groups.list[places[&first]].reference_keys.push(place);
                }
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
        let statistic = self.statistic(metric);
        let values =
            rows.clone().select([column(GROUP), column(INSTANCE), self.view.numbers(metric).alias("value")]);
        let by_instance = values.group_by_stable(columns(&[GROUP, INSTANCE]));
        let by_instance = run(by_instance.agg([column("value"), len().alias("rows")]))?;
        let (owners, sizes) = (read_counts(&by_instance, GROUP)?, read_counts(&by_instance, "rows")?);
        let mut averages = vec![Vec::new(); places.len()];
        for (index, values) in query::read_lists(by_instance.column("value")?)?.into_iter().enumerate() {
            let place = places[&owners[index]];
            summaries[place].entered += sizes[index];
            summaries[place].given += values.len();
            averages[place].extend(statistic.value(&values));
        }
        for (summary, averages) in summaries.iter_mut().zip(averages) {
            summary.estimate = statistic.of(&averages);
        }
        if self.view.column_type(metric) == Some(Type::Text) {
            let words = rows.filter(column(metric).is_not_null()).group_by_stable(columns(&[GROUP, metric]));
            let words = run(words.agg([column(ROW).first()]))?;
            for (owner, row) in read_counts(&words, GROUP)?.into_iter().zip(read_counts(&words, ROW)?) {
                summaries[places[&owner]].word_rows.push(row);
            }
        }
        Ok(summaries)
    }

    /// Whether each row enters the metric's average.
    fn enters(&self, metric: &str) -> Expr {
        if self.includes_cut_short(metric) {
            column(super::view::IS_FINISHED).or(column(IS_CUT_SHORT))
        } else {
            column(IS_COUNTED)
        }
    }
}
