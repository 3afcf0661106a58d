//! Each method beside a baseline, instance by instance.

use std::collections::HashMap;

use polars_core::prelude::PolarsResult;
use polars_lazy::prelude::lit;

use super::averages::leading_headings;
use super::{Entry, Number, Table};
use crate::Result;
use crate::query::{self, column, first_alike, is_among, only_if, read_counts, run};
use crate::report::analysis::groups::{GROUP, Group, Groups};
use crate::report::analysis::statistics::Statistic;
use crate::report::analysis::view::IS_CUT_SHORT;
use crate::report::analysis::{Analysis, INSTANCE, IS_BASELINE, IS_COUNTED};

/// A number that the rows with one baseline share.
const BLOCK: &str = "\0block";

/// What a method saves in one metric.
struct Saving {
    /// The mean over the instances.
    percentage: f64,
    /// Whether the baseline was cut short on one of them.
    is_lower_bound: bool,
}

/// For each combination of the item's `rows`, each method beside the baseline.
pub(crate) fn comparison(mut analysis: Analysis) -> Result<Table> {
    let item = analysis.item;
    let block_keys = item.rows.as_ref().map_or_else(|| analysis.instance_keys.clone(), |names| names.list());
    analysis.keep_common_instances(&block_keys)?;
    let keys = [block_keys.clone(), analysis.swept_beside(&analysis.instance_keys)].concat();
    let metrics = analysis.metrics();

    let block = first_alike(&analysis.view.present(&block_keys))?.alias(BLOCK);
    let mut groups = analysis.groups(analysis.rows().with_column(block), &keys)?;
    let order = groups.read(BLOCK)?.into_iter().zip(groups.read(IS_BASELINE)?);
    let mut ordered: Vec<_> = order.zip(std::mem::take(&mut groups.list)).collect();
    ordered.sort_by_key(|&((block, is_baseline), _)| (block, is_baseline == 0));
    groups.list = ordered.into_iter().map(|(_, group)| group).collect();
    analysis.limit(&mut groups);
    analysis.summarise(&mut groups, &metrics)?;

    // Each block as the range of its groups, and how many of them match the baseline. Those come first.
    let order: Vec<(usize, usize)> = groups.read(BLOCK)?.into_iter().zip(groups.read(IS_BASELINE)?).collect();
    let (mut blocks, mut start) = (Vec::new(), 0);
    for block in order.chunk_by(|a, b| a.0 == b.0) {
        let matching: usize = block.iter().map(|&(_, is_baseline)| is_baseline).sum();
        blocks.push((&groups.list[start..start + block.len()], matching));
        start += block.len();
    }
    let baselines: Vec<usize> =
        blocks.iter().filter(|(_, matching)| *matching == 1).map(|(block, _)| block[0].first).collect();

    let (mut header, mut savings) = (leading_headings(&keys), Vec::new());
    for metric in &metrics {
        header.extend(analysis.headings(metric));
        header.extend(analysis.headings(&format!("{metric} saved")));
        savings.push(analysis.savings(&groups, &baselines, metric)?);
    }
    let mut rows = Vec::new();
    for (block, matching) in blocks {
        if matching != 1 {
            analysis.note(format!(
                "Where {matching} methods match the baseline, nothing is saved against it; \
                 `rows` or `where` can single one out."
            ));
        }
        for (place, group) in block.iter().enumerate() {
            let mut row = analysis.leading_entries(&keys, group);
            for (metric, savings) in metrics.iter().zip(&savings) {
                row.extend(analysis.entries(metric, group));
                if matching == 1 && place > 0 && analysis.partly_solved(metric, group).is_none() {
                    row.extend(analysis.saved(metric, group, &block[0], savings.get(&group.first)));
                } else {
                    row.extend([None, None].map(Entry::of));
                }
            }
            rows.push(row);
        }
    }
    analysis.note("Saved: the mean of the reductions against the baseline, instance by instance.");
    Table::new(analysis, "Against the baseline", &metrics, header, rows)
}

impl Analysis<'_> {
    /// What each group saves against the baseline on the same instances, by the group's first row.
    fn savings(
        &self,
        groups: &Groups,
        baselines: &[usize],
        metric: &str,
    ) -> PolarsResult<HashMap<usize, Saving>> {
        let value = self.view.numbers(metric).alias("value");
        let counted = groups.rows().filter(column(IS_COUNTED));
        let counted = counted.select([column(GROUP), column(INSTANCE), column(IS_CUT_SHORT), value]);
        let baseline = counted.clone().filter(is_among(column(GROUP), baselines.iter().copied()));
        let baseline = baseline
            .group_by([column(INSTANCE)])
            .agg([column("value").last().alias("baseline"), column(IS_CUT_SHORT).last().alias("bounds")]);
        let is_pair = column("baseline").gt(lit(0.0)).and(column("value").is_not_null());
        let pairs = query::join(counted, baseline, &[INSTANCE]).with_columns(
            ["value", "baseline"].map(|name| only_if(is_pair.clone(), column(name)).alias(name)),
        );
        let found = run(pairs.group_by([column(GROUP)]).agg([
            column("value"),
            column("baseline"),
            column("bounds").sum(),
        ]))?;

        let (owners, bounds) = (read_counts(&found, GROUP)?, read_counts(&found, "bounds")?);
        let mut savings = HashMap::new();
        let baselines = query::read_lists(found.column("baseline")?)?;
        for (index, values) in query::read_lists(found.column("value")?)?.iter().enumerate() {
            let saved: Vec<f64> = values
                .iter()
                .zip(&baselines[index])
                .map(|(&value, &baseline)| percent_saved(value, baseline))
                .collect();
            if let Some(percentage) = Statistic::Mean.value(&saved) {
                savings.insert(owners[index], Saving { percentage, is_lower_bound: bounds[index] > 0 });
            }
        }
        Ok(savings)
    }

    /// What the method saves, then what the reference says that it does.
    fn saved(&self, metric: &str, group: &Group, baseline: &Group, saving: Option<&Saving>) -> [Entry; 2] {
        let percentage = |value| Number { value, is_percentage: true, ..Number::default() };
        let own = saving.map(|saving| Number {
            is_lower_bound: self.note_lower_bound(saving.is_lower_bound),
            mark: self.mark(metric, group),
            ..percentage(saving.percentage)
        });
        let mut published = Vec::new();
        for pair in
            self.reference_values(metric, baseline).into_iter().zip(self.reference_values(metric, group))
        {
            if let (Some(baseline), Some(method)) = pair
                && baseline > 0.0
            {
                published.push(percent_saved(method, baseline));
            }
        }
        [own, Statistic::Mean.value(&published).map(percentage)].map(Entry::of)
    }
}

/// Not a part of the query, as Polars divides by a column of one row through its reciprocal, which changes the last digit.
fn percent_saved(method: f64, baseline: f64) -> f64 {
    100.0 * (1.0 - method / baseline)
}
