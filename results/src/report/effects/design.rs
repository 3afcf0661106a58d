//! From a sweep's rows to factors and values.

use cutsweep_model::statistics::Statistic;
use cutsweep_model::{Role, Sampling};
use foldhash::{HashMap, HashSet};
use polars_lazy::prelude::lit;

use crate::Result;
use crate::column::{InternalColumn, internal};
use crate::query::{ROW, column, columns, only_if, read_counts, read_numbers, run, within};
use crate::report::analysis::levels::{Level, Levels};
use crate::report::analysis::view::{HAS_ENDED, IS_CUT_SHORT, NO_LIMIT};
use crate::report::analysis::{Analysis, DATA, IS_COUNTED};

/// A parameter that varies, or several that cannot be told apart.
pub(crate) struct Factor<'a> {
    pub parameters: Vec<&'a str>,
    pub levels: Vec<Level>,
    /// Whether its levels are numbers, and so have neighbours.
    pub is_ordered: bool,
    pub is_instance: bool,
    /// For each value of the design, its level. `None` stands for all, as the trial does not use the parameter.
    pub(super) of_rows: Vec<Option<u32>>,
}

impl Factor<'_> {
    /// Whether each of its levels comes with just one of the other's. A few rows mostly show that it does not.
    fn fixes(&self, other: &Self) -> bool {
        let mut partners = vec![None; self.levels.len()];
        for (own, theirs) in self.of_rows.iter().flatten().zip(&other.of_rows) {
            if *partners[*own as usize].get_or_insert(theirs) != theirs {
                return false;
            }
        }
        true
    }
}

pub(super) struct Design<'a> {
    pub factors: Vec<Factor<'a>>,
    pub statistic: Statistic,
    /// On the statistic's scale.
    pub values: Vec<f64>,
    /// For each value, a number that those from the same data share.
    pub data: Vec<usize>,
    /// The trials that have ended, and gave no value.
    pub missing: usize,
}

impl<'a> Design<'a> {
    pub fn read(analysis: &Analysis<'a>, metric: &str) -> Result<Self> {
        const VALUE: InternalColumn = internal!("value");
        let (value, words) = (analysis.view.numbers(metric), analysis.words(metric));
        let is_cost = analysis.role(metric).is_cost();
        // Without the slowest runs, the settings that cause them would seem not to matter. But a search
        // that ran out of time may have counted few nodes, which would make its setting look good.
        let most_finished = within(only_if(column(IS_COUNTED), value.clone()).max(), &[DATA.name()])?;
        let is_large = value.clone().gt_eq(most_finished).fill_null(lit(true));
        let is_telling = lit(is_cost).and(lit(analysis.role(metric) == Role::Time).or(is_large));
        let mut enters =
            column(IS_COUNTED).or(column(IS_CUT_SHORT).and(is_telling)).and(value.clone().is_not_null());
        if let Statistic::ShiftedGeometric(shift) = analysis.statistic(metric) {
            enters = enters.and(value.clone().gt(lit(-shift)));
        }
        let names = analysis.swept_except(&[]);
        let kept = [&names[..], &[ROW.name(), DATA.name(), IS_CUT_SHORT.name(), VALUE.name()]].concat();
        let flags =
            analysis.view.descriptive_columns().into_iter().filter(|name| name.starts_with(NO_LIMIT.name()));
        let rows = analysis.rows().filter(enters).with_column(value.alias(VALUE));
        let frame = run(rows.select(columns(&Vec::from_iter(kept.into_iter().chain(flags)))))?;

        let at_limit: usize = read_counts(&frame, IS_CUT_SHORT)?.into_iter().sum();
        if at_limit > 0 {
            analysis.note(format!("Trials that hit a limit ({at_limit}) enter with the {words} up to there, so effects may be larger."));
        }
        let cut_short = analysis.count(column(IS_CUT_SHORT))?.saturating_sub(at_limit);
        if cut_short > 0 && frame.height() > 0 {
            analysis.note(format!(
                "Trials that hit a limit too early to tell their {words} are left out: {cut_short}."
            ));
        }
        let missing = analysis.count(column(HAS_ENDED))?.saturating_sub(frame.height() + cut_short);
        if missing > 0 && frame.height() > 0 {
            analysis.note(format!("Trials with no finite {words} are left out: {missing}."));
        }

        let values: Vec<f64> = read_numbers(&frame, VALUE)?.into_iter().flatten().collect();
        let statistic = match analysis.statistic(metric) {
            // A shift would blur effects that multiply, so it is used only where there are zeros.
            Statistic::ShiftedGeometric(_) if values.iter().all(|&value| value > 0.0) => {
                Statistic::ShiftedGeometric(0.0)
            }
            statistic => statistic,
        };
        let mut factors = Vec::new();
        for name in names {
            let Levels { of_rows, list } = analysis.levels(&frame, name)?;
            let is_ordered = analysis.view.is_numeric(name);
            let is_instance = analysis.instance_keys.contains(&name);
            if list.len() > 1 {
                factors.push(Factor {
                    parameters: vec![name],
                    levels: list,
                    is_ordered,
                    is_instance,
                    of_rows,
                });
            }
        }
        merge_tied(&mut factors, analysis.view.info.sampling, &read_counts(&frame, ROW)?);
        let values = values.into_iter().map(|value| statistic.transformed(value)).collect();
        Ok(Self { factors, statistic, values, data: read_counts(&frame, DATA)?, missing })
    }
}

/// Makes one factor of any two that `cases` tie together: where one fixes the other, or where both describe
/// the instance and are not crossed. `rows` are the view's.
fn merge_tied(factors: &mut Vec<Factor>, sampling: Sampling, rows: &[usize]) {
    /// A parameter with more levels in a sample is a drawn one, each value of which fixes all the others.
    const MAX_LEVELS_OF_CASES: usize = 8;
    let can_be_tied = |factor: &Factor| {
        let is_drawn = sampling != Sampling::Grid && factor.levels.len() > MAX_LEVELS_OF_CASES;
        !is_drawn && !factor.of_rows.contains(&None)
    };
    let are_tied = |one: &Factor, other: &Factor| {
        let are_uncrossed = || {
            let combinations = one.of_rows.iter().zip(&other.of_rows).collect::<HashSet<_>>().len();
            combinations < one.levels.len() * other.levels.len()
        };
        one.fixes(other) || other.fixes(one) || one.is_instance && other.is_instance && are_uncrossed()
    };
    let mut later = 1;
    while later < factors.len() {
        let is_tied = |one: &Factor| can_be_tied(one) && are_tied(one, &factors[later]);
        let earlier = can_be_tied(&factors[later]).then(|| factors[..later].iter().position(is_tied));
        let Some(earlier) = earlier.flatten() else {
            later += 1;
            continue;
        };
        let other = factors.remove(later);
        let merged = &mut factors[earlier];
        let mut known = HashMap::default();
        let mut levels = Vec::new();
        for (index, level) in merged.of_rows.iter_mut().enumerate() {
            *level = Some(*known.entry((*level, other.of_rows[index])).or_insert_with(|| {
                levels.push(Level { row: rows[index], number: None });
                levels.len() as u32 - 1
            }));
        }
        merged.parameters.extend(other.parameters);
        merged.levels = levels;
        merged.is_ordered = false;
        merged.is_instance &= other.is_instance;
        // The merged factor may be tied to any other.
        later = earlier.max(1);
    }
}
