//! Methods at an equal risk of losing the optimum.
//!
//! A threshold means something else to each method, so each gets its own. A threshold that was chosen on the instance
//! that judges it would look safer than it is. So each instance gets the one that does best on all the others.

use std::collections::BTreeMap;

use indexmap::{IndexMap, IndexSet};
use polars_core::prelude::PolarsResult;
use polars_lazy::prelude::lit;

use super::optimum::OPTIMUM_KEPT;
use super::view::{HAS_ENDED, IS_FINISHED};
use super::{Analysis, DATA, instance_parameters};
use crate::query::{ROW, column, first_alike, is_among, read_counts, read_numbers, run};
use crate::report::metrics::effort_metric;
use crate::report::spec::EqualRisk;

/// Sums over trials, or over instances.
#[derive(Clone, Copy, Default)]
struct Tally {
    count: f64,
    kept: f64,
    /// On the scale of its statistic.
    effort: f64,
}

impl Tally {
    fn plus(self, factor: f64, other: Self) -> Self {
        Self {
            count: self.count + factor * other.count,
            kept: self.kept + factor * other.kept,
            effort: self.effort + factor * other.effort,
        }
    }

    /// A tally of one, with the averages. An empty tally stays empty.
    fn mean(self) -> Self {
        Self::default().plus(1.0 / self.count.max(1.0), self)
    }
}

/// One method with one value of the chosen parameters.
#[derive(Default)]
struct Candidate {
    /// For each set of data, the rows and the tally of those that have ended.
    by_data: BTreeMap<usize, (Vec<usize>, Tally)>,
    /// Each set of data counts once, however many seeds it has.
    total: Tally,
}

impl Candidate {
    /// `None` if it has no result on other data.
    fn average_without(&self, data: usize) -> Option<Tally> {
        let own = self.by_data.get(&data).map_or(Tally::default(), |(_, tally)| tally.mean());
        let others = self.total.plus(-1.0, own);
        (others.count > 0.5).then(|| others.mean())
    }
}

/// Rounding must not decide whether 19 of 20 is 0.95.
const ROUNDING: f64 = 1e-9;

/// The candidate with the least effort among those that keep enough optima on the other data, or else the one that keeps most.
/// Also gives what it lacks of `keep`.
fn choose(candidates: &[Candidate], data: usize, keep: f64) -> Option<(&Candidate, f64)> {
    let mut best: Option<(&Candidate, f64, f64)> = None;
    for candidate in candidates.iter().filter(|candidate| candidate.by_data.contains_key(&data)) {
        let Some(Tally { kept, effort, .. }) = candidate.average_without(data) else { continue };
        let lack = (keep - kept).max(0.0);
        let beats = |(_, best_lack, best_effort): (_, f64, f64)| {
            if (lack - best_lack).abs() > ROUNDING { lack < best_lack } else { effort < best_effort }
        };
        if best.is_none_or(beats) {
            best = Some((candidate, lack, effort));
        }
    }
    best.map(|(candidate, lack, _)| (candidate, lack))
}

impl Analysis<'_> {
    /// Keeps, for each method and instance, the trials with the chosen setting. Its parameters then no longer tell methods apart.
    pub(super) fn keep_chosen_settings(&mut self, risk: &EqualRisk) -> PolarsResult<()> {
        let chosen = risk.choose.list();
        let words = self.listed(&chosen);
        self.swept.retain(|name| !chosen.contains(name));
        let share = format!("{}% of the optima", cutsweep_model::numbers::rounded(100.0 * risk.keep));
        let method_keys = self.view.present(&self.swept_except(&instance_parameters(self.view, self.item)));
        let mut rows: Vec<usize> = Vec::new();
        let mut too_bold = IndexSet::new();
        for candidates in self.candidates(&method_keys, &chosen)? {
            let mut all_data = Vec::from_iter(candidates.iter().flat_map(|own| own.by_data.keys().copied()));
            all_data.sort_unstable();
            all_data.dedup();
            for data in all_data {
                let choice = match &candidates[..] {
                    [only] => Some((only, 0.0)),
                    _ => choose(&candidates, data, risk.keep),
                };
                let Some((candidate, lack)) = choice else {
                    self.note(format!("To choose {words} for an instance takes results on other instances. Methods that have none are left out."));
                    continue;
                };
                let own_rows = &candidate.by_data[&data].0;
                if lack > ROUNDING {
                    too_bold.insert(self.place(&method_keys, own_rows[0]));
                }
                rows.extend(own_rows);
            }
        }
        if let Some(first) = too_bold.first() {
            let others = match too_bold.len() - 1 {
                0 => String::new(),
                more => format!(", and for {more} more"),
            };
            self.note(format!(
                "Caution: no {words} of the sweep always keeps {share}{first}{others}. The one that keeps most stands in."
            ));
        }
        self.frame = run(self.rows().filter(is_among(column(ROW), rows)))?;
        self.explain(format!(
            "On each instance, a method has the {words} that takes the fewest {} while it keeps {share} on the other instances.",
            self.words(effort_metric(self.view).unwrap_or_default())
        ));
        Ok(())
    }

    /// The candidates of each method.
    fn candidates(&self, method_keys: &[&str], chosen: &[&str]) -> PolarsResult<Vec<Vec<Candidate>>> {
        let view = self.view;
        let effort = effort_metric(view).unwrap_or_default();
        let trials = run(self.rows().select([
            column(ROW),
            column(DATA),
            column(HAS_ENDED),
            first_alike(method_keys)?.alias("method"),
            first_alike(&view.present(chosen))?.alias("setting"),
            view.numbers(OPTIMUM_KEPT).eq_missing(lit(1.0)).and(column(IS_FINISHED)).alias("kept"),
            view.numbers(effort).alias("effort"),
        ]))?;
        let (rows, data) = (read_counts(&trials, ROW)?, read_counts(&trials, DATA)?);
        let (methods, settings) = (read_counts(&trials, "method")?, read_counts(&trials, "setting")?);
        let (has_ended, kept) = (read_counts(&trials, HAS_ENDED)?, read_counts(&trials, "kept")?);
        let efforts = read_numbers(&trials, "effort")?;
        let statistic = self.statistic(effort);

        let mut by_method = IndexMap::<usize, IndexMap<usize, Candidate>>::new();
        for trial in 0..trials.height() {
            let candidate = by_method.entry(methods[trial]).or_default().entry(settings[trial]).or_default();
            let (own_rows, tally) = candidate.by_data.entry(data[trial]).or_default();
            own_rows.push(rows[trial]);
            if has_ended[trial] > 0 {
                // A trial that failed has kept no optimum, and must not look cheap either.
                let effort = statistic.transformed(efforts[trial].unwrap_or(view.extent(effort).highest));
                *tally = tally.plus(1.0, Tally { count: 1.0, kept: kept[trial] as f64, effort });
            }
        }
        for candidate in by_method.values_mut().flat_map(IndexMap::values_mut) {
            for (_, tally) in candidate.by_data.values() {
                candidate.total = candidate.total.plus(1.0, tally.mean());
            }
        }
        Ok(by_method.into_values().map(|candidates| candidates.into_values().collect()).collect())
    }
}
