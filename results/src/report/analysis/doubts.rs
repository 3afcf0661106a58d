//! No claim from nothing: signs that a sweep has not measured what it was meant to.

use std::hash::BuildHasher;

use cutsweep_model::Role;
use cutsweep_model::columns::{METRIC_PREFIX, SOLVED};
use cutsweep_model::roles::suggests_time;
use cutsweep_model::text::counted;
use foldhash::HashMap;
use foldhash::fast::FixedState;
use polars_core::prelude::PolarsResult;

use super::view::{HAS_ENDED, IS_FINISHED, View};
use crate::column::Cell;
use crate::files::tables::VERSION;
use crate::query::count;
use crate::report::metrics::main_metrics;
use crate::report::words::{in_words, listed};

/// The times are in doubt if one trial in so many has waited for a CPU.
const STARVED_RATIO: usize = 10;

#[derive(Default)]
pub(crate) struct Doubts {
    /// They come before all other findings.
    pub sentences: Vec<String>,
    /// The parameters whose values all gave the same results.
    pub idle_parameters: Vec<String>,
    /// The metrics in which no seed differed from another, where seeds are all that an interval could come from.
    without_noise: Vec<String>,
    is_overloaded: bool,
    has_several_environments: bool,
}

/// For each row, a hash of its value in the column.
fn hashes(view: &View, name: &str) -> Vec<u64> {
    let (mut cells, hasher) = (view.cells(name), FixedState::default());
    let hash = |row| match cells.get(row) {
        Cell::Null => 0,
        Cell::Flag(flag) => hasher.hash_one((name, flag)),
        Cell::Integer(number) | Cell::Time(number) => hasher.hash_one((name, number)),
        Cell::Real(number) => hasher.hash_one((name, number.to_bits())),
        Cell::Text(text) => hasher.hash_one((name, text)),
    };
    (0..view.len()).map(hash).collect()
}

fn joint_hashes(view: &View, names: &[&str]) -> Vec<u64> {
    let mut joint = vec![0_u64; view.len()];
    for name in names {
        joint.iter_mut().zip(hashes(view, name)).for_each(|(joint, own)| *joint = joint.wrapping_add(own));
    }
    joint
}

/// The results that a program's parameters should change. None if its time is the subject, as that always differs.
fn judged_metrics<'a>(view: &View<'a>) -> Vec<&'a str> {
    let mut metrics = main_metrics(view);
    if view.info.goal_metrics().any(suggests_time) {
        return Vec::new();
    }
    let is_echo = |name: &str| {
        name.strip_prefix(METRIC_PREFIX).is_some_and(|own| own == "seed" || view.is_parameter(own))
    };
    let is_measured = |name: &str| suggests_time(name) || name == "peak_memory_bytes";
    metrics.retain(|&name| {
        view.has_numbers(name)
            && !is_measured(name)
            && !is_echo(name)
            && name != SOLVED
            && !view.info.agree.iter().any(|agreed| agreed == name)
            && view.info.step.as_deref() != Some(name)
    });
    metrics
}

impl Doubts {
    /// `sentences` are those on single trials.
    pub fn of(view: &View, sentences: Vec<String>) -> PolarsResult<Self> {
        let has_several_environments = !view.environments.sentences.is_empty();
        let sentences = [view.environments.sentences.clone(), sentences].concat();
        let mut doubts = Self { sentences, has_several_environments, ..Self::default() };
        let (starved, ended) =
            (view.info.starved_trials, view.flags(HAS_ENDED).into_iter().filter(|&has| has).count());
        if starved > 0 && STARVED_RATIO * starved >= ended {
            doubts.is_overloaded = true;
            doubts.sentences.push(format!(
                "{starved} of {ended} trials spent much of their time waiting for a CPU, so their times are too long. \
                 Go by `cpu_seconds`, or run them again with fewer `--slots` on a machine that does nothing else."
            ));
        }
        if let Some(advice) = view.rules().and_then(|rules| rules.advice.as_ref()) {
            let stuck = count(view.rows(), view.passes(&advice.test).sum())?;
            doubts
                .sentences
                .extend((stuck > 0).then(|| format!("{} {}", counted(stuck, "trial"), advice.words)));
        }
        if view.rules().is_none() {
            doubts.find_what_changes_nothing(view);
        }
        Ok(doubts)
    }

    fn find_what_changes_nothing(&mut self, view: &View) {
        let metrics = judged_metrics(view);
        let (results, is_finished) = (joint_hashes(view, &metrics), view.flags(IS_FINISHED));
        let rows = Vec::from_iter((0..view.len()).filter(|&row| is_finished[row] && results[row] != 0));
        // Mostly no result comes twice, and that is quick to see.
        if !rows
            .iter()
            .take(10)
            .any(|&row| rows.iter().any(|&other| other != row && results[other] == results[row]))
        {
            return;
        }
        let trials = joint_hashes(view, &[&view.swept[..], &["seed"]].concat());
        // Whether some trials differ in this alone, and all that do have the same results.
        let changes_nothing = |name: &str| {
            let (own, mut seen) = (hashes(view, name), HashMap::<u64, u64>::default());
            let agrees = |&row: &usize| {
                *seen.entry(trials[row].wrapping_sub(own[row])).or_insert(results[row]) == results[row]
            };
            rows.iter().all(agrees) && seen.len() < rows.len()
        };
        let same = listed(&Vec::from_iter(metrics.iter().map(|metric| in_words(view.info, metric))));
        if changes_nothing("seed") {
            let cause = match view.info.text.contains("{args}") && !view.info.text.contains("{seed}") {
                true => "The program may not get `{seed}`, which `{args}` leaves out",
                false => "The program may not get `{seed}`, or not use it",
            };
            self.sentences
                .push(format!("All seeds gave the same {same}, so they say nothing of its noise. {cause}."));
            if view.data_parameters().is_empty() {
                self.without_noise = metrics.iter().map(|&metric| metric.to_owned()).collect();
            }
        }
        let settings = view.swept.iter().filter(|name| !view.info.is_instance(name) && **name != VERSION);
        self.idle_parameters =
            settings.filter(|name| changes_nothing(name)).map(|&name| name.to_owned()).collect();
        if !self.idle_parameters.is_empty() {
            let is_flag = |name: &String| view.column_type(name) == Some(cutsweep_model::Type::Flag);
            let cause = match self.idle_parameters.iter().any(is_flag) && view.info.text.contains("{args}") {
                true => "For `false`, `{args}` passes nothing, so the program's own default holds",
                false => "The program may not get it, or not use it; `cutsweep plan` shows its arguments",
            };
            self.sentences.push(format!(
                "Every value of {} gave the same {same}. {cause}.",
                listed(&self.idle_parameters)
            ));
        }
    }

    /// Whether a sentence may name a winner, a difference or a share in this metric.
    pub fn allow_claims(&self, metric: &str, role: Role) -> bool {
        let is_delayed = (role == Role::Time || suggests_time(metric)) && !metric.starts_with("cpu");
        !(self.has_several_environments
            || self.is_overloaded && is_delayed
            || self.without_noise.iter().any(|name| name == metric))
    }
}
